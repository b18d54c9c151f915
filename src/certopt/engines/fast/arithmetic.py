"""Interval kernels for arithmetic and for narrowing.

The contract of every interval kernel is that of certopt.reference.arithmetic. It takes each
argument as (lo, hi) and returns (lo, hi, state). Where the state is EMPTY the ends are
arbitrary, and the interpreter replaces them with the whole line.
"""

import sys
from math import inf

from certopt.engines.fast.coefficients import POWER_ERROR, POWER_EXACT_ABOVE, POWER_UNDERFLOW
from certopt.engines.fast.lanes import (
    Lanes,
    Mask,
    floor,
    fma,
    greater,
    kernel,
    lesser,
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
)
from certopt.reference.decorations import CONTINUOUS, EMPTY, PARTIAL, SMOOTH

Interval = tuple[Lanes, Lanes]
Result = tuple[Lanes, Lanes, Lanes]
LARGEST = sys.float_info.max


@kernel
def smooth(lo: Lanes, hi: Lanes) -> Result:
    return lo, hi, spread(SMOOTH)


@kernel
def closed_domain(touches: Mask, leaves: Mask, misses: Mask) -> Lanes:
    return where(misses, EMPTY, where(leaves, PARTIAL, where(touches, CONTINUOUS, SMOOTH)))


@kernel
def open_domain(leaves: Mask, misses: Mask) -> Lanes:
    return where(misses, EMPTY, where(leaves, PARTIAL, SMOOTH))


@kernel
def holds_zero(x: Interval) -> Mask:
    return (x[0] <= 0.0) & (x[1] >= 0.0)


@kernel
def magnitude(x: Interval) -> Interval:
    return greater(greater(x[0], -x[1]), 0.0), greater(-x[0], x[1])


@kernel
def odd(x: Interval, left: Interval, right: Interval) -> Interval:
    """An odd increasing function, from its bounds at |lo| and at |hi|."""
    return where(x[0] < 0.0, -left[1], left[0]), where(x[1] < 0.0, -right[0], right[1])


@kernel
def add(x: Interval, y: Interval) -> Result:
    return smooth(add_down(x[0], y[0]), add_up(x[1], y[1]))


@kernel
def sub(x: Interval, y: Interval) -> Result:
    return smooth(add_down(x[0], -y[1]), add_up(x[1], -y[0]))


@kernel
def neg(x: Interval) -> Result:
    return smooth(-x[1], -x[0])


@kernel
def mul(x: Interval, y: Interval) -> Result:
    (a, b), (c, d) = x, y
    return smooth(
        lesser(mul_down(a, where(a < 0.0, d, c)), mul_down(b, where(b < 0.0, d, c))),
        greater(mul_up(a, where(a < 0.0, c, d)), mul_up(b, where(b < 0.0, c, d))),
    )


@kernel
def _over_positive(x: Interval, y: Interval) -> Interval:
    """x / y for y >= 0."""
    (a, b), (c, d) = x, y
    return div_down(a, where(a < 0.0, c, d)), div_up(b, where(b < 0.0, d, c))


@kernel
def div(x: Interval, y: Interval) -> Result:
    (a, b), (c, d) = x, y
    flip = c < 0.0
    lo, hi = _over_positive(
        (where(flip, -b, a), where(flip, -a, b)), (where(flip, -d, c), where(flip, -c, d))
    )
    pole = flip & (d > 0.0) & ((a < 0.0) | (b > 0.0))
    decoration = open_domain(holds_zero(y), (c == 0.0) & (d == 0.0))
    return where(pole, -inf, lo), where(pole, inf, hi), decoration


@kernel
def square(x: Interval) -> Result:
    lo, hi = magnitude(x)
    return smooth(mul_down(lo, lo), mul_up(hi, hi))


