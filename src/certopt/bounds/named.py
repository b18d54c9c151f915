"""Each derivative-based bound on its own: a lower bound for each box, -inf where it does not apply."""

from collections.abc import Callable
from functools import partial

import numpy as np

from certopt.contractors.lipschitz import from_centre, from_diameter, lipschitz_constant, saw_tooth
from certopt.contractors.mean_value import best_centre, mean_value
from certopt.engines.base import Floats, Intervals, middle, thin
from certopt.engines.function import Function
from certopt.reference.decorations import CONTINUOUS, SMOOTH
from certopt.relaxations.alpha_bb import Curvature


def _mean_value(function: Function, boxes: Intervals) -> Floats:
    over = function.first_order(boxes)
    centre = best_centre(boxes, over.gradient)
    bound = mean_value(
        function.engine, boxes, over.gradient, centre, function.natural(thin(centre))[0]
    )
    return np.where(over.decoration <= CONTINUOUS, bound, -np.inf)


def _taylor(function: Function, boxes: Intervals) -> Floats:
    curvature, smooth = Curvature(function), function.natural(boxes)[1] == SMOOTH
    if not (smooth.any() and curvature.ready(np.inf)):
        return np.full(len(smooth), -np.inf)
    return np.where(smooth, curvature.bound(boxes, middle(boxes))[0], -np.inf)


def verified_constant(function: Function, boxes: Intervals) -> Floats:
    """A Lipschitz constant on each box; infinite where none is proved."""
    over = function.first_order(boxes)
    constant = lipschitz_constant(function.engine, over.gradient)
    return np.where(over.decoration <= CONTINUOUS, constant, np.inf)


def _lipschitz(function: Function, boxes: Intervals, constant: Floats) -> Floats:
    centre = middle(boxes)
    value = function.natural(thin(centre))[0]
    bound = from_centre(function.engine, boxes, constant, centre, value)
    return np.where(constant < np.inf, bound, -np.inf)


def _lipschitz_diameter(function: Function, boxes: Intervals, constant: Floats) -> Floats:
    value = function.natural(thin(middle(boxes)))[0]
    bound = from_diameter(function.engine, boxes, constant, value)
    return np.where(constant < np.inf, bound, -np.inf)


def _piyavskii(function: Function, boxes: Intervals, constant: Floats) -> Floats:
    if function.n != 1:
        return np.full(boxes.shape[2], -np.inf)
    finite = np.isfinite(boxes).all(axis=(0, 1))
    left, right = (function.natural(thin(end))[0] for end in np.where(finite, boxes, 0.0))
    bound = saw_tooth(function.engine, boxes, constant, left, right)
    return np.where(finite & (constant < np.inf), bound, -np.inf)


LIPSCHITZ_FORMS: dict[str, Callable[[Function, Intervals, Floats], Floats]] = {
    "lipschitz": _lipschitz,
    "lipschitz-diameter": _lipschitz_diameter,
    "piyavskii": _piyavskii,
}


def _with_own_constant(name: str, function: Function, boxes: Intervals) -> Floats:
    return LIPSCHITZ_FORMS[name](function, boxes, verified_constant(function, boxes))


NAMED_BOUNDS: dict[str, Callable[[Function, Intervals], Floats]] = {
    "mean-value": _mean_value,
    "taylor": _taylor,
    **{name: partial(_with_own_constant, name) for name in LIPSCHITZ_FORMS},
}
