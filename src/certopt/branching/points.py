"""Where in a side to bisect it."""

import sys

import numpy as np

from certopt.engines.base import Floats, Intervals, Mask, magnitude
from certopt.runtime import tuning

_LARGEST = sys.float_info.max


def divisible(boxes: Intervals) -> Mask:
    """Whether a double lies well enough inside each side to bisect it there."""
    lo, hi = np.maximum(boxes[0], -_LARGEST), np.minimum(boxes[1], _LARGEST)
    centre = 0.5 * lo + 0.5 * hi
    return (lo < centre) & (centre < hi)


def bisection_points(sides: Floats) -> Floats:
    """A point inside each divisible side (2 × count).

    Sides that span many orders of magnitude, toward infinity or toward 0, are split geometrically.
    """
    lo, hi = sides
    point = lo * (1 - tuning.BISECTION_POINT) + hi * tuning.BISECTION_POINT
    far = magnitude(sides)
    if far.max() > 1e4 or far.min() < 1e-6:
        near = np.maximum(np.maximum(lo, -hi), 0)
        base = np.maximum(near, 1.0)
        huge, tiny = far > 1e4 * base, (far < 1e-6) & (near < 1e-6 * far)
        size = np.where(
            huge,
            np.where(far < np.inf, np.sqrt(base) * np.sqrt(far), 4 * base**2),
            np.sqrt(np.maximum(np.maximum(near, far**3), 5e-324)) * np.sqrt(far),
        )
        geometric = np.where(lo >= 0, size, np.where(hi <= 0, -size, 0.0))
        point = np.where(huge | tiny, geometric, point)
    inside = (lo < point) & (point < hi)
    if inside.all():
        return point
    return np.where(inside, point, 0.5 * np.maximum(lo, -_LARGEST) + 0.5 * np.minimum(hi, _LARGEST))


def midpoints(sides: Floats) -> Floats:
    """A half-line has no midpoint, and is bisected as in the automatic search."""
    point = 0.5 * sides[0] + 0.5 * sides[1]
    finite = np.isfinite(point)
    return point if finite.all() else np.where(finite, point, bisection_points(sides))