@kernel
def power_bounds(x: Lanes, k: int) -> Interval:
    """Bounds on x**k for x >= 0 and k >= 1, by squaring and multiplying a pair high + low."""
    high, low, lost = x, spread(0.0), spread(0.0)
    bit = 1
    while 2 * bit <= k:
        bit *= 2
    while bit > 1:
        bit //= 2
        product = high * high
        high, low = product, fma(high + high, low, fma(high, high, -product))
        lost = lost + abs(low)
        if k & bit:
            product = high * x
            high, low = product, fma(low, x, fma(high, x, -product))
            lost = lost + abs(low)
        total = high + low
        high, low = total, low - (total - high)
    slack = where(lost > 0.0, high * (k * POWER_ERROR), 0.0)
    slack = where((high < POWER_EXACT_ABOVE) & (x > 0.0), slack + POWER_UNDERFLOW, slack)
    lo, hi = add_down(high, add_down(low, -slack)), add_up(high, add_up(low, slack))
    in_range = high < inf
    return where(in_range, greater(lo, 0.0), LARGEST * (1 - 2.0**-50)), where(in_range, hi, inf)


@kernel
def powi(x: Interval, k: int) -> Result:
    if k == 0:
        return smooth(spread(1.0), spread(1.0))
    a, b = x if k & 1 else magnitude(x)
    lo, hi = odd((a, b), power_bounds(abs(a), abs(k)), power_bounds(abs(b), abs(k)))
    if k > 0:
        return smooth(lo, hi)
    lo, hi, _ = div((spread(1.0), spread(1.0)), (lo, hi))
    return lo, hi, open_domain(holds_zero(x), (a == 0.0) & (b == 0.0))


@kernel
def sqrt(x: Interval) -> Result:
    decoration = closed_domain(x[0] == 0.0, x[0] < 0.0, x[1] < 0.0)
    return sqrt_down(greater(x[0], 0.0)), sqrt_up(x[1]), decoration


@kernel
def absolute(x: Interval) -> Result:
    lo, hi = magnitude(x)
    return lo, hi, where(holds_zero(x), CONTINUOUS, SMOOTH)


@kernel
def abs_slope(x: Interval) -> Result:
    rises = x[0] >= 0.0
    return smooth(where(rises, 1.0, -1.0), where(rises | (x[1] > 0.0), 1.0, -1.0))


@kernel
def _kink(x: Interval, y: Interval) -> Lanes:
    return where((x[0] <= y[1]) & (y[0] <= x[1]), CONTINUOUS, SMOOTH)


@kernel
def minimum(x: Interval, y: Interval) -> Result:
    return lesser(x[0], y[0]), lesser(x[1], y[1]), _kink(x, y)


@kernel
def maximum(x: Interval, y: Interval) -> Result:
    return greater(x[0], y[0]), greater(x[1], y[1]), _kink(x, y)


@kernel
def _unless_reversed(lo: Lanes, hi: Lanes) -> Result:
    return lo, hi, where(lo > hi, EMPTY, SMOOTH)


@kernel
def meet(x: Interval, y: Interval) -> Result:
    return _unless_reversed(greater(x[0], y[0]), lesser(x[1], y[1]))


@kernel
def at_least(x: Interval, y: Interval) -> Result:
    return _unless_reversed(greater(x[0], y[0]), x[1])


@kernel
def at_most(x: Interval, y: Interval) -> Result:
    return _unless_reversed(x[0], lesser(x[1], y[1]))


@kernel
def _part(x: Interval, piece: Interval, exists: Mask) -> Interval:
    """x ∩ piece, or (inf, -inf), which a hull ignores."""
    lo, hi = greater(x[0], piece[0]), lesser(x[1], piece[1])
    kept = exists & (lo <= hi)
    return where(kept, lo, inf), where(kept, hi, -inf)


@kernel
def either_sign(x: Interval, size: Interval) -> Result:
    always = size[0] <= size[1]
    left, right = _part(x, (-size[1], -size[0]), always), _part(x, size, always)
    return _unless_reversed(lesser(left[0], right[0]), greater(left[1], right[1]))


@kernel
def factor(x: Interval, product: Interval, other: Interval) -> Result:
    c, d = other
    left = _part(x, _over_positive((-product[1], -product[0]), (greater(-d, 0.0), -c)), c < 0.0)
    right = _part(x, _over_positive(product, (greater(c, 0.0), d)), d > 0.0)
    free = holds_zero(product) & holds_zero(other)
    return _unless_reversed(
        where(free, x[0], lesser(left[0], right[0])), where(free, x[1], greater(left[1], right[1]))
    )


@kernel
def whole(x: Interval) -> Result:
    return _unless_reversed(-floor(-x[0]), floor(x[1]))
