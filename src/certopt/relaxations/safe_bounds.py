"""Neumaier and Shcherbina's safe bounds: what follows from multipliers that nobody trusts.

Whatever the multipliers μ are, Σ μⱼ(gⱼ - its limit) <= 0 at every feasible point. Interval
arithmetic turns that into a bound, a narrower box, or infeasibility: proofs/rules.md, "X-Taylor".
"""

import sys
from typing import NamedTuple

import numpy as np

from certopt.engines.base import Engine, Floats, Indices, Intervals
from certopt.engines.formula import Formula, stacked
from certopt.engines.tape import Tape


class Aggregation(NamedTuple):
    """Rows, each summed with its multipliers: weight·f(x) >= constant + Σ termᵢ(xᵢ) where feasible.

    Each term is concave. There is a column for each box, for its bound; any others only tighten.
    """

    # The constant, then each term at its variable's lower end, then at its upper end.
    lower_ends: Floats
    # Two rows, neither negative, that add up to the objective's weight.
    weights: Floats
    # The box that each column belongs to.
    owners: Indices


def finite_ends(boxes: Intervals) -> Intervals:
    """Each infinite end is replaced by the other end, or by 0 if that is infinite too."""
    finite = np.isfinite(boxes)
    return np.where(finite, boxes, np.where(finite[::-1], boxes[::-1], 0.0))


def _consequence_tape(n: int) -> Tape:
    """Each term is concave, so it lies above its chord. Outputs: total, bound, narrowed box."""
    formula = Formula()
    (constant,), left, right, lo, hi, weights, (cutoff, unit, negatives) = (
        formula.inputs(rows) for rows in (1, n, n, n, n, 2, 3)
    )
    least = [a.call("min", b) for a, b in zip(left, right, strict=True)]
    total, weight = constant + formula.total(least), weights[0] + weights[1]
    room = weight * cutoff - total + negatives
    sides = [
        lo[i]
        + (hi[i] - lo[i]) * unit.call("factor", room + (least[i] - left[i]), right[i] - left[i])
        for i in range(n)
    ]
    return formula.tape([total, total / weight, *sides])


class SafeBounds:
    def __init__(self, engine: Engine, n: int) -> None:
        self._engine, self._tape = engine, _consequence_tape(n)
        self.size = len(self._tape)

    def __call__(
        self, rows: Aggregation, boxes: Intervals, cutoff: float
    ) -> tuple[Floats, Intervals]:
        """A lower bound on each box, and the part of it in which f can be below the cutoff."""
        (lower_ends, weights, owners), count = rows, boxes.shape[2]
        usable = np.asarray((lower_ends > -np.inf).all(axis=0))
        fixed = np.array([[min(cutoff, sys.float_info.max), 0, -np.inf], [cutoff, 1, 0]])
        inputs = stacked(
            np.where(usable, lower_ends, 0.0),
            finite_ends(boxes).reshape(-1, count).take(owners, axis=1),
            weights,
            np.broadcast_to(fixed[:, :, None], (2, 3, len(owners))),
        )
        result = self._engine.run(self._tape, inputs)[0]
        total, bound = result[0, :2, :count]
        infeasible = np.where(total > 0, np.inf, -np.inf)
        bound = np.where(weights[:, :count].any(axis=0), bound, infeasible)
        narrowed = boxes.copy()
        applies = np.isfinite(boxes).all(axis=0).take(owners, axis=1) & usable
        np.maximum.at(narrowed[0].T, owners, np.where(applies, result[0, 2:], -np.inf).T)
        np.minimum.at(narrowed[1].T, owners, np.where(applies, result[1, 2:], np.inf).T)
        return np.where(usable[:count], bound, -np.inf), narrowed
