"""One-sided bounds on elementary functions at a point.

mpmath's directed `exp` and `log` can miss by a fraction of the last place. So every function
here runs with guard bits, is widened by far more than their error, and is then rounded outward
(proofs/rounding.md, "The reference arithmetic").
"""

from collections.abc import Callable

from mpmath import libmp
from mpmath.libmp import from_int, mpf_abs, mpf_add, mpf_neg, mpf_pos, mpf_shift, mpf_sub

from certopt.reference.ends import (
    DOWN,
    INF,
    MINUS_INF,
    MINUS_ONE,
    ONE,
    UP,
    ZERO,
    End,
    Interval,
    finite,
    greatest,
    least,
    less,
    magnitude_bits,
    negative,
)

GUARD_BITS = 40
TRUSTED_GUARD_BITS = 20
# Past these, mpmath would work for hours; a bound at the threshold stands in.
EXP_REACH = from_int(2**24)
ANGLE_BITS = 2**15


def opposite(direction: str) -> str:
    return UP if direction == DOWN else DOWN


def widen(value: End, precision: int, direction: str) -> End:
    slack = mpf_shift(mpf_abs(value), -precision - TRUSTED_GUARD_BITS)
    return (mpf_sub if direction == DOWN else mpf_add)(value, slack, precision, direction)


def _guarded(function: Callable[..., End], x: End, precision: int, direction: str) -> End:
    """A bound on an increasing function. Its argument is first rounded, as `log` requires."""
    value = function(mpf_pos(x, precision, direction), precision + GUARD_BITS, "n")
    return widen(value, precision, direction)


def _is_tiny(x: End, precision: int) -> bool:
    """Whether x² is below the widening, so that x stands for x + O(x³)."""
    return x == ZERO or (finite(x) and magnitude_bits(x) < -precision - GUARD_BITS)


def pi(precision: int, direction: str) -> End:
    return widen(libmp.mpf_pi(precision + GUARD_BITS), precision, direction)


def exp(x: End, precision: int, direction: str) -> End:
    if less(EXP_REACH, mpf_abs(x)):
        if negative(x) == (direction == DOWN):
            return ZERO if negative(x) else INF
        x = mpf_neg(EXP_REACH) if negative(x) else EXP_REACH
    if x == ZERO:
        return ONE
    if _is_tiny(x, precision):
        bound = widen(ONE, precision, direction)
    else:
        bound = _guarded(libmp.mpf_exp, x, precision, direction)
    return least(bound, ONE) if negative(x) else greatest(bound, ONE)


def log(x: End, precision: int, direction: str) -> End:
    if x in (ZERO, INF):
        return MINUS_INF if x == ZERO else INF
    return _guarded(libmp.mpf_log, x, precision, direction)


def atan(x: End, precision: int, direction: str) -> End:
    if negative(x):
        return mpf_neg(atan(mpf_neg(x), precision, opposite(direction)))
    if _is_tiny(x, precision):
        return widen(x, precision, direction)
    if x == INF or magnitude_bits(x) > precision + GUARD_BITS:
        return mpf_shift(pi(precision, direction), -1)
    return _guarded(libmp.mpf_atan, x, precision, direction)


def sinh(x: End, precision: int, direction: str) -> End:
    if negative(x):
        return mpf_neg(sinh(mpf_neg(x), precision, opposite(direction)))
    if _is_tiny(x, precision):
        return widen(x, precision, direction)
    # Enough extra bits to survive the cancellation in exp(x) - exp(-x).
    wide = precision + 8 + (max(0, -magnitude_bits(x)) if finite(x) else 0)
    rising, falling = exp(x, wide, direction), exp(mpf_neg(x), wide, opposite(direction))
    return mpf_shift(mpf_sub(rising, falling, precision, direction), -1)


def cosh(x: End, precision: int, direction: str) -> End:
    """cosh x = sqrt(1 + sinh² x), for x >= 0."""
    wide = precision + 8
    s = sinh(x, wide, direction)
    total = mpf_add(ONE, libmp.mpf_mul(s, s, wide, direction), wide, direction)
    return libmp.mpf_sqrt(total, precision, direction)


def tanh(x: End, precision: int, direction: str) -> End:
    if negative(x):
        return mpf_neg(tanh(mpf_neg(x), precision, opposite(direction)))
    if less(from_int(precision), x):
        # 1 - tanh x < 2 exp(-2x), which is less than the last place.
        return ONE if direction == UP else widen(ONE, precision, DOWN)
    wide = precision + 8
    above, below = sinh(x, wide, direction), cosh(x, wide, opposite(direction))
    return least(ONE, libmp.mpf_div(above, below, precision, direction))


def cos_sin(x: End, precision: int) -> tuple[Interval, Interval]:
    """Enclosures of cos x and sin x. Each excludes 0, unless it is sin 0."""
    if x == ZERO:
        return (ONE, ONE), (ZERO, ZERO)
    values = (ONE, x) if _is_tiny(x, precision) else libmp.mpf_cos_sin(x, precision + GUARD_BITS)
    cos, sin = (
        (greatest(widen(v, precision, DOWN), MINUS_ONE), least(widen(v, precision, UP), ONE))
        for v in values
    )
    return cos, sin
