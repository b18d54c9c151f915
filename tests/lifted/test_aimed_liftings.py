"""The lifted search alone, on problems that are aimed at one of its parts."""

import math

import pytest
from lifted_problems import AIMED_FAMILIES, Draft, assert_no_sample_is_cut_off

import certopt as co
from certopt.relaxations.lifted.relaxation import Relaxation
from certopt.runtime import tuning


@pytest.fixture
def solve(solve_lifted, monkeypatch):
    monkeypatch.setattr(tuning, "FEWEST_FOR_INTERIOR", 1)
    monkeypatch.setattr(tuning, "FEW_FREE_COLUMNS", 0)
    return solve_lifted


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("family", AIMED_FAMILIES)
def test_aimed_problems_have_true_bounds(solve, family, seed):
    draft = Draft(seed, family)
    assert_no_sample_is_cut_off(draft, solve(draft.problem(), steps=6, eq_tol=draft.eq_tol))


@pytest.mark.parametrize(
    ("objective", "least"),
    [
        ("max(x*y, -x*y) + x", -1),
        ("min(x*y, -x*y) + x", -3),
        ("max(x*y - 1, 1 - x*y) + x", -1),
        ("max(x*y, x*y) + x", -3),
        ("max(x*y, (x*(y + 1) - x*y - x)^3) + x", -1),
    ],
)
def test_operands_that_cancel_give_valid_certificates(solve, objective, least):
    result = solve(co.Problem(objective, {"x": (-1, 2), "y": (-1, 2)}))
    assert result.lower <= least <= result.upper


@pytest.mark.parametrize("undefined", ["x^1.5*x", "x*log(x)"])
def test_a_side_outside_a_domain_gives_a_valid_certificate(solve, undefined):
    problem = co.Problem(f"1/x + y^3 + {undefined}", {"x": (-4, -0.5), "y": (0, 1)})
    assert solve(problem).status == "infeasible"


def test_curves_keep_their_multipliers_where_there_are_no_rows(solve, monkeypatch):
    bounds, bound_from = [], Relaxation.bound_from

    def noted(relaxation, multipliers):
        bounds.append(bound_from(relaxation, multipliers))
        return bounds[-1]

    monkeypatch.setattr(Relaxation, "bound_from", noted)
    solve(co.Problem("exp(x) - 2*x + exp(y) - 2*y", {"x": (0, 3), "y": (0, 2)}))
    assert bounds[0] == pytest.approx(4 - 4 * math.log(2), abs=1e-5)
