"""What the elementary kernels approximate with: exp, log, angle reduction, sin, cos, atan.

Each is within the bound that `coefficients` states for it, as proofs/kernels checks.
"""

from certopt.engines.fast import coefficients as c
from certopt.engines.fast.lanes import (
    Lanes,
    any_lane,
    exponent,
    floor,
    fma,
    gather,
    greater,
    kernel,
    lesser,
    nearest_integer,
    power_of_two,
    spread,
    where,
)


@kernel
def horner(series: tuple[float, ...], x: Lanes) -> Lanes:
    total = spread(series[0])
    for index in range(1, len(series)):
        total = fma(total, x, series[index])
    return total


@kernel
def odd_series(series: tuple[float, ...], t: Lanes, addend: Lanes) -> Lanes:
    """addend + t³ P(t²)."""
    z = t * t
    return fma(t * z, horner(series, z), addend)


@kernel
def two_sum(a: Lanes, b: Lanes) -> tuple[Lanes, Lanes]:
    """The rounded sum and its exact error."""
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


@kernel
def expm1_core(r: Lanes) -> Lanes:
    return fma(r * r, horner(c.EXP_SERIES, r), r)


@kernel
def exp_core(x: Lanes, tail: Lanes) -> tuple[Lanes, Lanes]:
    """(k, p) with exp(x + tail) ≈ 2**k (1 + p), for |x| <= EXP_REACH and |tail| <= 2**-50 |x|."""
    k = nearest_integer(x * c.INVERSE_LN2)
    r = fma(-k, c.LN2[0], x) + fma(-k, c.LN2[1], tail)
    return k, expm1_core(r)


@kernel
def log_core(x: Lanes) -> tuple[Lanes, Lanes]:
    """(high, low) with log x ≈ high + low and |low| <= UNIT |high|, for finite x > 0."""
    # Scaling first makes subnormals normal, and keeps power_of_two within its range.
    shift = where(x < 1.0, 64.0, -64.0)
    scaled = x * power_of_two(shift)
    k = exponent(scaled)
    m = scaled * power_of_two(-k)
    large = m > c.SQRT2
    m, k = where(large, 0.5 * m, m), where(large, k + 1.0, k) - shift
    f = m - 1.0
    # s + s_low = f / (2 + f): the residual f - s (2 + f) is found with one rounding.
    s = f / (2.0 + f)
    s_low = fma(-s, f, f - 2.0 * s) / (2.0 + f)
    rest = odd_series(c.LOG_SERIES, s, 2.0 * fma(s_low, s * s, s_low))
    whole = k * c.LN2[0]
    high, error = two_sum(whole, 2.0 * s)
    return two_sum(high, (error + fma(k, c.LN2[1], fma(k, c.LN2[0], -whole))) + rest)


@kernel
def modulo_four(k: Lanes) -> Lanes:
    return k - 4.0 * floor(0.25 * k)


@kernel
def _reduce_huge(x: Lanes) -> tuple[Lanes, Lanes]:
    """x = m 2**(e - 52) with m whole, so x 2/π ≡ m TURNS[e] modulo 4."""
    e = lesser(greater(exponent(x), c.MODERATE_ANGLE_BITS), 1023.0)
    m, row = x * power_of_two(52.0 - e), 3.0 * (e - c.MODERATE_ANGLE_BITS)
    first, second = gather(c.TURNS, row), gather(c.TURNS, row + 1.0)
    big, small = m * first, m * second
    whole = nearest_integer(big)
    turns, error = two_sum(big - whole, fma(m, first, -big))
    turns, more_error = two_sum(turns, small)
    tail = (error + more_error) + fma(m, gather(c.TURNS, row + 2.0), fma(m, second, -small))
    k = nearest_integer(turns)
    fraction = turns - k
    r = fma(fraction, c.HALF_PI[0], fma(fraction, c.HALF_PI[1], tail * c.HALF_PI[0]))
    return modulo_four(whole) + k, r


@kernel
def reduce_angle(x: Lanes) -> tuple[Lanes, Lanes]:
    """(q, r) with x ≈ q π/2 + r modulo 2π and q in 0..3, for finite x."""
    k = nearest_integer(x * c.INVERSE_HALF_PI)
    r = fma(-k, c.HALF_PI[2], fma(-k, c.HALF_PI[1], fma(-k, c.HALF_PI[0], x)))
    huge = abs(x) >= 2.0**c.MODERATE_ANGLE_BITS
    if any_lane(huge):
        far = _reduce_huge(x)
        k, r = where(huge, far[0], k), where(huge, far[1], r)
    return modulo_four(k), r


@kernel
def sin_core(r: Lanes) -> Lanes:
    return odd_series(c.SIN_SERIES, r, r)


@kernel
def cos_minus_one_core(r: Lanes) -> Lanes:
    z = r * r
    return z * horner(c.COS_SERIES, z)


@kernel
def atan_core(x: Lanes) -> Lanes:
    """atan x for any x, as a multiple of π/4 plus the arctangent of a small number."""
    size = abs(x)
    middling, large = size > c.TAN_EIGHTH, size > c.TAN_THREE_EIGHTHS
    above = where(large, -1.0, where(middling, size - 1.0, size))
    t = above / where(large, size, where(middling, size + 1.0, 1.0))
    share = where(large, 1.0, where(middling, 0.5, 0.0))
    angle = share * c.HALF_PI[0] + (t + odd_series(c.ATAN_SERIES, t, share * c.HALF_PI[1]))
    return where(x < 0.0, -angle, angle)
