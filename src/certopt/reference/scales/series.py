"""Arithmetic on series: sums, products, and functions by Taylor's theorem.

proofs/scales.md, "Arithmetic".
"""

import math
from collections.abc import Callable
from fractions import Fraction

from mpmath.libmp import from_int

from certopt.reference.arithmetic import holds_zero, hull
from certopt.reference.ends import INF, ZERO, Interval, less, negative, positive
from certopt.reference.scales.atoms import (
    PI,
    UNIT,
    Atoms,
    Monomial,
    Series,
    TooLarge,
    approximately,
    product,
)
from certopt.reference.scales.coefficients import (
    Coefficient,
    Rational,
    coefficient,
    enclosed,
    interval,
)

# From a set of numbers and k: an enclosure there of derivative k of a function, divided by k!.
Taylor = Callable[[Coefficient, int], Coefficient]

# Past the first many terms the smallest are merged into larger ones; past the second it gives up.
_USUAL_TERMS, _MOST_TERMS = 10, 48
# A term is small if its monomial can be below e to this power.
_SMALL = from_int(-4)
# No function is expanded further than this from its centre.
_RADIUS = 2.0


class Undefined(Exception):
    """A divisor is exactly 0."""


def constant(c: Coefficient) -> Series:
    return {} if (c := coefficient(c)) == 0 else {UNIT: c}


def magnitude(x: Interval) -> float:
    return max(abs(approximately(end)) for end in x)


