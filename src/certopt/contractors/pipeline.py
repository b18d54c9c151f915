"""The contractors of one search in their order, and which of them currently pay."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from certopt.boxes.batch import Batch
from certopt.boxes.boxes import Boxes
from certopt.boxes.evaluator import Evaluator
from certopt.boxes.facts import Cost, Need
from certopt.branching.branchers import Brancher
from certopt.contractors import registry
from certopt.contractors.alone import Alone
from certopt.contractors.base import Contractor, Keeps, share_out_inherited_rows
from certopt.contractors.registry import When
from certopt.runtime import tuning

# For each stage that ran: boxes in, and boxes' worth removed.
Yields = list[tuple[int, float]]


@dataclass
class Stage:
    """Contractors that run together. An optional stage rests, longer each time, while it pays too little."""

    contractors: list[Contractor]
    when: When = When.ALWAYS
    rest: int = 0
    rested: int = 0

    def takes_its_turn(self, work: float) -> bool:
        """Call it once for each round, since it counts the rounds of a rest."""
        self.rested += 1
        earned = work if self.when is When.IF_IT_PAYS else np.inf
        if self.rested <= self.rest or not all(c.ready(earned) for c in self.contractors):
            return False
        self.rested = 0
        return True


class Schedule(NamedTuple):
    """One round's stages, each contractor with its cost. That includes the facts that it is first to need."""

    stages: list[tuple[Stage, list[Cost]]]
    branching: Cost

    @property
    def instructions(self) -> int:
        costs = (cost for _, costs in self.stages for cost in costs)
        return self.branching.instructions + sum(cost.instructions for cost in costs)


def automatic_stages(evaluator: Evaluator, with_scales: bool = False) -> list[Stage]:
    """As the registry lists them, for this kind of problem."""
    is_cover, stages = evaluator.all_minimizers, list[Stage]()
    for entry in registry.REGISTRY:
        when = entry.with_constraints if evaluator.is_constrained else entry.without_constraints
        if when is When.WITH_SCALES:
            when = When.ALWAYS if with_scales else When.NEVER
        # On mpmath the search for tails takes seconds, and scales do its job.
        if when is When.AT_ROOT and with_scales and not evaluator.engine.compiled:
            continue
        is_unfit = entry.contractor.keeps is Keeps.ONE_MINIMIZER if is_cover else entry.for_covers
        if when is When.NEVER or is_unfit or not entry.contractor.suits(evaluator.task):
            continue
        if when is not When.WITH_PREVIOUS:
            stages.append(Stage([], when))
        stages[-1].contractors.append(entry.contractor(evaluator))
    return stages


def named_stages(evaluator: Evaluator, bound: str, lipschitz: str | float) -> list[Stage]:
    """One bound alone. Under constraints, HC4 is still needed to discard what is infeasible."""
    feasibility = [registry.contractors()["hc4"](evaluator)] if evaluator.is_constrained else []
    alone = Alone(registry.make_bound(bound, evaluator, lipschitz))
    return [Stage([contractor]) for contractor in (*feasibility, alone)]


class Pipeline:
    def __init__(
        self, evaluator: Evaluator, stages: Sequence[Stage], brancher: Brancher, adapts: bool = True
    ) -> None:
        """Unless it `adapts`, no stage ever rests."""
        self._evaluator, self._brancher, self._adapts = evaluator, brancher, adapts
        self._stages = [stage for stage in stages if stage.when is not When.AT_ROOT]
        self._at_root = [stage for stage in stages if stage.when is When.AT_ROOT]
        self.inherits = share_out_inherited_rows(c for stage in stages for c in stage.contractors)
        advisers = (c for stage in stages for c in stage.contractors if c.advises)
        brancher.advice_rows = next((c.inherited_rows for c in advisers), None)
        needs = (c.needs for stage in self._stages for c in stage.contractors)
        self._with_gradient = any(Need.GRADIENT in own for own in (brancher.needs, *needs))
        self._base = self._priced(s for s in self._stages if s.when is When.ALWAYS).instructions

    def _priced(self, stages: Iterable[Stage]) -> Schedule:
        paid: set[Need] = set()

        def cost(part: Contractor | Brancher) -> Cost:
            instructions, evaluations = part.cost
            for need in part.needs:
                if need not in paid:
                    paid.add(need)
                    more = self._evaluator.price(need, self._with_gradient)
                    instructions, evaluations = instructions + more[0], evaluations + more[1]
            return Cost(instructions, evaluations)

        priced = [(stage, [cost(c) for c in stage.contractors]) for stage in stages]
        return Schedule(priced, cost(self._brancher))

    def judge_quickly(self) -> None:
        """For a short share of a long search: a stage that fails once takes the longest rest."""
        for stage in self._stages:
            if stage.when is When.IF_IT_PAYS:
                stage.rest = stage.rested = tuning.LONGEST_REST

    def schedule(self, work: float) -> Schedule:
        """For the next round, after this much work."""
        return self._priced([stage for stage in self._stages if stage.takes_its_turn(work)])

    def batch(self, boxes: Boxes, cutoff: float, recording: bool) -> Batch:
        boxes = boxes.inheriting(self.inherits)
        return Batch(boxes, self._evaluator, cutoff, recording, self._with_gradient)

    def run_at_root(self, batch: Batch) -> None:
        for contractor in (c for stage in self._at_root for c in stage.contractors):
            if len(batch) and contractor.ready(np.inf):
                contractor(batch)

    def run(self, schedule: Schedule, batch: Batch) -> Yields:
        """Safe to call from several threads at once, on different batches."""
        yields, instructions, evaluations = [], 0, 0
        for stage, costs in schedule.stages:
            count, removed = len(batch), batch.removed
            if not count:
                break
            for contractor, cost in zip(stage.contractors, costs, strict=True):
                if left := len(batch):
                    contractor(batch)
                    instructions += left * cost.instructions
                    evaluations += left * cost.evaluations
            yields.append((count, batch.removed - removed))
        last, left = schedule.branching, len(batch)
        batch.counts["operations"] += instructions + left * last.instructions
        batch.counts["interval_evaluations"] += evaluations + left * last.evaluations
        return yields

    def learn(self, schedule: Schedule, shares: Sequence[Yields]) -> None:
        for position, (stage, costs) in enumerate(schedule.stages):
            if not (self._adapts and stage.when is When.IF_IT_PAYS):
                continue
            if ran := [yields[position] for yields in shares if position < len(yields)]:
                share = sum(removed for _, removed in ran) / sum(count for count, _ in ran)
                price = min(
                    sum(c.instructions for c in costs), tuning.DEAREST_CONTRACTOR * self._base
                )
                pays = share * tuning.BOXES_SAVED * self._base >= price
                stage.rest = 0 if pays else min(2 * stage.rest + 1, tuning.LONGEST_REST)
