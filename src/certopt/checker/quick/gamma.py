"""Γ, log |Γ| and the derivatives of log |Γ|, on arrays: proofs/gamma-and-sinc.md, "Gamma".

Order k >= 0 is the polygamma function ψ⁽ᵏ⁾, and order -1 is log |Γ|. Every step is an interval
operation. Each function gives its intervals, where it is nowhere defined, and where it has a pole.
"""

from fractions import Fraction
from functools import cache
from math import factorial

import numpy as np

from certopt.checker.quick import constants, elementary, pairs, spans
from certopt.checker.quick.pairs import INFINITY, ONE, TWO, ZERO, Array, Pair, choose, less
from certopt.checker.quick.spans import (
    LOWER,
    OUTWARD,
    UPPER,
    add,
    columns,
    divided,
    negated,
    rational,
    scaled,
    sub,
)
from certopt.reference.arithmetic import Arithmetic
from certopt.reference.ends import INF
from certopt.reference.gamma import LAST_EXACT, LOG_GAMMA, cell_minimum, stirling_coefficients

# Stirling's series is summed at an argument from _START to GAMMA_REACH.
_START, _TERMS, GAMMA_REACH = 16, 13, 2.0**980
# Below this, a pole's neighbour may be no double, and the result is the whole line.
LAST_CELL = -(2.0**52)
# The positive minimizer of Γ lies strictly inside.
_NEAR_TURN = (1.46, 1.47)
# Γ at 1, 2, …. Each is a double.
_FACTORIALS = np.array([float(factorial(n)) for n in range(LAST_EXACT)])


@cache
def _coefficients(order: int) -> list[Pair]:
    """The last stands for all that is left out, which lies between it and 0."""
    *kept, last = map(rational, stirling_coefficients(order, _TERMS))
    return [*kept, spans.hull(last, rational(0))]


@cache
def _log_root_two_pi() -> Pair:
    a = Arithmetic(constants.BITS)
    return constants.enclose(a.log(a.sqrt(a.add(a.pi(), a.pi()))))


def _unsigned(order: int, x: Pair) -> Pair:
    """(-1)**(order + 1) times the function, on narrow intervals x >= 0."""
    one, half, z = rational(1), rational(Fraction(1, 2)), x
    # What the recurrence passes over: the product of the arguments, or the sum of their powers.
    passed = spans.filled(x.head.shape[1], *[float(order < 0)] * 2)
    for _ in range(_START):
        if not (small := z.head[0] < _START).any():
            break
        if order < 0:
            more = scaled(passed, z)
        else:
            more = add(passed, elementary.power(divided(one, z), order + 1, OUTWARD))
        passed, z = choose(small, more, passed), choose(small, add(z, one), z)
    inverse = divided(one, z)
    square, (*kept, series) = scaled(inverse, inverse), _coefficients(order)
    for coefficient in reversed(kept):
        series = add(scaled(series, square), coefficient)
    series = scaled(series, elementary.power(inverse, order + 2, OUTWARD))
    if order < 0:
        value = sub(scaled(elementary.log(z, OUTWARD), sub(z, half)), z)
        return sub(add(value, add(_log_root_two_pi(), series)), elementary.log(passed, OUTWARD))
    if order:
        lead = scaled(rational(factorial(order - 1)), elementary.power(inverse, order, OUTWARD))
    else:
        lead = negated(elementary.log(z, OUTWARD))
    powers = add(passed, scaled(half, elementary.power(inverse, order + 1, OUTWARD)))
    return add(lead, add(scaled(powers, rational(factorial(order))), series))


def _at(order: int, x: Pair) -> Pair:
    """At a row of points that are no poles."""
    point, below = spans.thin(x), x.head < 0
    if not below.any():
        value = _unsigned(order, point)
    else:
        own = columns(point, below)
        left, right = (pairs.to_whole(own, way) for way in (-1.0, 1.0))
        spans.put(point, below, sub(own, left))
        # One call serves all three arguments of the reflection.
        stacked = zip(point, sub(right, own), sub(rational(1), own), strict=True)
        found = _unsigned(order, pairs.greatest(Pair(*map(np.hstack, stacked)), ZERO))
        value, rest = found.at(np.s_[:, : len(below)]), found.at(np.s_[:, len(below) :])
        count = own.head.shape[1]
        change = sub(rest.at(np.s_[:, :count]), rest.at(np.s_[:, count:]))
        spans.put(value, below, (add if order % 2 else sub)(columns(value, below), change))
    return value if order % 2 else negated(value)


def _is_pole(x: Pair) -> Array:
    return (x.head <= 0) & ~less(pairs.to_whole(x, -1.0), x)


