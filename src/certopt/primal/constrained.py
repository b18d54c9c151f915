"""Finding and accepting feasible points under constraints."""

from collections.abc import Callable

import numpy as np

from certopt.engines.base import Floats, Intervals, thin
from certopt.engines.system import System
from certopt.model.task import Task
from certopt.primal.incumbent import Incumbent, Witness
from certopt.primal.local import LocalSolver
from certopt.primal.prover import Prover
from certopt.primal.windows import scaled_windows
from certopt.pso.polish import roundings
from certopt.pso.swarm import QUICK, Swarms
from certopt.reference.ends import double_down
from certopt.runtime import tuning


class ConstrainedHeuristics:
    # Where a function jumps: a box around a point that no jump along an axis crosses.
    piece_around: Callable[[Floats], Floats] | None = None

    def __init__(
        self,
        system: System,
        task: Task,
        variables: list[int],
        incumbent: Incumbent,
        rng: np.random.Generator,
        halted: Callable[[], bool],
        prover: Prover | None,
    ) -> None:
        """`variables` are the task's own among the model's, which the prover works on."""
        self._variables = variables
        self._system, self._task = system, task
        self._incumbent, self._prover = incumbent, prover
        self._rng, self._halted = rng, halted
        self._local = LocalSolver(system, task.ranges, halted)
        self._own_work = 0.0
        self._followed = 0
        self._polished = np.inf
        self.evaluations = 0
        # The best point that looks feasible but could not be proved so, with its value.
        self.unproved: tuple[float, Floats] | None = None

    @property
    def work(self) -> float:
        return self._own_work + self._local.work

    def merits(self, points: Floats) -> Floats:
        """The objective with a steep penalty on violations, both on a logarithmic scale."""
        self.evaluations += points.shape[1]
        self._own_work += (
            tuning.CONSTRAINED_CALL_COST + len(self._system.value_tape) * points.shape[1]
        )
        values = self._system.engine.approximate(
            self._system.value_tape, self._incumbent.admissible(points)
        )
        violation = np.abs(values[1:] - np.clip(values[1:], *self._task.ranges[:, :, None]))
        return np.arcsinh(values[0]) + 10 * np.log1p(violation).sum(axis=0)

    def explore(self, boxes: Intervals, negligible: float) -> None:
        lo, hi = scaled_windows(boxes)
        swarms = Swarms(self.merits, lo, hi, tuning.CONSTRAINED_SWARM_SIZE, QUICK, self._rng)
        for _ in range(tuning.CONSTRAINED_SWARM_STEPS):
            if self._halted():
                return
            swarms.step()
        points, merits = swarms.best()
        self._incumbent.offer(points)
        self.refine(points[:, merits.argmin()], negligible)

    def vary(self, box: Floats, negligible: float) -> None:
        """Try the incumbent with each integer one higher and one lower."""
        best, integer = self._incumbent.best, self._task.integer
        if best is not None and integer.any():
            moves = np.eye(len(integer))[:, integer]
            points = best.point[:, None] + np.concatenate((moves, -moves), axis=1)
            self._incumbent.offer(points)
            self.refine(points[:, self._rng.integers(points.shape[1])], negligible)

    def follow(self, candidates: Floats, negligible: float, budget: float) -> None:
        """Repair the most promising of the points that the relaxations propose."""
        self._incumbent.offer(candidates)
        for x in candidates.T[:4]:
            if self.work > budget:
                break
            self._followed += 1
            before = self._incumbent.upper
            self.accept(x, negligible)
            if self._followed % 4 == 1 or self._incumbent.upper < before - 1e3 * negligible:
                self.refine(x, negligible)

    def descend(self, x: Floats, negligible: float, relaxed: bool) -> Floats:
        """Where the local solver ends, feasible or not. Integers are `relaxed`, or rounded and fixed."""
        inner = self._task.inner
        if relaxed:
            box = np.where(inner[0] > inner[1], inner[1], inner)
            return self._local.minimise(np.clip(x, *box), box, negligible)
        x = self._incumbent.admissible(x[:, None])[:, 0]
        return self._local.minimise(x, self._box(x), negligible)

    def refine(self, x: Floats, negligible: float) -> None:
        """Descend with the integers fixed, and accept the result."""
        if (x != np.rint(x))[self._task.integer].any() and self._followed % 8 < 2:
            x = self.descend(x, negligible, relaxed=True)
        x = self._incumbent.admissible(x[:, None])[:, 0]
        self.accept(self.descend(x, negligible, relaxed=False), negligible, is_minimum=True)
        if not self._local.is_tiny and self._value(x) < self._incumbent.upper - negligible:
            # An interior-point method starts by leaving x, and may never come back.
            self.accept(x, negligible)
        if self.piece_around is not None:
            # A local solver cannot see a jump, but can keep to bounds.
            piece = np.clip(self.piece_around(x), *self._box(x))
            self.accept(self._local.minimise(x, piece, negligible), negligible, piece)

    def _box(self, x: Floats) -> Floats:
        inner = self._task.inner
        return np.where(self._task.integer | (inner[0] > inner[1]), x, inner)

    def _value(self, x: Floats) -> float:
        return float(self._system.engine.approximate(self._system.value_tape, x[:, None])[0, 0])

    def accept(
        self, x: Floats, negligible: float, box: Floats | None = None, is_minimum: bool = False
    ) -> None:
        """Project x on the constraints, with its integers fixed. If it is then better, prove it."""
        incumbent, local = self._incumbent, self._local
        x = incumbent.admissible(x[:, None])[:, 0]
        box = self._box(x) if box is None else box
        if (moved := local.project(x, box)) is None:
            return
        value = self._value(moved)
        if local.is_tiny:
            is_promising = is_minimum and value < incumbent.upper - negligible
            is_promising &= negligible < tuning.FINE_GAIN * max(abs(value), 1.0)
        else:
            is_promising = value < incumbent.upper + tuning.POLISHING_GAIN * abs(value)
            # The same point is often found again.
            is_promising &= abs(value - self._polished) > negligible
        if is_promising:
            if local.is_tiny:
                incumbent.offer(roundings(moved))
            self._polished, moved = value, local.polish(moved, box, negligible, is_minimum)
            value = self._value(moved)
        if not value < incumbent.upper - negligible:
            return
        incumbent.offer(roundings(moved))
        tried = self.unproved is not None and abs(self.unproved[0] - value) < negligible
        if incumbent.upper <= value + negligible or (tried and self._followed % 8):
            return
        prover = self._prover
        if prover is None:
            # A cluster's worker only proposes; its coordinator proves.
            self.unproved = min(self.unproved or (value, moved), (value, moved), key=lambda p: p[0])
            return
        before = prover.work
        evidence = prover.prove(prover.user_point(self._variables, moved), self._halted)
        self._own_work += prover.work - before
        if evidence is not None and evidence.upper < incumbent.upper:
            noise = evidence.upper - double_down(evidence.value[0])
            incumbent.best = Witness(thin(moved), evidence.upper, noise, evidence)
        if evidence is None and (self.unproved is None or value < self.unproved[0]):
            self.unproved = value, moved
