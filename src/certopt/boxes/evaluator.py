"""The functions of one search, with the tapes that compute each fact about a batch."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from certopt.boxes.facts import Cost, Freedom, Gradient, Jacobian, Need, Values
from certopt.engines.base import Engine, Floats, Intervals, Mask
from certopt.engines.function import Function, natural_bound
from certopt.engines.system import System
from certopt.model.task import Task
from certopt.relaxations.alpha_bb import Curvature

if TYPE_CHECKING:
    from certopt.relaxations.x_taylor import Relaxation, XTaylorRelaxation

# The first corner of the X-Taylor relaxation changes with a box's depth, and repeats after this many.
_CORNER_CYCLE = 64


class Evaluator:
    """Tapes are built when first priced or used. After that, threads may share it."""

    def __init__(
        self,
        engine: Engine,
        task: Task,
        halted: Callable[[], bool] = lambda: False,
        all_minimizers: bool = False,
        function: Function | None = None,
    ) -> None:
        self.engine, self.task, self.halted = engine, task, halted
        self.all_minimizers = all_minimizers
        self.function = function or Function(engine, task.graph, task.objective, task.n)
        self.is_constrained = bool(task.constraints)

    @cached_property
    def system(self) -> System:
        return System(self.engine, self.task.graph, self.task.roots, self.task.n)

    @cached_property
    def curvature(self) -> Curvature:
        if not self.is_constrained:
            # The gradient is needed anyway, so it does not count against the Hessian's nodes.
            _ = self.function.gradient_tape
        return Curvature(self.function)

    @cached_property
    def _x_taylor(self) -> "XTaylorRelaxation":
        # This loads the compiled simplex method, which problems without constraints never need.
        from certopt.relaxations.x_taylor import XTaylorRelaxation

        return XTaylorRelaxation(self.system, self.task.ranges, self.halted)

    @cached_property
    def _flips(self) -> Mask:
        return np.random.default_rng(0).random((self.task.n, _CORNER_CYCLE)) < 0.5

    def price(self, need: Need, with_gradient: bool) -> Cost:
        """Where the gradient is wanted, the values come from its evaluation, and carry its cost."""
        if need is Need.VALUES and self.is_constrained:
            return Cost(len(self.system.jacobian_tape) + 20 * len(self.system.rows), 1)
        if need is Need.VALUES and with_gradient:
            return Cost(len(self.function.gradient_tape), 1)
        if need in (Need.VALUES, Need.SAMPLE):
            return Cost(len(self.function.value_tape), 1)
        if need is Need.HESSIAN:
            return Cost(self.curvature.expansion_size, 2)
        return Cost(self._x_taylor.size) if need is Need.RELAXATION else Cost()

    def first_order(self, sides: Intervals, with_gradient: bool) -> list[tuple]:
        """The values, and every fact that comes from the same evaluation."""
        if self.is_constrained:
            return self._with_constraints(sides)
        if not with_gradient:
            value, decoration = self.function.natural(sides)
            return [Values(natural_bound(value, decoration), decoration)]
        first = self.function.first_order(sides)
        values = Values(natural_bound(first.value, first.decoration), first.decoration)
        return [values, Gradient(first.gradient)]

    def _with_constraints(self, sides: Intervals) -> list[tuple]:
        system, functions = self.system, len(self.system.roots)
        rows, decoration = self.engine.run(system.jacobian_tape, sides)
        (lo, hi), slopes = rows[:, 1:functions], rows[:, functions:]
        (least, most), own = self.task.ranges[:, :, None], system.rows == 0
        gradient = np.zeros_like(sides)
        gradient[:, system.columns[own]] = slopes[:, own]
        objective = np.zeros((1, sides.shape[2]), dtype=bool)
        too_high, too_low, touches = (
            np.concatenate((objective, mask))[system.rows]
            for mask in (hi > most, lo < least, (hi >= most) | ((lo <= least) & (least > -np.inf)))
        )
        falls, rises = slopes[0] < 0, slopes[1] > 0
        hindrances = (too_high & falls) | (too_low & rises), (too_high & rises) | (too_low & falls)
        return [
            Values(natural_bound(rows[:, :1], decoration), decoration),
            Gradient(gradient),
            Jacobian(slopes, too_high | too_low | own[:, None]),
            Freedom(*(system.by_variable @ mask == 0 for mask in (*hindrances, touches))),
        ]

    def relax(
        self, sides: Intervals, depth: Floats, decoration: Floats, cutoff: float
    ) -> "Relaxation":
        flipped = self._flips[:, depth.astype(np.intp) % _CORNER_CYCLE]
        doubtful, tighten = self.system.doubtful(sides, decoration), np.ones(self.task.n, bool)
        return self._x_taylor(sides, flipped, doubtful, cutoff, tighten)