def _at_ends(order: int, x: Pair) -> tuple[Pair, Pair]:
    """At the lower ends and at the upper ends. A pole gives infinity, as for log |Γ|."""
    ends, count = Pair(x.head.ravel(), x.tail.ravel()), x.head.shape[1]
    reach, pole = Pair(np.float64(GAMMA_REACH), 0.0), _is_pole(ends)
    value = _at(order, choose(pole, reach, pairs.least(ends, reach)))
    # Past the reach it is monotone, toward infinity or toward 0.
    limit = INFINITY if order <= 0 else ZERO
    value = choose(less(reach, ends), spans.hull(value, limit), value)
    # Known signs. Those of log Γ make its values at 1 and 2 exact.
    is_positive = ends.head > 0
    if order < 0:
        not_above = ~less(ends, ONE) & ~less(TWO, ends)
        not_below = is_positive & ~(less(ONE, ends) & less(ends, TWO))
    else:
        not_above = is_positive & (order > 0 and order % 2 == 0)
        not_below = order % 2 == 1
    value = choose(((value.head > 0) & not_above) | ((value.head < 0) & not_below), ZERO, value)
    value = choose(pole, INFINITY, value)
    return value.at(np.s_[:, :count]), value.at(np.s_[:, count:])


@cache
def _minimum(order: int, left: int) -> Pair:
    return constants.enclose((cell_minimum(Arithmetic, constants.BITS, order, left), INF))


def _in_cell(order: int, x: Pair) -> Pair:
    """Between neighbouring poles, an even order increases and an odd one is convex."""
    left, right = _at_ends(order, x)
    if order % 2 == 0:
        return choose(LOWER, left, right)
    value, (lo, hi) = spans.hull(left, right), x.head
    is_near = (lo < _NEAR_TURN[1]) & (hi > _NEAR_TURN[0]) & (order < 0)
    (turns,) = (less(x.at(0), x.at(1)) & ((lo < 0) | is_near)).nonzero()
    if len(turns):
        before, after = _at_ends(order + 1, own := columns(x, turns))
        turns = turns[(_is_pole(own.at(0)) | (before.head[0] < 0)) & (after.head[1] > 0)]
        cells = np.where(lo[turns] < 0, pairs.to_whole(x.at((0, turns)), -1.0).head, 1.0)
        for cell in np.unique(cells).tolist():
            places, least = turns[cells == cell], _minimum(order, int(cell)).at((0, 0))
            value.head[0, places], value.tail[0, places] = least
    return value


def _poles(x: Pair) -> tuple[Array, Array, Array]:
    """Whether x is one pole, whether it holds any, and whether it reaches below LAST_CELL."""
    lo, hi = x.at(0), x.at(1)
    is_far = lo.head <= LAST_CELL
    has_pole = is_far | ((lo.head <= 0) & ~less(hi, pairs.to_whole(lo, 1.0)))
    return _is_pole(lo) & ~less(lo, hi), has_pole, is_far


def _next_pole(x: Pair) -> Pair:
    after = np.where(x.head < 0, pairs.to_whole(x, -1.0).head + 1, np.inf)
    return Pair(after, np.zeros_like(after))


def _where_known(order: int, x: Pair, known: Array) -> Pair:
    value = spans.filled(len(known), -np.inf, np.inf)
    if known.any():
        spans.put(value, known, _in_cell(order, columns(x, known)))
    return value


def polygamma(order: int, x: Pair) -> tuple[Pair, Array, Array]:
    is_pole, has_pole, _ = _poles(x)
    return _where_known(order, x, ~has_pole), is_pole, has_pole


def lgamma(x: Pair) -> tuple[Pair, Array, Array]:
    """Across poles, the least value is in one of the first two cells, or among positive numbers."""
    (is_pole, has_pole, is_far), lo, hi = _poles(x), x.at(0), x.at(1)
    known = ~is_pole & ~is_far
    value = _where_known(LOG_GAMMA, choose(UPPER, pairs.least(hi, _next_pole(lo)), x), known)
    for start in (_next_pole(lo), choose(less(lo, -ONE), ZERO, INFINITY)):
        if (wanted := known & less(start, hi)).any():
            piece = choose(LOWER, start, pairs.least(hi, _next_pole(start)))
            spans.include(value, wanted, _in_cell(LOG_GAMMA, columns(piece, wanted)))
    return value, is_pole, has_pole


def _between_factorials(x: Pair, value: Pair) -> Pair:
    """Γ is at most 1 from 1 to 2, and then increases. Cutting off there makes factorials exact."""
    first, last = whole = pairs.to_whole(x, OUTWARD).head
    bound = Pair(_FACTORIALS[np.minimum(np.maximum(whole, 1), LAST_EXACT).astype(np.intp) - 1], 0.0)
    applies = np.array([first >= 2, (first >= 1) & (last <= LAST_EXACT)])
    tighter = choose(LOWER, pairs.greatest(value, bound), pairs.least(value, bound))
    return choose(applies, tighter, value)


def gamma(x: Pair) -> tuple[Pair, Array, Array]:
    """±exp(log |Γ|). Its sign changes at each pole, so across one it takes the whole line."""
    (is_pole, has_pole, is_far), after = _poles(x), _next_pole(x.at(0))
    known = ~is_pole & ~is_far & ~less(after, x.at(1))
    size = _between_factorials(x, elementary.exp(_where_known(LOG_GAMMA, x, known), OUTWARD))
    is_negative = (after.head <= 0) & (pairs.nearest_whole(after.head / 2) == after.head / 2)
    value = choose(known, spans.negated_where(is_negative, size), Pair(OUTWARD * np.inf, 0.0))
    return value, is_pole, has_pole
