"""Swarms and local descent, for problems with bounds only."""

from collections.abc import Callable

import numpy as np

from certopt.engines.base import Floats, Intervals
from certopt.engines.function import Function
from certopt.engines.tape import Tape
from certopt.model.task import Task
from certopt.primal.incumbent import Incumbent
from certopt.primal.windows import scaled_windows, windows
from certopt.pso.polish import descend, descend_all, roundings, sweep
from certopt.pso.swarm import QUICK, Swarms
from certopt.runtime import tuning


class UnconstrainedHeuristics:
    # Without constraints, any point at which the function is defined can be proved.
    unproved: tuple[float, Floats] | None = None
    # Where the function jumps: a box around a point that no jump along an axis crosses.
    piece_around: Callable[[Floats], Floats] | None = None

    def __init__(
        self,
        function: Function,
        task: Task,
        incumbent: Incumbent,
        rng: np.random.Generator,
        halted: Callable[[], bool],
    ) -> None:
        self._function = function
        self._task = task
        self._incumbent = incumbent
        self._rng = rng
        self._halted = halted
        self.work = 0.0
        self.evaluations = self._variations = 0

    def _approximate(self, tape: Tape, points: Floats) -> Floats:
        self.evaluations += points.shape[1]
        self.work += tuning.CALL_COST + (len(tape) + 10 * len(points)) * max(8, points.shape[1])
        return self._function.engine.approximate(tape, points)

    def merits(self, points: Floats) -> Floats:
        return self._approximate(self._function.value_tape, self._incumbent.admissible(points))[0]

    def explore(self, boxes: Intervals, negligible: float) -> None:
        """A swarm in each box, then descent from the best point that they find."""
        lo, hi = scaled_windows(boxes)
        swarms = Swarms(self.merits, lo, hi, tuning.SWARM_SIZE, QUICK, self._rng)
        for _ in range(tuning.SWARM_STEPS):
            if self._halted():
                break
            swarms.step()
        points, values = swarms.best()
        self.refine(points[:, values.argmin()], negligible)

    def _with_gradient(self, points: Floats) -> Floats:
        return self._approximate(self._function.gradient_tape, points)

    def refine(self, x: Floats, negligible: float) -> None:
        x = self._descend(
            self._incumbent.admissible(x[:, None])[:, 0], self._task.inner, negligible
        )
        if self.piece_around is not None:
            # A descent stops at the first jump that it meets, but can slide along a bound.
            self._descend(x, self.piece_around(x), negligible)

    def _descend(self, x: Floats, box: Floats, negligible: float) -> Floats:
        task = self._task
        limit = self.work + min(tuning.CALL_COST * 60 * (task.n + 2), tuning.LONGEST_DESCENT)
        x = descend(
            self._with_gradient,
            x,
            np.where(task.integer, x, box),
            negligible,
            lambda: self.work < limit and not self._halted(),
        )
        self._incumbent.offer(roundings(x))
        return x

    def follow(self, candidates: Floats, negligible: float, budget: float) -> None:
        """Try points from the search, and descend from one that beats the incumbent."""
        before = self._incumbent.upper
        self._incumbent.offer(candidates)
        if (best := self._incumbent.best) is not None and best.upper < before:
            self.refine(best.point, negligible)

    def vary(self, box: Floats, negligible: float) -> None:
        """Move the incumbent one variable at a time, across the box and then close by."""
        window = windows(box, 1e3)
        for reach in (1.0, 1.0, 0.05):
            best = self._incumbent.best
            if best is None or self._task.n < 2 or self._halted():
                return
            radius = reach * (window[1] - window[0])
            x = sweep(
                self.merits,
                best.point,
                np.clip(window, best.point - radius, best.point + radius),
                self._rng,
            )
            if (x != best.point).any():
                self.refine(x, negligible)
        self._variations += 1
        # Most small problems are solved before this would pay.
        if self._variations > 1 and self._incumbent.best is not None and not self._halted():
            self._hop(self._incumbent.best.point, window, negligible)

    def _hop(self, x: Floats, window: Floats, negligible: float) -> None:
        """Draw a few variables anew in many copies of the point, and descend from them all."""
        task, (lo, hi) = self._task, window[:, :, None]
        shape = (
            task.n,
            max(8, min(tuning.HOPS, tuning.HOP_WORK // len(self._function.gradient_tape))),
        )
        moved = self._rng.random(shape) < self._rng.uniform(1.5, 5, shape[1]) / task.n
        points = np.where(moved, lo + (hi - lo) * self._rng.random(shape), x[:, None])
        steps = np.where(task.integer[:, None], 0.0, (hi - lo) / 64)
        points = self._incumbent.admissible(points)
        self.refine(descend_all(self._with_gradient, points, steps, task.inner), negligible)
