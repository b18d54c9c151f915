"""The primal heuristics of one search, and the share of its work that each may take."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from certopt.boxes.batch import Batch
from certopt.boxes.facts import Relaxed
from certopt.engines.base import Floats, Intervals
from certopt.model.task import Task
from certopt.primal.gap import Gap
from certopt.primal.hybrids import Heuristics, Hybrid
from certopt.runtime import tuning


@dataclass
class Effort:
    """A search's work so far: that of its heuristics, and all the rest."""

    heuristics: Heuristics
    bounding: float

    @property
    def total(self) -> float:
        return self.bounding + self.heuristics.work


class Primal:
    """Swarms run now and then; or, in a hybrid, on the boxes of every round."""

    def __init__(
        self, task: Task, gap: Gap, effort: Effort, hybrid: Hybrid | None, counts: Counter[str]
    ) -> None:
        self._task, self._gap, self._effort = task, gap, effort
        self._heuristics, self._hybrid, self._counts = effort.heuristics, hybrid, counts
        # The part of the heuristics' work that does not count against repairing points.
        self._swarm_work = 0.0
        wait = tuning.ROUNDS_BEFORE_SWARMS * tuning.ROUND_COST
        self._next_swarms = effort.bounding + wait if task.constraints else 0.0

    def leave_swarms_to_coordinator(self) -> None:
        """On a cluster's worker, which repairs points only in proportion to its own work."""
        self._next_swarms = np.inf
        self._swarm_work = -tuning.REPAIRS_SHARE * self._effort.bounding

    @property
    def swarms_are_due(self) -> bool:
        return self._hybrid is None and self._effort.bounding >= self._next_swarms

    def run_swarms(self, lowest: Callable[[], Intervals], finished: Callable[[], bool]) -> None:
        """In the boxes with the lowest bounds, and then around the incumbent."""
        heuristics, gap = self._heuristics, self._gap
        evaluations, started = heuristics.evaluations, heuristics.work
        if not self._swarm_work and gap.incumbent.best is not None:
            heuristics.refine(gap.incumbent.best.point, gap.negligible)
        if not finished():
            heuristics.explore(lowest(), gap.negligible)
        if not finished():
            heuristics.vary(self._task.outer, gap.negligible)
        self._counts["evaluations"] += heuristics.evaluations - evaluations
        self._swarm_work += heuristics.work - started
        earliest = self._swarm_work / tuning.SWARMS_SHARE
        latest = self._swarm_work / tuning.LEAST_SWARMS_SHARE
        self._next_swarms = max(
            min(tuning.SWARMS_SPACING * self._effort.bounding, latest), earliest
        )

    @property
    def capacity(self) -> float:
        """The most boxes that one round should take."""
        return np.inf if self._hybrid is None else self._hybrid.capacity

    def visit(self, sides: Intervals) -> None:
        """These boxes are about to be bisected."""
        if self._hybrid is not None:
            started = self._heuristics.work
            self._hybrid.visit(sides, self._gap.allowed)
            self._swarm_work += self._heuristics.work - started

    def propose(self, batch: Batch) -> None:
        """Under constraints, the candidates are the relaxations' points, most promising first."""
        if not self._task.constraints:
            batch.candidates += batch.at_jumps
            return
        centre, relaxed = batch.last_sample.point, batch.known(Relaxed)
        points = np.clip(centre if relaxed is None else relaxed.point, *batch.sides)
        points = np.where(np.isfinite(points), points, centre)
        whole = points[self._task.integer]
        fractional = (np.abs(whole - np.rint(whole)) > 1e-6).any(axis=0)
        batch.candidates[:] = [
            points[:, np.lexsort((batch.boxes.bound, fractional))],
            *batch.at_jumps,
        ]

    def follow(self, points: Floats) -> None:
        """Try a round's candidates, and improve on them as far as the budget allows."""
        budget = tuning.REPAIRS_SHARE * self._effort.bounding + self._swarm_work
        self._heuristics.follow(points, self._gap.negligible, budget)

    def insist(self, points: Floats) -> None:
        """As `follow`, whatever it costs."""
        self._heuristics.follow(points, self._gap.negligible, np.inf)
