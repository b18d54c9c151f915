"""Which stages a batch goes through, in what order, and which of them currently pay."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from certopt.boxes.batch import Sieve
from certopt.boxes.boxes import Batch
from certopt.branching.smear import smear
from certopt.engines.function import Function
from certopt.engines.system import System
from certopt.model.task import Task
from certopt.reference.decorations import CONTINUOUS
from certopt.search import stages
from certopt.search.lipschitz_stages import Cone, Piyavskii
from certopt.search.stages import Stage
from certopt.tree.run import Control
from certopt.tree.settings import LIPSCHITZ_BOUNDS, Strategy

BOUNDS = ("auto", "natural", "mean-value", "taylor", *LIPSCHITZ_BOUNDS)
_LONGEST_REST = 15


@dataclass
class Slot:
    """A stage. An optional one rests, for longer each time, while it removes too little."""

    stage: Stage
    optional: bool = False
    rest: int = 0
    rested: int = 0

    def due(self, work: float) -> bool:
        if not self.optional:
            return self.stage.ready(np.inf)
        self.rested += 1
        if self.rested <= self.rest or not self.stage.ready(work):
            return False
        self.rested = 0
        return True

    def judge(self, pays: bool) -> None:
        self.rest = 0 if pays else min(2 * self.rest + 1, _LONGEST_REST)


@dataclass
class Outcome:
    sieve: Sieve
    # Boxes that no cut can help, taken out of the sieve.
    stuck: Batch
    # For each stage that ran: boxes in, and boxes' worth removed.
    yields: list[tuple[int, float]] = field(default_factory=list)


def _constrained_slots(
    function: Function, system: System, task: Task, control: Control
) -> list[Slot]:
    # This loads the compiled simplex method, which problems without constraints never need.
    from certopt.search import constrained_stages as constrained

    slots = [
        Slot(stages.Contraction(function, task, passes=6)),
        Slot(constrained.Jacobian(system, task)),
    ]
    if control.bound == "auto":
        slots += [
            Slot(stages.Natural()),
            Slot(stages.Monotonicity(task)),
            Slot(constrained.Linear(system, task, control.halted)),
            Slot(constrained.Lagrangian(system, task), optional=True),
            Slot(stages.SecondOrder(function, task, narrowing=True), optional=True),
            Slot(stages.Centres(function, optimal=False)),
        ]
    else:
        slots += _named_slots(function, task, control.bound, control.strategy)
    return [*slots, Slot(constrained.Blame(system, task)), Slot(constrained.Proposals(task))]


def _slots(function: Function, task: Task, bound: str, strategy: Strategy) -> list[Slot]:
    slopes = Slot(stages.Slopes(function))
    if bound == "auto":
        return [
            Slot(stages.Contraction(function, task), optional=True),
            slopes,
            Slot(stages.Natural()),
            Slot(stages.Monotonicity(task)),
            Slot(stages.Centres(function, optimal=True)),
            Slot(stages.MeanValue(function)),
            Slot(stages.SecondOrder(function, task, narrowing=True), optional=True),
        ]
    if strategy.cut != "auto" and (bound == "natural" or strategy.lipschitz == "domain"):
        slopes = Slot(stages.Values(function))
    return [slopes, *_named_slots(function, task, bound, strategy)]


def _named_slots(function: Function, task: Task, bound: str, strategy: Strategy) -> list[Slot]:
    named: list[Stage] = [stages.Natural()]
    if bound == "mean-value":
        named = [stages.MeanValue(function), stages.StandIn()]
    elif bound == "taylor":
        named = [stages.SecondOrder(function, task, narrowing=False), stages.StandIn()]
    elif bound == "piyavskii":
        named = [Piyavskii(function, task, strategy.lipschitz), stages.StandIn()]
    elif bound in LIPSCHITZ_BOUNDS:
        named = [Cone(function, task, strategy.lipschitz, bound == "lipschitz"), stages.StandIn()]
    return [Slot(stages.Centres(function, bound == "mean-value")), *map(Slot, named)]


class Pipeline:
    def __init__(
        self, function: Function, system: System | None, task: Task, control: Control
    ) -> None:
        self._task = task
        self._slots = (
            _constrained_slots(function, system, task, control)
            if system
            else _slots(function, task, control.bound, control.strategy)
        )
        # Piyavskii's method chooses its own points to cut at.
        self.cutter = next((s.stage for s in self._slots if isinstance(s.stage, Piyavskii)), None)
        self.base_size = sum(slot.stage.size for slot in self._slots if not slot.optional)

    def judge_quickly(self) -> None:
        """For a short share of a long search: a stage that fails once takes the longest rest."""
        for slot in self._slots:
            slot.rest = slot.rested = _LONGEST_REST

    def plan(self, work: float) -> tuple[list[Slot], int]:
        """The stages for the next round, and their instructions for each box."""
        slots = [slot for slot in self._slots if slot.due(work)]
        return slots, sum(slot.stage.size for slot in slots) + 30 * self._task.n + 150

    def run(self, slots: list[Slot], sieve: Sieve, tolerance: float) -> Outcome:
        """Safe to call from several threads at once, on different sieves."""
        yields = []
        for slot in slots:
            if not len(sieve):
                break
            count, removed = len(sieve), sieve.removed
            slot.stage(sieve)
            sieve.counts["interval_evaluations"] += count * slot.stage.evaluations
            sieve.counts["operations"] += count * slot.stage.size
            yields.append((count, sieve.removed - removed))
        return Outcome(sieve, self._score(sieve, tolerance), yields)

    def _score(self, sieve: Sieve, tolerance: float) -> Batch:
        """Set the smear of each survivor, and take out those that are stuck."""
        batch, notes = sieve.batch, sieve.notes
        if not len(batch):
            return batch
        batch.smear[:] = smear(
            batch, notes["slopes"], notes["decoration"] > CONTINUOUS, self._task.outer
        )
        least, most = notes["at_centre"][:, 0]
        noise = most - least
        # Rounding alone keeps the centre below the cutoff, and the bound is about as good as that.
        noisy = (noise > tolerance) & (least < sieve.cutoff) & (least - batch.bound <= 4 * noise)
        noisy &= (notes["decoration"] <= CONTINUOUS) & (batch.guess < np.inf)
        stuck = (noisy | ~batch.smear.any(axis=0)) & ~notes["narrowed"]
        if not stuck.any():
            return batch.between(0, 0)
        sieve.batch = batch.take((~stuck).nonzero()[0])
        return batch.take(stuck.nonzero()[0])

    def learn(self, slots: list[Slot], outcomes: Sequence[Outcome]) -> None:
        for position, slot in enumerate(slots):
            ran = [o.yields[position] for o in outcomes if position < len(o.yields)]
            if slot.optional and ran:
                share = sum(removed for _, removed in ran) / sum(count for count, _ in ran)
                # A box that is removed now would have cost several more later.
                slot.judge(share * 12 * self.base_size >= min(slot.stage.size, 6 * self.base_size))
