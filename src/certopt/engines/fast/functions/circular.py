"""Interval kernels for sin, cos, tan and their inverses."""

from math import inf

from certopt.engines.fast import coefficients as c
from certopt.engines.fast.arithmetic import Interval, Result, closed_domain, div, holds_zero, smooth
from certopt.engines.fast.cores import (
    atan_core,
    cos_minus_one_core,
    modulo_four,
    reduce_angle,
    sin_core,
)
from certopt.engines.fast.dispatch import kernel_of
from certopt.engines.fast.lanes import (
    Lanes,
    Mask,
    any_lane,
    greater,
    kernel,
    large_kernel,
    lesser,
    nearest_integer,
    spread,
    where,
)
from certopt.engines.fast.rounding import (
    add_down,
    add_up,
    div_down,
    div_up,
    mul_down,
    mul_up,
    sqrt_down,
    sqrt_up,
    widen,
)
from certopt.reference.decorations import PARTIAL, SMOOTH

# (q, r, error): the angle is q π/2 + r modulo 2π; error is ANGLE_ERROR, or 0 if r is the angle.
Angle = tuple[Lanes, Lanes, Lanes]
# An interval this wide holds a whole period.
_PERIOD = 6.3


@kernel
def _angle(x: Lanes) -> Angle:
    q, r = reduce_angle(x)
    return q, r, where(abs(x) < 0.75, 0.0, c.ANGLE_ERROR)


@kernel
def _arc(x: Interval, short: Mask) -> tuple[Angle, Angle, Lanes, Lanes]:
    """Both ends reduced, and the first and last m for which m π/2 may lie in x.

    The count of quarter turns between the ends is a whole number known to far better than ½.
    """
    lo, hi = where(short, x[0], 0.0), where(short, x[1], 0.0)
    left, right = _angle(lo), _angle(hi)
    quarters = nearest_integer(((hi - lo) - (right[1] - left[1])) * c.INVERSE_HALF_PI)
    first = left[0] + where(left[1] > 2.0 * left[2], 1.0, 0.0)
    last = left[0] + quarters - where(right[1] < -2.0 * right[2], 1.0, 0.0)
    return left, right, first, last


@kernel
def _reaches(first: Lanes, last: Lanes, m: float) -> Mask:
    """Whether a whole number from first to last is m modulo 4."""
    return first + modulo_four(m - first) <= last


@kernel
def _sine_bounds(angle: Angle, lead: float) -> Interval:
    """Bounds on sin(angle + lead π/2)."""
    q, r, error = modulo_four(angle[0] + lead), angle[1], angle[2]
    odd = (q == 1.0) | (q == 3.0)
    value = where(odd, cos_minus_one_core(r), sin_core(r))
    # Where r² underflows, cos r - 1 has no relative accuracy.
    error = where(odd & (abs(r) > 0.0), c.ANGLE_ERROR, error)
    slack = add_up(mul_up(abs(value), where(odd, c.COS_ERROR, c.SIN_ERROR)), error)
    base = where(odd, 1.0, 0.0)
    lo, hi = (
        add_down(base, add_down(value, -slack)),
        lesser(add_up(base, add_up(value, slack)), 1.0),
    )
    return where(q >= 2.0, -hi, lo), where(q >= 2.0, -lo, hi)


@kernel
def sine(x: Interval, lead: float) -> Result:
    """sin(x + lead π/2): the sine for lead 0, the cosine for lead 1."""
    short = x[1] - x[0] < _PERIOD
    if not any_lane(short):
        return smooth(spread(-1.0), spread(1.0))
    left, right, first, last = _arc(x, short)
    a, b = _sine_bounds(left, lead), _sine_bounds(right, lead)
    return smooth(
        where(~short | _reaches(first, last, 3.0 - lead), -1.0, lesser(a[0], b[0])),
        where(~short | _reaches(first, last, 1.0 - lead), 1.0, greater(a[1], b[1])),
    )


@kernel
def _tan_bounds(angle: Angle) -> Result:
    return div(_sine_bounds(angle, 0.0), _sine_bounds(angle, 1.0))


