"""The exact range and the decoration of each jump, and of conditionals whose branches may be undefined."""

import itertools
import math
import random
from fractions import Fraction

import numpy as np
import oracle
import pytest
from jump_problems import NAMES, Formulas, exact, expression
from operations import Operation, enclose

import certopt as co
from certopt.engines.points import evaluate_points
from certopt.engines.selection import ENGINES
from certopt.engines.tape import Tape
from certopt.model.graph import Graph
from certopt.primitives.jumps import SWITCHES
from certopt.reference.decorations import CONTINUOUS, DEFINED, EMPTY, PARTIAL, SMOOTH

both_engines = pytest.mark.parametrize("name", ENGINES)
SIDES = list(itertools.combinations_with_replacement([-1.0, -0.5, 0.0, 0.25, 0.5, 1.0, 1.5], 2))


def values_on(op, box, margin=0.0):
    """Between the ends of `SIDES`, every one of these operations is constant."""
    grids = [{lo - margin, hi + margin, *np.arange(lo, hi, 0.25).tolist()} for lo, hi in box]
    return {oracle.primitive(op, point) for point in itertools.product(*grids)}


@both_engines
@pytest.mark.parametrize("op", sorted(SWITCHES))
def test_the_range_is_exact_and_the_decoration_is_the_best_that_is_true(op, name):
    boxes = list(itertools.product(SIDES, repeat=Operation(op).arity))[
        :: 3 if op in ("less_than", "equal") else 1
    ]
    for box, found in zip(boxes, enclose(name, Operation(op).tape(), boxes), strict=True):
        inside = values_on(op, box)
        around = inside | values_on(op, box, 2.0**-9)
        decoration = DEFINED if len(inside) > 1 else CONTINUOUS if len(around) > 1 else SMOOTH
        assert found == (min(inside), max(inside), decoration), box


@both_engines
@pytest.mark.parametrize(
    ("test", "first", "second", "expected"),
    [
        ((1, 2), (1, 4), (-2, -1), (1, 2, SMOOTH)),
        ((0.5, 2), (1, 4), (-2, -1), (1, 2, CONTINUOUS)),
        ((0, 0.25), (-2, -1), (0, 9), (0, 3, CONTINUOUS)),
        ((0, 0.5), (1, 4), (9, 9), (1, 3, DEFINED)),
        ((0, 1), (-1, 4), (9, 9), (0, 3, PARTIAL)),
        ((0, 1), (-2, -1), (9, 9), (3, 3, PARTIAL)),
        ((0, 1), (1, 4), (-2, -1), (1, 2, PARTIAL)),
        ((0, 1), (-2, -1), (-2, -1), (-math.inf, math.inf, EMPTY)),
        ((1, 1), (-2, -1), (9, 9), (-math.inf, math.inf, EMPTY)),
    ],
)
def test_a_conditional_of_two_roots(test, first, second, expected, name):
    graph = Graph()
    c, *branches = map(graph.variable, range(3))
    node = graph.add("where", (c, *(graph.add("sqrt", (x,)) for x in branches)))
    assert enclose(name, Tape(graph, [node]), [[test, first, second]]) == [expected]


@both_engines
def test_a_node_that_a_branch_shares_with_another_root_counts_for_that_root(name):
    graph = Graph()
    root = graph.add("sqrt", (graph.variable(0),))
    node = graph.add("where", (graph.zero, root, graph.one))
    for watched, decoration in (([node], SMOOTH), ([node, root], EMPTY)):
        assert enclose(name, Tape(graph, [node], watched), [[(-2, -1)]]) == [(1, 1, decoration)]


@both_engines
def test_random_conditionals_hold_their_values_and_claim_no_more_than_is_true(
    name, seeds=range(40)
):
    seen = set()
    for rng in map(random.Random, seeds):
        formula = Formulas(rng, [0, 1]).number(3)
        model = co.Problem(expression(formula), dict.fromkeys(NAMES[:2], (-2, 2)))._model
        tape, boxes = (
            Tape(model.graph, [model.objective]),
            [rng.choices(SIDES, k=2) for _ in range(12)],
        )
        for box, (lo, hi, decoration) in zip(boxes, enclose(name, tape, boxes), strict=True):
            seen.add(decoration)
            for point in itertools.product(*box):
                value = exact(formula, list(map(Fraction, point)))
                assert decoration >= PARTIAL if value is None else decoration < EMPTY, (
                    formula,
                    box,
                )
                assert value is None or lo <= value <= hi, (formula, box)
    assert seen == {SMOOTH, CONTINUOUS, DEFINED, PARTIAL, EMPTY}


def test_at_a_point_only_the_branch_that_is_taken_matters():
    points = np.array([[1, 2, np.nan], [0.25, np.nan, 3], [0.5, np.nan, 3]]).T
    np.testing.assert_equal(evaluate_points(Operation("where").tape(), points), [[2, 3, np.nan]])
