"""Coefficients: exact fractions for as long as possible, so that terms cancel, and then intervals."""

import math
from fractions import Fraction
from functools import lru_cache

from certopt.reference.arithmetic import Arithmetic, holds_zero, hull
from certopt.reference.decorations import EMPTY
from certopt.reference.ends import ENTIRE, Interval, finite, from_ratio, magnitude_bits, to_fraction
from certopt.reference.exact import bits

Rational = int | Fraction
Coefficient = Rational | Interval

PRECISION = 80
# A longer fraction becomes an interval.
MOST_BITS = 400


def is_short(c: Rational) -> bool:
    return bits(c) <= MOST_BITS


def simplest(c: Rational) -> Rational:
    """Python's integers are much quicker than its fractions."""
    return c.numerator if c.denominator == 1 else c


_ratio = lru_cache(1024)(from_ratio)


def interval(c: Coefficient) -> Interval:
    return c if isinstance(c, tuple) else _ratio(c.numerator, c.denominator, PRECISION)


@lru_cache(4096)
def natural(op: str, *operands: Interval | int) -> Interval | None:
    """A plain interval operation; None if it is defined nowhere. Neighbouring charts repeat many."""
    a = Arithmetic(PRECISION)
    values = getattr(a, op)(*operands)
    return None if a.decoration == EMPTY else values


def enclosed(op: str, *operands: Interval) -> Interval:
    return natural(op, *operands) or ENTIRE


def coefficient(c: Coefficient) -> Coefficient:
    """The same number or set, as a fraction if it is one short number, and else as an interval."""
    if not isinstance(c, tuple):
        return simplest(c) if is_short(c) else interval(c)
    if c[0] == c[1] and finite(c[0]) and abs(magnitude_bits(c[0])) < MOST_BITS // 2:
        return simplest(to_fraction(c[0]))
    return c


def may_vanish(c: Coefficient) -> bool:
    return holds_zero(c) if isinstance(c, tuple) else c == 0


class Coefficients:
    def __init__(self) -> None:
        self.a = Arithmetic(PRECISION)
        # Operations so far, from which the search estimates its work.
        self.count = 0

    def add(self, x: Coefficient, y: Coefficient) -> Coefficient:
        self.count += 1
        if isinstance(x, tuple) or isinstance(y, tuple):
            return coefficient(self.a.add(interval(x), interval(y)))
        return coefficient(x + y)

    def mul(self, x: Coefficient, y: Coefficient) -> Coefficient:
        self.count += 1
        if x == 1 or y == 1:
            return y if x == 1 else x
        if isinstance(x, tuple) or isinstance(y, tuple):
            return coefficient(self.a.mul(interval(x), interval(y)))
        return coefficient(x * y)

    def either(self, x: Coefficient, y: Coefficient) -> Coefficient:
        return x if x == y else hull(interval(x), interval(y))

    def power(self, x: Coefficient, p: Rational) -> Coefficient:
        """It holds the power of each point of x at which that is defined."""
        self.count += 1 if p.denominator == 1 else 20
        if not isinstance(x, tuple) and (exact := _exact_power(x, p)) is not None:
            return coefficient(exact)
        if p.denominator == 1:
            return coefficient(self.a.powi(interval(x), p.numerator))
        return coefficient(enclosed("pow", interval(x), interval(p)))


def _guessed_root(n: int, k: int) -> int:
    return math.isqrt(n) if k == 2 else round(min(n, 2**1000) ** (1 / k))


def _exact_power(x: Rational, p: Rational) -> Rational | None:
    if x == 1:
        return 1
    if x > 0 and 1 < (k := p.denominator) <= 64:
        root = Fraction(_guessed_root(x.numerator, k), _guessed_root(x.denominator, k))
        x, p = (root, p.numerator) if root**k == x else (x, p)
    return Fraction(x) ** p.numerator if x and p.denominator == 1 and -64 <= p <= 64 else None
