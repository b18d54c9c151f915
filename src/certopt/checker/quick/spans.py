"""The few interval operations that the special functions are built from.

An interval is a `Pair` with two rows, as in `intervals.py`, which is built on those functions.
"""

from fractions import Fraction
from functools import cache

import numpy as np

from certopt.checker.quick import constants, pairs
from certopt.checker.quick.pairs import Array, Pair, choose
from certopt.reference.ends import from_ratio

OUTWARD = np.array([[-1.0], [1.0]])
LOWER, UPPER = OUTWARD < 0, OUTWARD > 0
_SWAPPED = np.s_[::-1]


@cache
def rational(value: Fraction | int) -> Pair:
    return constants.enclose(from_ratio(value.numerator, value.denominator, constants.BITS))


def thin(x: Pair) -> Pair:
    """A row of points, as intervals."""
    return Pair(np.array([x.head, x.head]), np.array([x.tail, x.tail]))


def negated(x: Pair) -> Pair:
    return -x.at(_SWAPPED)


def negated_where(condition: Array, x: Pair) -> Pair:
    return choose(condition, negated(x), x)


def add(x: Pair, y: Pair) -> Pair:
    return pairs.plus(x, y, OUTWARD)


def sub(x: Pair, y: Pair) -> Pair:
    return pairs.plus(x, negated(y), OUTWARD)


def scaled(x: Pair, by: Pair) -> Pair:
    """x times an interval with no negative number."""
    return pairs.times(x, choose(x.head < 0, by.at(_SWAPPED), by), OUTWARD)


def divided(x: Pair, by: Pair) -> Pair:
    """x over an interval with no negative number, and with a positive one."""
    return pairs.over(x, choose(x.head < 0, by, by.at(_SWAPPED)), OUTWARD)


def hull(x: Pair, y: Pair) -> Pair:
    return choose(LOWER, pairs.least(x, y), pairs.greatest(x, y))


def filled(count: int, lo: float, hi: float) -> Pair:
    return Pair(np.tile([[lo], [hi]], count), np.zeros((2, count)))


def columns(x: Pair, wanted: Array) -> Pair:
    return x.at(np.s_[:, wanted])


def put(target: Pair, wanted: Array, value: Pair) -> None:
    target.head[:, wanted], target.tail[:, wanted] = value


def include(target: Pair, wanted: Array, value: Pair) -> None:
    """Widen the wanted columns of the target to hold these intervals."""
    put(target, wanted, hull(columns(target, wanted), value))
