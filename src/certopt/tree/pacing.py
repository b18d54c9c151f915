"""The part of the loop that decides how many boxes a round takes."""

import math
from dataclasses import dataclass, replace
from typing import Any, Protocol

from certopt.contractors.pipeline import Pipeline
from certopt.primal.gap import Gap
from certopt.primal.schedule import Effort
from certopt.runtime import tuning
from certopt.tree.open_boxes import OpenBoxes
from certopt.tree.run import Run


@dataclass(frozen=True)
class Plan:
    # For the contractors.
    schedule: Any
    # The boxes that the round should end up with at most, and at least if it takes only a few.
    wanted: int
    fewest: float
    # The work for each box. At 0, the round is not shared among threads.
    box_cost: float = 0.0


class Pacing(Protocol):
    def plan(self, contractors: Any, /) -> Plan: ...

    def spend(self, work: float) -> None:
        """Take note of what a round has cost."""


class AdaptivePacing:
    """Large rounds while there are many boxes worth bisecting, and small ones to dive for points."""

    def __init__(self, n: int, store: OpenBoxes, gap: Gap, effort: Effort, run: Run) -> None:
        self._n, self._store, self._gap, self._effort, self._run = n, store, gap, effort, run
        self._diving_work = 0.0

    def spend(self, work: float) -> None:
        self._effort.bounding += work

    def plan(self, pipeline: Pipeline) -> Plan:
        strategy, work = self._run.settings.strategy, self._effort.total
        schedule = pipeline.schedule(work)
        overhead = tuning.VARIABLE_OVERHEAD * self._n + tuning.BOX_OVERHEAD
        box_cost = (schedule.instructions + overhead) * self._run.engine.cost
        fewest, most = self._range(box_cost)
        parents = min(max(fewest // 2, len(self._store) // 3, 1), most // 2)
        if strategy.selection == "depth-first":
            parents = min(parents, max(fewest // 2, 1))
        if strategy.is_automatic:
            harmless = max(4 * fewest, int(tuning.HARMLESS_SHARE * work / box_cost))
            if parents > harmless:
                parents = min(parents, max(self._urgent(), harmless))
            may_dive = work < tuning.DIVING_ENDS and self._diving_work < tuning.DIVING_SHARE * work
            if may_dive and parents > fewest:
                # Large batches go only one level deeper in a round, so good points would come late.
                parents = 1
                self._diving_work += tuning.ROUND_COST + fewest * box_cost
        return Plan(schedule, 2 * parents, fewest, box_cost)

    def _range(self, box_cost: float) -> tuple[int, int]:
        """Fewer boxes than the first would cost hardly less; more than the second would delay limits."""
        run = self._run
        fewest = int(min(tuning.ROUND_COST / box_cost, tuning.MOST_FILLING)) or int(
            8 / run.engine.cost
        )
        in_time = min(int(tuning.LONGEST_ROUND / box_cost), tuning.LARGEST_BATCH)
        in_memory = int(min(run.memory_for_a_tree, 1e12) / (tuning.BYTES_IN_FLIGHT * (self._n + 2)))
        most = max(2, min(max(fewest, 2, in_time) * run.threads.workers, in_memory))
        return min(fewest, most), most

    def _urgent(self) -> int:
        """Boxes with bounds near the incumbent may never need bisecting, once it has improved."""
        lower, upper = self._store.lowest_here, self._gap.incumbent.upper
        if not upper - lower < math.inf:
            return len(self._store)
        return self._store.count_below(lower + tuning.URGENT_SHARE * (upper - lower))


class CautiousPacing(AdaptivePacing):
    """For where some boxes cost a thousand times what others do. None is bisected blindly."""

    _most = tuning.CAUTIOUS_ROUND

    def spend(self, work: float) -> None:
        super().spend(work)
        growth = min(2.0, tuning.LONGEST_ROUND / work)
        self._most = min(max(int(self._most * growth), tuning.CAUTIOUS_ROUND), tuning.LARGEST_BATCH)

    def plan(self, pipeline: Pipeline) -> Plan:
        plan = super().plan(pipeline)
        self._most = min(self._most, max(2 * len(self._store), tuning.CAUTIOUS_ROUND))
        return replace(plan, wanted=min(plan.wanted, self._most), fewest=0)
