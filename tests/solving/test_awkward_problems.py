"""Problems at the edges of the rules, each with its known answer."""

import math

import pytest
from soundness import solve_and_check

import certopt as co

UNIT = {"x": (0, 1), "y": (0, 1)}


@pytest.mark.parametrize("product", ["cos(x)*sin(x)", "sin(x)*cos(x)"])
@pytest.mark.parametrize("end", [2, 2.5])
def test_equal_enclosures_of_two_slopes_are_no_square(product, end):
    result = solve_and_check(co.Problem("x^2", {"x": (0, end)}, constraints=[f"{product} <= -0.3"]))
    assert result.success
    assert result.lower - 1e-12 <= ((math.pi + math.asin(0.6)) / 2) ** 2 <= result.upper + 1e-12


@pytest.mark.parametrize(
    "problem",
    [
        co.Problem("1", UNIT, constraints=["0*x + 1 == 2"]),
        co.Problem("(y/(x - x))/x", UNIT),
        co.Problem("x", {"x": ("1.0000000000000000000000001", 1.5)}, integers=["x"]),
    ],
)
def test_infeasible(problem):
    assert solve_and_check(problem).status == "infeasible"


def test_an_integer_just_outside_its_bounds_is_left_out():
    bounds = {"x": ("1.0000000000000000000000001", 3), "y": (0, "2.9999999999999999999999999")}
    result = solve_and_check(co.Problem("x - y", bounds, integers=["x", "y"]))
    assert (result.status, result.upper, result.x.tolist()) == ("certified", 0, [2, 2])


@pytest.mark.parametrize("constraints", [[], ["x*y <= 1"]])
@pytest.mark.parametrize("side", [("1e400", None), (None, "-1e400")])
def test_bounds_beyond_all_doubles(side, constraints):
    result = solve_and_check(co.Problem("y", {"x": side, "y": (0, 1)}, constraints=constraints))
    assert (result.status, result.x) == ("precision_limit", None)
    assert result.lower <= 0


def test_an_unbounded_linear_objective():
    result = solve_and_check(co.Problem("x + y", {"x": (0, 1), "y": (None, None)}))
    assert (result.status, result.lower) == ("precision_limit", -math.inf)
