"""The stages for the Lipschitz bounds."""

import numpy as np

from certopt.bounds.named import verified_constant
from certopt.boxes.batch import Sieve
from certopt.branching.bisection import midpoints
from certopt.certificate.steps import Rule
from certopt.contractors.lipschitz import from_centre, from_diameter, lipschitz_constant, saw_tooth
from certopt.engines.base import Floats, middle, thin
from certopt.engines.function import Function
from certopt.model.task import Task
from certopt.reference.decorations import CONTINUOUS, SMOOTH
from certopt.runtime.errors import CertoptError
from certopt.search.stages import Stage

# With a sharp L the cones meet close to an end, and slivers would be all that a cut removes.
_LEAST_SHARE = 1 / 16


class _Lipschitz(Stage):
    def __init__(self, function: Function, task: Task, source: str | float) -> None:
        self._function, self._source, self._real = function, source, ~task.integer[:, None]
        self._shared: float | None = None
        if source == "domain":
            self._shared = float(verified_constant(function, task.outer[:, :, None])[0])
        elif not isinstance(source, str):
            self._shared = source
        self.size = 6 * function.n

    def _constants(self, sieve: Sieve) -> Floats:
        if self._shared is None:
            constant = lipschitz_constant(self._function.engine, sieve.notes["gradient"])
            return np.where(sieve.notes["decoration"] <= CONTINUOUS, constant, np.inf)
        if not isinstance(self._source, str):
            self._challenge(sieve, self._source)
        return np.full(len(sieve), self._shared)

    def _challenge(self, sieve: Sieve, assumed: float) -> None:
        """An assumed L cannot be proved, but a box on which every slope is steeper disproves it."""
        lo, hi = sieve.notes["gradient"]
        counts = (
            self._real & (sieve.boxes[0] < sieve.boxes[1]) & (sieve.notes["decoration"] == SMOOTH)
        )
        least = np.where(counts, np.maximum(np.maximum(lo, -hi), 0), 0.0)
        slope = float(np.hypot.reduce(least, axis=0).max())
        if slope > assumed * (1 + 1e-9):
            raise CertoptError(
                f"lipschitz={assumed:g} is too small: the objective has a slope of {slope:.6g}"
            )

    def _apply(self, sieve: Sieve, rule: Rule, bound: Floats, *parameters: Floats) -> None:
        sieve.notes["unbounded"] = bound == -np.inf
        region = np.full((1, len(sieve)), float(self._source == "domain"))
        sieve.raise_bound(rule, bound, np.concatenate((region, *parameters)))


class Cone(_Lipschitz):
    """From the value at the centre: down to the farthest corner, or by the whole diameter."""

    def __init__(self, function: Function, task: Task, source: str | float, sharp: bool) -> None:
        super().__init__(function, task, source)
        self._sharp = sharp

    def __call__(self, sieve: Sieve) -> None:
        engine, constant = self._function.engine, self._constants(sieve)
        centre, value = sieve.notes["centre"], sieve.notes["at_centre"]
        bound = (
            from_centre(engine, sieve.boxes, constant, centre, value)
            if self._sharp
            else from_diameter(engine, sieve.boxes, constant, value)
        )
        usable = (constant < np.inf) & (sieve.batch.guess < np.inf)
        self._apply(sieve, Rule.LIPSCHITZ, np.where(usable, bound, -np.inf), centre)


class Piyavskii(_Lipschitz):
    """In one variable: the cones from both ends bound an interval, and it is cut where they meet."""

    evaluations = 2

    def __init__(self, function: Function, task: Task, source: str | float) -> None:
        super().__init__(function, task, source)
        self.size += 2 * len(function.value_tape)

    def __call__(self, sieve: Sieve) -> None:
        function, boxes, constant = self._function, sieve.boxes, self._constants(sieve)
        finite = np.isfinite(boxes).all(axis=(0, 1))
        ends = np.where(finite, boxes, 0.0)
        (left, left_decoration), (right, right_decoration) = (
            function.natural(thin(end)) for end in ends
        )
        usable = (
            finite
            & (constant < np.inf)
            & (np.maximum(left_decoration, right_decoration) <= CONTINUOUS)
        )
        heights = np.where(usable, [left[1, 0], right[1, 0]], np.inf)
        if heights.min() < sieve.cutoff:
            sieve.candidates.append(ends.reshape(1, -1)[:, [heights.argmin()]])
        bound = saw_tooth(function.engine, boxes, constant, left, right)
        self._apply(sieve, Rule.PIYAVSKII, np.where(usable, bound, -np.inf))

    def meeting_points(self, sides: Floats) -> Floats:
        """Where to cut. Nothing rests on these points, so plain doubles will do."""
        function, (lo, hi) = self._function, sides
        constant = (
            verified_constant(function, sides[:, None]) if self._shared is None else self._shared
        )
        ends = np.where(np.isfinite(sides), sides, middle(sides)).reshape(1, -1)
        left, right = function.engine.approximate(function.value_tape, ends).reshape(2, -1)
        share = 0.5 + (left - right) / (2 * constant * (hi - lo))
        point = lo + (hi - lo) * np.clip(share, _LEAST_SHARE, 1 - _LEAST_SHARE)
        return np.where((lo < point) & (point < hi), point, midpoints(sides))
