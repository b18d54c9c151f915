"""A certificate proves the bounds reported, however early the run ended."""

import itertools

import pytest
from soundness import solve_and_check

import certopt as co

PROBLEMS = {
    "bounds": co.Problem("sin(5*x*y) + (x - y)^2/3 + cos(7*x)*y", {"x": (-3, 3), "y": (-3, 3)}),
    "sum": co.benchmarks.get("eggholder", 4),
    "maximum": co.Problem(
        "x*y*sin(x + z)",
        dict.fromkeys("xyz", (-4, 4)),
        constraints=["x^2 + y^2 + z^2 == 11", "x*z <= 1"],
        sense="max",
    ),
}


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("reports", [0, 2])
def test_interrupted(name, reports):
    count = itertools.count()
    result = solve_and_check(PROBLEMS[name], callback=lambda _: next(count) >= reports)
    assert result.status == "interrupted"


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("limit", ["time_limit", "memory_limit"])
def test_at_a_limit(name, limit):
    assert solve_and_check(PROBLEMS[name], **{limit: 0}).status == limit
