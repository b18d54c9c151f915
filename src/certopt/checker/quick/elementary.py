"""One-sided bounds on elementary functions: proofs/quick-arithmetic.md, "Elementary functions".

Each core goes to the nearest entry of a table, sums a short Taylor series from there, and states
its error. The other functions follow from the cores by identities in which each step is monotone.
"""

from collections.abc import Callable
from functools import wraps
from typing import NamedTuple

import numpy as np

from certopt.checker.quick import constants
from certopt.checker.quick.constants import (
    ATAN_STEPS,
    ERF_STEPS,
    EXP_STEPS,
    LOG_STEPS,
    TURN_STEPS,
)
from certopt.checker.quick.pairs import (
    HALF,
    INFINITY,
    ONE,
    SMALL,
    TWO,
    ZERO,
    Array,
    Pair,
    amend,
    choose,
    greatest,
    least,
    less,
    minus,
    nearest_whole,
    over,
    plus,
    root,
    times,
    two_product,
    two_sum,
)

Bound = Callable[[Pair, Array], Pair]
# Past these sizes, a function's bound at the limit stands in, or its range.
EXP_REACH, ERF_REACH, ANGLE_REACH = 708.0, 26.0, 2.0**32


class Estimate(NamedTuple):
    """A number within `error` of head + rest."""

    head: Array
    rest: Array
    error: Array

    def at(self, place: int) -> "Estimate":
        return Estimate(self.head[place], self.rest[place], self.error[place])

    def bound(self, direction: Array) -> Pair:
        slack = self.error + np.abs(self.rest) * 2.0**-51
        return two_sum(self.head, self.rest + slack * direction)


def _polynomial(x: Array, *coefficients: float) -> Array:
    """The coefficients start with the constant one."""
    value = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        value = value * x + coefficient
    return value


def _floor(x: Array) -> Array:
    """A term of each error that covers all underflow, and leaves a value at 0 exact."""
    return (x != 0) * SMALL


def _within(x: Pair, reach: float) -> Pair:
    return amend(x, np.abs(x.head) > reach, Pair(np.copysign(reach, x.head), 0.0))


def _power_of_two(k: Array) -> Array:
    return ((k.astype(np.int64, copy=False) + 1023) << 52).view(np.float64)


def _odd(bound: Bound) -> Bound:
    """An odd function, from its bound for x >= 0, where it is not negative."""

    @wraps(bound)
    def extended(x: Pair, direction: Array) -> Pair:
        sign = np.where(x.head < 0, -1.0, 1.0)
        return greatest(bound(x.scaled(sign), direction * sign), ZERO).scaled(sign)

    return extended


def _half_pi(direction: Array) -> Pair:
    return choose(direction > 0, constants.pi().at((1, 0)), constants.pi().at((0, 0))).scaled(0.5)


def _exponential(x: Pair, direction: Array) -> tuple[Pair, Pair, Array]:
    """Bounds on exp x and on exp r - 1, where x = k log 2 / EXP_STEPS + r; and k."""
    step, step_rest = (part / EXP_STEPS for part in constants.log_two())
    near = _within(x, EXP_REACH)
    k = nearest_whole(near.head / (step + step_rest))
    reduced = two_sum(near.head, -k * step)
    r, rho = two_sum(reduced.head, (reduced.tail + near.tail) - k * step_rest)
    series = rho + r * r * _polynomial(r, 1 / 2, 1 / 6, 1 / 24, 1 / 120, 1 / 720)
    error = 2.0**-50 * r * r + 2.0**-100 * np.abs(r) + 2.0**-90 * np.abs(k) + _floor(r)
    growth = Estimate(r, series, error).bound(direction)
    doublings, j = np.divmod(k.astype(np.int64), EXP_STEPS)
    value = times(constants.powers_of_two().at(j), plus(ONE, growth, direction), direction)
    value = times(value, Pair(_power_of_two(doublings), 0.0), direction)
    beyond = x.head * direction > EXP_REACH
    return amend(value, beyond, choose(direction > 0, INFINITY, ZERO)), growth, k


def exp(x: Pair, direction: Array) -> Pair:
    return _exponential(x, direction)[0]


def _expm1(x: Pair, direction: Array) -> Pair:
    """exp x - 1. Its bound never has the other sign."""
    value, growth, k = _exponential(x, direction)
    bound = choose(k == 0, growth, minus(value, ONE, direction))
    return amend(bound, np.where(x.head < 0, bound.head > 0, bound.head < 0), ZERO)


def _odd_series(z: Pair, *coefficients: float) -> Estimate:
    """z + z³·P(z²), for a quotient z with |z| <= 2**-8."""
    square = z.head * z.head
    cube = z.head * square
    error = 2.0**-49 * np.abs(cube) + 2.0**-95 * np.abs(z.head)
    return Estimate(z.head, z.tail + cube * _polynomial(square, *coefficients), error)


