"""sin(πx)/(πx) and its derivatives of any order: proofs/gamma-and-sinc.md, "Sinc"."""

from typing import Any

from mpmath.libmp import from_int, from_man_exp, mpf_nint, mpf_shift

from certopt.reference.decorations import SMOOTH
from certopt.reference.ends import (
    MINUS_ONE,
    ONE,
    ZERO,
    End,
    Interval,
    from_fixed,
    greatest,
    least,
    less,
    negative,
    to_fixed,
)

# An `Arithmetic`. That class is built on this module, so the functions here are handed one.
Intervals = Any

_HALF = from_man_exp(1, -1)


def _series(a: Intervals, order: int, x: End) -> Interval:
    """At 0 <= x <= 1/2. From the second on, each bracket of the series lies between 0 and 1."""
    bits, angle = a.precision, a.mul(a.pi(), (x, x))
    (y_lo, y_hi), one = to_fixed(a.powi(angle, 2), bits), 1 << bits
    lo, hi = 0, one
    # So many terms leave out less than 2**-bits.
    for m in reversed(range(order % 2, bits // (bits.bit_length() - 3) * 2 + 16, 2)):
        first, divisor = m + order + 1, (m + 1) * (m + 2)
        lo, hi = (
            one // first + (-y_hi * hi >> bits) // divisor,
            -(-one // first) - (y_lo * max(lo, 0) >> bits) // divisor,
        )
    value = a.mul(from_fixed(lo, hi, bits), a.powi(a.pi(), order))
    value = a.mul(value, angle) if order % 2 else value
    return a.neg(value) if order % 4 in (1, 2) else value


def _sine_at(a: Intervals, x: End) -> Interval:
    """sin πx, which is exactly 0 at whole numbers."""
    whole = mpf_nint(x)
    value = a.sin(a.mul(a.pi(), a.sub((x, x), (whole, whole))))
    # A mantissa is odd, so a whole number is odd just where its exponent is 0.
    return a.neg(value) if whole != ZERO and whole[2] == 0 else value


def _sine(a: Intervals, x: Interval) -> Interval:
    """The range of sin πx, for x > 0. It is monotone between its turns, at 2m ± 1/2."""
    if less(mpf_shift(ONE, a.precision), x[1]):
        return MINUS_ONE, ONE
    first, last = to_fixed((x[0], x[0]), 1)[1], to_fixed((x[1], x[1]), 1)[0]
    left = _sine_at(a, x[0])
    right = left if x[0] == x[1] else _sine_at(a, x[1])
    return (
        MINUS_ONE if first + (3 - first) % 4 <= last else least(left[0], right[0]),
        ONE if first + (1 - first) % 4 <= last else greatest(left[1], right[1]),
    )


def _recurrence(a: Intervals, order: int, x: Interval) -> Interval:
    """For x >= 1/2, from the derivatives of x sinc x = sin(πx)/π."""
    waves = [_sine(a, x), *([_sine(a, a.add(x, (_HALF, _HALF)))] if order else [])]
    value = a.div(a.div(waves[0], a.pi()), x)
    for k in range(1, order + 1):
        wave = a.mul(waves[k % 2], a.powi(a.pi(), k - 1))
        earlier = a.mul((from_int(k), from_int(k)), value)
        value = a.div(a.sub(a.neg(wave) if k % 4 >= 2 else wave, earlier), x)
    return value


def _parts(a: Intervals, order: int, lo: End, hi: End) -> list[Interval]:
    """Intervals whose hull holds the values on 0 <= lo <= x <= hi. Up to 1/2 it is monotone."""
    parts = [_recurrence(a, order, (greatest(lo, _HALF), hi))] if less(_HALF, hi) else []
    if not less(_HALF, lo):
        parts += [_series(a, order, end) for end in {lo, least(hi, _HALF)}]
    return parts


def sinc(a: Intervals, x: Interval, order: int) -> tuple[Interval, int]:
    """The enclosure of the derivative of this order, which is even or odd as the order is."""
    parts = [] if negative(x[1]) else _parts(a, order, greatest(x[0], ZERO), x[1])
    if negative(x[0]):
        lo, hi = a.neg(x)
        mirrored = _parts(a, order, greatest(lo, ZERO), hi)
        parts += map(a.neg, mirrored) if order % 2 else mirrored
    # Reversed bounds leave no point, and so no part.
    lo, hi = parts[0] if parts else (ZERO, ZERO)
    for part in parts[1:]:
        lo, hi = least(lo, part[0]), greatest(hi, part[1])
    return (lo, hi), SMOOTH
