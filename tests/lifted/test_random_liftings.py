"""The lifted search alone, judged by the checker, by exact samples and by the plain search."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from lifted_problems import FAMILIES, Draft, assert_no_sample_is_cut_off

import certopt as co
from certopt.engines.fast.engine import FastEngine
from certopt.model.lifting.columns import NONE, Relation
from certopt.primitives.table import PRIMITIVES
from certopt.relaxations.lifted import layout
from certopt.relaxations.lifted.curves import Curves
from certopt.relaxations.lifted.kernels import estimators, inference


@pytest.mark.parametrize("seed", range(8 * len(FAMILIES)))
def test_random_problems_have_true_bounds(solve_lifted, seed):
    draft = Draft(seed)
    result = solve_lifted(draft.problem(), steps=1 if seed % 7 == 0 else 12, eq_tol=draft.eq_tol)
    assert_no_sample_is_cut_off(draft, result)


@pytest.mark.parametrize("seed", range(100, 100 + len(FAMILIES)))
def test_the_plain_search_agrees(solve_lifted, seed):
    draft = Draft(seed)
    plain = co.solve(
        draft.problem(), eq_tol=draft.eq_tol, selection="best-value", time_limit=0.1, workers=1
    )
    lifted = solve_lifted(draft.problem(), eq_tol=draft.eq_tol)
    assert max(plain.lower, lifted.lower) <= min(plain.upper, lifted.upper)


@pytest.mark.parametrize(
    ("objective", "side", "integers"),
    [
        pytest.param("x^-2*y*z + x^-3*z^-2 - y", (0, 1), "xz", id="binary divisors"),
        pytest.param("1e400*x + 3e400*y + 0*z", (-2, 3), "xy", id="steps beyond doubles"),
        pytest.param("z*(1e400*x + 3e400*y + 1)^3", (0, 3), "xy", id="sum beyond doubles"),
        pytest.param("((((x*y)^64*z)^64*x)^64*y)^64 - x*y + z", (0, 1), "", id="high power"),
        pytest.param("(((x^60.5)^60.5)^60.5)^60.5 - x*y + z*y", (0, 1), "", id="high real power"),
        pytest.param(
            "(((x^1e-3000)^1e-3000)^1e-3000)^1e-3000 - x*y + z*y", (0.5, 1), "", id="long exponent"
        ),
    ],
)
def test_unusual_numbers_give_valid_certificates(solve_lifted, objective, side, integers):
    solve_lifted(co.Problem(objective, dict.fromkeys("xyz", side), integers=list(integers)))


def lines_of(curves, lo, hi):
    """Each row is a·w + b·z <= c."""
    box, count = np.array([[lo, -np.inf], [hi, np.inf]]), layout.CURVE_ROWS
    points = np.array([[0, 0, 0, -1, 1, 0, 0.3, -0.7]])
    estimators.place_points(curves.table, curves.shapes, box, points)
    flags = np.full(2, layout.NEEDS_UNDER | layout.NEEDS_OVER, np.int8)
    known = box, flags, np.zeros(count, np.int8), points, curves.at(points)
    value, limits = np.zeros(3 * count), np.zeros((2, count))
    tables = curves.products, curves.table, curves.shapes
    estimators.estimate(*tables, *known, value, limits, np.zeros((count, 4)))
    return value[::3], value[1::3], limits[1]


CURVES = [Relation(op, 1, 0) for op, own in PRIMITIVES.items() if own.shape and own.arity == 1]
CURVES += [Relation("powi", 1, 0, NONE, k) for k in (2, 3, 4, 65, -1, -2, -3)]
CURVES += [Relation("pow", 1, 0, NONE, Fraction(k, 6)) for k in (2, 3, 9, -3)]
ENDS = [0, 2.0**-100, 0.5, 1, math.pi / 2, math.pi, 4, 30, 800, 1e20, math.inf]
ENDS = sorted({*ENDS, *(-end for end in ENDS)})


@pytest.mark.parametrize("relation", CURVES, ids=lambda own: f"{own.op} {own.exponent}")
@np.errstate(all="ignore")
def test_lines_stay_off_their_curves_at_poles_and_bends(relation):
    curves, is_power = Curves([relation], FastEngine()), relation.op.startswith("pow")
    for lo, hi in itertools.combinations(ENDS, 2):
        z = np.clip(np.append(np.linspace(max(lo, -40), min(hi, 40), 101), ENDS[1:-1]), lo, hi)
        w = z ** float(relation.exponent) if is_power else PRIMITIVES[relation.op].on_floats(z)
        a, b, c = (column[:, None] for column in lines_of(curves, lo, hi))
        is_crossed = a * w + b * z - c > 1e-14 * (np.abs(w) + np.abs(b * z))
        assert not is_crossed[:, np.isfinite(w)].any(), (lo, hi)


def test_a_tangent_whose_fall_underflows_keeps_its_margin():
    # The enclosures of exp and of its slope are [0, tiny], which do not prove 0 <= exp(z).
    a, _, c = lines_of(Curves([Relation("exp", 1, 0)], FastEngine()), -800.0, -800.0 + 1e-12)
    assert c[1] > 0 > a[1]


def test_a_bound_that_underflows_is_not_zero():
    box, total = np.array([[0.0], [1.0]]), np.array([[1e150], [0.0], [0.0]])
    script = np.array([2.0, 0, 0, 0])
    inference.tighten(np.arange(1), total, 1e-180, box, np.zeros(1, np.int8), 0.1, script)
    assert box[1, 0] > 0


@pytest.mark.parametrize("seed", range(10))
def test_a_long_combination_is_within_its_radius(seed):
    rng, count = np.random.default_rng(seed), 500
    exact = [Fraction(int(k), 3) * 10 ** int(e) for k, e in rng.integers(1, 9, (count, 2))]
    value, weights = np.array(exact, float), rng.normal(size=count)
    # The last row all but cancels the others, as at an optimum.
    weights[-1] = -(weights[:-1] @ value[:-1]) / value[-1]
    total, script = np.zeros((3, 1)), np.ones(3 * count)
    rows = np.arange(count + 1), np.zeros(count, np.int64), value, np.zeros((2, count))
    inference.combine(*rows, np.zeros((count, 4)), weights, -1, total, script)
    truth = sum(c * Fraction(weight) for c, weight in zip(exact, weights, strict=True))
    assert abs(Fraction(total[0, 0]) - truth) <= total[1, 0] < 1e-15 * np.abs(weights) @ value
