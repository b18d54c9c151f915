"""Ball arithmetic on pairs of doubles, for kernels whose formulas cancel.

A ball (high, low, radius) holds the numbers within `radius` of high + low, and |low| is at most
UNIT |high|. After an overflow some part is not finite, and stays so; such a ball says nothing.
proofs/gamma-and-sinc.md, "Balls", has the argument, and proofs/kernels/special.py checks it.
"""

from fractions import Fraction
from math import inf

from certopt.engines.fast import coefficients as c
from certopt.engines.fast.cores import two_sum
from certopt.engines.fast.lanes import (
    Lanes,
    Mask,
    exponent,
    fma,
    kernel,
    large_kernel,
    power_of_two,
    spread,
    where,
)

Ball = tuple[Lanes, Lanes, Lanes]

# Of one operation or one constant, relative to its size; for a sum, to the sizes of its terms.
BALL_ERROR = 2.0**-100
# A radius is computed to nearest. These two make up for its rounding, and for all underflow.
INFLATION = 1 + 2.0**-48
UNDERFLOW = 2.0**-1000


def as_pair(value: Fraction) -> tuple[float, float]:
    return float(value), float(value - Fraction(float(value)))


# 2 atanh s = s (2 + s² (2/3 + s² (…))), highest power first. For |s| <= 1/2, the bracket that
# would come next is at most ATANH_REST.
ATANH_SERIES = tuple(as_pair(Fraction(2, k)) for k in range(25, 0, -2))
ATANH_REST = 0.125


@kernel
def exact(x: Lanes) -> Ball:
    return x, spread(0.0), spread(0.0)


@kernel
def constant(pair: tuple[float, ...]) -> Ball:
    return spread(pair[0]), spread(pair[1]), spread(abs(pair[0]) * BALL_ERROR)


@kernel
def signed(x: Ball, sign: float) -> Ball:
    return sign * x[0], sign * x[1], x[2]


@kernel
def choose(condition: Mask, x: Ball, y: Ball) -> Ball:
    return where(condition, x[0], y[0]), where(condition, x[1], y[1]), where(condition, x[2], y[2])


@large_kernel
def add(x: Ball, y: Ball) -> Ball:
    total, error = two_sum(x[0], y[0])
    high, low = two_sum(total, error + (x[1] + y[1]))
    radius = fma(abs(x[0]) + abs(y[0]), BALL_ERROR, x[2] + y[2])
    return high, low, fma(radius, INFLATION, UNDERFLOW)


@large_kernel
def mul(x: Ball, y: Ball) -> Ball:
    product = x[0] * y[0]
    high, low = two_sum(product, fma(x[0], y[0], -product) + fma(x[0], y[1], x[1] * y[0]))
    radius = fma(abs(product), BALL_ERROR, fma(abs(x[0]), y[2], (abs(y[0]) + y[2]) * x[2]))
    return high, low, fma(radius, INFLATION, UNDERFLOW)


@large_kernel
def reciprocal(x: Ball) -> Ball:
    """For |x| < 2**1020, so that the quotient is normal."""
    quotient = 1.0 / x[0]
    high, low = two_sum(quotient, quotient * fma(-quotient, x[1], fma(-quotient, x[0], 1.0)))
    share = x[2] * abs(quotient)
    radius = where(share <= 0.25, fma(share, 2.0, BALL_ERROR) * abs(quotient), inf)
    return high, low, fma(radius, INFLATION, UNDERFLOW)


@large_kernel
def log(x: Ball, doublings: float) -> Ball:
    """log(2**doublings x), for 2**-1020 < x < 2**1020. log m = 2 atanh((m - 1)/(m + 1))."""
    e = exponent(x[0] * c.SQRT2)
    m = mul(x, exact(power_of_two(-e)))
    s = mul(add(m, exact(spread(-1.0))), reciprocal(add(m, exact(spread(1.0)))))
    square = mul(s, s)
    rest = where(abs(s[0]) + s[2] <= 0.25, ATANH_REST, inf)
    total = spread(0.0), spread(0.0), rest
    for index in range(len(ATANH_SERIES)):
        total = add(mul(total, square), constant(ATANH_SERIES[index]))
    return add(mul(total, s), mul(exact(e + doublings), constant(c.LN2)))
