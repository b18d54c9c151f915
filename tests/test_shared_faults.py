"""The shared cases of faults, each in a process and a folder of its own."""

import runpy
import subprocess
import sys

import pytest
from shared_data import shared

pytest.importorskip("resource")
SCRIPT = shared("cases/faults.py")
# These read the clock. Their untimed counterparts are in test_covers.py and test_minibex.py.
TIMED = {"time_limit_with_all_minimizers", "minibex_functions_that_double"}


@pytest.mark.parametrize("name", sorted(runpy.run_path(SCRIPT)["CASES"].keys() - TIMED))
def test_case_holds(name, tmp_path):
    command = [sys.executable, SCRIPT, "--here", name]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