def log(x: Pair, direction: Array) -> Pair:
    """For x >= 0. With x = 2**e m, and c near m: log(m/c) = 2 atanh((m - c)/(m + c))."""
    is_limit = (x.head == 0) | (x.head == np.inf)
    shift = np.where(x.head < SMALL, 300, np.where(x.head > 1 / SMALL, -300, 0))
    moved = amend(x, is_limit, ONE).scaled(_power_of_two(shift))
    e = ((moved.head * (4 / 3)).view(np.int64) >> 52) - 1023
    m, e = moved.scaled(_power_of_two(-e)), e - shift
    j = nearest_whole(m.head * LOG_STEPS)
    c = j / LOG_STEPS
    offset = two_sum(m.head - c, m.tail)
    z = over(offset, plus(m, Pair(c, 0.0), direction), direction)
    head, rest, error = _odd_series(z, 1 / 3, 1 / 5, 1 / 7, 1 / 9)
    base = constants.logarithms().at(j.astype(np.intp) - 3 * LOG_STEPS // 4)
    step, step_rest = constants.log_two()
    error = 2 * error + 2.0**-100 * np.abs(base.head) + 2.0**-80 * np.abs(e) + _floor(offset.head)
    near = Estimate(2 * head, 2 * rest + e * step_rest, error).bound(direction)
    value = plus(plus(Pair(e * step, 0.0), base, direction), near, direction)
    return amend(value, is_limit, choose(x.head == 0, -INFINITY, INFINITY))


class Angle(NamedTuple):
    """It is within `error` of k steps of the table, plus r."""

    k: Array
    r: Pair
    error: Array

    @classmethod
    def of(cls, x: Pair) -> "Angle":
        """It means nothing where |x| >= ANGLE_REACH."""
        step, near = constants.pi().at((0, 0)).scaled(2 / TURN_STEPS), _within(x, ANGLE_REACH)
        k = nearest_whole(near.head / step.head)
        multiple = two_product(k, step.head)
        reduced = two_sum(near.head, -multiple.head)
        rest = ((reduced.tail - multiple.tail) + near.tail) - k * step.tail
        return cls(k.astype(np.int64), two_sum(reduced.head, rest), 2.0**-105 * np.abs(k))

    def sine(self, quarters: int) -> Estimate:
        """The sine, after adding this many quarter turns."""
        j, (r, rho) = self.k + quarters * TURN_STEPS // 4, self.r
        s, c = (constants.sines().at(i & (TURN_STEPS - 1)) for i in (j, j + TURN_STEPS // 4))
        square, linear = r * r, two_product(c.head, r)
        head, tail = two_sum(s.head, linear.head)
        even = s.head * _polynomial(square, -1 / 2, 1 / 24, -1 / 720)
        odd = linear.head * _polynomial(square, -1 / 6, 1 / 120, -1 / 5040)
        rest = (tail + linear.tail + s.tail + c.head * rho + c.tail * r) + square * (even + odd)
        error = (2.0**-49 * square + 2.0**-98) * (np.abs(s.head) + np.abs(r)) + self.error + SMALL
        return Estimate(head, rest, error * ((self.k != 0) | (r != 0)))


@_odd
def atan(x: Pair, direction: Array) -> Pair:
    """atan x = π/2 - atan(1/x); and for c near t, atan t = atan c + atan((t - c)/(1 + tc))."""
    is_large = x.head > 1
    inner = np.where(is_large, -direction, direction)
    t = amend(x, is_large, over(ONE, x, inner))
    j = nearest_whole(t.head * ATAN_STEPS)
    c = j / ATAN_STEPS
    offset = two_sum(t.head - c, t.tail)
    z = over(offset, plus(ONE, times(t, Pair(c, 0.0), inner), inner), inner)
    head, rest, error = _odd_series(z, -1 / 3, 1 / 5, -1 / 7, 1 / 9)
    base = constants.arctangents().at(j.astype(np.intp))
    error = error + 2.0**-100 * base.head + _floor(offset.head)
    value = plus(base, Estimate(head, rest, error).bound(inner), inner)
    return amend(value, is_large, minus(_half_pi(direction), value, direction))


def _error_function(name: str, x: Pair, direction: Array) -> Pair:
    """erf or erfc at x >= 0, from its value at a nearby c and the integral of its slope."""
    sign, near = 1.0 if name == "erf" else -1.0, _within(x, ERF_REACH)
    j = nearest_whole(near.head * ERF_STEPS)
    c = j / ERF_STEPS
    r, rho = two_sum(near.head - c, near.tail)
    # Term n of the series of exp(-2ct - t²) at t = r follows from the two before it.
    before, term, series = 0.0, 1.0, 0.0
    for n in range(1, 21):
        before, term = term, -2 * r * (c * term + r * before) / n
        series = series + term / (n + 1)
    error = (2.0**-48 * np.abs(r) * (2 * c + np.abs(r)) + 2.0**-100) * np.abs(r) + _floor(r)
    inner, j = direction * sign, j.astype(np.intp)
    integral = Estimate(r, rho + r * series, error).bound(inner)
    slope = constants.error_function("slope", j, np.where(integral.head < 0, -inner, inner))
    change = times(slope, integral, inner).scaled(sign)
    value = plus(constants.error_function(name, j, direction), change, direction)
    value = amend(value, (x.head > ERF_REACH) & (inner > 0), ONE if name == "erf" else ZERO)
    return greatest(least(value, ONE), ZERO)


@_odd
def erf(x: Pair, direction: Array) -> Pair:
    return _error_function("erf", x, direction)


def erfc(x: Pair, direction: Array) -> Pair:
    sign = np.where(x.head < 0, -1.0, 1.0)
    value = _error_function("erfc", x.scaled(sign), direction * sign)
    return amend(value, sign < 0, minus(TWO, value, direction))


def power(x: Pair, k: int, direction: Array) -> Pair:
    """x**k for k >= 1, by squaring. If k is even, x must not be negative."""
    sign = np.where(x.head < 0, -1.0, 1.0)
    size = value = x.scaled(sign)
    direction = direction * sign
    for bit in bin(k)[3:]:
        value = times(value, value, direction)
        value = times(value, size, direction) if bit == "1" else value
    return value.scaled(sign)


@_odd
def asin(x: Pair, direction: Array) -> Pair:
    """asin x = 2 atan(x / (1 + sqrt((1 - x)(1 + x)))), for x <= 1."""
    other = -direction
    room = greatest(times(minus(ONE, x, other), plus(ONE, x, other), other), ZERO)
    return atan(over(x, plus(ONE, root(room, other), other), direction), direction).scaled(2.0)


def acos(x: Pair, direction: Array) -> Pair:
    """acos x = 2 atan(sqrt((1 - x)/(1 + x))), for |x| <= 1."""
    above = greatest(minus(ONE, x, direction), ZERO)
    ratio = over(above, greatest(plus(ONE, x, -direction), ZERO), direction)
    return atan(root(greatest(ratio, ZERO), direction), direction).scaled(2.0)


def angle(y: Pair, x: Pair, direction: Array) -> Pair:
    """atan2 at a point other than the origin, of which at most one coordinate is infinite."""
    sign, side = np.where(y.head < 0, -1.0, 1.0), np.where(x.head < 0, -1.0, 1.0)
    direction = direction * sign
    acute = atan(over(y.scaled(sign), x.scaled(side), direction * side), direction * side)
    obtuse = minus(_half_pi(direction).scaled(2.0), acute, direction)
    return choose(side < 0, obtuse, acute).scaled(sign)


@_odd
def sinh(x: Pair, direction: Array) -> Pair:
    """sinh x = ((exp x - 1) - (exp(-x) - 1))/2."""
    return times(minus(_expm1(x, direction), _expm1(-x, -direction), direction), HALF, direction)


def cosh(x: Pair, direction: Array) -> Pair:
    """cosh x = 1 + (exp x - 1)(1 - exp(-x))/2, for x >= 0."""
    excess = times(_expm1(x, direction), -_expm1(-x, -direction), direction)
    return plus(ONE, times(excess, HALF, direction), direction)


@_odd
def tanh(x: Pair, direction: Array) -> Pair:
    """tanh x = m/(2 - m), where m = 1 - exp(-2x)."""
    m = -_expm1(-plus(x, x, direction), -direction)
    return least(over(m, minus(TWO, m, -direction), direction), ONE)


@_odd
def asinh(x: Pair, direction: Array) -> Pair:
    """asinh x = log(x + sqrt(x² + 1))."""
    hypotenuse = root(plus(times(x, x, direction), ONE, direction), direction)
    return log(plus(x, hypotenuse, direction), direction)


def acosh(x: Pair, direction: Array) -> Pair:
    """acosh x = log(x + sqrt((x - 1)(x + 1))), for x >= 1."""
    room = times(greatest(minus(x, ONE, direction), ZERO), plus(x, ONE, direction), direction)
    return greatest(log(plus(x, root(room, direction), direction), direction), ZERO)


@_odd
def atanh(x: Pair, direction: Array) -> Pair:
    """atanh x = log((1 + x)/(1 - x))/2, for x <= 1, with the limit at 1."""
    ratio = over(plus(ONE, x, direction), greatest(minus(ONE, x, -direction), ZERO), direction)
    return choose(less(x, ONE), times(log(ratio, direction), HALF, direction), INFINITY)
