"""How far each bound falls short of a box's least value, as the box shrinks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from certopt.boxes.evaluator import Evaluator
from certopt.comparison.variants import Variant
from certopt.engines.base import Floats, Intervals, magnitude, middle, thin
from certopt.engines.function import Function

# As shares of each edge of the window.
WIDTHS: Floats = np.array([4.0**-k for k in range(1, 12)])
_BOXES = 15
_SAMPLES = 32
_FITTED_WIDTHS = 4
_ABOVE_NOISE = 100


@dataclass(frozen=True)
class Overestimation:
    """The median shortfall at each of `WIDTHS`; NaN where rounding or a pole hides it."""

    shortfall: Floats

    @property
    def order(self) -> float | None:
        """p in shortfall ∝ width^p, on the smallest boxes. None if too few widths show any."""
        seen = np.flatnonzero(np.isfinite(self.shortfall))[-_FITTED_WIDTHS:]
        if len(seen) < 3:
            return None
        return float(np.polyfit(np.log(WIDTHS[seen]), np.log(self.shortfall[seen]), 1)[0])


def _least_seen(
    function: Function, boxes: Intervals, anchors: Floats, rng: np.random.Generator
) -> Floats:
    """Exact where a box is monotone, as nearly all small ones are, or its anchor is a minimizer."""
    (lo, hi), engine = boxes, function.engine
    slope = engine.approximate(function.gradient_tape, middle(boxes))[1:]
    points = [anchors, np.where(slope > 0, lo, hi)]
    points += [lo + (hi - lo) * rng.random(lo.shape) for _ in range(_SAMPLES)]
    values = (engine.approximate(function.value_tape, x)[0] for x in points)
    return np.fmin.reduce(list(values), axis=0)


def measure(
    variants: Sequence[Variant],
    evaluator: Evaluator,
    window: Floats,
    point: Floats | None,
) -> dict[str, Overestimation]:
    """On boxes that hold `point`; or, without one, on boxes anywhere in the finite window."""
    function, rng = evaluator.function, np.random.default_rng(0)
    lo, hi = window[:, :, None]
    anchors = lo + (hi - lo) * rng.random((function.n, _BOXES))
    if point is not None:
        anchors[:] = point[:, None]
    offsets = np.tile(rng.random(anchors.shape), len(WIDTHS))
    anchors, width = np.tile(anchors, len(WIDTHS)), (hi - lo) * np.repeat(WIDTHS, _BOXES)
    start = np.maximum(np.minimum(anchors - offsets * width, hi - width), lo)
    boxes = np.stack((start, np.minimum(start + width, hi)))
    least = _least_seen(function, boxes, anchors, rng)
    value = function.natural(thin(middle(boxes)))[0][:, 0]
    noise = value[1] - value[0] + np.finfo(float).eps * magnitude(value)
    found = {}
    for variant in variants:
        shortfall = least - variant.lower_bounds(evaluator, boxes)
        shortfall = np.where(shortfall <= _ABOVE_NOISE * noise, 0.0, shortfall)
        medians = np.array([_median(row) for row in shortfall.reshape(len(WIDTHS), _BOXES)])
        found[variant.label] = Overestimation(np.where(medians > 0, medians, np.nan))
    return found


def _median(values: Floats) -> float:
    finite = values[np.isfinite(values)]
    return float(np.median(finite)) if len(finite) else np.nan
