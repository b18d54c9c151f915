"""Sending swarms and local descent after better points."""

from collections.abc import Callable

import numpy as np

from certopt.engines.base import Floats, Intervals
from certopt.engines.function import Function
from certopt.engines.tape import Tape
from certopt.model.task import Task
from certopt.primal.incumbent import Incumbent
from certopt.pso.polish import descend, descend_all, roundings, sweep
from certopt.pso.swarm import QUICK, Swarms

_SWARM_SIZE = 32
_SWARM_STEPS = 16
# Copies in one hop, and their instructions in all.
_HOPS, _HOP_WORK = 512, 200_000
# The Python around one evaluation, in the nanoseconds of `work`.
_CALL_COST = 40_000.0
_LONGEST_DESCENT = 500e6


def windows(boxes: Intervals, reach: Floats | float) -> Intervals:
    """The part of each box within `reach` (in proportion) of its point nearest the origin."""
    anchor = np.clip(np.clip(0.0, boxes[0], boxes[1]), -1e300, 1e300)
    radius = np.minimum(reach * np.maximum(1, np.abs(anchor)), 1e300)
    return np.clip(boxes, anchor - radius, anchor + radius)


def scaled_windows(boxes: Intervals) -> Intervals:
    """Finite boxes for swarms. Huge bounds mostly mean "no bound", so most stay near the origin."""
    if (boxes[1] - boxes[0]).max() <= 1e4:
        return boxes
    boxes = np.tile(boxes, max(1, 4 // boxes.shape[2]))
    return windows(boxes, np.resize([3.0, 1e2, 1e4, 1e12], boxes.shape[2]))


class Scouts:
    # Without constraints, any point at which the function is defined can be proved.
    unproved: tuple[float, Floats] | None = None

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
        self.work += _CALL_COST + (len(tape) + 10 * len(points)) * max(8, points.shape[1])
        return self._function.engine.approximate(tape, points)

    def merits(self, points: Floats) -> Floats:
        return self._approximate(self._function.value_tape, self._incumbent.admissible(points))[0]

    def explore(self, boxes: Intervals, negligible: float) -> None:
        """A swarm in each box, then descent from the best point that they find."""
        lo, hi = scaled_windows(boxes)
        swarms = Swarms(self.merits, lo, hi, _SWARM_SIZE, QUICK, self._rng)
        for _ in range(_SWARM_STEPS):
            if self._halted():
                break
            swarms.step()
        points, values = swarms.best()
        self.refine(points[:, values.argmin()], negligible)

    def _with_gradient(self, points: Floats) -> Floats:
        return self._approximate(self._function.gradient_tape, points)

    def refine(self, x: Floats, negligible: float) -> None:
        task, x = self._task, self._incumbent.admissible(x[:, None])[:, 0]
        limit = self.work + min(_CALL_COST * 60 * (task.n + 2), _LONGEST_DESCENT)
        x = descend(
            self._with_gradient,
            x,
            np.where(task.integer, x, task.inner),
            negligible,
            lambda: self.work < limit and not self._halted(),
        )
        self._incumbent.offer(roundings(x))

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
        shape = task.n, max(8, min(_HOPS, _HOP_WORK // len(self._function.gradient_tape)))
        moved = self._rng.random(shape) < self._rng.uniform(1.5, 5, shape[1]) / task.n
        points = np.where(moved, lo + (hi - lo) * self._rng.random(shape), x[:, None])
        steps = np.where(task.integer[:, None], 0.0, (hi - lo) / 64)
        points = self._incumbent.admissible(points)
        self.refine(descend_all(self._with_gradient, points, steps, task.inner), negligible)
