"""The two ways to put a swarm into the search. Either only proposes points, as any heuristic does."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from certopt.engines.base import Floats, Intervals
from certopt.primal.constrained import ConstrainedHeuristics
from certopt.primal.unconstrained import UnconstrainedHeuristics
from certopt.primal.windows import scaled_windows, windows
from certopt.pso.flight import fly
from certopt.pso.settings import SwarmSettings
from certopt.pso.swarm import Swarms
from certopt.runtime import tuning

# It sees the partitions that a hybrid visits, its starting particles and its best points.
Spectator = Callable[[Intervals, Floats, Floats], None]
Heuristics = UnconstrainedHeuristics | ConstrainedHeuristics


@dataclass
class Hybrid(ABC):
    heuristics: Heuristics
    domain: Floats
    settings: SwarmSettings
    rng: np.random.Generator
    halted: Callable[[], bool]
    counts: Counter[str]
    spectator: Spectator | None

    def visit(self, boxes: Intervals, tolerance: float) -> None:
        """Search the partitions that are about to be bisected, and propose the best points found."""
        heuristics, counts = self.heuristics, self.counts
        evaluations, work = heuristics.evaluations, heuristics.work
        swarms, settings = self._launch(scaled_windows(boxes)), self.settings
        start = swarms.position.reshape(boxes.shape[1], -1)
        landing = fly(
            swarms,
            settings.partition_iterations,
            settings.stagnation,
            tolerance,
            self.halted,
        )
        if spectator := self.spectator:
            spectator(boxes, start, landing.points)
        best = landing.points[:, landing.values.argsort()[: tuning.HYBRID_PROPOSALS]]
        # Making the points feasible may cost as much again as finding them.
        heuristics.follow(best, tuning.NEGLIGIBLE_GAIN * tolerance, 2 * heuristics.work - work)
        counts["partitions"] += boxes.shape[2]
        counts["iterations"] += landing.iterations
        counts["evaluations"] += heuristics.evaluations - evaluations

    def _swarms(self, boxes: Intervals) -> Swarms:
        size, dynamics = self.settings.size, self.settings.dynamics(self.domain)
        return Swarms(self.heuristics.merits, boxes[0], boxes[1], size, dynamics, self.rng)

    @property
    def capacity(self) -> float:
        """The most partitions that one visit should take."""
        return np.inf

    @abstractmethod
    def _launch(self, boxes: Intervals) -> Swarms: ...


class SwarmInEachPartition(Hybrid):
    """BB-PSO: each selected partition gets a new swarm, which cannot leave it."""

    @property
    def capacity(self) -> float:
        return max(1, tuning.HYBRID_COORDINATES // (self.settings.size * self.domain.shape[1]))

    def _launch(self, boxes: Intervals) -> Swarms:
        return self._swarms(boxes)


class PartitionsInOneSwarm(Hybrid):
    """PSO-BB: the one swarm restarts in the first few selected partitions, and roams the domain."""

    _swarm: Swarms | None = None

    def _launch(self, boxes: Intervals) -> Swarms:
        if self._swarm is None:
            self._swarm = self._swarms(windows(self.domain[:, :, None], 1e300))
        self._swarm.scatter(*boxes[:, :, : self.settings.sub_swarms])
        return self._swarm


HYBRIDS: dict[str, type[Hybrid]] = {"bb-pso": SwarmInEachPartition, "pso-bb": PartitionsInOneSwarm}
