"""Feasible points from the relaxation: its own points, dives, and HiGHS's search for integer ones."""

import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from certopt.engines.base import Floats, Intervals
from certopt.lifted.diving import Dive, cover_of
from certopt.lifted.integer_search import integer_point
from certopt.lifted.start import restore
from certopt.primal.constrained import ConstrainedHeuristics
from certopt.primal.gap import Gap
from certopt.primal.schedule import Effort
from certopt.relaxations.lifted.relaxation import Relaxation
from certopt.runtime import tuning


class LiftedPrimal:
    """It only proposes. The points become the incumbent as any others do."""

    capacity = math.inf

    def __init__(
        self,
        effort: Effort,
        gap: Gap,
        integer: np.ndarray,
        rng: np.random.Generator,
        halted: Callable[[], bool],
    ) -> None:
        self._effort, self.heuristics, self._gap = effort, effort.heuristics, gap
        self._integer = integer
        self._rng, self._halted, self._n = rng, halted, len(integer)
        self._tries: Counter[bytes] = Counter()
        self._dives = self._failures = 0
        # The first is a part of the effort's `bounding`, and the second of the heuristics' work.
        self.diving_work, self._needed_work = 0.0, 0.0
        self._next_mip = tuning.FIRST_MIP_WORK
        self._guide: Floats | None = None
        self._is_borrowed = False

    def leave_dives_to_coordinator(self) -> None:
        """On a cluster's worker, where one dive could use up a task before any box is bounded."""
        self._is_borrowed = True

    def earned(self) -> float:
        return self._effort.bounding - self.diving_work

    @property
    def _share(self) -> float:
        """It shrinks while nothing better turns up."""
        if self._gap.incumbent.best is None:
            return tuning.SEEKING_SHARE
        return tuning.LIFTED_PRIMAL_SHARE * (0.25 + 0.75 * 0.9**self._failures)

    @property
    def may_dive(self) -> bool:
        return not self._is_borrowed and self.diving_work < 0.5 * self._share * self.earned()

    @property
    def _may_refine(self) -> bool:
        spent = self.heuristics.work - self._needed_work
        advance = 0.0 if self._is_borrowed else tuning.FIRST_DESCENTS
        return spent < advance + 0.5 * self._share * self.earned()

    def visit(self, sides: Intervals) -> None:
        """Nothing is done with boxes before they are bisected."""

    def propose(self, batch: object) -> None:
        """The boxes' points are already there."""

    def insist(self, points: Floats) -> None:
        for x in points.T:
            self.refine(x)

    def follow(self, points: Floats) -> None:
        """Each column is a point of an LP, its value, and its violation: inf if it is fractional."""
        points = points[:, points[-2].argsort(kind="stable")]
        self._gap.incumbent.offer(points[: self._n])
        for x in points.T:
            if x[-2] >= self._gap.cutoff or self._halted():
                return
            before = self.heuristics.work
            is_due = self._may_refine
            if x[-1] < tuning.NEARLY_EXACT and self._needed_work < 1e7 + self.earned():
                self.accept(x)
                self._needed_work += self.heuristics.work - before
            if (
                x[-2] < self._gap.cutoff
                and is_due
                and (x[-1] < math.inf or not self._integer.any())
            ):
                self.refine(x)

    def take(self, x: Floats, value: float) -> None:
        """The convex relaxation's optimum, which is the problem's if that is convex too."""
        self._gap.incumbent.offer(x[: self._n, None])
        if self._gap.cutoff > value:
            self.accept(x)

    def accept(self, x: Floats) -> None:
        if isinstance(self.heuristics, ConstrainedHeuristics):
            self.heuristics.accept(x[: self._n], self._gap.negligible)

    def refine(self, x: Floats) -> None:
        """Solve locally with the integers fixed. Integers that keep coming back are tried ever less."""
        x, before = (
            self._gap.incumbent.admissible(x[: self._n, None])[:, 0],
            self._gap.incumbent.upper,
        )
        self._tries[key := (x[self._integer] + 0.0).tobytes()] += 1
        if self._integer.any() and self._tries[key].bit_count() > 1:
            return
        self._gap.incumbent.offer(x[:, None])
        self.heuristics.refine(x, self._gap.negligible)
        self._failures = (
            0 if self._gap.incumbent.upper < before - self._gap.allowed else self._failures + 1
        )

    def explore(self, r: Relaxation, box: Floats, warm: Floats) -> None:
        """Dive from a box of the tree. Now and then, have HiGHS search near the incumbent instead."""
        started, best = r.work, self._gap.incumbent.best
        if self.earned() < self._next_mip or not self._integer.any():
            self.dive(r, box, warm)
        else:
            self._next_mip = tuning.MIP_SPACING * self.earned()
            box = r.program.box.copy()
            if best is not None:
                (agreed,) = (
                    self._integer & (np.abs(r.lp.x[: self._n] - best.point) < 0.1)
                ).nonzero()
                agreed = self._rng.permutation(agreed)[
                    : int(tuning.MOST_FIXED * self._integer.sum())
                ]
                box[:, agreed] = np.clip(best.point[agreed], *box[:, agreed])
            self.search_integers(r, box, warm, self._share * self.earned() / 2)
        self._effort.bounding += r.work - started

    def dive(self, r: Relaxation, box: Floats, warm: Floats) -> None:
        """Kinds of rounding take turns. The local solver takes over where fixing factors fails."""
        started, incumbent, before = r.work, self._gap.incumbent, self._gap.incumbent.upper
        guide = self._guide if incumbent.best is None else incumbent.best.point
        dive, integral = Dive(r, self._rng, self._dives % 4, guide), None
        self._dives += 1
        r.set_cutoff(self._gap.cutoff)
        for violation in dive.points(box, warm, tuning.LONGEST_DIVE):
            integral = r.lp.x.copy() if integral is None else integral
            if violation < tuning.NEARLY_EXACT:
                self.accept(integral := r.lp.x.copy())
        self.diving_work += r.work - started
        is_better = incumbent.upper < before
        if integral is not None and (is_better or self._may_refine):
            self.refine(integral)
        self._failures = 0 if is_better else self._failures + 1

    def dive_from_relaxed(self, r: Relaxation, box: Floats, warm: Floats) -> None:
        """Solve locally with the integers relaxed, and keep the continuous arguments where they end."""
        if not isinstance(self.heuristics, ConstrainedHeuristics):
            return
        x = self.heuristics.descend(r.lp.x[: self._n], self._gap.negligible, relaxed=True)
        self.refine(x)
        self._guide, box = x, box.copy()
        cover = [j for j in cover_of(r) if j < self._n and not self._integer[j]]
        box[:, cover] = np.clip(x[cover], *box[:, cover])
        self.dive(r, box, warm)
        if self._gap.incumbent.best is None:
            self.refine(np.where(self._integer, np.ceil(x - 1e-6), x))

    def search_integers(self, r: Relaxation, box: Floats, warm: Floats, work: float) -> None:
        """HiGHS's MIP solver on the relaxation, and then a dive with its integers."""
        started, found = r.work, None
        r.set_cutoff(self._gap.cutoff)
        restore(r, box, warm)
        if Dive(r, self._rng, 0, None).solves():
            found, box = integer_point(r, work), r.box.copy()
        self.diving_work += r.work - started
        if found is not None:
            integers = r.program.integers
            box[:, integers] = np.clip(np.rint(found[integers]), *box[:, integers])
            self.dive(r, box, warm)