class Algebra(Atoms):
    def __init__(self, order: int) -> None:
        """`order` is that of each remainder in Taylor's theorem."""
        super().__init__()
        self.order = order
        self.has_expanded = False

    def total(self, *parts: Series) -> Series:
        result = dict(parts[0])
        for part in parts[1:]:
            for monomial, c in part.items():
                self.accumulate(result, monomial, c)
        return self._trimmed(result)

    def scaled(self, x: Series, factor: Coefficient, monomial: Monomial = UNIT) -> Series:
        if factor == 0:
            return {}
        return {product(m, monomial): self.mul(c, factor) for m, c in x.items()}

    def times(self, x: Series, y: Series) -> Series:
        result: Series = {}
        for first, c in x.items():
            for second, d in y.items():
                self.accumulate(result, product(first, second), self.mul(c, d))
        return self._trimmed(result)

    def one_of(self, x: Series, y: Series) -> Series:
        """For a quantity that is at each point one of these two."""
        return self._trimmed({m: self.either(x.get(m, 0), y.get(m, 0)) for m in x | y})

    def _trimmed(self, x: Series) -> Series:
        if len(x) > _USUAL_TERMS:
            rising = sorted(x, key=self.typical)
            for place, small in enumerate(rising):
                if len(x) <= _USUAL_TERMS:
                    break
                for large in rising[place + 1 :]:
                    self.count += 1
                    if small in x and self.size(ratio := product(small, large, -1), 1) != INF:
                        self.accumulate(x, large, self.mul(x.pop(small), self.values(ratio)))
                        break
        if len(x) > _MOST_TERMS:
            raise TooLarge
        return x

    def leader(self, x: Series) -> Monomial:
        """The monomial that seems to dominate. Any other would be as sound."""

        def weight(m: Monomial) -> float:
            return self.typical(m) + math.log(max(magnitude(interval(x[m])), 1e-200))

        return max(x, key=weight, default=UNIT)

    def factored(self, x: Series) -> tuple[Monomial, Series, Interval]:
        """The leader, what is left once it is divided out, and the range of that."""
        leader = self.leader(x)
        rest = self.scaled(x, 1, product(UNIT, leader, -1))
        return leader, rest, self.range(rest)

    def expanded(
        self, x: Series, values: Interval, taylor: Taylor, needs_positive: bool = False
    ) -> Series:
        """A function of x, which lies in `values`. It must be smooth everywhere, or above 0."""
        small = {m: c for m, c in x.items() if less(self.size(m, 0), _SMALL)}
        rest = {m: c for m, c in x.items() if m not in small}
        if not small or magnitude(offsets := self.range(small)) > _RADIUS:
            return constant(taylor(rest[UNIT] if x.keys() == {UNIT} else values, 0))
        centre = rest.get(UNIT, 0) if rest.keys() <= {UNIT} else self.range(rest)
        between = hull(interval(centre), self.a.add(interval(centre), offsets))
        if needs_positive and not positive(between[0]):
            return constant(taylor(values, 0))
        self.has_expanded = True
        result, power = constant(taylor(centre, 0)), small
        for k in range(1, self.order):
            result = self.total(result, self.scaled(power, taylor(centre, k)))
            power = self.times(power, small)
        return self.total(result, self.scaled(power, taylor(between, self.order)))

    def raised(self, x: Series, p: Rational) -> Series:
        if not x and p < 0:
            raise Undefined
        leader, rest, values = self.factored(x)
        sign = 1
        if p.denominator == 1 and negative(values[1]):
            rest, values, sign = (
                self.scaled(rest, -1),
                self.a.neg(values),
                (-1) ** (p.numerator % 2),
            )

        def taylor(c: Coefficient, k: int) -> Coefficient:
            binomial = math.prod(Fraction(p - j, j + 1) for j in range(k))
            return self.mul(coefficient(binomial), self.power(c, p - k))

        result = self.expanded(rest, values, taylor, needs_positive=True)
        return self.scaled(result, sign, product(UNIT, leader, p))

    def log(self, x: Series) -> Series:
        leader, rest, values = self.factored(x)

        def taylor(c: Coefficient, k: int) -> Coefficient:
            if k:
                return self.mul(coefficient(Fraction((-1) ** (k + 1), k)), self.power(c, -k))
            self.count += 10
            return coefficient(enclosed("log", interval(c)))

        result = self.expanded(rest, values, taylor, needs_positive=True)
        return self.total(self.logarithm(leader), result)

    def exp(self, x: Series) -> Series:
        """Terms that vary much become atoms, and the rest is expanded."""
        factor, inexact, rest = UNIT, Series(), Series()
        for m, c in x.items():
            values = self.a.mul(interval(c), self.values(m))
            if magnitude(self.a.sub(values, values) if m == UNIT else values) <= _RADIUS:
                rest[m] = c
            elif isinstance(c, tuple):
                inexact[m] = c
            else:
                factor = product(factor, self.exponential_of(m), c)
        if inexact:
            factor = product(factor, self.exponential(inexact))

        def taylor(c: Coefficient, k: int) -> Coefficient:
            self.count += 10
            value = coefficient(enclosed("exp", interval(c)))
            return self.mul(value, coefficient(Fraction(1, math.factorial(k))))

        return self.scaled(self.expanded(rest, self.range(rest), taylor), 1, factor)

    def sin(self, x: Series, quarters: int = 0) -> Series:
        """Of x plus so many quarter turns. Exact multiples of π/2 are taken out of x first."""
        if not isinstance(multiple := x.get(PI, 0), tuple):
            turns = round(2 * multiple)
            x, quarters = self.total(x, self.scaled({PI: 1}, Fraction(-turns, 2))), quarters + turns

        def taylor(c: Coefficient, k: int) -> Coefficient:
            self.count += 20
            half_turns, is_cosine = divmod((quarters + k) % 4, 2)
            value = coefficient(enclosed("cos" if is_cosine else "sin", interval(c)))
            return self.mul(value, coefficient(Fraction((-1) ** half_turns, math.factorial(k))))

        return self.expanded(x, self.range(x), taylor)

    def atan(self, x: Series) -> Series:
        """By its series at 0, which has a bounded remainder everywhere; far out, through 1/x."""
        values = self.range(x)
        if magnitude(values) > 1 and not holds_zero(values):
            inverse = self.raised(x, -1)
            if magnitude(inverse_values := self.range(inverse)) <= 1:
                right_angle = {PI: Fraction(1 if less(ZERO, values[0]) else -1, 2)}
                near = self._atan_near_zero(inverse, inverse_values)
                return self.total(dict(right_angle), self.scaled(near, -1))
        if magnitude(values) > 1:
            return constant(enclosed("atan", values))
        return self._atan_near_zero(x, values)

    def _atan_near_zero(self, x: Series, values: Interval) -> Series:
        if x.keys() <= {UNIT}:
            return constant(enclosed("atan", values))
        a, one, last = self.a, interval(1), self.order // 2
        damping = hull(a.div(one, a.add(one, a.powi(values, 2))), one)
        result, power, square = Series(), x, self.times(x, x)
        self.has_expanded = True
        for k in range(last + 1):
            c = self.mul(coefficient(Fraction((-1) ** k, 2 * k + 1)), damping if k == last else 1)
            result = self.total(result, self.scaled(power, c))
            power = self.times(power, square) if k < last else power
        return result
