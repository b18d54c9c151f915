"""The engines are tight, and the reference can replay whatever the fast engine proved."""

import itertools

import numpy as np
import oracle
import pytest
from mpmath.libmp import mpf_shift
from operations import FUNCTIONS, NARROWINGS, enclose, random_boxes, ulps

from certopt.primitives.jumps import SWITCHES
from certopt.reference.arithmetic import Arithmetic, hull, intersection
from certopt.reference.decorations import CONTINUOUS, EMPTY
from certopt.reference.ends import DOWN, UP, ZERO, finite, from_doubles, plus

ARITHMETIC = {"add", "sub", "mul", "div", "neg", "sqrt", "powi", "abs", "min", "max"}
ARITHMETIC |= {"abs_slope", "where", *SWITCHES}
REPLAY_BITS = 128
# The derivatives of sinc have an absolute accuracy: tests/primitives/test_gamma_and_sinc.py.
RELATIVELY_ACCURATE = [f for f in FUNCTIONS if abs(f.k or 0) < 100 and f.op != "sinc_derivative"]


@pytest.mark.parametrize("name", ["fast", "mpmath"])
@pytest.mark.parametrize("operation", RELATIVELY_ACCURATE, ids=str)
def test_ordinary_points_are_enclosed_within_a_few_ulp(operation, name):
    rng = np.random.default_rng(1)
    shape = (300, operation.arity)
    points = (rng.choice([-1, 1], shape) * 10 ** rng.uniform(-3, 1.4, shape)).tolist()
    results = enclose(name, operation.tape(), [[(x, x) for x in point] for point in points])
    errors = []
    for point, (lo, hi, decoration) in zip(points, results, strict=True):
        value = oracle.primitive(operation.op, point, operation.k)
        assert (decoration > CONTINUOUS) == (value is oracle.UNDEFINED)
        if decoration <= CONTINUOUS:
            errors += [ulps(lo, float(value)), ulps(hi, float(value))]
    assert max(errors) <= (4 if operation.op in ARITHMETIC else 32)


def replay(operation, sides):
    arithmetic = Arithmetic(REPLAY_BITS)
    exponent = [] if operation.k is None else [operation.k]
    return getattr(arithmetic, operation.op)(*sides, *exponent), arithmetic.decoration


def some_part(side, rng):
    """An end of the side, or a part cut at a point that is no double."""
    if not (finite(side[0]) and finite(side[1])):
        return intersection(side, from_doubles(-3.0, 1e30)) or side
    near, far = side if rng.random() < 0.5 else side[::-1]
    cut = near
    if rng.random() < 0.7:
        cut = mpf_shift(plus(near, far, REPLAY_BITS, DOWN), -1)
        cut = plus(cut, mpf_shift(cut, -100), REPLAY_BITS, UP)
    return intersection(side, hull((near, near), (cut, cut)))


def assert_refines(inner, outer, context):
    if inner[1] != EMPTY:
        assert inner[1] <= outer[1] < EMPTY and hull(inner[0], outer[0]) == outer[0], context


@pytest.mark.parametrize("operation", FUNCTIONS + NARROWINGS, ids=str)
def test_the_reference_refines_the_fast_engine_and_itself(operation, count=400, seed=2):
    rng = np.random.default_rng(seed)
    boxes = random_boxes(operation.arity, count, seed)
    for box, (lo, hi, decoration) in zip(
        boxes, enclose("fast", operation.tape(), boxes), strict=True
    ):
        sides = [from_doubles(*side) for side in box]
        whole = replay(operation, sides)
        assert_refines(whole, (from_doubles(lo, hi), decoration), box)
        parts = [some_part(side, rng) for side in sides]
        # On [0, 0] any slope of abs is valid, and none is that of both [-1, 0] and [0, 1].
        if (operation.op, parts) != ("abs_slope", [(ZERO, ZERO)]):
            assert_refines(replay(operation, parts), whole, (box, parts))


@pytest.mark.parametrize("operation", FUNCTIONS, ids=str)
def test_the_range_on_ordinary_boxes_is_that_of_the_reference(operation):
    rng = np.random.default_rng(3)
    boxes = np.sort(rng.normal(size=(100, operation.arity, 2)) * 2, axis=2).tolist()
    sides = itertools.combinations_with_replacement([-2.0, -1.0, 0.0, 1.0, 2.0], 2)
    boxes += itertools.product(sides, repeat=operation.arity)
    fast, reference = (enclose(name, operation.tape(), boxes) for name in ("fast", "mpmath"))
    assert [decoration for *_, decoration in fast] == [decoration for *_, decoration in reference]
    np.testing.assert_allclose(fast, reference, rtol=1e-14, atol=1e-300)
