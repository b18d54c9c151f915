"""The operations of `reference.arithmetic.Arithmetic`, with the same contract, on arrays.

An array of intervals is a `Pair` with two rows: the lower ends, and the upper ends. Each operation
returns the intervals and their decorations, or None for decorations that are always SMOOTH.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from certopt.checker.quick import constants, elementary, gamma, pairs, sinc
from certopt.checker.quick.constants import TURN_STEPS
from certopt.checker.quick.elementary import ANGLE_REACH, Angle, Bound
from certopt.checker.quick.pairs import ONE, ZERO, Array, Pair, amend, choose, less, times
from certopt.checker.quick.spans import OUTWARD
from certopt.reference.decorations import CONTINUOUS, EMPTY, PARTIAL

Result = tuple[Pair, Array | None]

_UNIT, ENTIRE, _NOTHING = (Pair(OUTWARD * x, np.zeros((2, 1))) for x in (1, np.inf, -np.inf))
_FROM_ZERO, _FROM_ONE = (Pair(np.array([[lo], [np.inf]]), _UNIT.tail) for lo in (0.0, 1.0))
_LOWER, _UPPER = OUTWARD < 0, OUTWARD > 0
_SWAPPED = np.s_[::-1]


def _decorated(value: Pair, empty: Array, partial: Array = None, kinked: Array = None) -> Result:
    decoration = np.uint8(EMPTY) * empty
    for kind, condition in ((PARTIAL, partial), (CONTINUOUS, kinked)):
        if condition is not None:
            decoration = np.maximum(decoration, np.uint8(kind) * condition)
    return amend(value, empty, ENTIRE), decoration


def _is_reversed(x: Pair) -> Array:
    return less(x.at(1), x.at(0))


def _holds_zero(x: Pair) -> Array:
    return (x.head[0] <= 0) & (x.head[1] >= 0)


def _is_zero(x: Pair) -> Array:
    return (x.head[0] == 0) & (x.head[1] == 0)


def _is_beyond(x: Pair, y: Pair) -> Array:
    """Whether each end of x is further out than that of y."""
    return np.array([less(x.at(0), y.at(0)), less(y.at(1), x.at(1))])


def _hull(x: Pair, y: Pair) -> Pair:
    return choose(_is_beyond(y, x), y, x)


def _common(x: Pair, y: Pair) -> Pair:
    """Its ends are reversed where x and y are apart."""
    return amend(x, _is_beyond(x, y), y)


def _negated(x: Pair) -> Pair:
    return -x.at(_SWAPPED)


def _magnitude(x: Pair) -> Pair:
    folded = amend(x, less(x.at(1), -x.at(0)), _negated(x))
    return amend(folded, folded.head < 0, ZERO)


def _product(x: Pair, y: Pair) -> Pair:
    """The signs pick one product for each end, or two where both factors are of both signs."""
    x_falls, x_rises, y_rises = x.head[0] < 0, x.head[1] > 0, y.head[1] > 0
    second = amend(y, x_falls & (~x_rises | (y_rises == _LOWER)), y.at(_SWAPPED))
    result = times(amend(x, second.head < 0, x.at(_SWAPPED)), second, OUTWARD)
    (both,) = (x_falls & x_rises & y_rises & (y.head[0] < 0)).nonzero()
    if len(both):
        other = times(x.at(np.s_[::-1, both]), y.at(np.s_[:1, both]), OUTWARD)
        result.head[:, both], result.tail[:, both] = _hull(result.at(np.s_[:, both]), other)
    return result


def div(x: Pair, y: Pair) -> Result:
    falls = y.head[0] < 0
    above, below = amend(x, falls, _negated(x)), amend(y, falls, _negated(y))
    result = pairs.over(above, amend(below, above.head >= 0, below.at(_SWAPPED)), OUTWARD)
    result = amend(result, falls & (y.head[1] > 0) & ~_is_zero(x), ENTIRE)
    return _decorated(result, _is_zero(y), _holds_zero(y))


def absolute(x: Pair) -> Result:
    return _magnitude(x), np.uint8(CONTINUOUS) * _holds_zero(x)


def abs_slope(x: Pair) -> Result:
    is_one = (x.head[0] >= 0) | ((x.head[1] > 0) & _UPPER)
    return Pair(np.where(is_one, 1.0, -1.0), np.zeros_like(x.tail)), None


def _extreme(pick: Callable[[Pair, Pair], Pair], x: Pair, y: Pair) -> Result:
    return pick(x, y), np.uint8(CONTINUOUS) * ~_is_reversed(_common(x, y))


def powi(k: int, x: Pair) -> Result:
    one = Pair(np.ones_like(x.head), np.zeros_like(x.tail))
    if k <= 0:
        return div(one, powi(-k, x)[0]) if k else (one, None)
    return elementary.power(x if k % 2 else _magnitude(x), k, OUTWARD), None


def _increasing(bound: Bound, x: Pair) -> Result:
    return bound(x, OUTWARD), None


def _decreasing(bound: Bound, x: Pair) -> Result:
    return bound(x.at(_SWAPPED), OUTWARD), None


def _restricted(x: Pair, domain: Pair) -> tuple[Pair, Array, Array, Array]:
    """The part of x in a closed domain; whether x misses it, leaves it, and reaches its edge."""
    inside = _common(x, domain)
    empty, on_edge = _is_reversed(inside), ~_is_beyond(domain, x) & np.isfinite(domain.head)
    return amend(inside, empty, ONE), empty, _is_beyond(x, domain).any(axis=0), on_edge.any(axis=0)


def _on_closed(domain: Pair, function: Callable[[Pair], Result], x: Pair) -> Result:
    inside, *faults = _restricted(x, domain)
    return _decorated(function(inside)[0], *faults)


def _positive_part(x: Pair) -> tuple[Pair, Array, Array]:
    empty = x.head[1] <= 0
    return amend(amend(x, x.head < 0, ZERO), empty, ONE), empty, x.head[0] <= 0


def log(x: Pair) -> Result:
    inside, *faults = _positive_part(x)
    return _decorated(elementary.log(inside, OUTWARD), *faults)


def xlogx(x: Pair) -> Result:
    """Convex, with the limit 0 at 0 and the least value -1/e at 1/e."""
    inside, *faults = _positive_part(x)
    left, right = (
        times(end, elementary.log(end, OUTWARD), OUTWARD)
        for end in (inside.at([0, 0]), inside.at([1, 1]))
    )
    turn, value = constants.inverse_e(), _hull(left, right)
    may_turn = ~_is_reversed(_common(inside, turn))
    return _decorated(amend(value, may_turn & _LOWER, _negated(turn)), *faults)


def real_power(x: Pair, y: Pair) -> Result:
    base, empty, leaves, on_edge = _restricted(x, _FROM_ZERO)
    is_zero = base.head[1] == 0
    value = elementary.exp(_product(y, log(base)[0]), OUTWARD)
    empty = empty | (is_zero & (y.head[1] <= 0))
    leaves = leaves | ((base.head[0] == 0) & (y.head[0] <= 0))
    return _decorated(amend(value, is_zero, ZERO), empty, leaves, on_edge)


def pown(x: Pair, y: Pair) -> Result:
    """The hull of the cases in proofs/rules.md, "Powers"."""
    k, no_whole = whole(y)
    has_whole, (lo, hi) = no_whole != EMPTY, x.head
    size = real_power(_negated(x), k)[0]
    is_one_k = ~less(k.at(0), k.at(1)) & (np.abs(k.head[0]) < 2.0**53)
    is_even = pairs.nearest_whole(k.head[0] / 2) == k.head[0] / 2
    cases = [
        (hi > 0, real_power(x, y)[0]),
        (_holds_zero(x) & (y.head[1] > 0), ZERO),
        (_holds_zero(x) & _holds_zero(y), ONE),
        ((lo < 0) & has_whole & ~(is_one_k & ~is_even), size),
        ((lo < 0) & has_whole & ~(is_one_k & is_even), _negated(size)),
    ]
    value = _NOTHING
    for occurs, part in cases:
        value = _hull(value, choose(occurs, part, _NOTHING))
    is_fixed = has_whole & ~less(y.at(0), y.at(1)) & ((y.head[0] >= 0) | (hi < 0))
    is_continuous = is_fixed | ((lo == 0) & (y.head[0] > 0))
    return _decorated(value, _is_reversed(value), (lo <= 0) & ~is_continuous, lo <= 0)


def _passes(x: Pair, angle: Angle, phase: int, period: int) -> Array:
    """Whether x may hold the table's angle `phase` + a multiple of `period`."""
    first, last = angle.k - OUTWARD.astype(np.int64) * (angle.r.head * OUTWARD < -2 * angle.error)
    too_far = (np.abs(x.head) >= ANGLE_REACH).any(axis=0)
    return too_far | ((last - phase) // period * period + phase >= first)


def _wave(quarters: int, x: Pair) -> Result:
    """The sine after this many quarter turns. It is monotone between its turning points."""
    angle = Angle.of(x)
    ends = angle.sine(quarters)
    left, right = ends.at(0).bound(OUTWARD), ends.at(1).bound(OUTWARD)
    turns = [_passes(x, angle, (peak - quarters) * TURN_STEPS // 4, TURN_STEPS) for peak in (3, 1)]
    return amend(_common(_hull(left, right), _UNIT), np.array(turns), _UNIT), None


def tan(x: Pair) -> Result:
    angle = Angle.of(x)
    sine, cosine = angle.sine(0), angle.sine(1)
    left, right = (div(sine.at(k).bound(OUTWARD), cosine.at(k).bound(OUTWARD)) for k in (0, 1))
    has_pole = _passes(x, angle, TURN_STEPS // 4, TURN_STEPS // 2)
    value = amend(choose(_LOWER, left[0], right[0]), has_pole, ENTIRE)
    return value, np.uint8(PARTIAL) * has_pole


def atan2(y: Pair, x: Pair) -> Result:
    """In (-π, π]. Unless the box crosses the cut, its extreme angles are at corners."""
    value = _NOTHING
    for b in (y.at([0, 0]), y.at([1, 1])):
        for a in (x.at([0, 0]), x.at([1, 1])):
            counts = (np.isfinite(a.head) | np.isfinite(b.head)) & ((a.head != 0) | (b.head != 0))
            value = _hull(value, choose(counts, elementary.angle(b, a, OUTWARD), _NOTHING))
    on_cut = _holds_zero(y) & (x.head[0] < 0)
    crosses = on_cut & (y.head[0] < 0)
    value = choose(crosses, _hull(constants.pi(), _negated(constants.pi())), value)
    return _decorated(
        value, _is_reversed(value), crosses | (_holds_zero(y) & _holds_zero(x)), on_cut
    )


def atanh(x: Pair) -> Result:
    inside, _, _, on_edge = _restricted(x, _UNIT)
    empty = ~(less(x.at(0), ONE) & less(-ONE, x.at(1)))
    return _decorated(elementary.atanh(inside, OUTWARD), empty, on_edge)


def meet(x: Pair, y: Pair) -> Result:
    inside = _common(x, y)
    return _decorated(inside, _is_reversed(inside))


def _within_either(x: Pair, first: Pair, second: Pair) -> Result:
    parts = [_common(x, piece) for piece in (first, second)]
    value = _hull(*(amend(part, _is_reversed(part), _NOTHING) for part in parts))
    return _decorated(value, _is_reversed(value))


def factor(x: Pair, product: Pair, other: Pair) -> Result:
    """The points of x that, times some point of `other`, give a point of `product`."""
    is_free = _holds_zero(product) & _holds_zero(other)
    is_split = (other.head[0] < 0) & (other.head[1] > 0) & ~is_free
    first = div(product, amend(other, is_split & _LOWER, ZERO))[0]
    first = amend(amend(first, _is_zero(other), _NOTHING), is_free, ENTIRE)
    if not is_split.any():
        return meet(x, first)
    second = div(product, choose(_UPPER, ZERO, other))[0]
    return _within_either(x, first, choose(is_split, second, _NOTHING))


def whole(x: Pair) -> Result:
    value = pairs.to_whole(x, -OUTWARD)
    return _decorated(value, _is_reversed(value))


OPERATIONS: dict[str, Callable[..., Result]] = {
    "add": lambda x, y: (pairs.plus(x, y, OUTWARD), None),
    "sub": lambda x, y: (pairs.plus(x, _negated(y), OUTWARD), None),
    "neg": lambda x: (_negated(x), None),
    "mul": lambda x, y: (_product(x, y), None),
    "div": div,
    "abs": absolute,
    "abs_slope": abs_slope,
    "min": partial(_extreme, pairs.least),
    "max": partial(_extreme, pairs.greatest),
    "powi": powi,
    "pow": real_power,
    "pown": pown,
    "sqrt": partial(_on_closed, _FROM_ZERO, partial(_increasing, pairs.root)),
    "exp": partial(_increasing, elementary.exp),
    "log": log,
    "xlogx": xlogx,
    "sin": partial(_wave, 0),
    "cos": partial(_wave, 1),
    "tan": tan,
    "asin": partial(_on_closed, _UNIT, partial(_increasing, elementary.asin)),
    "acos": partial(_on_closed, _UNIT, partial(_decreasing, elementary.acos)),
    "atan": partial(_increasing, elementary.atan),
    "atan2": atan2,
    "sinh": partial(_increasing, elementary.sinh),
    "cosh": lambda x: _increasing(elementary.cosh, _magnitude(x)),
    "tanh": partial(_increasing, elementary.tanh),
    "asinh": partial(_increasing, elementary.asinh),
    "acosh": partial(_on_closed, _FROM_ONE, partial(_increasing, elementary.acosh)),
    "atanh": atanh,
    "erf": partial(_increasing, elementary.erf),
    "erfc": partial(_decreasing, elementary.erfc),
    "gamma": lambda x: _decorated(*gamma.gamma(x)),
    "lgamma": lambda x: _decorated(*gamma.lgamma(x)),
    "polygamma": lambda order, x: _decorated(*gamma.polygamma(order, x)),
    "sinc": lambda x: (sinc.sinc(0, x), None),
    "sinc_derivative": lambda order, x: (sinc.sinc(order, x), None),
    "meet": meet,
    "either_sign": lambda x, size: _within_either(x, size, _negated(size)),
    "factor": factor,
    "whole": whole,
}
