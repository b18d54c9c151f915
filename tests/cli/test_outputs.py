"""No output replaces an input of the same run, and a replaced file keeps its mode."""

import os
import pickle
import subprocess
import sys
from pathlib import Path

import pytest
from model_files import NL

import certopt as co
from certopt.cli import main

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs links and modes")
MODEL = "variables x in [-5, 5]; minimize (x - 1)^2;"
FILES = {"m.bch": MODEL, "gap.png": MODEL, "s.nl": NL, "s.col": "a\nb\n"}


@pytest.fixture(autouse=True)
def inputs_survive(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text, "utf-8")
    os.symlink("m.bch", "link")
    os.symlink(".", "here")
    os.link("m.bch", "twin")
    yield
    assert all((tmp_path / name).read_text("utf-8") == text for name, text in FILES.items())


@pytest.mark.parametrize(
    "line",
    [
        *(
            f"solve m.bch --certificate {path}"
            for path in ("./m.bch", "link", "here/m.bch", "twin")
        ),
        "solve link --certificate absent/../m.bch --maximize",
        "solve m.bch --subject-to x>=0 --checkpoint m.bch",
        "solve s.nl --certificate s.col",
        "compare m.bch --csv link",
        "compare gap.png --plots here",
        "s -AMPL certificate=s.nl",
    ],
)
def test_the_command_refuses(line, capsys):
    assert main(line.split()) == 2
    assert "which this run reads" in capsys.readouterr().err


def test_a_solution_is_no_link_to_the_model(capsys):
    os.symlink("s.nl", "s.sol")
    assert main(["s", "-AMPL"]) == 2
    assert "which this run reads" in capsys.readouterr().err


@pytest.mark.parametrize(
    "line",
    [
        "solve m.bch --certificate run --checkpoint here/run",
        "compare m.bch --plots out --csv out/gap.png",
        "s -AMPL certificate=s.sol",
    ],
)
def test_two_outputs_need_two_paths(line, capsys):
    assert main(line.split()) == 2
    assert "different paths" in capsys.readouterr().err


def test_a_model_on_standard_input():
    command = [sys.executable, "-m", "certopt", "solve", "-", "--certificate", "m.bch"]
    with open("m.bch") as model:
        assert subprocess.run(command, stdin=model, capture_output=True).returncode == 2


def test_a_problem_remembers_its_file(tmp_path):
    problem = pickle.loads(pickle.dumps(co.load("m.bch")))
    os.chdir(tmp_path.parent)
    comparison = co.compare(problem, bound="natural", atol=1)
    for write in (
        comparison.to_csv,
        comparison.to_json,
        lambda p: co.maximize(problem, certificate=p),
    ):
        with pytest.raises(co.CertoptError, match="which this run reads"):
            write(tmp_path / "m.bch")


def test_a_loop_of_links_is_refused(capsys):
    os.symlink("loop", "loop")
    assert main(["solve", "m.bch", "--certificate", "loop"]) == 2
    assert "cannot write" in capsys.readouterr().err


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_replaced_file_keeps_its_mode(mode):
    paths = {"certificate": Path("c"), "checkpoint": Path("run")}
    co.minimize("x - x", {"x": (0, 1)}, **paths)
    for path in paths.values():
        path.chmod(mode)
    assert co.minimize("x - x", {"x": (0, 1)}, **paths).success
    assert [path.stat().st_mode & 0o777 for path in paths.values()] == [mode, mode]
