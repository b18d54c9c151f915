"""The second-order Taylor form, made convex as in αBB and minimised by completing squares.

With d = x - c, f(x) ∈ f(c) + g·d + ½ dᵀHd. Adding αᵢ(dᵢ - loᵢ)(dᵢ - hiᵢ) with αᵢ >= 0 can only
lower this on the box. If symmetric elimination then meets only positive pivots, the quadratic is
convex and its least value is a bound. Where f is convex α can be 0, and the bound is within the
third power of the width, so boxes do not pile up. proofs/rules.md, "Taylor".
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from certopt.engines.base import Engine, Floats, Intervals, middle
from certopt.engines.formula import Formula, stacked
from certopt.engines.function import Function, Pattern
from certopt.engines.tape import Tape
from certopt.model.graph import Term
from certopt.runtime import tuning

_HUGE = 1e150


def elimination_size(n: int, pattern: Pattern, limit: float) -> float:
    """About how many operations the elimination takes, or inf if that is past the limit."""
    later: list[set[int]] = [set() for _ in range(n)]
    for i, j in pattern:
        if i < j:
            later[i].add(j)
    size = 0
    for row in later:
        size += 20 + len(row) * (len(row) + 8)
        if size > limit:
            return np.inf
        if row:
            first = min(row)
            later[first] |= row - {first}
    return size


def _elimination(n: int, pattern: Pattern, proposing: bool) -> Tape:
    """Outputs: the bound, then the least pivot, then (when proposing) each α.

    When proposing, each α is just enough for the pivot to outweigh its slope and, in a given
    share, its row; the last block of inputs is then that share, and the widths.
    """
    formula = Formula()
    (bound,), slope, entries, lo, hi, centre = (
        formula.inputs(rows) for rows in (1, n, len(pattern), n, n, n)
    )
    weights = formula.inputs(n)
    (share,) = formula.inputs(1)
    rows: list[dict[int, Term]] = [{} for _ in range(n)]
    for (i, j), entry in zip(pattern, entries, strict=True):
        rows[i][j] = entry
    least_pivot, alphas = formula.zero + 1, []
    for i, row in enumerate(rows):
        pivot, alpha = row.pop(i, formula.zero), weights[i]
        if proposing:
            coupling = formula.total([h.call("abs") * weights[j] for j, h in row.items()])
            needed = (slope[i].call("abs") + share * coupling) / weights[i] + Fraction(1, 2**600)
            alpha = ((needed - pivot) / 2).call("max", 0)
            pivot = pivot.call("max", needed)
            alphas.append(alpha)
        else:
            pivot = pivot + 2 * alpha
        below, above = lo[i] - centre[i], hi[i] - centre[i]
        tilted = slope[i] if proposing else slope[i] - alpha * (below + above)
        bound = bound + alpha * (below * above) - tilted**2 / pivot / 2
        least_pivot = least_pivot.call("min", pivot)
        for j, h in row.items():
            ratio = h / pivot
            slope[j] = slope[j] - ratio * tilted
            for k, other in row.items():
                if j <= k:
                    change = h**2 / pivot if j == k else ratio * other
                    rows[j][k] = rows[j].get(k, formula.zero) - change
    return formula.tape([bound, least_pivot, *alphas])


class Expansion(NamedTuple):
    """A function to second order on each box."""

    centre: Floats
    # The value and the gradient there.
    at_centre: Intervals
    # The entries of the function's `pattern` on the box. They hold only where it is SMOOTH.
    hessian: Intervals


class TaylorForm:
    def __init__(self, engine: Engine, n: int, pattern: Pattern) -> None:
        self._engine = engine
        self._propose = _elimination(n, pattern, proposing=True)
        self._verify = _elimination(n, pattern, proposing=False)
        self.size = 2 * len(self._propose) + len(self._verify)

    def bound(self, boxes: Intervals, expansion: Expansion) -> tuple[Floats, Floats]:
        """A lower bound on each box, and the α that proves it. Needs f SMOOTH on the box."""
        centre, at_centre, hessian = expansion
        n, count = centre.shape
        finite = np.isfinite(boxes).all(axis=0)
        radius = np.minimum(0.5 * boxes[1] - 0.5 * boxes[0], _HUGE)
        lo, hi = np.where(finite, boxes, centre)
        rows = stacked(at_centre, hessian, lo, hi, centre, radius, np.zeros((1, count)))
        both = np.concatenate((rows, rows), axis=2)
        both[:, -1, count:] = 1.0
        proposals = self._engine.run(self._propose, both)[0]
        dominant = proposals[0, 0, count:] > proposals[0, 0, :count]
        alpha = np.where(dominant, proposals[1, 2:, count:], proposals[1, 2:, :count])
        # A fixed variable costs nothing to pin down; an unbounded one cannot be.
        alpha = np.where(radius > 0, np.minimum(alpha, _HUGE), _HUGE) * finite
        rows[:, -1 - n : -1] = alpha
        bound, least_pivot = self._engine.run(self._verify, rows)[0][0]
        return np.where(least_pivot > 0, bound, -np.inf), alpha


class Curvature:
    """A function's Hessian and Taylor form, built a little at a time as the search earns them."""

    def __init__(self, function: Function) -> None:
        self._function = function
        self._nodes = len(function.graph)
        self._taylor: TaylorForm | None = None
        self._next_attempt = 0.0
        # Instructions for each box, once built: to expand the function, and to bound it from that.
        self.expansion_size = self.bound_size = 0

    def ready(self, work: float) -> bool:
        if self._taylor is None and work >= self._next_attempt:
            function, affordable = (
                self._function,
                min(work / tuning.NODE_COST, tuning.MOST_HESSIAN_NODES),
            )
            self._next_attempt = 1.5 * work if affordable < tuning.MOST_HESSIAN_NODES else np.nan
            if (
                function.grow_hessian(self._nodes + affordable / 2)
                and elimination_size(function.n, function.pattern, affordable / 2) < np.inf
            ):
                self._taylor = TaylorForm(function.engine, function.n, function.pattern)
                tapes = function.hessian_tape, function.gradient_tape
                self.expansion_size, self.bound_size = sum(map(len, tapes)), self._taylor.size
        return self.is_built

    @property
    def is_built(self) -> bool:
        return self._taylor is not None

    def expand(self, boxes: Intervals, *extras: Intervals) -> Expansion:
        """About the midpoints. `extras` are the rows of the function's parameters."""
        function, centre = self._function, middle(boxes)
        hessian = function.engine.run(function.hessian_tape, stacked(boxes, *extras))[0]
        at_centre = function.engine.run(function.gradient_tape, stacked(centre, *extras))[0]
        return Expansion(centre, at_centre, hessian)

    def bound(self, boxes: Intervals, expansion: Expansion) -> tuple[Floats, Floats]:
        """The bound on each box, and its parameters in a certificate: the centre, then α."""
        assert self._taylor is not None
        bound, alpha = self._taylor.bound(boxes, expansion)
        return bound, np.concatenate((expansion.centre, alpha))
