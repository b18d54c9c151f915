"""Judging whether what a function gave on floats is what its record gives, but for rounding."""

from enum import IntEnum

import numpy as np

from certopt.engines.base import Floats, Mask
from certopt.engines.points import evaluate_points
from certopt.frontend.expressions.flatten import Flattener
from certopt.frontend.tracing.observation import Observation, python_tape
from certopt.reference.arithmetic import Arithmetic
from certopt.reference.conditionals import decorate
from certopt.reference.decorations import CONTINUOUS, EMPTY
from certopt.reference.ends import Interval, from_doubles, to_doubles

# Every operand is disturbed by this share of itself, in each of several runs. Rounding in
# doubles, or in singles, is taken to stay within a multiple of the spread that results.
DOUBLE_NOISE, SINGLE_NOISE = 2.0**-44, 2.0**-24
_RUNS, _SPREADS = 8, 32
_PLAINLY_EQUAL, _UNDERFLOW = 1e-12, 1e-300
# On mpmath: bits, and the operations to spend on points where doubles overflow.
_BITS, _REFERENCE_WORK = 44, 50_000


class Finding(IntEnum):
    AGREES = 0
    # The formula has no value, but the function gives one; here a rounding error may be why.
    AT_EDGE = 1
    # The same, and it is not.
    UNDEFINED = 2
    DIFFERS = 3


class Judge:
    """For the records of all the functions of a problem, which are the rows of its arrays."""

    def __init__(self, flattener: Flattener, roots: list[int], equality: Mask) -> None:
        """`equality` marks the rows that measure an equality's gap."""
        self.tape = python_tape(flattener, roots)
        self.graph, self.roots, self._equality = flattener.graph, roots, equality[:, None]

    def findings(
        self, points: Floats, seen: Observation, noise: Floats, ignored: Mask
    ) -> tuple[np.ndarray, Floats]:
        """A finding for each row and point, and the record's values. `noise` is by row."""
        recorded = evaluate_points(self.tape, points)
        close = np.abs(seen.values - recorded) <= _PLAINLY_EQUAL * np.abs(recorded)
        doubted = ~self._consistent(seen, recorded, np.zeros_like(recorded)) & ~close & ~ignored
        slack, at_edge = np.zeros_like(recorded), np.zeros_like(doubted)
        if len(columns := np.flatnonzero(doubted.any(axis=0))):
            for level in np.unique(noise):
                spread, unsure = self._spread(points[:, columns], recorded[:, columns], level)
                cells = np.ix_(noise == level, columns)
                slack[cells], at_edge[cells] = spread[noise == level], unsure[noise == level]
            doubted &= ~self._consistent(seen, recorded, slack)
        # Rounding may be why the function has no value, or why the record is infinite.
        doubted &= ~(at_edge & ~np.isnan(recorded) & ~np.isfinite(seen.values - recorded))
        undefined = np.where(at_edge, Finding.AT_EDGE, Finding.UNDEFINED)
        return doubted * np.where(np.isnan(recorded), undefined, Finding.DIFFERS), recorded

    def _consistent(self, seen: Observation, recorded: Floats, slack: Floats) -> Mask:
        both_lack = ~np.isfinite(seen.values) & ~np.isfinite(recorded)
        measured = both_lack | (np.abs(seen.values - recorded) <= slack)
        may_fail = ~(recorded < -slack) | self._equality
        return np.where(
            seen.unmeasured, np.where(seen.holds, recorded <= slack, may_fail), measured
        )

    def _spread(self, points: Floats, recorded: Floats, noise: float) -> tuple[Floats, Mask]:
        """What rounding may change, and where it may change whether the record has a value."""
        rng, count = np.random.default_rng(0), points.shape[1]
        shares = rng.uniform(-noise, noise, (251, _RUNS // 2))
        # In opposite pairs, so that a point on the edge of a domain falls on both sides.
        factors = np.tile(1 + np.concatenate((shares, -shares), axis=1), count)
        turns = iter(rng.integers(len(factors), size=2 * len(self.tape)).tolist())
        runs = evaluate_points(
            self.tape, points.repeat(_RUNS, axis=1), lambda x: x * factors[next(turns)]
        ).reshape(-1, count, _RUNS)
        deviations = np.abs(runs - recorded[:, :, None])
        spread = np.where(np.isfinite(deviations), deviations, 0.0).max(axis=2)
        changes = (np.isfinite(runs) != np.isfinite(recorded)[:, :, None]).any(axis=2)
        return _SPREADS * spread + _UNDERFLOW, changes

    def excuse_overflow(
        self, findings: np.ndarray, points: Floats, seen: Observation, recorded: Floats
    ) -> None:
        """Withdraws findings where, as with np.hypot, only the formula leaves the range of doubles."""
        nodes, work, confirmed = self.graph.nodes, 0, 0
        firm = findings > Finding.AT_EDGE
        if not (columns := np.flatnonzero(firm.any(axis=0)).tolist()):
            return
        order = self.graph.reachable(self.roots[r] for r in np.flatnonzero(firm.any(axis=1)))
        for column in columns:
            rows = firm[:, column].nonzero()[0].tolist()
            if work > _REFERENCE_WORK and (
                confirmed or not np.isfinite(recorded[rows, column]).all()
            ):
                # The rest are taken to be like those that were looked at.
                findings[rows, column] *= bool(confirmed)
                continue
            work += len(order)
            box = [from_doubles(x, x) for x in points[:, column].tolist()]
            a, values, decorations = Arithmetic(_BITS), dict[int, Interval](), dict[int, int]()
            decorate(a, nodes, order, box, values, decorations)
            for row in rows:
                root, cell = self.roots[row], (row, column)
                lo, hi = to_doubles(values[root])
                margin = 2.0**-30 * min(abs(lo), abs(hi)) + _UNDERFLOW
                lo, hi = lo - margin, hi + margin
                if decorations[root] == EMPTY or lo <= recorded[cell] <= hi:
                    excused = decorations[root] != EMPTY and not np.isfinite(recorded[cell])
                elif seen.unmeasured[cell]:
                    excused = lo <= 0 if seen.holds[cell] else hi > 0
                else:
                    excused = not np.isfinite(seen.values[cell]) or lo <= seen.values[cell] <= hi
                if excused or (decorations[root] != EMPTY and decorations[root] > CONTINUOUS):
                    findings[cell] = Finding.AGREES
                else:
                    confirmed += 1
