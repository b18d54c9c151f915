"""sin(πx)/(πx) and its derivatives, on arrays: proofs/gamma-and-sinc.md, "Sinc"."""

from fractions import Fraction

import numpy as np

from certopt.checker.quick import constants, elementary, pairs, spans
from certopt.checker.quick.pairs import HALF, ONE, ZERO, Pair, choose, greatest, least, less
from certopt.checker.quick.spans import (
    OUTWARD,
    add,
    columns,
    divided,
    negated,
    rational,
    scaled,
    sub,
)

# The series stops before this power, where its terms are below 2**-78.
_SERIES_END = 28
# From here on, a wave counts as [-1, 1].
WAVE_REACH = 2.0**52


def _times_pi(x: Pair, power: int) -> Pair:
    return scaled(x, elementary.power(constants.pi(), power, OUTWARD)) if power else x


def _series(order: int, x: Pair) -> Pair:
    """At a row of points from 0 to 1/2. From the second on, each bracket lies between 0 and 1."""
    angle = _times_pi(spans.thin(x), 1)
    square, value = scaled(angle, angle), spans.filled(1, 0.0, 1.0)
    for m in reversed(range(order % 2, _SERIES_END, 2)):
        rest = scaled(scaled(value, square), rational(Fraction(1, (m + 1) * (m + 2))))
        value = sub(rational(Fraction(1, m + order + 1)), rest)
    value = _times_pi(scaled(value, angle) if order % 2 else value, order)
    return negated(value) if order % 4 in (1, 2) else value


def _sine(x: Pair) -> Pair:
    """The range of sin πx, for x > 0. It is monotone between its turns, at 2m ± 1/2."""
    is_far = x.head[1] >= WAVE_REACH
    x = choose(is_far, ONE, x)
    value = spans.filled(1, np.inf, -np.inf)
    for end in (x.at(0), x.at(1)):
        whole = pairs.nearest_whole(end.head)
        angle = _times_pi(spans.thin(pairs.two_sum(end.head - whole, end.tail)), 1)
        sines = elementary.Angle.of(angle).sine(0)
        found = spans.hull(sines.at(0).bound(OUTWARD), sines.at(1).bound(OUTWARD))
        # The angle is narrow, so it can hold a turn only where its ends' sines round to ±1.
        found = choose(found.head * OUTWARD > 1 - 2.0**-53, Pair(OUTWARD, 0.0), found)
        is_odd = pairs.nearest_whole(whole / 2) != whole / 2
        value = spans.hull(value, spans.negated_where(is_odd, found))
    first, last = pairs.to_whole(x.scaled(2.0), -OUTWARD).head.astype(np.int64)
    turns = np.array([first + (phase - first) % 4 <= last for phase in (3, 1)])
    return choose(turns | is_far, Pair(OUTWARD, 0.0), value)


def _recurrence(order: int, x: Pair) -> Pair:
    """For x >= 1/2, from the derivatives of x sinc x = sin(πx)/π."""
    waves = [_sine(x), *([_sine(add(x, HALF))] if order else [])]
    value = divided(divided(waves[0], constants.pi()), x)
    for k in range(1, order + 1):
        wave = _times_pi(waves[k % 2], k - 1)
        value = divided(sub(negated(wave) if k % 4 >= 2 else wave, scaled(value, rational(k))), x)
    return value


def sinc(order: int, x: Pair) -> Pair:
    """The derivative of this order, which is even or odd as the order is.

    On each side of 0 it is the hull of two parts: up to 1/2, where it is monotone, and beyond.
    """
    value = spans.filled(x.head.shape[1], np.inf, -np.inf)
    for side, flips in ((x, False), (negated(x), order % 2 == 1)):
        if (near := (side.head[1] >= 0) & ~less(HALF, side.at(0))).any():
            ends = least(greatest(columns(side, near), ZERO), HALF)
            part = spans.hull(_series(order, ends.at(0)), _series(order, ends.at(1)))
            spans.include(value, near, spans.negated_where(flips, part))
        if (far := less(HALF, side.at(1))).any():
            part = _recurrence(order, greatest(columns(side, far), HALF))
            spans.include(value, far, spans.negated_where(flips, part))
    return value
