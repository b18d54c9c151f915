"""Bounds from |f(x) - f(y)| <= L‖x - y‖, in the Euclidean norm: proofs/rules.md, "Lipschitz".

Each takes one L for each box, which may be infinite, and gives a lower bound for each box.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from certopt.engines.base import Engine, Floats, Intervals
from certopt.engines.formula import Formula, stacked
from certopt.engines.tape import Tape
from certopt.model.graph import Term


def _norm(formula: Formula, terms: Sequence[Term]) -> Term:
    return formula.total([term**2 for term in terms]).call("sqrt")


@lru_cache(maxsize=64)
def _constant_tape(n: int) -> Tape:
    formula = Formula()
    return formula.tape([_norm(formula, formula.inputs(n))])


@lru_cache(maxsize=64)
def _cone_tape(n: int) -> Tape:
    formula = Formula()
    (value, constant), box, apex = (formula.inputs(rows) for rows in (2, n, n))
    reach = _norm(formula, [x - c for x, c in zip(box, apex, strict=True)])
    return formula.tape([value - constant * reach])


@lru_cache(maxsize=1)
def _saw_tooth_tape() -> Tape:
    formula = Formula()
    left, right, constant, side, same_side = formula.inputs(5)
    return formula.tape([(left + right - constant * (side - same_side)) / 2])


def _up_to(constant: Floats) -> Intervals:
    """[0, L], which is an interval even where L is infinite."""
    return np.stack((np.zeros_like(constant), constant))[:, None]


def lipschitz_constant(engine: Engine, gradient: Intervals) -> Floats:
    """An L for each box on which f is defined and continuous."""
    return engine.run(_constant_tape(gradient.shape[1]), gradient)[0][1, 0]


def from_centre(
    engine: Engine, boxes: Intervals, constant: Floats, centre: Floats, at_centre: Intervals
) -> Floats:
    """f(c) - L · (the distance from c to the farthest corner)."""
    inputs = stacked(at_centre, _up_to(constant), boxes, centre)
    return engine.run(_cone_tape(len(centre)), inputs)[0][0, 0]


def from_diameter(engine: Engine, boxes: Intervals, constant: Floats, value: Intervals) -> Floats:
    """f(x) - L · diameter, for the value at any point x of the box."""
    inputs = stacked(value, _up_to(constant), boxes, boxes)
    return engine.run(_cone_tape(boxes.shape[1]), inputs)[0][0, 0]


def saw_tooth(
    engine: Engine, boxes: Intervals, constant: Floats, left: Intervals, right: Intervals
) -> Floats:
    """Piyavskii's bound in one variable: the height at which the cones from the two ends meet."""
    inputs = stacked(left, right, _up_to(constant), boxes, boxes)
    return engine.run(_saw_tooth_tape(), inputs)[0][0, 0]
