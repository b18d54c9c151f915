"""Conditions, conditionals and staircases on arrays of intervals: proofs/jumps.md."""

from collections.abc import Callable

import numpy as np

from certopt.checker.quick import intervals, pairs
from certopt.checker.quick.intervals import ENTIRE, OUTWARD, Result
from certopt.checker.quick.pairs import HALF, Array, Pair, amend, choose, less
from certopt.reference.decorations import CONTINUOUS, DEFINED, EMPTY, PARTIAL


def _same(x: Pair, y: Pair) -> Array:
    return (x.head == y.head) & (x.tail == y.tail)


def _stepped(value: Pair, touches: Array) -> Result:
    return value, np.where(less(value.at(0), value.at(1)), DEFINED, CONTINUOUS * touches)


def _whole_numbers(ends: Array) -> Pair:
    return Pair(np.array(ends, dtype=float), np.zeros(np.shape(ends)))


def _staircase(direction: float, x: Pair) -> Result:
    """A floor reaches a jump with its lower end, and a ceiling with its upper end."""
    value, end = pairs.to_whole(x, direction), int(direction > 0)
    return _stepped(value, _same(value.at(end), x.at(end)))


def sign(x: Pair) -> Result:
    return _stepped(_whole_numbers(np.sign(x.head)), (x.head[0] <= 0) & (x.head[1] >= 0))


def less_than(x: Pair, y: Pair) -> Result:
    return _stepped(_whole_numbers(less(x.at(np.s_[::-1]), y)), _same(x.at(0), y.at(1)))


def equal(x: Pair, y: Pair) -> Result:
    meets = ~less(x.at(1), y.at(0)) & ~less(y.at(1), x.at(0))
    surely = _same(x.at(0), y.at(1)) & _same(x.at(1), y.at(0))
    return _stepped(_whole_numbers([surely, meets]), meets)


def where(decorations: Array, c: Pair, x: Pair, y: Pair) -> Result:
    test, first, second = decorations
    holds, fails = ~less(c.at(0), HALF), less(c.at(1), HALF)
    uses_x, uses_y = holds | (~fails & (first != EMPTY)), fails | (~holds & (second != EMPTY))
    outer = np.where(OUTWARD < 0, less(y, x), less(x, y))
    value = choose(uses_y & (outer | ~uses_x), y, x)
    own = np.maximum(np.where(test == DEFINED, CONTINUOUS, test), CONTINUOUS * _same(c.at(0), HALF))
    either = np.maximum(np.minimum(first, second), np.minimum(np.maximum(first, second), PARTIAL))
    decoration = np.where(
        holds | fails,
        np.maximum(own, np.where(holds, first, second)),
        np.maximum(np.maximum(test, DEFINED), either),
    )
    return amend(value, decoration == EMPTY, ENTIRE), decoration


OPERATIONS: dict[str, Callable[..., Result]] = {
    **intervals.OPERATIONS,
    "floor": lambda x: _staircase(-1.0, x),
    "ceil": lambda x: _staircase(1.0, x),
    "sign": sign,
    "less_than": less_than,
    "equal": equal,
    "where": where,
}
