"""Each operation holds its values, and claims no more than is true, on both engines."""

import itertools
import math
from fractions import Fraction

import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from operations import (
    FUNCTIONS,
    HARD,
    NARROWINGS,
    Operation,
    doubles,
    enclose,
    random_boxes,
    telling_points,
)

from certopt.engines.selection import ENGINES
from certopt.reference.decorations import CONTINUOUS, EMPTY, PARTIAL, SMOOTH


def assert_contains(operation, boxes):
    results = [enclose(name, operation.tape(), boxes) for name in ENGINES]
    for box, *found in zip(boxes, *results, strict=True):
        for lo, hi, _ in found:
            assert lo <= hi and lo < math.inf and hi > -math.inf, (box, found)
        for point in itertools.product(*map(telling_points, box)):
            value = oracle.primitive(operation.op, point, operation.k)
            for name, (lo, hi, decoration) in zip(ENGINES, found, strict=True):
                assert not oracle.escapes(value, lo, hi), (name, box, point)
                if value is oracle.UNDEFINED:
                    assert decoration >= PARTIAL, (name, box, point)
                else:
                    assert decoration < EMPTY, (name, box, point)


@pytest.mark.parametrize("operation", FUNCTIONS, ids=str)
@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(data=st.data())
def test_holds_the_values_on_any_box(operation, data):
    sides = st.tuples(doubles, doubles).map(sorted)
    assert_contains(operation, [[data.draw(sides) for _ in range(operation.arity)]])


@pytest.mark.parametrize("operation", FUNCTIONS, ids=str)
def test_holds_the_values_on_hard_boxes(operation):
    thin = [[(x, x)] * operation.arity for x in HARD]
    assert_contains(operation, thin + random_boxes(operation.arity, 250))


def test_powers_of_bases_near_one_with_huge_exponents():
    bases = [1 + sign * 2.0**-bits for bits in (10, 30, 45, 52) for sign in (1, -1)]
    sizes = (0.3, 1.0, -1.0, 700.0, 709.78, -708.0, -745.0, 1001.0)
    boxes = [[(x, x), (size / math.log(x),) * 2] for x in bases for size in sizes]
    assert_contains(Operation("pow"), boxes)


def _is_factor(x, product, other):
    if x == 0:
        return product[0] <= 0 <= product[1]
    # An infinite end only needs the right sign.
    ends = [
        Fraction(x) * Fraction(y) if math.isfinite(y) else math.copysign(1, x) * y for y in other
    ]
    return min(ends) <= product[1] and product[0] <= max(ends)


KEEPS = {
    "meet": lambda x, y: y[0] <= x <= y[1],
    "at_least": lambda x, y: x >= y[0],
    "at_most": lambda x, y: x <= y[1],
    "either_sign": lambda x, y: y[0] <= x <= y[1] or y[0] <= -x <= y[1],
    "factor": _is_factor,
    "whole": float.is_integer,
}


@pytest.mark.parametrize("name", ENGINES)
@pytest.mark.parametrize("operation", NARROWINGS, ids=str)
def test_narrowing_keeps_what_it_should_and_reports_only_emptiness(operation, name):
    boxes = random_boxes(operation.arity, 500)
    for (x, *rest), (lo, hi, decoration) in zip(
        boxes, enclose(name, operation.tape(), boxes), strict=True
    ):
        assert decoration == EMPTY or (decoration == SMOOTH and x[0] <= lo <= hi <= x[1])
        for point in telling_points(x):
            if KEEPS[operation.op](point, *rest):
                assert decoration == SMOOTH and lo <= point <= hi, (x, rest, point)


@pytest.mark.parametrize("name", ENGINES)
@pytest.mark.parametrize(
    ("op", "box", "decoration"),
    [
        ("sqrt", [(0, 1)], CONTINUOUS),
        ("sqrt", [(-2, -1)], EMPTY),
        ("log", [(-1, 0)], EMPTY),
        ("abs", [(0, 1)], CONTINUOUS),
        ("min", [(0, 1), (1, 2)], CONTINUOUS),
        ("max", [(0, 1), (1, 2)], CONTINUOUS),
        ("pow", [(0, 1), (0.5, 2)], CONTINUOUS),
        ("asin", [(0, 1)], CONTINUOUS),
        ("acos", [(-1, 0)], CONTINUOUS),
        ("acosh", [(1, 2)], CONTINUOUS),
        ("atanh", [(1, 2)], EMPTY),
        ("tan", [(1, math.pi / 2)], SMOOTH),
        ("tan", [(1, math.nextafter(math.pi / 2, 2))], PARTIAL),
        ("tan", [(1, 7.5)], PARTIAL),
        ("atan2", [(0, 0), (0, 0)], EMPTY),
        ("atan2", [(0, 1), (0, 1)], PARTIAL),
        ("atan2", [(-1, 1), (-2, -1)], PARTIAL),
        ("atan2", [(-1, -0.0), (-2, -1)], PARTIAL),
        ("atan2", [(-0.0, 1), (-2, -1)], CONTINUOUS),
        ("atan2", [(-1, 1), (1, 2)], SMOOTH),
        ("atan2", [(-2, -1), (-1, 1)], SMOOTH),
    ],
)
def test_states_at_kinks_edges_and_jumps(op, box, decoration, name):
    assert enclose(name, Operation(op).tape(), [box])[0][2] == decoration
