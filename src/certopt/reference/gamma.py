"""Γ, log |Γ| and the derivatives of log |Γ|: proofs/gamma-and-sinc.md, "Gamma".

Order k >= 0 is the polygamma function ψ⁽ᵏ⁾, and order -1 is log |Γ|. A cell is an interval
between neighbouring poles, or the positive numbers. mpmath's own gamma functions are not used.
"""

from fractions import Fraction
from functools import lru_cache
from math import factorial
from typing import Any

from mpmath.libmp import from_int, from_man_exp, mpf_ceil, mpf_floor, mpf_neg, to_int

from certopt.reference.decorations import EMPTY, PARTIAL, SMOOTH
from certopt.reference.ends import (
    DOWN,
    ENTIRE,
    INF,
    MINUS_INF,
    ONE,
    UP,
    ZERO,
    End,
    Interval,
    from_fixed,
    from_ratio,
    greatest,
    least,
    less,
    negative,
    positive,
    to_fixed,
)

# An `Arithmetic`. That class is built on this module, so the functions here are handed one.
Intervals = Any

LOG_GAMMA = -1
_ONE, _HALF, _TWO = (ONE, ONE), (from_man_exp(1, -1),) * 2, from_int(2)
# The positive minimizer of Γ lies in here.
_NEAR_TURN = from_man_exp(187, -7), from_man_exp(188, -7)
# From here down no cell is searched for its minimum, because its number may be of any length.
_LAST_CELL = from_int(-(2**64))
# Γ is exact at the whole numbers up to this one, since 22! is the last factorial that is a double.
LAST_EXACT = 23


def _whole(k: int) -> Interval:
    return from_int(k), from_int(k)


