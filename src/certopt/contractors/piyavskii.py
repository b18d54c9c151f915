"""Piyavskii's method in one variable: the Lipschitz cones from both ends bound an interval."""

from functools import lru_cache

import numpy as np

from certopt.boxes.batch import Batch
from certopt.boxes.evaluator import Evaluator
from certopt.boxes.facts import Cost
from certopt.branching.points import midpoints
from certopt.certificate.steps import Rule
from certopt.contractors.base import Bounds
from certopt.contractors.lipschitz import LipschitzBound, up_to, verified_constant
from certopt.engines.base import Floats, middle, thin
from certopt.engines.formula import Formula, stacked
from certopt.engines.tape import Tape
from certopt.reference.decorations import CONTINUOUS
from certopt.runtime import tuning

PIYAVSKII = Rule("piyavskii", 12)


@lru_cache(maxsize=1)
def _saw_tooth_tape() -> Tape:
    formula = Formula()
    left, right, constant, side, same_side = formula.inputs(5)
    return formula.tape([(left + right - constant * (side - same_side)) / 2])


class Piyavskii(LipschitzBound):
    """The bound is the height at which the cones meet, and the interval is bisected there."""

    name, rules = "piyavskii", (PIYAVSKII,)
    most_variables = 1

    def __init__(self, evaluator: Evaluator, source: str | float = "box") -> None:
        super().__init__(evaluator, source)
        self.cost = Cost(self.cost.instructions + 2 * len(evaluator.function.value_tape), 2)

    def compute(self, batch: Batch) -> Bounds:
        function, sides, constant = self.evaluator.function, batch.sides, self._constants(batch)
        finite = np.isfinite(sides).all(axis=(0, 1))
        ends = np.where(finite, sides, 0.0)
        (left, at_left), (right, at_right) = (function.natural(thin(end)) for end in ends)
        usable = finite & (constant < np.inf) & (np.maximum(at_left, at_right) <= CONTINUOUS)
        usable &= self.applies(batch)
        heights = np.where(usable, [left[1, 0], right[1, 0]], np.inf)
        if heights.min() < batch.cutoff:
            batch.candidates.append(ends.reshape(1, -1)[:, [heights.argmin()]])
        inputs = stacked(left, right, up_to(constant), sides, sides)
        bound = function.engine.run(_saw_tooth_tape(), inputs)[0][0, 0]
        return np.where(usable, bound, -np.inf), self._region(batch)

    def bisection_points(self, sides: Floats) -> Floats:
        """Nothing rests on these points, so plain doubles will do."""
        function, (lo, hi) = self.evaluator.function, sides
        constant = (
            verified_constant(function, sides[:, None]) if self._shared is None else self._shared
        )
        ends = np.where(np.isfinite(sides), sides, middle(sides)).reshape(1, -1)
        left, right = function.engine.approximate(function.value_tape, ends).reshape(2, -1)
        share, least = (
            0.5 + (left - right) / (2 * constant * (hi - lo)),
            tuning.LEAST_PIYAVSKII_SHARE,
        )
        point = lo + (hi - lo) * np.clip(share, least, 1 - least)
        return np.where((lo < point) & (point < hi), point, midpoints(sides))
