"""certopt.testing, as a user meets it."""

import math
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import find, given
from hypothesis import strategies as st
from soundness import seeded

import certopt as co
from certopt.testing import (
    assert_contains,
    assert_encloses,
    assert_keeps,
    assert_sound,
    boxes,
    intervals,
    points,
)

ROOT = Path(__file__).resolve().parents[2]


@seeded(100)
@given(boxes(2), st.data())
def test_boxes_and_points_stay_within(outer, data):
    inner = data.draw(boxes(outer))
    for (lo, hi), (a, b), x in zip(outer, inner, data.draw(points(inner)), strict=True):
        assert lo <= a <= x <= b <= hi
        assert math.isfinite(x)


@pytest.mark.parametrize(
    "wanted",
    [lambda s: s[0] == s[1], lambda s: s[1] == math.inf, lambda s: s[0] == 0 < s[1] < 1e-6],
)
def test_intervals_reach_the_edge_cases(wanted):
    assert wanted(find(intervals(), wanted, settings=seeded(2000)))


def test_a_miss_by_one_rounding_fails():
    assert_contains("x/10", [1.0], math.nextafter(0.1, 0), 0.1)
    with pytest.raises(AssertionError, match=r"at x = 1\.0"):
        assert_contains("x/10", [1.0], 0.1, 0.1)


def test_nan_is_no_bound_and_an_undefined_point_has_no_value():
    assert_contains("log(x)", [0.0], 5, 6)
    with pytest.raises(AssertionError):
        assert_contains("log(x)", [1.0], math.nan, 1)


def test_a_failure_shrinks_and_names_the_point():
    with pytest.raises(AssertionError, match=r"box x = \(0\.0, 0\.0\): at x = 0\.0"):
        assert_encloses(lambda v: v[0] ** 2, {"x": (-100, 100)}, lambda box: (1, math.inf))


def test_contractors():
    problem = co.Problem("x", {"x": (-2, 2)}, constraints=["x^2 <= 1"])
    assert_keeps(problem, lambda box: [(-1, 1)], examples=50)
    with pytest.raises(AssertionError, match="feasible point x = "):
        assert_keeps(problem, lambda box: [(-0.9, 1)])


def test_the_example_catches_a_small_lipschitz_constant(capsys):
    runpy.run_path(str(ROOT / "examples" / "catch_a_lipschitz_constant.py"))
    assert re.search(r"too small: on the box .* escapes .*\n.* passes", capsys.readouterr().out)


def test_without_hypothesis():
    script = "import sys; sys.modules['hypothesis'] = None; import certopt.testing"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "pip install 'certopt[testing]'" in run.stderr


def test_under_an_equality_proved_points_are_tried():
    problem = co.Problem("x", dict.fromkeys("xy", (0.1, 3)), constraints="exp(x) + sin(y) == 3")
    assert_keeps(problem, lambda box: box, examples=30)
    assert_keeps(problem, lambda box: [(box[0][0], min(box[0][1], 1.1)), box[1]], examples=30)
    for wrong in (lambda box: None, lambda box: [(box[0][0], min(box[0][1], 0.69)), box[1]]):
        with pytest.raises(AssertionError, match="feasible point within"):
            assert_keeps(problem, wrong, examples=30)


def test_an_assertion_that_tried_no_point_does_not_pass():
    with pytest.raises(co.CertoptError, match="nothing was tested"):
        assert_keeps(co.Problem("x", {"x": (0, 1)}, constraints="x >= 2"), list, examples=20)
    with pytest.raises(co.CertoptError, match="nothing was tested"):
        assert_encloses("sqrt(x)", {"x": (-2, -1)}, examples=20)


def test_rules_and_contractors_by_name():
    problem = co.Problem("x*y + sin(3*x)", {"x": (-2, 2), "y": (-1, 3)})
    for rule in ("lipschitz", "lipschitz/domain", "Mean_Value"):
        assert_encloses(problem, rule=rule, examples=10)
    assert_keeps(problem, "lipschitz/domain", examples=10)
    with pytest.raises(co.CertoptError, match="must be one of tails, divisibility, hc4"):
        assert_sound(problem, "hc5")
    with pytest.raises(co.CertoptError, match="one variable"):
        assert_sound(problem, "piyavskii")
    with pytest.raises(co.CertoptError, match="takes a Problem"):
        assert_sound("x^2")
    for contractor in ("hc4", "newton"):
        with pytest.raises(co.CertoptError, match="nothing was tested"):
            assert_sound(co.Problem("x", [(0, 1)], constraints="x >= 2"), contractor, examples=10)


def test_a_variable_that_is_fixed_between_two_doubles():
    problem = co.Problem("x + y^2", {"x": ("0.1", "0.1"), "y": (-1, 1)})
    assert_sound(problem, examples=10)
    assert_encloses(problem, examples=10)
    for assertion in (assert_sound, assert_encloses):
        with pytest.raises(co.CertoptError, match="examples must be"):
            assertion(problem, examples=0)
