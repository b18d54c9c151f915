"""The two ways to put a swarm into the search. Either only proposes points, as any scout does."""

from abc import ABC, abstractmethod

import numpy as np

from certopt.engines.base import Floats, Intervals
from certopt.primal.constrained import ConstrainedScouts
from certopt.primal.unconstrained import Scouts, scaled_windows, windows
from certopt.pso.flight import fly
from certopt.pso.swarm import Swarms
from certopt.tree.run import Control

# Keeps the arrays of all swarms in the cache, and one step of the search short.
_COORDINATES_AT_ONCE = 2**15
_PROPOSALS = 4


class Hybrid(ABC):
    def __init__(
        self, scouts: Scouts | ConstrainedScouts, domain: Floats, control: Control
    ) -> None:
        self._scouts, self._domain, self._control = scouts, domain, control
        self._settings = control.strategy.swarm
        self._dynamics = self._settings.dynamics(domain)

    def visit(self, boxes: Intervals, tolerance: float) -> None:
        """Search the partitions that are about to be cut, and propose the best points found."""
        scouts, counts = self._scouts, self._control.counts
        evaluations, work = scouts.evaluations, scouts.work
        swarms, settings = self._launch(scaled_windows(boxes)), self._settings
        start = swarms.position.reshape(boxes.shape[1], -1)
        landing = fly(
            swarms,
            settings.partition_iterations,
            settings.stagnation,
            tolerance,
            self._control.halted,
        )
        if spectator := self._control.strategy.spectator:
            spectator(boxes, start, landing.points)
        best = landing.points[:, landing.values.argsort()[:_PROPOSALS]]
        # Making the points feasible may cost as much again as finding them.
        scouts.follow(best, 1e-3 * tolerance, 2 * scouts.work - work)
        counts["partitions"] += boxes.shape[2]
        counts["iterations"] += landing.iterations
        counts["evaluations"] += scouts.evaluations - evaluations

    def _swarms(self, boxes: Intervals) -> Swarms:
        size, rng = self._settings.size, self._control.rng
        return Swarms(self._scouts.merits, boxes[0], boxes[1], size, self._dynamics, rng)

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
        return max(1, _COORDINATES_AT_ONCE // (self._settings.size * self._domain.shape[1]))

    def _launch(self, boxes: Intervals) -> Swarms:
        return self._swarms(boxes)


class PartitionsInOneSwarm(Hybrid):
    """PSO-BB: the one swarm restarts in the first few selected partitions, and roams the domain."""

    _swarm: Swarms | None = None

    def _launch(self, boxes: Intervals) -> Swarms:
        if self._swarm is None:
            self._swarm = self._swarms(windows(self._domain[:, :, None], 1e300))
        self._swarm.scatter(*boxes[:, :, : self._settings.sub_swarms])
        return self._swarm


def make_hybrid(
    scouts: Scouts | ConstrainedScouts, domain: Floats, control: Control
) -> Hybrid | None:
    if control.strategy.method == "auto":
        return None
    kind = SwarmInEachPartition if control.strategy.method == "bb-pso" else PartitionsInOneSwarm
    return kind(scouts, domain, control)
