"""The part of the loop that keeps the open boxes, and the steps that account for all others."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence

import numpy as np

from certopt.boxes.boxes import Boxes
from certopt.certificate.log import Log
from certopt.certificate.scratch import Scratch
from certopt.certificate.steps import Bisection, Step
from certopt.tree.parts import Contracted


class BoxStore(ABC):
    def __init__(self, scratch: Scratch | None) -> None:
        """Without a `scratch`, no steps are kept."""
        # Being worked on, by threads or by a cluster. They count as open until the result is in.
        self.lent: list[Boxes] = []
        # No discarded point is below the floor, unless one as good was kept.
        self.floor = np.inf
        # The numbers that boxes have been given.
        self.box_count = 1
        self.log = None if scratch is None else Log(scratch)

    @abstractmethod
    def has_below(self, level: float) -> bool:
        """Whether `take` would find a box."""

    @abstractmethod
    def take(self, count: int, below: float) -> Boxes:
        """Up to `count` boxes with bounds under `below`, of which there must be one."""

    @abstractmethod
    def put(self, boxes: Boxes) -> None: ...

    @abstractmethod
    def set_aside(self, boxes: Boxes) -> None:
        """Keep account of boxes that are not to be bisected."""

    def absorb(self, batch: Contracted) -> None:
        self.floor = min(self.floor, batch.floor)
        self.put(batch.boxes)
        self.note(batch.steps or ())

    def note(self, steps: Iterable[Step]) -> None:
        if self.log is not None:
            self.log.extend(steps)

    def note_bisections(self, steps: Sequence[Bisection]) -> None:
        ends = (step.first_id + 2 * len(step.ids) for step in steps)
        self.box_count = max([self.box_count, *ends])
        self.note(steps)
