"""One round of a tree search: how many boxes to take, and cutting and sieving them on threads."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

from certopt.boxes.batch import Sieve
from certopt.boxes.boxes import Batch
from certopt.branching.bisection import bisect_until, children_of, divide, midpoints
from certopt.certificate.steps import Cut
from certopt.contractors.pipeline import Outcome, Pipeline, Slot
from certopt.model.task import Task
from certopt.tree.open_boxes import Ledger
from certopt.tree.run import Control

# In the nanoseconds of `work`: the Python around one round; one share; all of one thread's shares.
ROUND_COST = 250_000.0
_LEAST_SHARE_COST, _SHARE_COST = 2e6, 10e6
_LONGEST_ROUND = 25e6
_LARGEST_BATCH = 16384
# For each variable of each box of a batch.
_BYTES_IN_FLIGHT = 4000
# A round keeps to this lowest share of the gap, unless it costs only the second share of the work.
_URGENT_SHARE, _HARMLESS_SHARE = 0.15, 0.005
# Dives get this share of the work, until that reaches _DIVING_ENDS.
_DIVING_SHARE, _DIVING_ENDS = 0.1, 300e6

# The cuts of one share, the boxes that they made, and what became of those.
_Share = tuple[list[Cut], int, Outcome]


@dataclass(frozen=True)
class Plan:
    slots: list[Slot]
    box_cost: float
    # Boxes to take, and how many to cut them into if they are few.
    wanted: int
    fewest: int


class Rounds:
    """With several threads, a large round is collected only after the next has been started.

    So the threads work while the ledger is kept. Until then, its boxes count as lent out.
    """

    def __init__(self, pipeline: Pipeline, task: Task, control: Control) -> None:
        self._pipeline, self._task, self._control = pipeline, task, control
        self._children = children_of(control.strategy.cut, task.n)
        self._started: deque[tuple[Plan, Batch, Callable[[], list[_Share]]]] = deque()
        self._diving_work = 0.0

    def plan(self, work: float, ledger: Ledger, upper: float, memory: float) -> Plan:
        control, strategy = self._control, self._control.strategy
        slots, size = self._pipeline.plan(work)
        box_cost = size * control.engine.cost
        # Fewer boxes than this would cost hardly less; more than the most would delay the limits.
        fewest = int(min(ROUND_COST / box_cost, 256)) or int(8 / control.engine.cost)
        most = max(fewest, 2, min(int(_LONGEST_ROUND / box_cost), _LARGEST_BATCH)) * control.workers
        # A depth-first stack of batches, and the rules' own arrays, must fit in memory too.
        most = max(2, min(most, int(min(memory, 1e12) / (_BYTES_IN_FLIGHT * (self._task.n + 2)))))
        fewest = min(fewest, most)
        wanted = min(max(fewest // 2, len(ledger) // 3, 1), most // 2)
        lower, harmless = (
            ledger.lowest_here,
            max(4 * fewest, int(_HARMLESS_SHARE * work / box_cost)),
        )
        if strategy.is_automatic and wanted > harmless and upper - lower < math.inf:
            # Boxes with bounds near the incumbent may never need cutting, once it has improved.
            urgent = ledger.count_below(lower + _URGENT_SHARE * (upper - lower))
            wanted = min(wanted, max(urgent, harmless))
        if strategy.selection == "depth-first":
            wanted = min(wanted, max(fewest // 2, 1))
        may_dive = (
            strategy.is_automatic
            and work < _DIVING_ENDS
            and self._diving_work < _DIVING_SHARE * work
        )
        if may_dive and wanted > fewest:
            # Large batches go only one level deeper in a round, so good points would come late.
            wanted = 1
            self._diving_work += ROUND_COST + fewest * box_cost
        return Plan(slots, box_cost, max(1, 2 * wanted // self._children), fewest)

    def start(
        self, plan: Plan, parents: Batch, ledger: Ledger, cutoff: float, tolerance: float
    ) -> bool:
        """Returns whether the round may be left to run while the next is prepared."""
        control, count = self._control, len(parents)
        cost = count * self._children * plan.box_cost
        for_threads = min(control.workers, cost / _LEAST_SHARE_COST)
        shares = max(1, min(int(max(cost / _SHARE_COST, for_threads)), count))
        first_id, ids_each = ledger.box_count, 2 * (self._children - 1)

        def explore(share: tuple[int, int]) -> _Share:
            fewest = plan.fewest if shares == 1 else 0
            batch, cuts = self._branch(
                parents.between(*share), first_id + ids_each * share[0], fewest
            )
            sieve = Sieve(batch, cutoff, control.recording)
            return cuts, len(batch), self._pipeline.run(plan.slots, sieve, tolerance)

        spans = list(pairwise(count * k // shares for k in range(shares + 1)))
        # A named bound may still be built while it is in use, so it cannot overlap the next plan.
        overlaps = shares > 1 and control.workers > 1 and control.bound == "auto"
        if overlaps:
            ledger.box_count += ids_each * count
        results = (
            control.start(explore, spans) if overlaps else partial(control.map, explore, spans)
        )
        ledger.lent.append(parents)
        self._started.append((plan, parents, results))
        return overlaps

    @property
    def under_way(self) -> int:
        return len(self._started)

    def collect(self, ledger: Ledger) -> tuple[list[Outcome], float]:
        """Wait for the oldest round. Returns its outcomes, which are yet to be entered, and its work."""
        plan, parents, results = self._started.popleft()
        cuts, counts, outcomes = zip(*results(), strict=True)
        ledger.lent.remove(parents)
        ledger.note_cuts([cut for own in cuts for cut in own])
        self._pipeline.learn(plan.slots, outcomes)
        self._control.counts["boxes"] += sum(counts)
        return list(outcomes), ROUND_COST + sum(counts) * plan.box_cost

    def _branch(self, batch: Batch, first_id: int, fewest: int) -> tuple[Batch, list[Cut]]:
        """A named cut is made just once, so that the tree does not depend on the size of a round."""
        named, cutter = self._control.strategy.cut, self._pipeline.cutter
        if cutter or named != "auto":
            where = cutter.meeting_points if cutter else midpoints
            return divide(batch, named, self._task.integer, first_id, where)
        return bisect_until(batch, self._task.integer, first_id, fewest)
