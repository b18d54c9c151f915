"""Where a function's source comes from, and what happens without it."""

import ast
import itertools
import linecache
import runpy

import numpy as np
import pytest
from random_programs import VARIABLES, program

import certopt as co

GRID = np.array(list(itertools.product(np.arange(-4, 5) / 2, repeat=VARIABLES)))
BOX = [(-2, 2)] * VARIABLES
pytestmark = pytest.mark.filterwarnings("error", "ignore:.*fails on floats")
FORTY_BRANCHES = """
import math
import numpy as np

def f(x):
    total = 0
    for t in x:
        if t > 1:
            total += math.sin(t) + np.cos(t)
    return total
"""


def defined(text, filename="<string>"):
    names = {"__name__": "__main__"}
    exec(compile(text, filename, "exec"), names)
    return names["f"]


def values(function):
    def at(point):
        try:
            value = function(point.copy())
        except ValueError:
            return np.nan
        return value if np.isfinite(value) else np.nan

    return np.array([at(point) for point in GRID], dtype=float)


def is_recorded_rightly(function):
    """False if it is refused for one of the reasons that the manual gives."""
    expected = values(function)
    try:
        problem = co.Problem(function, BOX)
    except co.CertoptError as error:
        assert np.isnan(expected).all() or "limit of" in str(error) or "list indices" in str(error)
        return False
    np.testing.assert_array_equal(co.evaluate(problem, GRID), expected)
    return True


@pytest.mark.parametrize("first", range(0, 60, 20))
def test_random_programs_agree_with_python_on_the_breakpoints(first, tmp_path):
    recorded = []
    for seed in range(first, first + 20):
        (path := tmp_path / f"program{seed}.py").write_text(program(seed, 5))
        recorded.append(is_recorded_rightly(runpy.run_path(str(path))["f"]))
    assert sum(recorded) >= 18


def test_random_programs_without_source_agree_too():
    assert sum(is_recorded_rightly(defined(program(seed, 1))) for seed in range(16)) >= 10


def test_a_notebooks_cell_is_merged(monkeypatch):
    name, names = "<ipython-input-3-0123456789ab>", {"__name__": "__main__"}
    entry = len(FORTY_BRANCHES), None, FORTY_BRANCHES.splitlines(keepends=True), name
    monkeypatch.setitem(linecache.cache, name, entry)
    for statement in ast.parse(FORTY_BRANCHES).body:
        exec(compile(ast.Module([statement], []), name, "exec"), names)
    assert str(co.Problem(names["f"], [(0, 2)] * 40)).count("where(") == 40


def test_without_source_paths_are_enumerated_up_to_the_limit():
    function = defined(FORTY_BRANCHES)
    assert is_recorded_rightly(function)
    with pytest.raises(co.CertoptError, match=r"<string>, line 8: .*limit of 1,024 paths"):
        co.Problem(function, [(0, 2)] * 40)


def test_without_source_the_usual_functions_still_work():
    text = """
from math import floor
import numpy as np

def helper(t, rounding=floor):
    import math
    try:
        return math.sqrt(t) ** 2 // 4 + rounding(t)
    except ValueError:
        return 7

def f(x):
    global count
    count = 1
    out = np.zeros(3, dtype=float)
    out[:] = np.asarray(x, float)
    count += isinstance(out[0], float)
    return max(out) + int(out[1]) + helper(float(out[2])) + count
"""
    assert is_recorded_rightly(defined(text))


def adds_to_a_set(x):
    seen = set()
    if x[0] > 0:
        seen.add(1)
    return len(seen)


def test_a_bare_except_cannot_hide_that_paths_must_be_enumerated():
    names = {"__name__": "__main__", "inner": adds_to_a_set}
    exec("def f(x):\n    try:\n        return inner(x)\n    except:\n        return 5", names)
    assert is_recorded_rightly(names["f"])


def test_a_source_that_has_changed_is_not_believed(tmp_path):
    path = tmp_path / "model.py"
    path.write_text("def f(x):\n    return 1 if x[0] > 0.5 else 2\n")
    function = runpy.run_path(str(path))["f"]
    path.write_text("def f(x):\n    return 1 if x[0] >= 0.5 else 2\n")
    assert is_recorded_rightly(function)
