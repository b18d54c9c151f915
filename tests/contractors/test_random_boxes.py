"""Every bound and contractor, on random expressions and boxes, against the oracle."""

import math
import operator
from fractions import Fraction

import numpy as np
import oracle
import pytest
from flint import ctx
from hypothesis import assume, example, given
from hypothesis import strategies as st
from soundness import doubles_around, has_value, objective_at, seeded

import certopt as co
from certopt.api.strategy_options import suits
from certopt.contractors.hc4 import HC4Revise
from certopt.contractors.monotonicity import monotone_faces
from certopt.contractors.newton import NewtonStep
from certopt.contractors.registry import named_bounds
from certopt.contractors.tails import bounded_part
from certopt.engines.formula import stacked
from certopt.engines.function import Function
from certopt.engines.selection import make_engine
from certopt.engines.system import System
from certopt.model.graph import Graph
from certopt.reference.decorations import CONTINUOUS, SMOOTH
from certopt.relaxations.alpha_bb import Curvature
from certopt.relaxations.x_taylor import XTaylorRelaxation
from certopt.testing import boxes, expressions, points

NAMES = ["x", "y"]
FORMULAS = expressions(NAMES)
ANYWHERE = dict.fromkeys(NAMES, (None, None))
BOXES = st.one_of(boxes([(-4, 4)] * 2), boxes([(0, 1)] * 2), boxes(2))
SAMPLES = BOXES.flatmap(
    lambda box: st.tuples(st.just(box), st.lists(points(box), min_size=2, max_size=2))
)
both_engines = pytest.mark.parametrize("engine", ["fast", "mpmath"])


@pytest.fixture(autouse=True)
def _quiet_numpy():
    with np.errstate(all="ignore"):
        yield


def as_function(problem, engine):
    graph = Graph()
    (root,) = graph.include(problem._model.graph, [problem._model.objective])
    return Function(make_engine(engine), graph, root, 2)


def as_batch(box):
    return np.array(box, dtype=float).T[:, :, None].copy()


def holds(batch, point):
    return bool(((batch[0, :, 0] <= point) & (point <= batch[1, :, 0])).all())


@both_engines
@seeded(60)
@given(FORMULAS, SAMPLES)
def test_named_bounds_hold_every_value(engine, formula, sample):
    box, inside = sample
    problem = co.Problem(formula, dict(zip(NAMES, box, strict=True)))
    values = [objective_at(problem, point) for point in inside]
    for bound in (name for name in named_bounds() if suits(name, 2)):
        found = co.enclose(problem, bound=bound, engine=engine)
        for value in values:
            assert not oracle.escapes(value, found.lower, found.upper), bound
            assert not (found.defined and value is oracle.UNDEFINED)


@both_engines
@seeded(40)
@given(expressions(["x"]), SAMPLES)
def test_all_bounds_together_in_one_variable(engine, formula, sample):
    box, inside = sample
    problem = co.Problem(formula, {"x": box[0]})
    for bound in ("piyavskii", "auto"):
        found = co.enclose(problem, bound=bound, engine=engine)
        for point in inside:
            assert not oracle.escapes(objective_at(problem, point), found.lower, found.upper), bound


@both_engines
@seeded(80)
@given(FORMULAS, SAMPLES)
def test_contraction_keeps_a_point_whose_value_is_in_range(engine, formula, sample):
    box, inside = sample
    problem = co.Problem(formula, ANYWHERE)
    function = as_function(problem, engine)
    contract = HC4Revise(function.engine, function.graph, [function.root], [False, False])
    for point in inside:
        if allowed := doubles_around(objective_at(problem, point)):
            narrowed, _, empty = contract(as_batch(box), as_batch([allowed]))
            assert not empty[0]
            assert holds(narrowed, point)


