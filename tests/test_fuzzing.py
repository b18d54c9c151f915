"""A quick slice of tests/fuzzing.py, in a process of its own so that its caps hold."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX limits")
@pytest.mark.parametrize(
    ("reader", "trials"),
    [("certificate", 200), ("checkpoint", 100), ("minibex", 600), ("nl", 2000)],
)
def test_no_file_crashes_or_hangs_its_reader(reader, trials):
    command = [sys.executable, Path(__file__).with_name("fuzzing.py"), reader, "0", str(trials)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert 0 < json.loads(done.stdout)["accepted"] < trials
