"""The ends of intervals, as mpmath's raw floats, and exact conversions to and from doubles.

mpmath's own conversions lose the rounding direction on overflow, subnormals and long decimals.
"""

import math
import sys
from fractions import Fraction
from typing import Any

from mpmath.libmp import (
    finf,
    fninf,
    fnone,
    fone,
    from_float,
    from_int,
    from_man_exp,
    fzero,
    mpf_add,
    mpf_div,
    mpf_lt,
    mpf_neg,
    mpf_pos,
)

End = Any
Interval = tuple[End, End]

DOWN, UP = "f", "c"
ZERO: End = fzero
ONE: End = fone
MINUS_ONE: End = fnone
INF: End = finf
MINUS_INF: End = fninf
ENTIRE: Interval = (MINUS_INF, INF)


def negative(x: End) -> bool:
    return bool(x[0])


def positive(x: End) -> bool:
    return not x[0] and x != ZERO


def finite(x: End) -> bool:
    return bool(x[1]) or x == ZERO


def less(x: End, y: End) -> bool:
    return bool(mpf_lt(x, y))


def least(x: End, y: End) -> End:
    return y if mpf_lt(y, x) else x


def greatest(x: End, y: End) -> End:
    return y if mpf_lt(x, y) else x


def magnitude_bits(x: End) -> int:
    """The m with 2**(m-1) <= |x| < 2**m, for finite x other than 0."""
    return int(x[2] + x[3])


def plus(x: End, y: End, precision: int, direction: str) -> End:
    """x + y, rounded in a direction.

    mpmath replaces a far smaller operand with a nudge past the last bit of the larger one,
    which is right only if the larger one fits the precision.
    """
    if x[3] <= precision and y[3] <= precision:
        return mpf_add(x, y, precision, direction)
    return mpf_pos(mpf_add(x, y, max(x[3], y[3]), direction), precision, direction)


def minus(x: End, y: End, precision: int, direction: str) -> End:
    return plus(x, mpf_neg(y), precision, direction)


def from_doubles(lo: float, hi: float) -> Interval:
    return from_float(lo), from_float(hi)


def from_ratio(numerator: int, denominator: int, precision: int) -> Interval:
    p, q = from_int(numerator), from_int(denominator)
    return mpf_div(p, q, precision, DOWN), mpf_div(p, q, precision, UP)


def to_fixed(x: Interval, bits: int) -> tuple[int, int]:
    """Integers around 2**bits x, for a finite x >= 0 that is not huge. It may be of any smallness."""

    def scaled(end: End, sign: int) -> int:
        mantissa, shift = sign * int(end[1]), int(end[2]) + bits
        return sign * (mantissa << shift if shift >= 0 else mantissa >> min(-shift, int(end[3])))

    return scaled(x[0], 1), scaled(x[1], -1)


def from_fixed(lo: int, hi: int, bits: int) -> Interval:
    return from_man_exp(lo, -bits), from_man_exp(hi, -bits)


def to_fraction(x: End) -> Fraction:
    sign, mantissa, exponent, _ = x
    return (-1) ** sign * int(mantissa) * Fraction(2) ** int(exponent)


def double_down(x: End) -> float:
    """The largest double that is at most x."""
    if not x[1]:
        return 0.0 if x == ZERO else math.inf if x == INF else -math.inf
    bits = magnitude_bits(x)
    if bits <= -1074:
        return -math.ulp(0.0) if negative(x) else 0.0
    sign, mantissa, exponent, count = mpf_pos(x, min(53, bits + 1074), DOWN)
    if exponent + count > 1024:
        return -math.inf if sign else sys.float_info.max
    return math.ldexp(-int(mantissa) if sign else int(mantissa), int(exponent))


def double_up(x: End) -> float:
    return 0.0 - double_down(mpf_neg(x))


def to_doubles(x: Interval) -> tuple[float, float]:
    return double_down(x[0]), double_up(x[1])
