"""The parts with which the loop covers every minimizer: it bisects breadth first, to a resolution."""

from collections import deque

import numpy as np

from certopt.boxes.batch import Batch
from certopt.boxes.boxes import Boxes
from certopt.boxes.evaluator import Evaluator
from certopt.branching.branchers import Brancher
from certopt.branching.points import divisible
from certopt.certificate.scratch import Scratch
from certopt.certificate.steps import Bisection
from certopt.contractors.pipeline import Pipeline
from certopt.engines.base import Floats, Intervals
from certopt.runtime import tuning
from certopt.tree.pacing import Plan
from certopt.tree.store import BoxStore


def scale(boxes: Intervals, domain: Floats) -> Floats:
    """What a width is measured against: the variable's size there, or its range if that is less."""
    extent = (domain[1] - domain[0])[:, None]
    size = np.maximum(np.maximum(boxes[0], -boxes[1]), 1.0)
    return np.where(extent > 0, np.minimum(extent, size), 1.0)


class Generations(BoxStore):
    """First in, first out. Boxes that are set aside are parked until the resolution is finer.

    The cutoff never changes, so every box here is below it, and no level needs comparing.
    """

    def __init__(self, root: Boxes, scratch: Scratch | None) -> None:
        super().__init__(scratch)
        self.queue = deque([root])
        self.parked: list[Boxes] = []
        # How many at the head of the queue belong to this generation. No others are given out.
        self.remaining = 1

    @property
    def nbytes(self) -> int:
        boxes = sum(boxes.data.nbytes for boxes in (*self.queue, *self.parked))
        return boxes + (self.log.nbytes if self.log else 0)

    def next_generation(self) -> None:
        self.remaining = sum(map(len, self.queue))

    def unpark(self) -> None:
        self.queue += self.parked
        self.parked = []

    def drain(self) -> list[Boxes]:
        """Take out all the boxes."""
        everything = [boxes.inheriting(0) for boxes in (*self.queue, *self.parked)]
        self.queue, self.parked = deque(), []
        return everything

    def has_below(self, level: float) -> bool:
        return self.remaining > 0

    def take(self, count: int, below: float) -> Boxes:
        count, taken = min(count, self.remaining), list[Boxes]()
        self.remaining -= count
        while count:
            first = self.queue.popleft()
            if len(first) > count:
                self.queue.appendleft(first.between(count, None))
            taken.append(first.between(0, count))
            count -= len(taken[-1])
        rows = max(len(boxes.inherited) for boxes in taken)
        return Boxes.join([boxes.inheriting(rows) for boxes in taken])

    def put(self, boxes: Boxes) -> None:
        if len(boxes):
            self.queue.append(boxes)

    def set_aside(self, boxes: Boxes) -> None:
        if len(boxes):
            self.parked.append(boxes)


class ResolutionBrancher(Brancher):
    """Bisects every side that is wider than the resolution, and counts the boxes that tie."""

    def __init__(self, evaluator: Evaluator) -> None:
        super().__init__(evaluator)
        self.resolution, self.ties = tuning.COVER_RESOLUTIONS[0], 0
        # Once the minimizers seem to form a continuum, a box that ties is bisected no more.
        self.stops_at_ties = False

    def branch(self, boxes: Boxes, first_id: int, fewest: float) -> tuple[Boxes, list[Bisection]]:
        is_blind_safe = not self.stops_at_ties and self.advice_rows is None
        return super().branch(boxes, first_id, fewest if is_blind_safe else 0)

    def score(self, batch: Batch, tolerance: float) -> Boxes:
        boxes, task, (least, most) = batch.boxes, self._task, batch.last_sample.value[:, 0]
        sides = boxes.sides
        relative = np.minimum((sides[1] - sides[0]) / scale(sides, task.outer), 1e30)
        coarse = ((relative > self.resolution) | task.integer[:, None]) & divisible(sides)
        # The widest side gets a say too, because a flat direction must be bisected in the end.
        gain, width = (
            x / np.maximum(x.max(axis=0), 1e-300)
            for x in (self._smear(batch) * coarse, relative * coarse)
        )
        margin = tuning.COVER_TIE * (1 + abs(batch.cutoff)) + 4 * (most - least)
        tied = ~(boxes.bound < batch.cutoff - margin)
        self.ties += int(tied.sum())
        done = ~coarse.any(axis=0) | (tied & self.stops_at_ties)
        boxes.scores[:] = (gain + 0.1 * width + 1e-9) * (coarse & ~done)
        self._take_advice(boxes)
        return batch.take_out(done)


class EvenPacing:
    """Rounds of one length, on one thread."""

    def __init__(self, store: BoxStore, instruction_cost: float) -> None:
        self._store, self._instruction_cost = store, instruction_cost
        self.spent = 0.0

    def plan(self, pipeline: Pipeline) -> Plan:
        earned = tuning.COVER_HESSIAN_WORK + tuning.COVER_WORK_PER_BOX * self._store.box_count
        schedule = pipeline.schedule(earned)
        cost = (schedule.instructions + tuning.COVER_BOX_OVERHEAD) * self._instruction_cost
        parents = int(min(tuning.COVER_ROUND / cost, tuning.COVER_BATCH)) + 1
        return Plan(schedule, 2 * parents, min(tuning.ROUND_COST / cost, tuning.COVER_FILLING))

    def spend(self, work: float) -> None:
        self.spent += work
