"""A short depth-first search for a point of the relaxation that violates nothing. No step is a proof."""

import math
from collections.abc import Iterator

import numpy as np

from certopt.engines.base import Floats
from certopt.lifted.reliability import Chooser
from certopt.lifted.start import restore, warm_state
from certopt.relaxations.lifted.kernels.branching import COLUMN, DOWN
from certopt.relaxations.lifted.layout import ARGUMENT, FACTOR, INTEGER
from certopt.relaxations.lifted.relaxation import Relaxation
from certopt.runtime import tuning

# A column, and the side to give it.
Move = tuple[int, float, float]
UPWARD, NEAREST, GUIDED, RANDOM = range(4)


def cover_of(r: Relaxation) -> list[int]:
    """Few columns whose fixing leaves every relation linear. Integers need not be among them."""
    is_open = ((r.flags & INTEGER) == 0) & (r.box[0] < r.box[1])
    pairs = r.curves.products[:, [ARGUMENT, FACTOR]]
    cover = np.unique(r.curves.table[:, ARGUMENT]).tolist()
    is_open[cover] = False
    while len(pairs := pairs[is_open[pairs].all(axis=1)]):
        cover.append(int(np.bincount(pairs.ravel()).argmax()))
        is_open[cover[-1]] = False
    return cover


class Dive:
    def __init__(
        self, r: Relaxation, rng: np.random.Generator, kind: int, guide: Floats | None
    ) -> None:
        """`guide` is a point of the variables, toward which a GUIDED dive rounds."""
        self._r, self._rng, self._kind, self._guide = r, rng, kind, guide
        self._chooser = Chooser(r)

    def points(self, box: Floats, warm: Floats, work: float) -> Iterator[float]:
        """Yields the violation whenever the LP's point is integral, and ends with a feasible one."""
        r, until, failures = self._r, self._r.work + work, 0
        waiting: list[tuple[Floats, Floats, Move | None]] = [(box, warm, None)]
        while waiting and r.work < until and failures < tuning.MOST_RETREATS and not r.halted():
            box, warm, move = waiting.pop()
            restore(r, box, warm)
            if move is not None:
                r.box[:, move[0]] = np.clip(move[1:], *box[:, move[0]])
            if not self.solves():
                failures += 1
                # A mistake far up would keep the search below it, so now and then it jumps back.
                if not failures % 8:
                    del waiting[len(waiting) * 2 // 3 + 1 :]
                continue
            if r.is_fractional():
                moves = self._roundings()
            else:
                blamed = self._chooser.blamed()
                yield self._chooser.violation
                if not len(blamed) or self._chooser.violation < tuning.NEARLY_EXACT:
                    return
                moves = self._fixings(blamed[:, COLUMN].astype(int), blamed[:, DOWN])
            box, warm = r.box.copy(), warm_state(r)
            waiting += [(box, warm, move) for move in reversed(moves)]

    def solves(self) -> bool:
        r = self._r
        is_open = r.propagate(tuning.NODE_GAIN) and r.solve(6, self._least_gain) < r.cutoff
        r.take_script()
        r.spend(8e4)
        return is_open and r.is_optimal

    @property
    def _least_gain(self) -> float:
        return 1e-2 * abs(self._r.lp.value + self._r.program.constant) + 1e-6

    def _roundings(self) -> list[Move]:
        r, kind, guide = self._r, self._kind, self._guide
        columns = self._chooser.fractional()[:, COLUMN].astype(int)
        x = r.lp.x[columns]
        fraction = x - np.floor(x)
        if kind == UPWARD:
            is_up = np.ones(len(x), bool)
        elif kind == GUIDED and guide is not None and columns.max() < len(guide):
            is_up = guide[columns] > x
        else:
            is_up = fraction > (0.5 if kind == NEAREST else self._rng.random(len(x)))
        noise = (0.3 if kind == RANDOM else 0.02) * self._rng.random(len(x))
        distance = np.where(is_up, 1 - fraction, fraction)
        # Rounding a value that is all but whole decides nothing.
        k = int((distance + noise + (distance < 0.01)).argmin())
        j, level = int(columns[k]), math.floor(x[k])
        moves: list[Move] = [(j, -math.inf, level), (j, level + 1, math.inf)]
        return moves[::-1] if is_up[k] else moves

    def _fixings(self, columns: np.ndarray, blame: Floats) -> list[Move]:
        """A product is exact once one factor is fixed (Undercover)."""
        r = self._r
        is_whole = (r.flags[columns] & INTEGER) > 0
        k = int((blame * (1 + 1e3 * is_whole) * self._rng.uniform(0.5, 1, len(columns))).argmax())
        j, level = int(columns[k]), float(r.lp.x[columns[k]])
        lo, hi = r.box[:, j].tolist()
        if is_whole[k]:
            level = round(level)
            others = [(j, level + 1, hi)] * (level < hi) + [(j, lo, level - 1)] * (level > lo)
            return [(j, level, level), *others]
        centre = lo / 2 + hi / 2 if hi - lo < math.inf else level
        halves = [(j, lo, centre), (j, centre, hi)]
        return [(j, level, level), *(halves if level < centre else halves[::-1])]
