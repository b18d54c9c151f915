"""What a contractor says about itself. docs/architecture.md shows how to add one."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from enum import Enum, auto
from typing import ClassVar

import numpy as np

from certopt.boxes.batch import Batch
from certopt.boxes.evaluator import Evaluator
from certopt.boxes.facts import Cost, Need
from certopt.certificate.steps import Rule
from certopt.engines.base import Floats, Mask
from certopt.model.task import Task
from certopt.reference.decorations import Decoration

# A lower bound on each box, -inf where there is none; and its parameters in a certificate.
Bounds = tuple[Floats, Floats | None]


class Keeps(Enum):
    """Which feasible points with a value below the cutoff a contractor never removes."""

    EVERY_POINT = auto()
    EVERY_MINIMIZER = auto()
    ONE_MINIMIZER = auto()


class Contractor(ABC):
    """Bounds, narrows or discards the boxes of a batch, through `raise_bound` and `narrow`.

    Threads call it at once on different batches, so a call must not change it.
    """

    name: ClassVar[str]
    # The heading of its argument in proofs/rules.md, and the records that it writes.
    proof: ClassVar[str]
    rules: ClassVar[tuple[Rule, ...]]
    keeps: ClassVar[Keeps] = Keeps.EVERY_POINT
    most_variables: ClassVar[float] = np.inf
    # The weakest decoration under which it holds; EMPTY where it assumes nothing. A `LowerBound`
    # is held to it. Any other contractor must act only on the boxes to which it `applies`.
    assumes: Decoration = Decoration.EMPTY
    # The facts that it asks a batch for, and what it costs beyond them.
    needs: tuple[Need, ...] = ()
    cost = Cost()
    # How many numbers each box hands down to its halves for it. They start as zeros, and are
    # zeros again after a checkpoint or a cluster, so they can only be hints, such as an LP basis.
    inherits = 0
    # Where they are among `Boxes.inherited`. The pipeline sets this.
    inherited_rows = slice(0)
    # Where to bisect sides (2 × count), if it has a view on that.
    bisection_points: Callable[[Floats], Floats] | None = None
    # Whether its two inherited rows hold a variable, counted from 1, and a jump to bisect it at.
    finds_breakpoints: ClassVar[bool] = False
    # Whether they hold a variable that must be bisected next, and the point.
    advises: ClassVar[bool] = False

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator = evaluator

    @classmethod
    def suits(cls, task: Task) -> bool:
        """Whether the automatic search has any use for it."""
        return task.n <= cls.most_variables

    def ready(self, work: float) -> bool:
        """Build what it needs, if the work done so far justifies the cost."""
        return True

    def applies(self, batch: Batch) -> Mask:
        """The boxes on which what it assumes is proved."""
        return batch.values.decoration <= self.assumes.value

    @abstractmethod
    def __call__(self, batch: Batch) -> None: ...


class LowerBound(Contractor):
    """A contractor that only bounds, with one rule. `enclose` and `compare` can use it alone."""

    @abstractmethod
    def compute(self, batch: Batch) -> Bounds:
        """On every box. The bound is ignored where what it assumes is not proved."""

    def lower_bounds(self, batch: Batch) -> Bounds:
        bound, parameters = self.compute(batch)
        if self.assumes is not Decoration.EMPTY:
            bound = np.where(self.applies(batch), bound, -np.inf)
        return bound, parameters

    def check_premise(self, batch: Batch) -> None:
        """Raise an error if these boxes disprove something that the user asked to have assumed."""

    def __call__(self, batch: Batch) -> None:
        batch.raise_bound(self.rules[0], *self.lower_bounds(batch))


def share_out_inherited_rows(contractors: Iterable[Contractor]) -> int:
    """Give each its own rows of `Boxes.inherited`. Returns how many there are in all."""
    count = 0
    for contractor in contractors:
        contractor.inherited_rows = slice(count, count + contractor.inherits)
        count += contractor.inherits
    return count
