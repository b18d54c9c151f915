"""The pool of cuts at the root, and tangents that are kept as cuts."""

import numpy as np

from certopt.engines.base import Floats
from certopt.relaxations.lifted.derivations import Derivations
from certopt.relaxations.lifted.layout import BASIC, FIRST_POINT, FIRST_ROW, KEEP
from certopt.relaxations.lifted.relaxation import Relaxation
from certopt.relaxations.lifted.rows import Rows
from certopt.runtime import tuning


class CutPool:
    """A cut is in the LP while it has a multiplier now and then, and otherwise waits here."""

    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation, matrix = relaxation, relaxation.matrix
        self._waiting = matrix.take(np.zeros(matrix.size, bool))
        # For each cut in the LP, by its code: the rounds since it last had a multiplier.
        self._ages: dict[float, int] = {}

    def hold(self, cuts: list[Rows]) -> None:
        self._waiting = Rows.join([self._waiting, *cuts])

    def violated(self) -> list[Rows]:
        """They leave the pool."""
        waiting, x = self._waiting, self._relaxation.lp.x
        excess = waiting.sums(waiting.value * x[waiting.columns]) - waiting.limits[1]
        depth = excess / np.sqrt(waiting.sums(waiting.value**2) + 1e-100)
        chosen = np.zeros(waiting.size, bool)
        chosen[np.argsort(-depth, kind="stable")[: 4 * tuning.CUTS_IN_A_ROUND]] = True
        chosen &= depth > 1e-5
        self._waiting = waiting.take(~chosen)
        return [waiting.take(chosen)] if chosen.any() else []

    def enter(self, cuts: list[Rows]) -> None:
        self._ages |= {code: 0 for cut in cuts for code in cut.codes.tolist()}
        self.retire(added=cuts)

    def retire(self, added: list[Rows] | None = None, everything: bool = False) -> None:
        """Those that are old, or `everything` that does not bind now."""
        relaxation, ages = self._relaxation, self._ages
        matrix, is_idle = relaxation.matrix, relaxation.lp.basis[len(relaxation.flags) :] == BASIC
        kept = np.ones(matrix.size, bool)
        for r in range(relaxation.goal, matrix.size):
            if (code := matrix.codes[r]) in ages:
                ages[code] = ages[code] + 1 if is_idle[r] else 0
                kept[r] = ages[code] < (tuning.LAST_CUT_AGE if everything else tuning.CUT_AGE)
        self.hold([matrix.take(~kept)])
        relaxation.change_rows(kept, added or [])


def keep_tangents(relaxation: Relaxation, derivations: Derivations, x: Floats) -> list[Rows]:
    """At a good point. If the problem is convex and that is its optimum, the LP's
    multipliers are then those of the point, and its bound is the point's value."""
    curves, matrix, before = relaxation.curves, relaxation.matrix, relaxation.points.copy()
    relaxation.estimate()
    relaxation.points[:, FIRST_POINT] = relaxation.arguments_at(x)
    relaxation.estimate()
    rows = curves.table[:, FIRST_ROW] + FIRST_POINT
    chosen = np.zeros(matrix.size, bool)
    chosen[rows] = matrix.limits[1, rows] < np.inf
    kept = matrix.take(chosen).without_zeros()
    for k, (code, *line) in enumerate(relaxation.citations[chosen].tolist()):
        kept.codes[k] = own = derivations.new_code()
        derivations.add([KEEP, own, code, *line], own, [])
    relaxation.points[:] = before
    return [kept] if kept.size else []
