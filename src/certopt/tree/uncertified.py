"""PSO and its hybrids as Tang and Bagchi run them: on values alone, toward a known target.

The swarms, the frontier and the bisections are those of the certified search. Nothing here is a proof.
"""

from collections.abc import Callable

import numpy as np

from certopt.boxes.boxes import Boxes
from certopt.branching.bisection import divide
from certopt.branching.points import divisible
from certopt.engines.base import Floats, middle
from certopt.pso.flight import fly
from certopt.pso.swarm import Objective, Swarms
from certopt.runtime import tuning
from certopt.tree.selection import RankedFrontier
from certopt.tree.settings import Strategy


class SwarmSearch:
    """Minimises until a value is at most `goal`, the iterations are spent, or `halted` says so."""

    def __init__(
        self,
        objective: Objective,
        domain: Floats,
        strategy: Strategy,
        goal: float,
        tolerance: float,
        max_iterations: int,
        rng: np.random.Generator,
        halted: Callable[[], bool],
    ) -> None:
        self._objective, self._domain, self._strategy = objective, domain, strategy
        self._goal, self._tolerance, self._max_iterations = goal, tolerance, max_iterations
        self._rng, self._halted = rng, halted
        self._dynamics = strategy.swarm.dynamics(domain)
        self._frontier = RankedFrontier(strategy.selection)
        self.point: Floats | None = None
        self.value = np.inf
        self.iterations = self.evaluations = self.branchings = self.discarded = 0

    @property
    def reached(self) -> bool:
        return self.point is not None and self.value <= self._goal

    @property
    def spent(self) -> bool:
        return self.iterations >= self._max_iterations

    def _done(self) -> bool:
        return self.reached or self._halted()

    def _values(self, points: Floats) -> Floats:
        values = np.fmin(self._objective(points), np.inf)
        self.evaluations += len(values)
        best = values.argmin()
        if values[best] < self.value:
            self.point, self.value = points[:, best].copy(), float(values[best])
        return values

    def _swarm(self, boxes: Boxes) -> Swarms:
        lo, hi = boxes.sides
        return Swarms(self._values, lo, hi, self._strategy.swarm.size, self._dynamics, self._rng)

    def _fly(self, swarm: Swarms, cap: int) -> None:
        cap = min(cap, self._max_iterations - self.iterations)
        # A swarm that creeps toward the goal is not stagnant, so small gains count.
        negligible = 1e-2 * self._tolerance
        landing = fly(swarm, cap, self._strategy.swarm.stagnation, negligible, self._done)
        self.iterations += landing.iterations

    def run(self) -> None:
        method, settings = self._strategy.method, self._strategy.swarm
        selected = Boxes.root(self._domain)
        selected.scores[:] = divisible(selected.sides)
        swarm = self._swarm(selected)
        if method == "pso":
            self._fly(swarm, self._max_iterations)
            return
        while True:
            self._fly(swarm, settings.partition_iterations)
            if self._done() or self.spent:
                return
            self._branch(selected, swarm)
            if self._done() or not len(self._frontier):
                return
            self.branchings += 1
            selected = self._select(settings.sub_swarms if method == "pso-bb" else 1)
            if method == "pso-bb":
                swarm.scatter(*selected.sides)
            else:
                swarm = self._swarm(selected)

    def _select(self, count: int) -> Boxes:
        is_turn = self._strategy.assumed is None and self.branchings % tuning.BREADTH_EVERY == 0
        self._frontier.selection = "breadth-first" if is_turn else self._strategy.selection
        return self._frontier.pop(count, np.inf)

    def _branch(self, selected: Boxes, swarm: Swarms) -> None:
        """Bisect the partitions, and value each piece by its centre and the particles' best points."""
        selected = selected.take(np.flatnonzero(selected.scores.any(axis=0)))
        if len(selected):
            pieces, _ = divide(selected, self._strategy.cut, np.zeros(selected.n, dtype=bool), 0)
            (lo, hi), at_centre = pieces.sides, self._values(middle(pieces.sides))
            pieces.guess[:] = at_centre
            for x, value in zip(swarm.own_best[:, 0].T, swarm.own_value[0], strict=True):
                holds = ((lo <= x[:, None]) & (x[:, None] <= hi)).all(axis=0)
                np.minimum(pieces.guess, value, out=pieces.guess, where=holds)
            if (constant := self._strategy.assumed) is not None:
                cone = at_centre - constant * np.hypot.reduce(hi - lo, axis=0) / 2
                np.fmax(pieces.bound, cone, out=pieces.bound, where=np.isfinite(cone))
            self._frontier.push(pieces)
        before = len(self._frontier)
        self._frontier.discard(self.value - self._tolerance)
        self.discarded += before - len(self._frontier)
