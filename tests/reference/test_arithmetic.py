"""The reference arithmetic at other precisions than a double's, and mpmath's known faults."""

import math
import sys
from fractions import Fraction

import numpy as np
import oracle
import pytest
from flint import arb, ctx
from mpmath.libmp import from_man_exp
from operations import FUNCTIONS, random_doubles

from certopt.reference import elementary
from certopt.reference.arithmetic import Arithmetic
from certopt.reference.ends import (
    DOWN,
    INF,
    MINUS_INF,
    UP,
    from_doubles,
    from_ratio,
    less,
    plus,
    to_doubles,
    to_fraction,
)


def exact_ball(end):
    if end in (INF, MINUS_INF):
        return arb(math.inf if end == INF else -math.inf)
    sign, mantissa, exponent, bits = end
    with ctx.workprec(bits + 2):
        return arb(((-1) ** sign * int(mantissa), int(exponent)))


def assert_holds(operation, ends, precision):
    exponent = [] if operation.k is None else [operation.k]
    lo, hi = getattr(Arithmetic(precision), operation.op)(*((end, end) for end in ends), *exponent)
    value = oracle.primitive(operation.op, list(map(exact_ball, ends)), operation.k, 1500)
    assert not less(hi, lo), ends
    assert not oracle.escapes(value, exact_ball(lo), exact_ball(hi)), (ends, precision)


@pytest.mark.parametrize("operation", FUNCTIONS, ids=str)
def test_holds_the_value_at_points_longer_than_the_precision(operation, count=40, seed=4):
    rng = np.random.default_rng(seed)
    for precision in (24, 53, 128, 700):
        for point in random_doubles(rng, count * operation.arity).reshape(count, -1).tolist():
            ends = []
            for x in point:
                nudged = Fraction(x) * (
                    1 + Fraction(int(rng.integers(-1, 2)), 2 ** int(rng.integers(20, 300)))
                )
                ends.append(from_ratio(*nudged.as_integer_ratio(), 400)[0])
            assert_holds(operation, ends, precision)


@pytest.mark.parametrize("operation", [f for f in FUNCTIONS if f.arity == 1 and not f.k], ids=str)
def test_holds_the_value_at_every_moderate_size(operation):
    """This is where a series gives way to another method."""
    for precision in (24, 128, 700):
        for x in np.geomspace(1 / 64, 5000, 70).tolist():
            for signed in (x, -x):
                assert_holds(operation, [from_doubles(signed, signed)[0]], precision)


@pytest.mark.parametrize("operation", FUNCTIONS, ids=str)
def test_returns_on_arguments_of_absurd_size(operation):
    ends = [
        from_man_exp(m, sign * 10**size) for m in (3, -3) for sign in (1, -1) for size in (8, 30)
    ]
    for index, end in enumerate(ends):
        assert_holds(operation, [end, ends[index * 3 % len(ends)], end][: operation.arity], 128)


def test_log_near_a_quarter():
    x = from_man_exp(2**98 + 1, -100)
    assert to_doubles(Arithmetic(53).log((x, x))) == pytest.approx((math.log(0.25),) * 2, rel=1e-15)


def test_a_small_operand_can_carry_a_long_one_past_a_boundary():
    long, small = from_man_exp(2**200 - 1, -200), from_man_exp(2**300 + 1, -400)
    assert to_fraction(plus(long, small, 53, UP)) == 1 + Fraction(1, 2**52)
    assert to_fraction(plus(long, small, 53, DOWN)) == 1


@pytest.mark.parametrize("precision", [53, 128, 1000])
def test_widening_takes_effect_at_every_precision(precision):
    bits = precision + elementary.GUARD_BITS
    assert to_fraction(elementary.widen(from_man_exp(2**bits - 1, -bits), precision, UP)) > 1


@pytest.mark.parametrize(
    ("number", "ends"),
    [
        (Fraction(7, 10**633), (0.0, 5e-324)),
        (Fraction(3, 2**1075), (5e-324, 1e-323)),
        (Fraction(2**1024 - 1), (sys.float_info.max, math.inf)),
        (Fraction(1, 10), (0.09999999999999999, 0.1)),
    ],
)
def test_conversions_round_outward(number, ends):
    p, q = number.as_integer_ratio()
    lo, hi = from_ratio(p, q, 100)
    assert to_fraction(lo) <= number <= to_fraction(hi)
    assert to_doubles((lo, hi)) == ends == to_doubles(from_doubles(*ends))
    assert to_doubles(from_ratio(-p, q, 100)) == (-ends[1], -ends[0])


def test_a_precision_stays_a_python_integer(monkeypatch):
    """With gmpy2, mpmath's integers have another type, which it then refuses as a precision."""
    to_int, erf, asked = elementary.libmp.to_int, elementary.erf, []
    monkeypatch.setattr(elementary.libmp, "to_int", lambda *given: np.int64(to_int(*given)))
    monkeypatch.setattr(
        elementary, "erf", lambda x, bits, way: asked.append(bits) or erf(x, int(bits), way)
    )
    elementary.erfc(from_man_exp(2, 0), 53, UP)
    assert list(map(type, asked)) == [int]
