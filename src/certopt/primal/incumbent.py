"""The best point so far. Heuristics propose; a point counts only after interval evaluation."""

import math
import sys
from dataclasses import dataclass

import numpy as np

from certopt.engines.base import Floats, middle
from certopt.engines.function import Function
from certopt.engines.tape import Tape
from certopt.model.task import Task
from certopt.primal.breakpoints import value_at_simple_point
from certopt.primal.evidence import Evidence
from certopt.reference.decorations import DEFINED
from certopt.runtime import tuning


@dataclass(frozen=True)
class Witness:
    """A box (2 × n), usually one point, that holds a feasible point with a value <= upper."""

    box: Floats
    upper: float
    # The width of the objective's enclosure there: what rounding costs.
    noise: float
    # Where the point is only close to a feasible one: the proof that there is one.
    evidence: Evidence | None = None

    @property
    def point(self) -> Floats:
        return middle(self.box)


class Incumbent:
    def __init__(self, function: Function, task: Task) -> None:
        self._engine = function.engine
        self._tape = Tape(task.graph, task.roots) if task.constraints else function.value_tape
        self._task = task
        self._inner = np.clip(task.inner, -sys.float_info.max, sys.float_info.max)[:, :, None]
        self._squeezed = task.inner[0] > task.inner[1]
        self._breakpoints: set[bytes] = set()
        self.best: Witness | None = None

    @property
    def upper(self) -> float:
        return np.inf if self.best is None else self.best.upper

    def admissible(self, points: Floats) -> Floats:
        """The nearest points that are within the bounds and integral where declared."""
        if self._task.integer.any():
            points = np.where(self._task.integer[:, None], np.rint(points), points)
        return np.fmin(np.fmax(points, self._inner[0]), self._inner[1])

    def offer(self, points: Floats) -> None:
        boxes = np.stack([self.admissible(points)] * 2)
        # Where no double lies within a variable's bounds, the two around them stand in.
        boxes[:, self._squeezed] = self._task.outer[:, self._squeezed, None]
        value, decoration = self._engine.run(self._tape, boxes)
        least, most = self._task.ranges[:, :, None]
        feasible = (decoration <= DEFINED) & ((value[0, 1:] >= least) & (value[1, 1:] <= most)).all(
            axis=0
        )
        upper = np.where(feasible, value[1, 0], np.inf)
        best = int(upper.argmin())
        if upper[best] < self.upper:
            noise = float(upper[best] - value[0, 0, best])
            self.best = Witness(boxes[:, :, best].copy(), float(upper[best]), noise)
        # At a point, a jump is undecided only if it lies within rounding of that point.
        hope = np.where(decoration == DEFINED, value[0, 0], np.inf)
        if hope.min() < self.upper and not self._squeezed.any():
            self._offer_breakpoint(boxes[:, :, hope.argmin()].copy())

    def _offer_breakpoint(self, box: Floats) -> None:
        if (
            box.tobytes() not in self._breakpoints
            and len(self._breakpoints) < tuning.MOST_BREAKPOINTS
        ):
            self._breakpoints.add(box.tobytes())
            if (upper := value_at_simple_point(self._task, box[0])) < self.upper:
                self.best = Witness(box, upper, math.ulp(upper))
