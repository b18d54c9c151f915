"""Each derivative-based bound on its own: a lower bound for each box, -inf where it does not apply."""

from collections.abc import Callable

import numpy as np

from certopt.bounds.function import Function
from certopt.bounds.mean_value import best_centre, mean_value
from certopt.bounds.taylor import Curvature
from certopt.engines.base import Floats, Intervals, middle, thin
from certopt.states import CONTINUOUS, SMOOTH


def _mean_value(function: Function, boxes: Intervals) -> Floats:
    over = function.first_order(boxes)
    centre = best_centre(boxes, over.gradient)
    bound = mean_value(
        function.engine, boxes, over.gradient, centre, function.natural(thin(centre))[0]
    )
    return np.where(over.state <= CONTINUOUS, bound, -np.inf)


def _taylor(function: Function, boxes: Intervals) -> Floats:
    curvature, smooth = Curvature(function), function.natural(boxes)[1] == SMOOTH
    if not (smooth.any() and curvature.ready(np.inf)):
        return np.full(len(smooth), -np.inf)
    return np.where(smooth, curvature.bound(boxes, middle(boxes))[0], -np.inf)


NAMED_BOUNDS: dict[str, Callable[[Function, Intervals], Floats]] = {
    "mean-value": _mean_value,
    "taylor": _taylor,
}
