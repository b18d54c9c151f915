"""Cells, products and monotone outer functions agree with the plain search."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from soundness import assert_not_cut_off, seeded, solve_and_check, stop_after

import certopt as co
from certopt.decomposition.race import Race
from certopt.testing import expressions, points

NAMES = ["a", "b", "c", "d"]
SCOPES = {
    "apart": ["a", "b", "c", "d"],
    "chain": ["ab", "bc", "cd"],
    "star": ["ab", "ac", "ad", "d"],
    "ring": ["ab", "bc", "cd", "da"],
    "triple": ["abc", "cd"],
}
OUTER = ["{}", "-2*({})", "exp(({})/9)", "-atan({})", "sqrt(40 + {})"]


def solve_by_structure(problem, **options):
    """The plain search takes no step, so that the bound and its proof come from its rival."""
    step = Race.step

    def rival_only(race):
        race._steps += 1
        race._share = 1e-300
        step(race)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Race, "step", rival_only)
        return solve_and_check(problem, **options)


@st.composite
def sparse_formulas(draw):
    shape = draw(st.sampled_from(list(SCOPES)))
    terms = [
        f"(sin({'*'.join(scope)} + {k}) + {draw(expressions(scope, depth=1, extreme=False))})"
        for k, scope in enumerate(SCOPES[shape])
    ]
    joint = draw(st.sampled_from(["+", "*"])) if shape == "apart" else "+"
    return draw(st.sampled_from(OUTER)).format(joint.join(terms))


@seeded(30)
@given(sparse_formulas(), st.sampled_from([(-2, 2), (0, 3), (0.25, 1)]), st.data())
def test_random_sparse_formulas(formula, side, data):
    problem = co.Problem(formula, dict.fromkeys(NAMES, side))
    structured = solve_by_structure(problem, atol=1e-2, **stop_after(400))
    plain = co.solve(problem, bound="mean-value", workers=1, **stop_after(5000))
    assert structured.lower <= plain.upper
    assert plain.lower <= structured.upper
    assert_not_cut_off(problem, structured, data.draw(points([side] * 4)))


@pytest.mark.parametrize(
    ("formula", "structure"),
    [
        ("sin(3*a*b) + cos(2*b + c)*c + sin(c - 3*d)*d", "treewidth 1"),
        ("sin(a*b) + cos(b + c)*c + sin(c - d)*d + cos(a - d)", "treewidth 2"),
        ("(sin(3*a) + a)*(cos(2*b) - b)/(3 + sin(c*d) + c/3)", "independent parts"),
        ("-exp(-(sin(3*a*b) + cos(2*b + c)*c + sin(c - 3*d)*d)/4)", "treewidth 1"),
    ],
)
def test_each_structure_certifies(formula, structure):
    problem = co.Problem(formula, dict.fromkeys(NAMES, (-1, 2)))
    structured = solve_by_structure(problem, atol=1e-2)
    plain = co.solve(problem, bound="mean-value", atol=1e-2, workers=1)
    assert structured.success
    assert plain.success
    assert structure in structured.stats.structure
    assert "ahead of" not in structured.stats.structure
    assert max(structured.lower, plain.lower) <= min(structured.upper, plain.upper)


def test_terms_whose_sum_overflows():
    formula = " + ".join(f"exp({x})*(2 + sin({x}))" for x in NAMES)
    problem = co.Problem(formula, dict.fromkeys(NAMES, (800, 900)))
    result = solve_by_structure(problem, callback=lambda now: now.boxes > 2000, time_limit=1)
    assert result.lower > 1e300
    assert result.upper == np.inf


@pytest.mark.parametrize(
    ("term", "n"),
    [("{a}^4 - {a}^2 + 1/4 + {a}^2 - 2*{a}*{b} + {b}^2", 8), ("{a}^4 - 2*{a}^2 + 1", 20)],
)
def test_digits_of_a_sum_that_cancels_to_zero(term, n):
    """The cells stop at rounding, and the plain search must not be left to go on alone."""
    count = n - ("{b}" in term)
    formula = " + ".join(term.format(a=f"x{i}", b=f"x{i + 1}") for i in range(count))
    bounds = {f"x{i}": (-2, 2) for i in range(n)}
    result = co.minimize(formula, bounds, atol="1e-30", time_limit=30, workers=1)
    assert result.status == "certified"
    assert result.lower <= 0 <= result.upper
    assert result.stats.boxes < 400_000
