"""Constants and tables, as pairs of doubles. The reference arithmetic encloses each of them."""

from collections.abc import Iterable
from functools import cache

import numpy as np
from mpmath.libmp import from_float, mpf_neg

from certopt.checker.quick.pairs import Array, Pair
from certopt.reference import elementary
from certopt.reference.arithmetic import Arithmetic
from certopt.reference.ends import (
    DOWN,
    ONE,
    ZERO,
    End,
    Interval,
    double_down,
    from_doubles,
    from_ratio,
    minus,
)

BITS = 128
# The entries of each table for a doubling, for a unit of the argument, or for a whole turn.
EXP_STEPS, LOG_STEPS, ATAN_STEPS, ERF_STEPS, TURN_STEPS = 256, 256, 128, 64, 1024


def _below(x: End) -> tuple[float, float]:
    head = double_down(x)
    if not abs(head) < 2.0**1000:
        return head, 0.0
    tail = double_down(minus(x, from_float(head), 64, DOWN))
    return head + tail, tail - ((head + tail) - head)


def enclose(x: Interval) -> Pair:
    """An interval that holds x, with its two ends in a column."""
    (lo, lo_tail), (hi, hi_tail) = _below(x[0]), _below(mpf_neg(x[1]))
    return Pair(np.array([[lo], [-hi]]), np.array([[lo_tail], [-hi_tail]]))


def _table(values: Iterable[Interval]) -> Pair:
    """Each entry is within a relative 2**-103 of its value, and is exact if that is a double."""
    return Pair(*map(np.array, zip(*(_below(lo) for lo, _ in values), strict=True)))


def _ratios(numerators: Iterable[int], denominator: int) -> list[Interval]:
    return [from_ratio(k, denominator, BITS) for k in numerators]


@cache
def pi() -> Pair:
    return enclose(Arithmetic(BITS).pi())


@cache
def inverse_e() -> Pair:
    return enclose(Arithmetic(BITS).exp(from_doubles(-1.0, -1.0)))


@cache
def log_two() -> tuple[float, float]:
    """Its first 32 bits, and the rest to within 2**-85."""
    lo, _ = Arithmetic(BITS).log(from_doubles(2.0, 2.0))
    head = int(double_down(lo) * 2**32) / 2**32
    return head, double_down(minus(lo, from_float(head), 64, DOWN))


@cache
def powers_of_two() -> Pair:
    """Entry j is 2 ** (j / EXP_STEPS)."""
    a, two = Arithmetic(BITS), from_doubles(2.0, 2.0)
    return _table(a.pow(two, x) for x in _ratios(range(EXP_STEPS), EXP_STEPS))


@cache
def logarithms() -> Pair:
    """Entry j is log(3/4 + j / LOG_STEPS)."""
    numerators = range(3 * LOG_STEPS // 4, 3 * LOG_STEPS // 2 + 1)
    return _table(map(Arithmetic(BITS).log, _ratios(numerators, LOG_STEPS)))


@cache
def arctangents() -> Pair:
    """Entry j is atan(j / ATAN_STEPS)."""
    return _table(map(Arithmetic(BITS).atan, _ratios(range(ATAN_STEPS + 1), ATAN_STEPS)))


@cache
def sines() -> Pair:
    """Entry j is sin(2πj / TURN_STEPS)."""
    a = Arithmetic(BITS)
    angles = [a.mul(a.pi(), x) for x in _ratios(range(1, TURN_STEPS // 4), TURN_STEPS // 2)]
    inner = [elementary.cos_sin(lo, BITS)[1] for lo, _ in angles]
    half = _table([(ZERO, ZERO), *inner, (ONE, ONE), *reversed(inner)])
    return Pair(*map(np.concatenate, zip(half, -half, strict=True)))


@cache
def _error_function(name: str, j: int) -> Pair:
    a, c = Arithmetic(BITS), from_ratio(j, ERF_STEPS, BITS)
    if name != "slope":
        return enclose(getattr(a, name)(c))
    return enclose(a.mul(a.div(from_doubles(2.0, 2.0), a.sqrt(a.pi())), a.exp(a.neg(a.powi(c, 2)))))


def error_function(name: str, j: Array, direction: Array) -> Pair:
    """A bound on "erf", "erfc" or erf's "slope" at j / ERF_STEPS. Entries are made on demand."""
    distinct, places = np.unique(j.ravel(), return_inverse=True)
    entries = [_error_function(name, k) for k in distinct.tolist()]
    table = Pair(*map(np.hstack, zip(*entries, strict=True)))
    return table.at((np.greater(direction, 0).astype(np.intp), places.reshape(j.shape)))
