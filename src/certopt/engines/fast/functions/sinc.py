"""The kernel of sin(πx)/(πx) and its derivatives: proofs/gamma-and-sinc.md, "Sinc".

Every step is an interval operation, so there is no error bound to prove.
"""

from math import inf

from certopt.engines.fast import arithmetic
from certopt.engines.fast import coefficients as c
from certopt.engines.fast.arithmetic import Interval, Result, smooth
from certopt.engines.fast.cores import modulo_four
from certopt.engines.fast.lanes import (
    Lanes,
    any_lane,
    floor,
    greater,
    kernel,
    large_kernel,
    lesser,
    nearest_integer,
    spread,
    where,
)
from certopt.engines.fast.rounding import add_down, add_up, div_down, div_up, mul_down, mul_up

# The series stops before this power, where its terms are below 2**-60.
_SERIES_END = 24
# From here on, doubles are too far apart to follow a wave.
_WAVE_REACH = 2.0**51


@large_kernel
def _scaled(x: Interval, by: Interval) -> Interval:
    """x times an interval with no negative number."""
    lo, hi = x
    return mul_down(lo, where(lo < 0.0, by[1], by[0])), mul_up(hi, where(hi < 0.0, by[0], by[1]))


@large_kernel
def _divided(x: Interval, by: Interval) -> Interval:
    lo, hi, _ = arithmetic.div(x, by)
    return lo, hi


@kernel
def _pi() -> Interval:
    return spread(c.PI_BOUNDS[0]), spread(c.PI_BOUNDS[1])


@large_kernel
def _series(order: int, x: Lanes) -> Interval:
    """At 0 <= x <= 1/2. From the second on, each bracket of the series lies between 0 and 1."""
    angle, one = _scaled((x, x), _pi()), spread(1.0)
    square = _scaled(angle, angle)
    lo, hi = spread(0.0), one
    for m in range(_SERIES_END - 2 + (order & 1), -1, -2):
        first, divisor = spread(m + order + 1), spread((m + 1) * (m + 2))
        least, most = _scaled((lo, hi), square)
        lo = add_down(div_down(one, first), -div_up(most, divisor))
        hi = add_up(div_up(one, first), -div_down(least, divisor))
    value = _scaled((lo, hi), angle) if order & 1 else (lo, hi)
    for _ in range(order):
        value = _scaled(value, _pi())
    return (-value[1], -value[0]) if (order + 1) & 2 else value


@large_kernel
def _wave(x: Interval, lead: int) -> Interval:
    """The range of sin(πx + lead π/2), for x >= 1/2 and a lead of 0 or 1."""
    lo, hi = spread(inf), spread(-inf)
    for end in x:
        whole = nearest_integer(end)
        # Both differences are exact, because `end` is a multiple of 2**-53.
        r = 0.5 - abs(end - whole) if lead else end - whole
        size = abs(r)
        # sin πr = πr sinc r. The order is 0, written so that `_series` is compiled only once.
        least, most = _scaled(_series(lead - lead, size), _scaled((size, size), _pi()))
        flips = where(modulo_four(2.0 * whole) == 0.0, r, -r) < 0.0
        lo = lesser(lo, where(flips, -most, least))
        hi = greater(hi, where(flips, -least, most))
    # It is monotone between its turns, where 2x + lead is 1 or 3 modulo 4.
    first, last, far = lead - floor(-2.0 * x[0]), lead + floor(2.0 * x[1]), x[1] >= _WAVE_REACH
    return (
        where(far | (first + modulo_four(3.0 - first) <= last), -1.0, greater(lo, -1.0)),
        where(far | (first + modulo_four(1.0 - first) <= last), 1.0, lesser(hi, 1.0)),
    )


@kernel
def _recurrence(order: int, x: Interval) -> Interval:
    """For x >= 1/2, from the derivatives of x sinc x = sin(πx)/π."""
    value, power = (spread(0.0), spread(0.0)), (spread(1.0), spread(1.0))
    for k in range(order + 1):
        wave = _wave(x, k & 1)
        lo, hi = _scaled(wave, power) if k else _divided(wave, _pi())
        lo, hi = (-hi, -lo) if k & 2 else (lo, hi)
        least, most = _scaled(value, (spread(k), spread(k)))
        value = _divided((add_down(lo, -most), add_up(hi, -least)), x)
        power = _scaled(power, _pi()) if k else power
    return value


@kernel
def sinc_family(x: Interval, order: int) -> Result:
    """The derivative of this order, which is even or odd as the order is.

    On each side of 0 it is the hull of two parts: up to 1/2, where it is monotone, and beyond.
    """
    lo, hi = spread(inf), spread(-inf)
    for side in range(2):
        a, b = (greater(-x[1], 0.0), -x[0]) if side else (greater(x[0], 0.0), x[1])
        for part in range(3):
            wanted = b > 0.5 if part == 2 else (a <= 0.5) & (b >= 0.0)
            if any_lane(wanted):
                if part == 2:
                    least, most = _recurrence(order, (greater(a, 0.5), greater(b, 0.5)))
                else:
                    least, most = _series(order, where(wanted, lesser(b, 0.5) if part else a, 0.0))
                least, most = (-most, -least) if side & order else (least, most)
                lo, hi = where(wanted, lesser(lo, least), lo), where(wanted, greater(hi, most), hi)
    return smooth(lo, hi)
