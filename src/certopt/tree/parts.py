"""What the loop asks of the parts that it is handed. A batch and a schedule are the contractors' own."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, Protocol

from certopt.boxes.boxes import Boxes
from certopt.certificate.steps import Bisection, Step
from certopt.engines.base import Floats, Intervals


class Contracted(Protocol):
    """A batch after its contractors."""

    boxes: Boxes
    # No discarded point has a value below this, unless one as good was kept.
    floor: float
    steps: list[Step] | None
    counts: Counter[str]
    candidates: list[Floats]
    # Beyond what the round's plan foresaw.
    extra_work: float

    def __len__(self) -> int: ...


class Contractors(Protocol):
    def batch(self, boxes: Boxes, cutoff: float, recording: bool) -> Contracted: ...

    def run_at_root(self, batch: Any) -> None: ...

    def run(self, schedule: Any, batch: Any) -> Any:
        """Threads call it at once. `learn` gets the results, in order."""

    def learn(self, schedule: Any, shares: Sequence[Any]) -> None: ...


class Branching(Protocol):
    children: int

    def branch(
        self, boxes: Boxes, first_id: int, fewest: float
    ) -> tuple[Boxes, list[Bisection]]: ...

    def score(self, batch: Any, tolerance: float) -> Boxes:
        """Takes out and returns the boxes that bisecting cannot help."""


class PrimalHeuristics(Protocol):
    @property
    def capacity(self) -> float: ...

    def visit(self, sides: Intervals) -> None: ...

    def propose(self, batch: Any) -> None: ...

    def follow(self, points: Floats) -> None: ...

    def insist(self, points: Floats) -> None: ...
