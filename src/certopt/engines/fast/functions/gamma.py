"""The kernel of Γ, log |Γ| and the derivatives of log |Γ|: proofs/gamma-and-sinc.md, "Gamma".

Order k >= 0 is the polygamma function ψ⁽ᵏ⁾, and order -1 is log |Γ|. A cell is an interval between
neighbouring poles, or the positive numbers. One copy of the code serves every order.
"""

from fractions import Fraction
from math import factorial, inf

from mpmath import libmp

from certopt.engines.fast import balls
from certopt.engines.fast.arithmetic import Interval, Result, open_domain
from certopt.engines.fast.balls import Ball, add, as_pair, choose, constant, exact, mul, signed
from certopt.engines.fast.cores import two_sum
from certopt.engines.fast.functions.exponential import exp_of_pair
from certopt.engines.fast.lanes import (
    Lanes,
    Mask,
    any_lane,
    exponent,
    floor,
    greater,
    kernel,
    large_kernel,
    lesser,
    spread,
    where,
)
from certopt.engines.fast.rounding import add_down, add_up, mul_up
from certopt.reference.ends import to_fraction
from certopt.reference.gamma import LAST_EXACT

# Stirling's series is summed at an argument from STIRLING_FROM to GAMMA_REACH.
STIRLING_FROM = 16
GAMMA_REACH = 2.0**1000
# Each value is widened by this share of its size, so that the checker's comes out inside it.
_REPLAY_ROOM = 2.0**-64
# Scaling by this power of two keeps a product with a subnormal factor clear of underflow.
_LIFT = 200.0
# The positive minimizer of Γ lies in here.
NEAR_TURN = (1.4616, 1.4617)
# Every double below this is a pole.
_LAST_CELL = -(2.0**52)


def _bernoulli_ratios(count: int) -> list[Fraction]:
    """B₂ⱼ/(2j)! for j = 1, 2, …: the even terms of the series that is inverse to (eᵗ - 1)/t."""
    terms = [Fraction(1)]
    for n in range(1, 2 * count + 1):
        terms.append(-Fraction(sum(b / factorial(n + 1 - i) for i, b in enumerate(terms))))
    return terms[2::2]


# The last bounds what is left out.
BERNOULLI_RATIOS = tuple(map(as_pair, _bernoulli_ratios(10)))
LOG_ROOT_TWO_PI = as_pair(
    to_fraction(libmp.mpf_log(libmp.mpf_shift(libmp.mpf_pi(200), 1), 200)) / 2
)


@large_kernel
def _unsigned(order: int, high: Lanes, low: Lanes) -> Ball:
    """(-1)**(order + 1) times the function, at a pair from 0 to GAMMA_REACH."""
    one, half = exact(spread(1.0)), exact(spread(0.5))
    z = high, low, spread(0.0)
    # What the recurrence passes over: the product of the arguments, or the sum of their powers.
    passed = exact(spread(2.0**_LIFT if order < 0 else 0.0))
    for _ in range(STIRLING_FROM):
        small = z[0] < STIRLING_FROM
        if not any_lane(small):
            break
        if order < 0:
            more = mul(passed, z)
        else:
            power = inverse = balls.reciprocal(z)
            for _ in range(order):
                power = mul(power, inverse)
            more = add(passed, power)
        passed, z = choose(small, more, passed), choose(small, add(z, one), z)

    inverse = balls.reciprocal(z)
    square = mul(inverse, inverse)
    series = spread(0.0), spread(0.0), spread(2.0 * abs(BERNOULLI_RATIOS[-1][0]))
    for j in range(len(BERNOULLI_RATIOS) - 1, 0, -1):
        step = mul(square, exact(spread(order + 2 * j)))
        step = mul(step, exact(spread(order + 2 * j + 1)))
        series = add(mul(series, step), constant(BERNOULLI_RATIOS[j - 1]))
    series = mul(series, inverse)

    if order < 0:
        value = add(mul(add(z, signed(half, -1.0)), balls.log(z, 0.0)), signed(z, -1.0))
        value = add(add(value, constant(LOG_ROOT_TWO_PI)), series)
        shifted = high < STIRLING_FROM
        if any_lane(shifted):
            value = choose(shifted, add(value, signed(balls.log(passed, -_LIFT), -1.0)), value)
    else:
        # k! (passed + (1/2 + (k + 1) series)/z**(k + 1)) + (k - 1)!/z**k, or - log z for k = 0.
        value = mul(add(half, mul(series, exact(spread(order + 1)))), inverse)
        lead = signed(balls.log(z, 0.0), -1.0) if order == 0 else one
        for k in range(1, order + 1):
            factor = exact(spread(k))
            value, passed = mul(mul(value, factor), inverse), mul(passed, factor)
            lead = mul(mul(lead, exact(spread(max(k - 1, 1)))), inverse)
        value = add(add(value, passed), lead)
    size = abs(value[0]) + (1.0 if order <= 0 else 0.0)
    return value[0], value[1], add_up(value[2], size * _REPLAY_ROOM)


