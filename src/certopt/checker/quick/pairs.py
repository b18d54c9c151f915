"""Directed `+ * / sqrt` on numbers that are sums of two doubles: proofs/quick-arithmetic.md, "Pairs".

A direction is -1 for down and 1 for up, or an array of those. A result is never NaN, and is exact
where doubles would be. Doubles alone would not do: the solver rounds each of its own steps as
tightly as doubles allow, and a replay must come out inside them.
"""

from typing import Any, NamedTuple

import numpy as np

Array = Any

# From this size up, the rounding error of a product is a double.
SMALL = 2.0**-800
_LARGE = 2.0**1000
# More than all that underflow can lose in one operation.
_UNDERFLOW = 2.0**-1000
_SPLITTER = 2.0**27 + 1


class Pair(NamedTuple):
    """The number head + tail, which rounds to head. An infinite one has the tail 0."""

    head: Array
    tail: Array

    def __neg__(self) -> "Pair":
        return Pair(-self.head, -self.tail)

    def at(self, place: Any) -> "Pair":
        return Pair(self.head[place], self.tail[place])

    def scaled(self, factor: Array) -> "Pair":
        """For a factor that rounds nothing, such as a sign."""
        return Pair(self.head * factor, self.tail * factor)


ZERO, HALF, ONE, TWO, INFINITY = (Pair(np.float64(x), 0.0) for x in (0, 0.5, 1, 2, np.inf))


def choose(condition: Array, x: Pair, y: Pair) -> Pair:
    return Pair(np.where(condition, x.head, y.head), np.where(condition, x.tail, y.tail))


def amend(y: Pair, condition: Array, x: Pair) -> Pair:
    """As `choose`, and quicker where the condition is rare. `y` has the shape of the result."""
    return choose(condition, x, y) if condition.any() else y


def less(x: Pair, y: Pair) -> Array:
    return (x.head < y.head) | ((x.head == y.head) & (x.tail < y.tail))


def least(x: Pair, y: Pair) -> Pair:
    return choose(less(y, x), y, x)


def greatest(x: Pair, y: Pair) -> Pair:
    return choose(less(x, y), y, x)


def two_sum(a: Array, b: Array) -> Pair:
    """Exactly a + b (Knuth). An overflow leaves a tail that is not finite."""
    total = a + b
    part = total - a
    return Pair(total, (a - (total - part)) + (b - part))


def _split(a: Array) -> tuple[Array, Array]:
    high = _SPLITTER * a
    high -= high - a
    return high, a - high


def two_product(a: Array, b: Array) -> Pair:
    """Exactly a * b (Dekker), unless that is below SMALL. Overflow shows as in `two_sum`."""
    product, (a_high, a_low), (b_high, b_low) = a * b, _split(a), _split(b)
    error = a_high * b_high - product
    error += a_high * b_low
    error += a_low * b_high
    error += a_low * b_low
    return Pair(product, error)


def _joined(head: Array, tail: Array) -> Pair:
    """As `two_sum`, for a head that is a multiple of the tail's last place."""
    total = head + tail
    return Pair(total, tail - (total - head))


def _has_tail(x: Pair, y: Pair) -> Array:
    return (x.tail != 0) | (y.tail != 0)


def _crude(result: Pair, unsafe: Array, estimate: Array, is_zero: Array, direction: Array) -> Pair:
    """Where it is unsafe, bound the result from the operation on the heads alone."""
    size, sign = np.abs(estimate), np.copysign(1.0, estimate)
    inner = np.maximum(np.minimum(size, _LARGE) * (1 - 2.0**-50) - 2.0**-1073, 0.0)
    outer = size * (1 + 2.0**-50) + 2.0**-1073
    bound = np.where(is_zero, 0.0, sign * np.where(sign == direction, outer, inner))
    return choose(unsafe, Pair(bound, 0.0), result)


def plus(x: Pair, y: Pair, direction: Array) -> Pair:
    head, error = two_sum(x.head, y.head)
    tails = x.tail + y.tail
    tail = tails + error
    tail += (np.abs(tails) + np.abs(tail)) * (direction * 2.0**-51)
    result = _joined(head, tail)
    safe = np.isfinite(result.tail)
    if safe.all():
        return result
    far_inward = (0.5 * x.head + 0.5 * y.head) * direction <= -_LARGE
    return choose(safe, result, Pair(direction * np.where(far_inward, -_LARGE, np.inf), 0.0))


def minus(x: Pair, y: Pair, direction: Array) -> Pair:
    return plus(x, -y, direction)


def times(x: Pair, y: Pair, direction: Array) -> Pair:
    """0 times infinity is 0."""
    head, error = two_product(x.head, y.head)
    first, second, is_zero = x.head * y.tail, x.tail * y.head, (x.head == 0) | (y.head == 0)
    slack = (np.abs(first) + np.abs(second) + np.abs(error)) * 2.0**-50
    slack += (_has_tail(x, y) & ~is_zero) * _UNDERFLOW
    result = _joined(head, (first + second + error) + slack * direction)
    unsafe = ~np.isfinite(result.tail) | ((np.abs(head) < SMALL) & ~is_zero)
    return _crude(result, unsafe, head, is_zero, direction) if unsafe.any() else result


def over(x: Pair, y: Pair, direction: Array) -> Pair:
    """x / y for y >= 0, where 0 and infinity stand for their limits."""
    divisor = np.abs(y.head)
    head = x.head / divisor
    product, error = two_product(head, divisor)
    rest, cross, is_zero = (x.head - product) - error, head * y.tail, x.head == 0
    floor = (_has_tail(x, y) & ~is_zero) * _UNDERFLOW
    slack = ((np.abs(rest) + np.abs(x.tail) + np.abs(cross)) * 2.0**-50 + floor) / divisor + floor
    result = _joined(head, (rest + x.tail - cross) / divisor + slack * direction)
    is_small = np.minimum(np.abs(head), np.abs(x.head)) < SMALL
    unsafe = ~np.isfinite(result.tail) | (is_small & ~is_zero)
    if unsafe.any():
        return _crude(result, unsafe, head, is_zero | (divisor == np.inf), direction)
    return result


def root(x: Pair, direction: Array) -> Pair:
    """The square root of x >= 0."""
    head = np.sqrt(x.head)
    product, error = two_product(head, head)
    rest, twice = (x.head - product) - error, head + head
    slack = (np.abs(rest) + np.abs(x.tail)) * 2.0**-50 / twice + (x.tail != 0) * 2.0**-600
    result = _joined(head, (rest + x.tail) / twice + slack * direction)
    unsafe = ~np.isfinite(result.tail) | (x.head < SMALL)
    return _crude(result, unsafe, head, x.head == 0, direction) if unsafe.any() else result


def nearest_whole(a: Array) -> Array:
    shift = np.copysign(2.0**52, a)
    return np.where(np.abs(a) < 2.0**52, (a + shift) - shift, a)


def to_whole(x: Pair, direction: Array) -> Pair:
    """The floor or the ceiling. The tail matters only where the head is whole."""

    def rounded(a: Array) -> Array:
        near = nearest_whole(a)
        return near + direction * (near * direction < a * direction)

    head = rounded(x.head)
    tail = np.where(head == x.head, rounded(x.tail), 0.0)
    return choose(tail == 0, Pair(head, 0.0), _joined(head, tail))


def to_double(x: Pair, direction: Array) -> Array:
    """Neighbouring doubles of one sign have neighbouring bits."""
    step = (x.tail * direction > 0) * np.where(x.head * direction > 0, 1, -1)
    return (x.head.view(np.int64) + step).view(np.float64)
