"""One-sided bounds on elementary functions at a point.

mpmath's directed `exp` and `log` can miss by a fraction of the last place. So every function
here runs with guard bits, is widened by far more than their error, and is then rounded outward
(proofs/rounding.md, "The reference arithmetic").
"""

from collections.abc import Callable

from mpmath import libmp
from mpmath.libmp import from_int, mpf_abs, mpf_div, mpf_mul, mpf_neg, mpf_pos, mpf_shift, mpf_sqrt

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
    minus,
    negative,
    plus,
)

GUARD_BITS = 40
TRUSTED_GUARD_BITS = 20
# Past these, mpmath would work for hours; a bound at the threshold stands in.
EXP_REACH = from_int(2**24)
ANGLE_BITS = 2**15
_TWO = from_int(2)


def opposite(direction: str) -> str:
    return UP if direction == DOWN else DOWN


def widen(value: End, precision: int, direction: str) -> End:
    slack = mpf_shift(mpf_abs(value), -precision - TRUSTED_GUARD_BITS)
    return (minus if direction == DOWN else plus)(value, slack, precision, direction)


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
    return mpf_shift(minus(rising, falling, precision, direction), -1)


def cosh(x: End, precision: int, direction: str) -> End:
    """cosh x = sqrt(1 + sinh² x), for x >= 0."""
    wide = precision + 8
    s = sinh(x, wide, direction)
    total = plus(ONE, mpf_mul(s, s, wide, direction), wide, direction)
    return mpf_sqrt(total, precision, direction)


def tanh(x: End, precision: int, direction: str) -> End:
    if negative(x):
        return mpf_neg(tanh(mpf_neg(x), precision, opposite(direction)))
    if less(from_int(precision), x):
        # 1 - tanh x < 2 exp(-2x), which is less than the last place.
        return ONE if direction == UP else widen(ONE, precision, DOWN)
    wide = precision + 8
    above, below = sinh(x, wide, direction), cosh(x, wide, opposite(direction))
    return least(ONE, mpf_div(above, below, precision, direction))


def _log_one_plus(x: End, precision: int, direction: str) -> End:
    """log(1 + x) for finite x >= 0."""
    if _is_tiny(x, precision):
        return widen(x, precision, direction)
    wide = precision + 8 + max(0, -magnitude_bits(x))
    return mpf_pos(log(plus(ONE, x, wide, direction), wide, direction), precision, direction)


def asinh(x: End, precision: int, direction: str) -> End:
    """asinh x = log(1 + x + x²/(1 + sqrt(1 + x²)))."""
    other, wide = opposite(direction), precision + 8
    if negative(x):
        return mpf_neg(asinh(mpf_neg(x), precision, other))
    if x == INF:
        return INF
    square = mpf_mul(x, x)
    below = plus(ONE, mpf_sqrt(plus(ONE, square, wide, other), wide, other), wide, other)
    excess = plus(x, mpf_div(square, below, wide, direction), wide, direction)
    return _log_one_plus(excess, precision, direction)


def acosh(x: End, precision: int, direction: str) -> End:
    """acosh(1 + d) = log(1 + d + sqrt(d (d + 2))), for d >= 0."""
    if x == INF:
        return INF
    wide = precision + 8
    d = minus(x, ONE, wide, direction)
    root = mpf_sqrt(mpf_mul(d, plus(d, _TWO, wide, direction)), wide, direction)
    return _log_one_plus(plus(d, root, wide, direction), precision, direction)


def atanh(x: End, precision: int, direction: str) -> End:
    """atanh x = log(1 + 2x/(1 - x))/2, with the limits at ±1."""
    other, wide = opposite(direction), precision + 8
    if negative(x):
        return mpf_neg(atanh(mpf_neg(x), precision, other))
    if x == ONE:
        return INF
    excess = mpf_div(mpf_shift(x, 1), minus(ONE, x, wide, other), wide, direction)
    return mpf_shift(_log_one_plus(excess, precision, direction), -1)


def _erf_series(square: End, bits: int, direction: str) -> End:
    """The sum of (2x²)**n / (1·3·…·(2n + 1)), in integers scaled by 2**bits."""
    upward = int(direction == UP)
    # A shift or a floor division loses less than 1, so adding 1 gives an upper bound.
    ratio = (0 if _is_tiny(square, bits) else libmp.to_fixed(square, bits + 1)) + upward
    term = total = 1 << bits
    odd = 1
    while term > 2 or odd << bits < 2 * ratio:
        odd += 2
        term = (term * ratio >> bits) // odd + upward
        total += term
    # From here each term is at most half the last, so all the rest is at most this one.
    return libmp.from_man_exp(total + upward * term, -bits)


def erf(x: End, precision: int, direction: str) -> End:
    """erf x = 2/√π x exp(-x²) times a series of positive terms."""
    other, wide = opposite(direction), precision + GUARD_BITS
    if negative(x):
        return mpf_neg(erf(mpf_neg(x), precision, other))
    square = mpf_mul(x, x)
    if less(from_int(precision), square):
        # 1 - erf x < exp(-x²), which is less than the last place.
        return ONE if direction == UP else widen(ONE, precision, DOWN)
    series = mpf_mul(mpf_shift(x, 1), _erf_series(square, wide, direction))
    above = mpf_mul(series, exp(mpf_neg(square), wide, direction))
    return least(ONE, mpf_div(above, mpf_sqrt(pi(wide, other), wide, other), precision, direction))


def _erfc_series(square: End, terms: int, bits: int, direction: str) -> End:
    """x √π exp(x²) erfc x = 1 - q (1 - 3q (1 - 5q (…))), where q = 1/(2x²) and x > 1.

    The series diverges, but the true value of each bracket lies between 0 and 1.
    """
    inverse = mpf_div(ONE, square, bits, DOWN)
    # In integers scaled by 2**bits. The quotient and the truncation each lose less than 1.
    q_lo = 0 if _is_tiny(inverse, bits) else libmp.to_fixed(inverse, bits - 1)
    q_hi, one = q_lo + 2, 1 << bits
    lo, hi = 0, one
    for odd in range(2 * terms - 1, 0, -2):
        lo, hi = max(0, one - (odd * q_hi * hi >> bits) - 1), one - (odd * q_lo * lo >> bits)
    return libmp.from_man_exp(hi if direction == UP else lo, -bits)


def erfc(x: End, precision: int, direction: str) -> End:
    """1 - erf x while x² is at most the precision, and the asymptotic series beyond."""
    other, wide = opposite(direction), precision + GUARD_BITS
    if negative(x):
        return minus(_TWO, erfc(mpf_neg(x), precision, other), precision, direction)
    if x == INF:
        return ZERO
    square = mpf_mul(x, x)
    if not less(from_int(precision), square):
        # The subtraction cancels about x² / ln 2 bits, and 1 / ln 2 is less than 3/2.
        cancelled = 3 * int(libmp.to_int(square)) // 2 if less(ONE, square) else 0
        return minus(ONE, erf(x, wide + cancelled, other), precision, direction)
    # With this many terms, the bounds on the series differ by about exp(-precision).
    series = _erfc_series(square, precision, wide, direction)
    above = mpf_mul(series, exp(mpf_neg(square), wide, direction))
    return mpf_div(above, mpf_mul(x, mpf_sqrt(pi(wide, other), wide, other)), precision, direction)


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