@large_kernel
def _at(order: int, x: Lanes) -> Ball:
    """At a point up to GAMMA_REACH. It means nothing at a pole."""
    sign, negative = 1.0 if order & 1 else -1.0, x < 0.0
    high, low = two_sum(x, where(negative, -floor(x), 0.0))
    value = _unsigned(order, high, low)
    if any_lane(negative):
        # Other lanes get an argument that needs no recurrence.
        high, low = two_sum(where(negative, -floor(-x), STIRLING_FROM), -lesser(x, 0.0))
        mirrored = _unsigned(order, high, low)
        high, low = two_sum(where(negative, 1.0, STIRLING_FROM), -lesser(x, 0.0))
        rest = add(mirrored, signed(_unsigned(order, high, low), -1.0))
        value = choose(negative, add(value, signed(rest, sign)), value)
    return signed(value, sign)


@large_kernel
def _ends(value: Ball, exponentiate: bool) -> Interval:
    """Doubles around the ball, or around its exponential."""
    high, low, radius = value
    known = abs(high) + abs(low) + radius < 2.0**1020
    down, up = add_down(low, -radius), add_up(low, radius)
    if exponentiate:
        lo, hi = exp_of_pair(high, down)[0], exp_of_pair(high, up)[1]
    else:
        lo, hi = add_down(high, down), add_up(high, up)
    return where(known, lo, 0.0 if exponentiate else -inf), where(known, hi, inf)


@kernel
def _is_pole(x: Lanes) -> Mask:
    return (x <= 0.0) & (floor(x) == x)


@large_kernel
def _at_end(order: int, x: Lanes, exponentiate: bool) -> Interval:
    """With the limit at infinity, and that of log |Γ| at a pole."""
    pole, beyond, positive = _is_pole(x), x > GAMMA_REACH, x > 0.0
    lo, hi = _ends(_at(order, where(pole, STIRLING_FROM, lesser(x, GAMMA_REACH))), exponentiate)
    if order <= 0:
        hi = where(beyond, inf, hi)
    elif order & 1:
        lo = where(beyond, 0.0, greater(lo, 0.0))
    else:
        hi = where(beyond, 0.0, where(positive, lesser(hi, 0.0), hi))
    if order < 0:
        # It is convex, and 0 at 1 and at 2. Its known sign makes those two values exact.
        level = 1.0 if exponentiate else 0.0
        lo = where(positive & ((x <= 1.0) | (x >= 2.0)), greater(lo, level), lo)
        hi = where((x >= 1.0) & (x <= 2.0), lesser(hi, level), hi)
    return where(pole, inf, lo), where(pole, inf, hi)


@kernel
def _cell_minimum(order: int, left: Lanes, wanted: Mask) -> Ball:
    """A ball that reaches below every value from `left` to `left` + 1, for an odd order."""
    share = 1.0 / (2.7 + 0.7 * exponent(left)) if order < 0 else spread(0.5)
    point = where(wanted, where(left < 0.0, left + share, NEAR_TURN[0]), STIRLING_FROM)
    # Newton's method only proposes the point.
    for _ in range(8):
        step = _at(order + 1, point)[0] / _at(order + 2, point)[0]
        moved = point - step
        wanted = wanted & (moved > left) & (moved < left + 1.0)
        point = where(wanted, moved, point)
        wanted = wanted & (abs(step) > 2.0**-24)
        if not any_lane(wanted):
            break
    # The second derivative is at least 1/2, so no value is below f - f'² at any one point.
    value, slope = _at(order, point), _at(order + 1, point)
    steepest = add_up(add_up(abs(slope[0]), abs(slope[1])), slope[2])
    inside = (point > left) & (point < left + 1.0) & (steepest < inf)
    return value[0], value[1], where(inside, add_up(value[2], mul_up(steepest, steepest)), inf)


