"""The examples of these features run."""

import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


@pytest.mark.parametrize(
    ("name", "printed"),
    [("all_minimizers.py", "18 boxes"), ("hundred_digits.py", "-3.30686864747523728007611377")],
)
def test_example(name, printed, capsys):
    runpy.run_path(str(EXAMPLES / name), run_name="__main__")
    assert printed in capsys.readouterr().out
