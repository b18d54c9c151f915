"""Reliability branching, for fractional integers and for the arguments of violated relations."""

import math
from typing import NamedTuple

import numpy as np

from certopt.engines.base import Floats, Indices, middle
from certopt.lifted.start import restore
from certopt.relaxations.lifted.kernels import branching
from certopt.relaxations.lifted.kernels.branching import COLUMN, DOWN, POINT, RECORD, SCORE
from certopt.relaxations.lifted.layout import ARGUMENT, FACTOR, INTEGER
from certopt.relaxations.lifted.relaxation import Relaxation
from certopt.runtime import tuning


class Choice(NamedTuple):
    """As the first rows of a box's inherited state, except that `column` counts from 0."""

    column: int
    point: float
    value: float
    down: float
    up: float
    is_fractional: bool


def no_pseudocosts(width: int) -> Floats:
    """By whether the column was fractional; then totals of gains, and counts; the half; the column."""
    return np.zeros((2, 2, 2, width + 1))


def observe(pseudocosts: Floats, is_fractional: int, half: int, column: int, gain: float) -> None:
    """A half's gain, for each unit of a fraction or of blame."""
    for j in (column, -1):
        pseudocosts[is_fractional, 0, half, j] += gain
        pseudocosts[is_fractional, 1, half, j] += 1


class Chooser:
    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation, box = relaxation, relaxation.program.box
        is_argument = np.zeros(box.shape[1] + 1, bool)
        for table in (relaxation.curves.products, relaxation.curves.table):
            is_argument[table[:, [ARGUMENT, FACTOR]]] = True
        self._is_argument, width = is_argument[:-1], np.maximum(box[1] - box[0], 1e-100)
        self._widths = np.array((np.minimum(width, 1e30), np.minimum(width, 1e9)))
        self._candidates = np.zeros((box.shape[1], 6))
        self.violation, self.trial_work = 0.0, 0.0

    def fractional(self) -> Floats:
        r, found = self._relaxation, self._candidates
        return found[
            : branching.fractional(r.program.integers, r.box, r.lp.x, tuning.INTEGRALITY, found)
        ]

    def blamed(self) -> Floats:
        """The arguments of violated relations, as candidates. It also sets `violation`."""
        r = self._relaxation
        scores, value = r.blame(self._widths), r.lp.value + r.program.constant
        self.violation = float(scores[1].max())
        # Where the duals are all 0, as in a search for feasibility, only violations are left.
        weight = tuning.VIOLATION_SHARE * max(min(r.cutoff - value, 1 + abs(value)), 1e-9)
        return self._listed(scores, r.lp.x, weight)

    def most_blamed(self) -> Indices:
        """Columns worth narrowing by OBBT. There are none while an integer is fractional."""
        blamed = self._candidates[:0] if len(self.fractional()) else self.blamed()
        first = np.argsort(-blamed[:, DOWN], kind="stable")[: tuning.OBBT_COLUMNS]
        return blamed[first, COLUMN].astype(np.int64)

    def _listed(self, scores: Floats, x: Floats, weight: float) -> Floats:
        r, found = self._relaxation, self._candidates
        return found[
            : branching.blamed(scores, r.box, r.flags, x, weight, tuning.MIDPOINT_PULL, found)
        ]

    def choose(
        self, value: float, warm: Floats, pseudocosts: Floats, budget: float
    ) -> Choice | None:
        """For the box that was just bounded. Trials change the workspace. None if nothing is violated."""
        candidates, self.violation = self.fractional(), math.inf
        is_fractional = int(len(candidates) > 0)
        if not len(candidates := candidates if is_fractional else self.blamed()):
            return None
        gap = max(min(self._relaxation.cutoff - value, 1e3 * (1 + abs(value))), 1e-12)
        k = branching.rank(candidates, pseudocosts[is_fractional], 1e-6 * gap)
        if (
            budget > 0
            and len(candidates) > 1
            and candidates[:, RECORD].min() < tuning.RELIABILITY[is_fractional]
        ):
            started = self._relaxation.work
            self._try(candidates, value, gap, warm, pseudocosts, is_fractional, started + budget)
            self.trial_work += self._relaxation.work - started
            k = int(candidates[:, SCORE].argmax())
        column, point, down, up = candidates[k, :SCORE].tolist()
        return Choice(int(column), point, value, down, up, bool(is_fractional))

    def _try(
        self,
        candidates: Floats,
        value: float,
        gap: float,
        warm: Floats,
        pseudocosts: Floats,
        kind: int,
        until: float,
    ) -> None:
        """Strong branching: score the best of those with few gains on record by their halves' values."""
        r, order = (
            self._relaxation,
            np.argsort(-candidates[:, SCORE], kind="stable")[: tuning.MOST_TRIALS],
        )
        doubtful = order[candidates[order, RECORD] < tuning.RELIABILITY[kind]]
        changes_rows = self._is_argument[candidates[doubtful, COLUMN].astype(int)]
        box, best, idle = r.box.copy(), 0.0, 0
        # Those that keep the rows go first, while the LP is still there.
        for is_full, k in sorted(
            zip(changes_rows.tolist(), doubtful.tolist(), strict=True), key=lambda pair: pair[0]
        ):
            if r.work > until or idle >= tuning.LOOKAHEAD or r.halted():
                return
            own, j, gains = candidates[k], int(candidates[k, COLUMN]), []
            for half in (0, 1):
                end = math.floor(own[POINT]) + half if r.flags[j] & INTEGER else own[POINT]
                if is_full:
                    restore(r, box, warm)
                    r.box[1 - half, j] = end
                    found = r.solve(1, math.inf) if r.propagate(tuning.NODE_GAIN) else math.inf
                    r.take_script()
                else:
                    found = (
                        r.lp.trial(j, 1 - half, end, r.cutoff - r.program.constant)
                        + r.program.constant
                    )
                gains.append(min(max(found - value, 1e-6 * gap * own[DOWN + half]), gap))
                observe(pseudocosts, kind, half, j, gains[-1] / own[DOWN + half])
            own[SCORE] = math.inf if max(gains) >= gap else gains[0] * gains[1]
            best, idle = max(best, own[SCORE]), 0 if own[SCORE] > best else idle + 1
            if best == math.inf:
                return

    def widest(self, value: float) -> Choice | None:
        """For a box whose LP says nothing: the argument or integer that is least narrowed."""
        r, is_eligible = self._relaxation, self._is_argument.copy()
        is_eligible[r.program.integers] = True
        share = np.minimum((r.box[1] - r.box[0]) / self._widths[0], 1.0) * is_eligible
        if not len(candidates := self._listed(np.array((share, 0 * share)), middle(r.box), 0.0)):
            return None
        column, point = candidates[candidates[:, DOWN].argmax(), :DOWN].tolist()
        return Choice(int(column), point, value, 0.0, 0.0, False)