@large_kernel
def _in_cell(order: int, a: Lanes, b: Lanes, exponentiate: bool) -> Interval:
    """An even order increases there, and an odd one is convex."""
    left = _at_end(order, a, exponentiate)
    right = _at_end(order, b, exponentiate) if any_lane(a < b) else left
    if order & 1 == 0:
        return left[0], right[1]
    lo = lesser(left[0], right[0])
    turns = (a < b) & (a < (NEAR_TURN[1] if order < 0 else 0.0)) & ((a < 0.0) | (b > NEAR_TURN[0]))
    if any_lane(turns):
        # False, written so that `_at_end` is compiled only once.
        as_is = exponentiate != exponentiate
        falls = _is_pole(a) | (_at_end(order + 1, a, as_is)[0] < 0.0)
        turns = turns & falls & (_at_end(order + 1, b, as_is)[1] > 0.0)
    if any_lane(turns):
        least = _cell_minimum(order, where(a < 0.0, floor(a), 1.0), turns)
        lo = where(turns, _ends(least, exponentiate)[0], lo)
    return lo, greater(left[1], right[1])


@kernel
def _next_pole(x: Lanes) -> Lanes:
    return where(x < 0.0, floor(x) + 1.0, inf)


@kernel
def _between_factorials(x: Interval, value: Interval) -> Interval:
    """Γ is at most 1 from 1 to 2, and then increases. Cutting off there makes factorials exact."""
    (a, b), (lo, hi), below, above = x, value, spread(1.0), spread(1.0)
    # These become Γ(⌊a⌋) and Γ(⌈b⌉). Each product is a factorial that is a double.
    for n in range(2, LAST_EXACT):
        factor = spread(n)
        below = where(a >= factor + 1.0, below * factor, below)
        above = where(b > factor, above * factor, above)
    return (
        where(a >= 2.0, greater(lo, below), lo),
        where((a >= 1.0) & (b <= LAST_EXACT), lesser(hi, above), hi),
    )


@kernel
def gamma_family(x: Interval, order: int, exponentiate: bool) -> Result:
    """The function of this order; with `exponentiate` and order -1, Γ itself.

    x              log |Γ|                            Γ               a derivative
    holds no pole  its range in that cell             ± exp of that   its range
    ends at poles  the same, up to infinity           ± exp of that   the whole line
    crosses poles  from the least in the first two    the whole line  the whole line
                   cells and the positive numbers
    """
    a, b = x
    has_pole, is_pole = (a <= 0.0) & (-floor(-a) <= b), _is_pole(a) & (a == b)
    unbounded = is_pole | (a < _LAST_CELL)
    if order >= 0:
        unbounded = has_pole
    elif exponentiate:
        unbounded = unbounded | (_next_pole(a) < b)
    lo, hi, start, wanted = spread(inf), spread(-inf), a, ~unbounded
    for piece in range(3):
        if any_lane(wanted):
            first = where(wanted, start, STIRLING_FROM)
            last = where(wanted, lesser(b, _next_pole(start)), STIRLING_FROM)
            least, most = _in_cell(order, first, last, exponentiate)
            lo, hi = where(wanted, lesser(lo, least), lo), where(wanted, greater(hi, most), hi)
        start = _next_pole(a) if piece == 0 else where(a < -1.0, 0.0, inf)
        wanted = ~unbounded & (start < b)
    if exponentiate:
        lo, hi = _between_factorials(x, (lo, hi))
        odd = (a < 0.0) & (2.0 * floor(0.5 * floor(a)) < floor(a))
        lo, hi = where(odd, -hi, lo), where(odd, -lo, hi)
    return where(unbounded, -inf, lo), where(unbounded, inf, hi), open_domain(has_pole, is_pole)