@kernel_of("tan")
def tan(x: Interval) -> Result:
    short = x[1] - x[0] < _PERIOD
    left, right, first, last = _arc(x, short)
    pole = ~short | _reaches(first, last, 1.0) | _reaches(first, last, 3.0)
    return (
        where(pole, -inf, _tan_bounds(left)[0]),
        where(pole, inf, _tan_bounds(right)[1]),
        where(pole, PARTIAL, SMOOTH),
    )


@kernel_of("atan")
def atan(x: Interval) -> Result:
    return smooth(widen(atan_core(x[0]), c.ATAN_ERROR)[0], widen(atan_core(x[1]), c.ATAN_ERROR)[1])


@kernel
def _within_one(x: Interval) -> Result:
    lo, hi = x
    decoration = closed_domain(
        (lo == -1.0) | (hi == 1.0), (lo < -1.0) | (hi > 1.0), (lo > 1.0) | (hi < -1.0)
    )
    return greater(lo, -1.0), lesser(hi, 1.0), decoration


@kernel
def _tan_of_asin(x: Lanes) -> Interval:
    """Bounds on x / sqrt((1 - |x|)(1 + |x|))."""
    one, size = spread(1.0), abs(x)
    least = sqrt_down(mul_down(add_down(one, -size), add_down(one, size)))
    most = sqrt_up(mul_up(add_up(one, -size), add_up(one, size)))
    return div_down(x, where(x < 0.0, least, most)), div_up(x, where(x < 0.0, most, least))


@kernel_of("asin")
def asin(x: Interval) -> Result:
    a, b, decoration = _within_one(x)
    lo, hi, _ = atan((_tan_of_asin(a)[0], _tan_of_asin(b)[1]))
    return lo, hi, decoration


@kernel_of("acos")
def acos(x: Interval) -> Result:
    """acos x = 2 atan sqrt((1 - x)/(1 + x))."""
    a, b, decoration = _within_one(x)
    one = spread(1.0)
    least = sqrt_down(div_down(add_down(one, -b), add_up(one, b)))
    most = sqrt_up(div_up(add_up(one, -a), add_down(one, a)))
    lo, hi, _ = atan((least, most))
    return 2.0 * lo, 2.0 * hi, decoration


@large_kernel
def _polar_bounds(y: Lanes, x: Lanes) -> Interval:
    """Bounds on atan2(|y|, x), taken as 0 at the origin. At most one of them is infinite."""
    lo, hi, _ = atan((div_down(abs(y), abs(x)), div_up(abs(y), abs(x))))
    return (
        where(x < 0.0, add_down(spread(c.PI_BOUNDS[0]), -hi), lo),
        where(x < 0.0, add_up(spread(c.PI_BOUNDS[1]), -lo), hi),
    )


@kernel_of("atan2")
def atan2(y: Interval, x: Interval) -> Result:
    """A box below the axis is mirrored. Then, with y = [a, b] and x = [left, right]:

    box                   least angle                      greatest angle
    crosses the cut       -π                               π
    a < 0, so left >= 0   (a, left)                        (b, left)
    a >= 0                (a if right > 0 else b, right)   (a if left < 0 else b, left)
    """
    left, right = x
    on_cut = holds_zero(y) & (left < 0.0)
    crosses = on_cut & (y[0] < 0.0)
    mirrored = (y[0] < 0.0) & (y[1] <= 0.0)
    a, b = where(mirrored, -y[1], y[0]), where(mirrored, -y[0], y[1])
    # On a segment of the axis that ends at the origin, the other end has the angle.
    ends_at_origin = (b == 0.0) & (right == 0.0)
    first = _polar_bounds(
        where((a < 0.0) | (right > 0.0), a, b), where((a < 0.0) | ends_at_origin, left, right)
    )
    lo, hi = where(a < 0.0, -first[1], first[0]), _polar_bounds(where(left < 0.0, a, b), left)[1]
    only_origin = ends_at_origin & (a == 0.0) & (left == 0.0)
    return (
        where(crosses, -c.PI_BOUNDS[1], where(mirrored, -hi, lo)),
        where(crosses, c.PI_BOUNDS[1], where(mirrored, -lo, hi)),
        closed_domain(on_cut, crosses | (holds_zero(y) & holds_zero(x)), only_origin),
    )
