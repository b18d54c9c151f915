"""Interval kernels built on exp and log, with directed rounding around their cores."""

from math import inf

from certopt.engines.fast import coefficients as c
from certopt.engines.fast.arithmetic import (
    LARGEST,
    Interval,
    Result,
    closed_domain,
    holds_zero,
    open_domain,
    smooth,
)
from certopt.engines.fast.cores import exp_core, log_core, two_sum
from certopt.engines.fast.dispatch import kernel_of
from certopt.engines.fast.lanes import (
    Lanes,
    floor,
    fma,
    greater,
    kernel,
    large_kernel,
    lesser,
    power_of_two,
    spread,
    where,
)
from certopt.engines.fast.rounding import add_down, add_up, mul_down, mul_up
from certopt.reference.decorations import CONTINUOUS, EMPTY, PARTIAL, SMOOTH

_BELOW_TURN, _ABOVE_TURN = c.INVERSE_E_BOUNDS


@kernel
def _exp_parts(x: Lanes, tail: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """(s, t, lo, hi) with exp(x + tail) in s t (1 + [lo, hi]), s and t being powers of two.

    Past EXP_REACH this is false, but the products that callers form overflow or underflow
    to the same doubles as the true value.
    """
    within = abs(x) <= c.EXP_REACH
    k, p = exp_core(greater(lesser(x, c.EXP_REACH), -c.EXP_REACH), where(within, tail, 0.0))
    slack = add_up(mul_up(abs(p), spread(c.EXP_ERROR)), abs(k) * c.EXP_REDUCTION_ERROR)
    half = floor(0.5 * k)
    return power_of_two(half), power_of_two(k - half), add_down(p, -slack), add_up(p, slack)


@kernel
def _exp_bounds(x: Lanes, tail: Lanes) -> Interval:
    s, t, lo, hi = _exp_parts(x, tail)
    one = spread(1.0)
    return mul_down(add_down(one, lo) * s, t), mul_up(add_up(one, hi) * s, t)


@kernel
def gaussian_bounds(x: Lanes) -> Interval:
    """Bounds on exp(-x²), for an x whose square is exactly the sum of two doubles."""
    square = x * x
    return _exp_bounds(-square, fma(-x, x, square))


@large_kernel
def exp_of_pair(x: Lanes, y: Lanes) -> Interval:
    """Bounds on exp(x + y), for a sum that does not overflow."""
    high, low = two_sum(x, y)
    return _exp_bounds(high, low)


@kernel
def expm1_bounds(x: Lanes) -> Interval:
    """For x >= 0: 2**k (1 + p) - 1 = t (s p + (s - 1/t))."""
    s, t, lo, hi = _exp_parts(x, spread(0.0))
    return (
        mul_down(add_down(s * lo, add_down(s, -1.0 / t)), t),
        mul_up(add_up(s * hi, add_up(s, -1.0 / t)), t),
    )


@kernel_of("exp")
def exp(x: Interval) -> Result:
    return smooth(_exp_bounds(x[0], spread(0.0))[0], _exp_bounds(x[1], spread(0.0))[1])


@kernel
def log_bounds(x: Lanes) -> Interval:
    """Bounds on log x, with the limits at 0 and inf; a negative x counts as 0."""
    high, low = log_core(lesser(x, LARGEST))
    slack = abs(high) * c.LOG_ERROR
    lo, hi = add_down(high, add_down(low, -slack)), add_up(high, add_up(low, slack))
    return where(x > 0.0, lo, -inf), where(x < inf, where(x > 0.0, hi, -LARGEST), inf)


@kernel_of("log")
def log(x: Interval) -> Result:
    return log_bounds(x[0])[0], log_bounds(x[1])[1], open_domain(x[0] <= 0.0, x[1] <= 0.0)


@kernel
def _x_log_x_bounds(x: Lanes) -> Interval:
    lo, hi = log_bounds(x)
    return mul_down(x, lo), mul_up(x, hi)


@kernel_of("xlogx")
def xlogx(x: Interval) -> Result:
    left, right = _x_log_x_bounds(greater(x[0], 0.0)), _x_log_x_bounds(x[1])
    lo = where(x[0] >= _ABOVE_TURN, left[0], where(x[1] <= _BELOW_TURN, right[0], -_ABOVE_TURN))
    return lo, greater(left[1], right[1]), open_domain(x[0] <= 0.0, x[1] <= 0.0)


@kernel
def _log_pair(x: Lanes) -> tuple[Lanes, Lanes]:
    high, low = log_core(x)
    return where(x > 0.0, where(x < inf, high, inf), -inf), low


@kernel
def _corner(logarithm: tuple[Lanes, Lanes], y: Lanes, side: float) -> Interval:
    """exp(y log x), of which only the end on the given side (-1 or 1) is a bound."""
    high, low = logarithm
    t = y * high
    # A tiny t may have underflowed: it stands for any number up to twice POW_TINY in size.
    trivial, tiny = (y == 0.0) | (high == 0.0), abs(t) < c.POW_TINY
    tail = fma(y, low, fma(y, high, -t)) + side * c.POW_ERROR * abs(t)
    t = where(trivial, 0.0, where(tiny, side * 2.0 * c.POW_TINY, t))
    return _exp_bounds(t, where(trivial | tiny, 0.0, tail))


@kernel_of("pow")
def real_power(x: Interval, y: Interval) -> Result:
    """exp(y log x) is monotone in each argument, so its extremes are at corners."""
    lo, hi = spread(inf), spread(0.0)
    for base in x:
        logarithm = _log_pair(base)
        rising = logarithm[0] > 0.0
        lo = lesser(lo, _corner(logarithm, where(rising, y[0], y[1]), -1.0)[0])
        hi = greater(hi, _corner(logarithm, where(rising, y[1], y[0]), 1.0)[1])
    only_zero = x[1] == 0.0
    decoration = closed_domain(
        x[0] == 0.0,
        (x[0] < 0.0) | ((x[0] == 0.0) & (y[0] <= 0.0)),
        (x[1] < 0.0) | (only_zero & (y[1] <= 0.0)),
    )
    return where(only_zero, 0.0, lo), where(only_zero, 0.0, hi), decoration


@large_kernel
def _power_of_size(lo: Lanes, hi: Lanes, y: Interval) -> Interval:
    """Of the positive numbers from lo to hi, where there are any."""
    least, most, _ = real_power((greater(lo, 0.0), greater(hi, 0.0)), y)
    return least, most


@kernel_of("pown")
def whole_power(x: Interval, y: Interval) -> Result:
    """The hull of the cases that occur: proofs/rules.md, "Powers".

    x > 0    the real power
    x = 0    0 where y > 0, and 1 where y = 0
    x < 0    ±|x|**k for each whole k in y, negative where k is odd
    """
    (a, b), (c, d) = x, y
    lo, hi = _power_of_size(a, b, y)
    lo, hi = where(b > 0.0, lo, inf), where(b > 0.0, hi, -inf)
    zero, one = holds_zero(x) & (d > 0.0), holds_zero(x) & holds_zero(y)
    lo, hi = where(zero, lesser(lo, 0.0), lo), where(zero, greater(hi, 0.0), hi)
    lo, hi = where(one, lesser(lo, 1.0), lo), where(one, greater(hi, 1.0), hi)
    first, last = -floor(-c), floor(d)
    least, most = _power_of_size(-b, -a, (lesser(first, last), last))
    odd = 2.0 * floor(0.5 * first) < first
    below = (a < 0.0) & (first <= last)
    lo = where(below, lesser(lo, where((first < last) | odd, -most, least)), lo)
    hi = where(below, greater(hi, where((first == last) & odd, -least, most)), hi)
    is_fixed = (c == d) & (first == last)
    unbroken = (is_fixed & ((c >= 0.0) | (b < 0.0))) | ((a == 0.0) & (c > 0.0))
    decoration = where(a > 0.0, SMOOTH, where(unbroken, CONTINUOUS, PARTIAL))
    return lo, hi, where(lo > hi, EMPTY, decoration)