@both_engines
@seeded(80)
@given(FORMULAS, SAMPLES)
@example("cos(x)*sin(x)", ([(0.0, 2.0), (0.0, 0.0)], [[2.0, 0.0], [0.0, 0.0]]))
@example("sin(x)*cos(x)", ([(0.0, 2.0), (0.0, 0.0)], [[2.0, 0.0], [0.0, 0.0]]))
def test_slopes_and_gradients_hold_every_difference(engine, formula, sample):
    box, (point, origin) = sample
    problem = co.Problem(formula, ANYWHERE)
    function = as_function(problem, engine)
    over = function.first_order(as_batch(box))
    values = [objective_at(problem, x) for x in (point, origin)]
    assume(over.decoration[0] <= CONTINUOUS and all(map(has_value, values)))
    system = System(function.engine, function.graph, [function.root], 2)
    rows = stacked(as_batch(box), np.array(origin)[:, None])
    slopes = np.zeros((2, 2))
    slopes[:, system.columns] = function.engine.run(system.slope_tape, rows)[0][:, 1:, 0]
    steps = [Fraction(x) - Fraction(v) for x, v in zip(point, origin, strict=True)]
    with ctx.workprec(oracle.PRECISION):
        difference = operator.sub(*map(oracle.ball, values))
    for enclosures in (slopes, over.gradient[:, :, 0]):
        for side, extreme in enumerate((min, max)):
            ends = [
                (enclosures[side if step > 0 else 1 - side, i], step)
                for i, step in enumerate(steps)
                if step
            ]
            if all(math.isfinite(slope) for slope, _ in ends):
                limit = sum((Fraction(slope) * step for slope, step in ends), Fraction(0))
                allowed = (limit, math.inf) if extreme is min else (-math.inf, limit)
                assert not oracle.escapes(difference, *allowed)


@both_engines
@seeded(60)
@given(FORMULAS, FORMULAS, SAMPLES, st.booleans(), st.booleans())
def test_the_linear_relaxation_keeps_a_feasible_point(engine, f, g, sample, flipped, two_sided):
    box, (point, _) = sample
    model = co.Problem(f, ANYWHERE, constraints=[f"{g} + 0*x <= 0"])._model
    value, limited = (oracle.value(model.graph, root, point) for root in model.roots)
    around, allowed = doubles_around(value), doubles_around(limited)
    assume(around and allowed)
    system, batch = System(make_engine(engine), model.graph, model.roots, 2), as_batch(box)
    ranges = np.array([[allowed[0] if two_sided else -np.inf], [allowed[1]]])
    doubtful = system.doubtful(batch, system.engine.run(system.value_tape, batch)[1])
    found = XTaylorRelaxation(system, ranges, lambda: False)(
        batch, np.array([[flipped], [False]]), doubtful, around[1], np.ones(2, dtype=bool)
    )
    assert not oracle.escapes(value, found.bound[0], math.inf)
    assert holds(found.boxes, point)


@both_engines
@seeded(60)
@given(FORMULAS, SAMPLES)
def test_a_monotone_face_holds_a_point_as_good(engine, formula, sample):
    box, (point, _) = sample
    problem = co.Problem(formula, ANYWHERE)
    over = as_function(problem, engine).first_order(as_batch(box))
    around = doubles_around(objective_at(problem, point))
    assume(over.decoration[0] <= CONTINUOUS and around)
    free = np.ones((2, 1), dtype=bool)
    face = monotone_faces(as_batch(box), over.gradient, free, free)
    moved = objective_at(problem, np.clip(point, *face[:, :, 0]).tolist())
    assert moved is not oracle.UNDEFINED
    assert not oracle.escapes(moved, -math.inf, around[1])


@both_engines
@seeded(40)
@given(expressions(NAMES, depth=2, extreme=False), boxes([(-4, 4)] * 2), st.data())
def test_newton_keeps_a_planted_minimizer(engine, formula, box, data):
    a, b = point = data.draw(points(box))
    u, v = f"(x - ({Fraction(a)}))", f"(y - ({Fraction(b)}))"
    problem = co.Problem(f"({u}^2 + {u}*{v} + {v}^2) * (2 + sin({formula}))", ANYWHERE)
    function, batch = as_function(problem, engine), as_batch(box)
    curvature = Curvature(function)
    assume(function.natural(batch)[1][0] == SMOOTH and curvature.ready(np.inf))
    centre, at_centre, hessian = expansion = curvature.expand(batch)
    bound, _ = curvature.bound(batch, expansion)
    newton = NewtonStep(function.engine, 2, function.pattern)
    assert bound[0] <= 0
    assert holds(newton.stationary(batch, centre, at_centre[:, 1:], hessian), point)


@seeded(30)
@given(expressions(NAMES, depth=2), st.sampled_from([2, 4]), points([(-1e9, 1e9)] * 2))
def test_tails_keep_a_point_below_the_cutoff(formula, power, point):
    problem = co.Problem(f"x^{power} + y^4 + {formula}", ANYWHERE)
    around = doubles_around(objective_at(problem, point))
    assume(around)
    whole = np.array([[-np.inf] * 2, [np.inf] * 2])
    cut = bounded_part(as_function(problem, "fast"), whole, around[1])
    assume(cut)
    assert holds(cut[0][:, :, None], point)
