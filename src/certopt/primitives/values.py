"""The primitives on floats, where NumPy's own function has another domain. NaN means undefined."""

from math import factorial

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


def off_gamma_poles(x: Floats, value: Floats) -> Floats:
    return np.where((x <= 0) & (x == np.floor(x)), np.nan, value)


def polygamma(x: Floats, k: int) -> Floats:
    from scipy import special

    # SciPy's time grows with -x, so reflect: proofs/gamma-and-sinc.md, "Negative arguments".
    parts = np.where(x < 0, x - np.floor(x), x), abs(np.ceil(x) - x), 1 + abs(x)
    near, mirrored, far = (special.polygamma(k, part) for part in parts)
    return off_gamma_poles(x, np.where(x < 0, near - (-1) ** k * (mirrored - far), near))


def sinc_derivative(x: Floats, k: int) -> Floats:
    """Its Taylor series near 0, and elsewhere the derivatives of x sinc x = sin(πx)/π."""
    angle = np.pi * x
    series = sum(
        (-1) ** ((m + k) // 2) * angle**m / float(factorial(m) * (m + k + 1))
        for m in range(k % 2, 24, 2)
    )
    value = np.sinc(x)
    for j in range(1, k + 1):
        wave = (-1) ** (j // 2) * (np.cos(angle) if j % 2 else np.sin(angle))
        value = (np.pi ** (j - 1) * wave - j * value) / x
    return np.where(abs(x) <= 0.5, np.pi**k * series, value)
