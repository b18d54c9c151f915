"""What the search asks of an interval engine."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from certopt.engines.tape import Tape

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
# Shape (2, rows, boxes): lower ends, then upper ends. A box is a column. An interval is a
# non-empty set of reals: no end is NaN, no lower end is +inf and no upper end is -inf.
Intervals = NDArray[np.float64]


class Engine(Protocol):
    # Rough cost of one instruction on one box, in nanoseconds. It sizes the batches.
    cost: float
    # Whether Numba is loaded, so that the search may use compiled loops of its own.
    compiled: bool

    def run(self, tape: Tape, inputs: Intervals) -> tuple[Intervals, Floats]:
        """Enclosures of the outputs on each box, and each box's decoration."""

    def approximate(self, tape: Tape, points: Floats) -> Floats:
        """Unverified outputs at points (one a column); NaN where undefined."""


def thin(points: Floats) -> Intervals:
    """Points as intervals of no width."""
    return np.array((points, points))


def middle(intervals: Intervals) -> Floats:
    """A finite point of each interval: the midpoint, or the point nearest 0 if it is unbounded."""
    lo, hi = intervals
    with np.errstate(invalid="ignore"):
        centre = 0.5 * lo + 0.5 * hi
    return np.minimum(np.maximum(np.where(np.isfinite(centre), centre, 0.0), lo), hi)


def magnitude(intervals: Intervals) -> Floats:
    return np.maximum(-intervals[0], intervals[1])


def ranks(counts: Indices) -> Indices:
    """0, 1, … within each of several runs of these lengths."""
    return np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)
