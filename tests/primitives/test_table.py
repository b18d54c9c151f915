"""One check of every derivative, preimage and flag in the table of primitives."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import oracle
import pytest
from flint import ctx
from operations import FUNCTIONS, Operation, enclose, random_doubles

from certopt.engines.selection import ENGINES
from certopt.engines.tape import Tape
from certopt.model.graph import Term, is_total, operands
from certopt.primitives.table import PRIMITIVES
from certopt.reference.decorations import DEFINED, EMPTY

STEP = Fraction(1, 2**80)


def defined_points(operation, candidates):
    points = [
        point
        for point in candidates.tolist()
        if not isinstance(oracle.primitive(operation.op, point, operation.k), str)
    ]
    assert len(points) >= 5
    return points


def ordinary_points(operation):
    return defined_points(
        operation, np.random.default_rng(5).normal(size=(40, operation.arity)) * 2
    )


def wrong_partials(operation, row):
    """Where a partial derivative is not the central difference."""
    graph, node = operation.graph()
    wrong = []
    for index, partial in enumerate(row.partials(Term(graph, node), *operands(graph, node))):
        number = partial.number if isinstance(partial, Term) else graph.constant(partial)
        for point in ordinary_points(operation):
            ahead, behind = (
                oracle.value(
                    graph, node, [Fraction(x) + step * (i == index) for i, x in enumerate(point)]
                )
                for step in (STEP, -STEP)
            )
            with ctx.workprec(oracle.PRECISION):
                difference = (oracle.ball(ahead) - oracle.ball(behind)) / oracle.ball(2 * STEP)
                slope = oracle.ball(oracle.value(graph, number, point))
                if not abs(difference - slope) <= 1e-25 * (abs(slope) + 1e-10):
                    wrong.append((index, point))
    return wrong


def lost_arguments(operation, row, name):
    """Where a preimage, from a box around a point and the value there, loses that point."""
    rng = np.random.default_rng(6)
    hard = random_doubles(rng, 60 * operation.arity).reshape(60, -1)
    points = ordinary_points(operation) + defined_points(operation, hard)
    results = enclose(name, operation.tape(), [[(x, x) for x in point] for point in points])
    boxes = [
        [
            *((x - rng.choice([0, 3, np.inf]), x + rng.choice([0, 3, np.inf])) for x in point),
            (lo - rng.choice([0, 0, 2]), hi + rng.choice([0, 0, 2])),
        ]
        for point, (lo, hi, _) in zip(points, results, strict=True)
    ]
    graph, node = operation.graph()
    preimages = row.preimage(Term(graph, graph.variable(operation.arity)), *operands(graph, node))
    return [
        (index, point, box)
        for index, preimage in enumerate(preimages)
        for point, box, (lo, hi, decoration) in zip(
            points, boxes, enclose(name, Tape(graph, [preimage.number]), boxes), strict=True
        )
        if decoration == EMPTY or not lo <= point[index] <= hi
    ]


@pytest.mark.parametrize("operation", FUNCTIONS, ids=str)
def test_partial_derivatives(operation):
    assert not wrong_partials(operation, PRIMITIVES[operation.op])


@pytest.mark.parametrize("name", ENGINES)
@pytest.mark.parametrize("operation", [f for f in FUNCTIONS if PRIMITIVES[f.op].preimage], ids=str)
def test_preimages(operation, name):
    assert not lost_arguments(operation, PRIMITIVES[operation.op], name)


@pytest.mark.parametrize("exponent", [Fraction(1, 2), Fraction(-5, 3), Fraction(7, 2)])
def test_the_preimage_of_a_power_with_a_constant_exponent(exponent):
    graph, _ = Operation("pow").graph()
    x = Term(graph, graph.variable(0))
    base, _ = PRIMITIVES["pow"].preimage(
        x.call("pow", exponent), x, Term(graph, graph.constant(exponent))
    )
    ((lo, hi, _),) = enclose("fast", Tape(graph, [base.number]), [[(0.3, 7.0)]])
    assert 0.3 - 1e-13 < lo <= 0.3 and 7 <= hi < 7 + 1e-13


@pytest.mark.parametrize("operation", FUNCTIONS, ids=str)
def test_totality(operation):
    graph, node = operation.graph()
    grid = [n / 4 for n in range(-12, 13)]
    values = [oracle.value(graph, node, [x] * operation.arity) for x in grid]
    # No double is a pole of tan, but the enclosure across one shows it.
    ((_, _, decoration),) = enclose("mpmath", operation.tape(), [[(-3, 3)] * operation.arity])
    undefined = any(value is oracle.UNDEFINED for value in values) or decoration > DEFINED
    assert is_total(graph, node) != undefined


@pytest.mark.parametrize(
    ("op", "partials"),
    [
        ("cos", lambda r, x: (x.call("sin"),)),
        ("atan2", lambda r, y, x: (x / (x**2 + y**2), y / (x**2 + y**2))),
        ("erf", lambda r, x: ((-(x**2)).call("exp") * Fraction(1.1283791670955126),)),
    ],
)
def test_a_planted_derivative_is_caught(op, partials):
    assert wrong_partials(Operation(op), replace(PRIMITIVES[op], partials=partials))


@pytest.mark.parametrize(
    ("op", "preimage"),
    [
        ("cosh", lambda r, x: (r.call("acosh"),)),
        ("mul", lambda r, x, y: (r / y, r / x)),
        ("sub", lambda r, x, y: (r + y, r - x)),
    ],
)
def test_a_planted_preimage_is_caught(op, preimage):
    assert lost_arguments(Operation(op), replace(PRIMITIVES[op], preimage=preimage), "fast")


def wrong_spans(operation, shape):
    """The properties that fail at some three evenly spaced points of their span."""
    rng, wrong = np.random.default_rng(7), set()
    unit = 1 if shape.period is None else math.pi / 2
    for name in ("increasing", "decreasing", "convex", "concave"):
        lo, hi = np.clip(getattr(shape, name) or (0, 0), -5, 5)
        for _ in range(40 * (lo < hi)):
            turns = (shape.period or 0) * int(rng.integers(-2, 3))
            a, c = (Fraction(x) for x in (np.sort(rng.uniform(lo, hi, 2)) + turns) * unit)
            with ctx.workprec(oracle.PRECISION):
                f, g, h = (
                    oracle.ball(oracle.primitive(operation.op, [x])) for x in (a, (a + c) / 2, c)
                )
                change = h - f if name.endswith("creasing") else f + h - 2 * g
                if change < 0 if name in ("increasing", "convex") else change > 0:
                    wrong.add(name)
    return wrong


@pytest.mark.parametrize("operation", [f for f in FUNCTIONS if PRIMITIVES[f.op].shape], ids=str)
def test_shapes_and_domains(operation):
    entry = PRIMITIVES[operation.op]
    assert not wrong_spans(operation, entry.shape)
    lo, hi, closed = entry.domain or (-math.inf, math.inf, False)
    for x in (n / 4 for n in range(-12, 13)):
        is_inside = lo <= x <= hi if closed else lo < x < hi
        is_inside &= not (operation.op in ("gamma", "lgamma") and x <= 0 and x.is_integer())
        assert (oracle.primitive(operation.op, [x]) is not oracle.UNDEFINED) == is_inside


def test_a_planted_shape_is_caught():
    assert wrong_spans(Operation("sin"), PRIMITIVES["cos"].shape) == {
        "increasing",
        "decreasing",
        "convex",
        "concave",
    }
    assert wrong_spans(Operation("cos"), replace(PRIMITIVES["cos"].shape, period=2))
