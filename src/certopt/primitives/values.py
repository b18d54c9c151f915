"""The primitives on floats, where NumPy's own function has another domain. NaN means undefined."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def real_power(x: Floats, y: Floats) -> Floats:
    # y == y, because NumPy makes 1 of 1**NaN.
    return np.where(((x > 0) & (y == y)) | ((x == 0) & (y > 0)), np.power(x, y), np.nan)


def whole_power(x: Floats, y: Floats) -> Floats:
    return np.where((x == x) & (y == y) & ((x != 0) | (y >= 0)), np.power(x, y), np.nan)


def polar_angle(y: Floats, x: Floats) -> Floats:
    # Adding 0 turns -0.0 into 0.0, whose angle on the cut is π.
    return np.where((x == 0) & (y == 0), np.nan, np.arctan2(y + 0.0, x))


def less_than(x: Floats, y: Floats) -> Floats:
    return np.where((x == x) & (y == y), x < y, np.nan)


def equal(x: Floats, y: Floats) -> Floats:
    return np.where((x == x) & (y == y), x == y, np.nan)


def where(c: Floats, x: Floats, y: Floats) -> Floats:
    return np.where(c >= 0.5, x, np.where(c < 0.5, y, np.nan))


def x_log_x(x: Floats) -> Floats:
    return x * np.log(x)
