"""The part of the loop that says which boxes still need work, and when to give up."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from certopt.boxes.boxes import Boxes
from certopt.engines.base import Floats, middle, thin
from certopt.primal.gap import Gap
from certopt.primal.schedule import Effort
from certopt.runtime import tuning
from certopt.tree.open_boxes import OpenBoxes
from certopt.tree.parts import PrimalHeuristics
from certopt.tree.solver import Obstacle


class StoppingRule(Protocol):
    def levels(self) -> tuple[float, float, float]:
        """The bounds at which a box is no longer taken, and is discarded; and the gap allowed."""

    def watching(self) -> AbstractContextManager[None]:
        """Around a change that may set boxes aside."""

    def review(self) -> None:
        """After a round's boxes and points have been entered."""


@dataclass(frozen=True)
class FixedCutoff:
    """Goes on for as long as any box may hold a point below the cutoff."""

    cutoff: float

    def levels(self) -> tuple[float, float, float]:
        return self.cutoff, self.cutoff, 0.0

    def watching(self) -> AbstractContextManager[None]:
        return nullcontext()

    def review(self) -> None:
        """Nothing that a round finds changes the cutoff."""


class UntilGapCloses:
    """Or until some while after an obstacle has shown that it cannot."""

    def __init__(
        self,
        gap: Gap,
        store: OpenBoxes,
        effort: Effort,
        primal: PrimalHeuristics,
        variables: list[int],
        is_constrained: bool,
    ) -> None:
        self._gap, self._store, self._effort, self._primal = gap, store, effort, primal
        self._variables, self._is_constrained = variables, is_constrained
        self._give_up_at = np.inf
        self._unproved: Floats | None = None

    def levels(self) -> tuple[float, float, float]:
        return self._gap.target, self._gap.cutoff, self._gap.allowed

    @property
    def is_met(self) -> bool:
        return self._store.lowest_open >= self._gap.target or (
            self._effort.total > self._give_up_at and self.obstacle is not None
        )

    @property
    def lacks_a_proof(self) -> bool:
        """Whether the obstacle is a point that looks feasible, and not a box."""
        return self._unproved is not None

    @property
    def obstacle(self) -> Obstacle | None:
        stuck = self._store.stuck
        if self._unproved is not None:
            return Obstacle("feasibility", self._variables, thin(self._unproved))
        if stuck is None or stuck.bound[0] >= self._gap.target:
            return None
        return Obstacle(self._cause(stuck), self._variables, stuck.sides[:, :, 0])

    def _cause(self, stuck: Boxes) -> str:
        if stuck.bound[0] < -1e300:
            return "singular"
        return "rounding" if stuck.guess[0] < np.inf and not self._is_constrained else "feasibility"

    @contextmanager
    def watching(self) -> Iterator[None]:
        earlier, was_blocked = self._store.stuck, self.obstacle is not None
        yield
        lowest, work = self._store.stuck, self._effort.total
        if lowest is None or lowest is earlier:
            return
        if not was_blocked:
            self._give_up_at = work + max(tuning.PATIENCE, work / 2)
        if self._is_constrained and lowest.bound[0] < self._gap.target:
            # The search may end here, before the budget has allowed any point to be repaired.
            self._primal.insist(middle(lowest.sides))

    def review(self) -> None:
        """If the bound has reached a point that only looks feasible, more search may not help."""
        heuristics, tolerance, lower = (
            self._effort.heuristics,
            self._gap.tolerance,
            self._store.lower,
        )
        value, point = heuristics.unproved or (np.inf, None)
        if lower > value + tolerance.at(value) or self._gap.incumbent.upper <= value:
            heuristics.unproved = self._unproved = None
        elif self._unproved is None and lower >= tolerance.target(value):
            work = self._effort.total
            self._give_up_at, self._unproved = work + max(4 * tuning.PATIENCE, work), point