@lru_cache(maxsize=16)
def _bernoulli_ratios(count: int) -> list[Fraction]:
    """B₂ⱼ/(2j)! for j = 1, 2, …, from the series of tan."""
    # Each derivative of tan is a polynomial in tan, since tan' = 1 + tan².
    polynomial, found = [0, 1], []
    for n in range(1, 2 * count):
        slope = [power * c for power, c in enumerate(polynomial)][1:]
        polynomial = [p + q for p, q in zip([*slope, 0, 0], [0, 0, *slope], strict=True)]
        if n % 2:
            four, sign = 2 ** (n + 1), (-1) ** (n // 2)
            found.append(Fraction(sign * polynomial[0], four * (four - 1) * factorial(n)))
    return found


def stirling_coefficients(order: int, count: int) -> list[Fraction]:
    """Those of z**-(2j + order), for j = 1, 2, …."""
    return [b * factorial(2 * j + order - 1) for j, b in enumerate(_bernoulli_ratios(count), 1)]


@lru_cache(maxsize=64)
def _fixed_coefficients(order: int, bits: int) -> list[int]:
    """Scaled by 2**bits and rounded down. They are enough for an argument of bits/3."""
    return [(c.numerator << bits) // c.denominator for c in stirling_coefficients(order, bits // 8)]


def _stirling_sum(order: int, q: Interval, bits: int) -> Interval:
    """c₁ + q (c₂ + q (…)), where the last coefficient bounds all that is left out."""
    *kept, last = _fixed_coefficients(order, bits)
    (q_lo, q_hi), lo, hi = to_fixed(q, bits), -abs(last) - 1, abs(last) + 1
    for c in reversed(kept):
        # The coefficient and the shift each lose less than 1.
        lo = c + (lo * (q_hi if lo < 0 else q_lo) >> bits)
        hi = c + (hi * (q_lo if hi < 0 else q_hi) >> bits) + 2
    return from_fixed(lo, hi, bits)


def _rising_product(x: Interval, steps: int, bits: int) -> Interval:
    """(x + 1) … (x + steps - 1)."""
    (x_lo, x_hi), lo, hi, exponent = to_fixed(x, bits), 1, 1, 0
    for i in range(1, steps):
        lo, hi = lo * (x_lo + (i << bits)), hi * (x_hi + (i << bits))
        dropped = max(0, hi.bit_length() - bits)
        lo, hi, exponent = lo >> dropped, (hi >> dropped) + 1, exponent + bits - dropped
    return from_fixed(lo, hi, exponent)


def _inverse_powers(x: Interval, power: int, steps: int, bits: int) -> Interval:
    """The sum of (x + i)**-power, for i from 1 to steps - 1."""
    scale = bits + power * bits.bit_length()
    one, offsets = 1 << (scale + power * bits), range(1 << bits, steps << bits, 1 << bits)
    hi, lo = (sum(one // (end + i) ** power for i in offsets) for end in to_fixed(x, bits))
    return from_fixed(lo, hi + steps, scale)


def _unsigned(a: Intervals, order: int, x: Interval) -> Interval:
    """(-1)**(order + 1) times the function, on a narrow x > 0: Stirling's series at x + steps."""
    bits = a.precision
    start = bits // 3 + order + 2
    steps = start - to_fixed(x, 0)[0] if less(x[1], from_int(start)) else 0
    z = a.add(x, _whole(steps))
    inverse = a.div(_ONE, z)
    series = a.mul(_stirling_sum(order, a.powi(inverse, 2), bits), a.powi(inverse, order + 2))
    if order == LOG_GAMMA:
        product = a.mul(x, _rising_product(x, steps, bits)) if steps else _ONE
        rest = a.log(a.div(a.sqrt(a.mul(_whole(2), a.pi())), product))
        return a.add(a.sub(a.mul(a.sub(z, _HALF), a.log(z)), z), a.add(rest, series))
    lead = a.mul(_whole(factorial(order - 1)), a.powi(inverse, order)) if order else a.neg(a.log(z))
    powers = a.mul(_HALF, a.powi(inverse, order + 1))
    if steps:
        passed = a.add(a.powi(x, -order - 1), _inverse_powers(x, order + 1, steps, bits))
        powers = a.add(powers, passed)
    return a.add(lead, a.add(a.mul(_whole(factorial(order)), powers), series))


def _is_pole(x: End) -> bool:
    return not positive(x) and mpf_floor(x) == x


def _at(a: Intervals, order: int, x: End) -> Interval:
    """At a finite point that is no pole."""
    point = x, x
    if positive(x):
        value = _unsigned(a, order, point)
    else:
        left, right = mpf_floor(x), mpf_ceil(x)
        value, mirrored, far = (
            _unsigned(a, order, a.sub(*pair))
            for pair in ((point, (left, left)), ((right, right), point), (_ONE, point))
        )
        value = (a.add if order % 2 else a.sub)(value, a.sub(mirrored, far))
    return value if order % 2 else a.neg(value)


def _at_end(a: Intervals, order: int, x: End) -> Interval:
    """With the limit at infinity, and that of log |Γ| at a pole."""
    if x == INF or _is_pole(x):
        return (ZERO, ZERO) if order > 0 else (INF, INF)
    lo, hi = _at(a, order, x)
    if order == LOG_GAMMA and positive(x):
        # It is convex, and 0 at 1 and at 2. Its known sign makes those two values exact.
        lo = lo if less(ONE, x) and less(x, _TWO) else greatest(lo, ZERO)
        hi = hi if less(x, ONE) or less(_TWO, x) else least(hi, ZERO)
    return lo, hi


@lru_cache(maxsize=1024)
def cell_minimum(arithmetic: type, precision: int, order: int, left: int) -> End:
    """A lower bound on a function of odd order between `left` and `left` + 1.

    `left` is negative; or it is 1, and the bound is that of log Γ on all the positive numbers.
    """
    # Newton's method only proposes the point, so its first steps can do with few bits. For
    # log |Γ| it starts about 1/(2 + log |left|) into the cell, from where it does not overshoot.
    share = (
        from_ratio(10, 20 + 7 * (-left).bit_length(), 20)[0] if order < 0 and left < 0 else _HALF[0]
    )
    exact = arithmetic(precision + left.bit_length())
    point = exact.add(_whole(left), (share, share))[0]
    doublings = range((precision // 48).bit_length(), 0, -1)
    for bits in [32] * 4 + [(precision >> k) + 24 for k in doublings]:
        a = arithmetic(bits)
        step = a.div(_at(a, order + 1, point), _at(a, order + 2, point))
        moved = exact.sub((point, point), step)[0]
        if less(from_int(left), moved) and less(moved, from_int(left + 1)):
            point = moved
    # The second derivative is at least 1/2, so no value is below f - f'² at any one point.
    a = arithmetic(precision)
    return a.sub(_at(a, order, point), a.powi(_at(a, order + 1, point), 2))[0]


def _turns(a: Intervals, order: int, lo: End, hi: End) -> bool:
    """Whether a function of odd order may have its minimum strictly between lo and hi."""
    is_near = order == LOG_GAMMA and less(lo, _NEAR_TURN[1]) and less(_NEAR_TURN[0], hi)
    if lo == hi or not (negative(lo) or is_near):
        return False
    falls = _is_pole(lo) or negative(_at(a, order + 1, lo)[0])
    return falls and (_is_pole(hi) or positive(_at_end(a, order + 1, hi)[1]))


def _in_cell(a: Intervals, order: int, lo: End, hi: End) -> Interval:
    """An even order increases there, and an odd one is convex."""
    left = _at_end(a, order, lo)
    right = left if lo == hi else _at_end(a, order, hi)
    if order % 2 == 0:
        return left[0], right[1]
    bottom = least(left[0], right[0])
    if _turns(a, order, lo, hi):
        if less(lo, _LAST_CELL):
            bottom = MINUS_INF
        else:
            cell = int(to_int(mpf_floor(lo))) if negative(lo) else 1
            bottom = cell_minimum(a.__class__, a.precision, order, cell)
    return bottom, greatest(left[1], right[1])


def _decoration(x: Interval) -> int:
    if x[0] == x[1]:
        return EMPTY if _is_pole(x[0]) else SMOOTH
    return SMOOTH if positive(x[0]) or less(x[1], mpf_ceil(x[0])) else PARTIAL


def polygamma(a: Intervals, x: Interval, order: int) -> tuple[Interval, int]:
    """The enclosure and its decoration. No rule uses a derivative on a box that holds a pole."""
    decoration = _decoration(x)
    return _in_cell(a, order, *x) if decoration == SMOOTH else ENTIRE, decoration


def _next_pole(x: End) -> End:
    """The first pole above x, or infinity. x is not below _LAST_CELL."""
    return from_int(to_int(mpf_floor(x)) + 1) if negative(x) else INF


def lgamma(a: Intervals, x: Interval) -> tuple[Interval, int]:
    """Across poles, the least value is in one of the first two cells, or among positive numbers."""
    (lo, hi), decoration = x, _decoration(x)
    if decoration == SMOOTH:
        return _in_cell(a, LOG_GAMMA, lo, hi), decoration
    if decoration == EMPTY or less(lo, _LAST_CELL):
        return ENTIRE, decoration
    bottom = INF
    for start in {lo, _next_pole(lo), greatest(lo, ZERO)}:
        if less(start, hi):
            bottom = least(bottom, _in_cell(a, LOG_GAMMA, start, least(hi, _next_pole(start)))[0])
    return (bottom, INF), decoration


def _between_factorials(x: Interval, value: Interval) -> Interval:
    """Γ is at most 1 from 1 to 2, and then increases. Cutting off there makes factorials exact."""
    (lo, hi), last = value, from_int(LAST_EXACT)
    if not less(x[0], _TWO):
        lo = greatest(lo, from_int(factorial(to_int(least(x[0], last), DOWN) - 1)))
    if not (less(x[0], ONE) or less(x[1], ONE) or less(last, x[1])):
        hi = least(hi, from_int(factorial(to_int(x[1], UP) - 1)))
    return lo, hi


def gamma(a: Intervals, x: Interval) -> tuple[Interval, int]:
    """±exp(log |Γ|). Its sign changes at each pole, so across one it takes the whole line."""
    (lo, hi), decoration = x, _decoration(x)
    if decoration != SMOOTH and (
        decoration == EMPTY or less(lo, _LAST_CELL) or less(_next_pole(lo), hi)
    ):
        return ENTIRE, decoration
    size = _between_factorials(x, a.exp(_in_cell(a, LOG_GAMMA, lo, hi)))
    # A mantissa is odd, so a whole number is odd just where its exponent is 0.
    is_negative = negative(lo) and mpf_floor(lo)[2] == 0
    return (mpf_neg(size[1]), mpf_neg(size[0])) if is_negative else size, decoration
