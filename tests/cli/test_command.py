"""The command, as a user types it."""

import io
import json
import os
import re
import shlex
import signal
import subprocess
import sys
from fractions import Fraction

import pytest

from certopt.cli import main

MODEL = "variables x in [1, 2]; minimize x/3;"
WAVE = "solve 'sin(3*x) + x^2/10' --var x=-5:5"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: (main(shlex.split(line)), *capsys.readouterr())


@pytest.mark.parametrize(
    ("line", "code", "status"),
    [
        ("solve -x^2 --var x=-1:2", 0, "certified"),
        ("solve --benchmark sphere -n 3 --shift -1", 0, "certified"),
        ("solve -v --var v=-1:2 --maximize", 0, "certified"),
        ("solve x --var x=0:1 --subject-to 'x >= 2'", 0, "infeasible"),
        ("solve x --var x=:0", 1, "precision_limit"),
        (f"{WAVE} --time-limit 0", 1, "time_limit"),
    ],
)
def test_exit_status_and_strict_json(run, line, code, status):
    found, out, _ = run(f"{line} --json --progress")
    assert (found, json.loads(out, parse_constant=pytest.fail)["status"]) == (code, status)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("'x + * 2' --var x=0:1", "line 1, column 5"),
        ("'foo(x)' --var x=0:1", "column 1.*'foo'"),
        ("x+y --var x=0:1", "column 3: unknown variable 'y'"),
        ("x --var x=1:0", "reversed"),
        ("x --var x=nan:1", "NaN"),
        ("missing.bch", "cannot read missing.bch"),
        ("x --var x=0:1 --atol -1e-3", "negative"),
        ("x+9**9**9 --var x=0:1", "column.*limit"),
        ("x+1e999999999 --var x=0:1", "column 3.*limit"),
        ("x --var x=0:1 --subject-to 'x < 1'", "column 3.*strict"),
        ("x --var x=0:1 --subject-to '1 <= 2'", "True or False"),
    ],
)
def test_bad_input(run, line, cause):
    code, out, err = run(f"solve {line}")
    assert (code, out) == (2, "")
    assert re.match(f"certopt: error: .*{cause}", err)


@pytest.mark.parametrize("given", ["model.bch", "x", "-", "x/3 --var x=1:2"])
def test_files_formulas_and_outward_digits(run, given, tmp_path, monkeypatch):
    for name in ("model.bch", "x"):
        (tmp_path / name).write_text(MODEL)
    monkeypatch.setattr(sys, "stdin", io.StringIO(MODEL))
    lower, upper = re.search(r"in \[(.*), (.*)\]", run(f"solve {given}")[1]).groups()
    assert Fraction(lower) < Fraction(1, 3) < Fraction(upper)


def test_no_live_display_off_a_terminal(run, monkeypatch):
    monkeypatch.setattr("certopt.report.progress._INTERVAL", 0)
    assert "\r" not in run(WAVE)[2]


def test_ctrl_c_on_a_terminal_gives_the_bounds_so_far():
    ours, theirs = pytest.importorskip("pty").openpty()
    line = "solve --benchmark rana -n 40 --atol 0 --workers 1 --time-limit 60 --json"
    command = [sys.executable, "-m", "certopt", *line.split()]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs) as process:
        os.close(theirs)
        shown = b""
        while b"boxes" not in shown:
            shown += os.read(ours, 1000) or pytest.fail("the live display never showed")
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate()[0])
    os.close(ours)
    assert (process.returncode, result["status"]) == (1, "interrupted")
    assert float(result["lower"]) <= float(result["upper"])


@pytest.mark.parametrize(
    ("line", "unwanted"),
    [
        ("--help", {"numba", "scipy", "sympy", "pyomo"}),
        ("solve x --var x=0:1 --engine mpmath", {"sympy", "pyomo"}),
    ],
)
def test_libraries_load_only_when_used(line, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "certopt", *line.split()]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = set(re.findall(r"\| +(\w+)", log))
    assert "certopt" in loaded and not loaded & unwanted
