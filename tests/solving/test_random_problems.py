"""Random problems with a planted feasible point, which no run may cut off."""

from fractions import Fraction

from hypothesis import assume, given
from hypothesis import strategies as st
from soundness import (
    assert_not_cut_off,
    assert_witness_holds,
    doubles_around,
    has_value,
    objective_at,
    seeded,
    solve_and_check,
    stop_after,
)

import certopt as co
from certopt.testing import boxes, expressions, points

NAMES = ["x", "y"]
BOXES = st.one_of(boxes([(-4, 4)] * 2), boxes([(0, 3)] * 2), boxes(2))
SENSES = st.sampled_from(["min", "max"])
OPTIONS = st.sampled_from(
    [{}] * 5
    + [{"eq_tol": 1e-6}, {"engine": "mpmath"}]
    + [{"bound": name} for name in ("natural", "mean-value", "taylor")]
)


def assert_sound(problem, point, options):
    assume(has_value(objective_at(problem, point)))
    result = solve_and_check(problem, atol=1e-3, **stop_after(300), **options)
    assert_not_cut_off(problem, result, point)
    assert_witness_holds(problem, result)


@seeded(80)
@given(expressions(NAMES), BOXES, SENSES, OPTIONS, st.data())
def test_bounds_only(formula, box, sense, options, data):
    problem = co.Problem(formula, dict(zip(NAMES, box, strict=True)), sense=sense)
    assert_sound(problem, data.draw(points(box)), options)


@st.composite
def constraints_through(draw, point):
    formula = draw(expressions(NAMES, depth=2, extreme=False)) + " + 0*x"
    around = doubles_around(objective_at(co.Problem(formula, dict.fromkeys(NAMES, (0, 1))), point))
    assume(around)
    relation = draw(st.sampled_from(["<=", ">=", "=="]))
    if relation != "==":
        return f"{formula} {relation} {Fraction(around[relation == '<='])}"
    # The second factor vanishes at the point, so the equality holds there exactly.
    x, y = map(Fraction, point)
    return f"x - ({x}) == ({formula}) * (y - ({y}))"


@seeded(80)
@given(expressions(NAMES, depth=2), BOXES, SENSES, OPTIONS, st.booleans(), st.data())
def test_constraints_and_integers(formula, box, sense, options, integral, data):
    point = data.draw(points(box))
    integers = ["y"] if integral and box[1][0] <= round(point[1]) <= box[1][1] else []
    if integers:
        point[1] = float(round(point[1]))
    constraints = data.draw(st.lists(constraints_through(point), min_size=1, max_size=2))
    bounds = dict(zip(NAMES, box, strict=True))
    problem = co.Problem(formula, bounds, constraints=constraints, integers=integers, sense=sense)
    assert_sound(problem, point, options)


@seeded(25)
@given(expressions(NAMES, depth=2), boxes([(-4, 4)] * 2), st.sampled_from(["==", ">="]), st.data())
def test_an_objective_hidden_in_a_constraint(formula, box, relation, data):
    bounds, point = dict(zip(NAMES, box, strict=True)), data.draw(points(box))
    plain = co.Problem(formula, bounds)
    around = doubles_around(objective_at(plain, point))
    assume(around)
    own = data.draw(st.sampled_from([(None, None), (around[0] - 1, None), around]))
    hidden = co.Problem("z", bounds | {"z": own}, constraints=[f"3*z {relation} 3*{formula}"])
    result = solve_and_check(hidden, atol=1e-3, **stop_after(300))
    assert_not_cut_off(plain, result, point)
