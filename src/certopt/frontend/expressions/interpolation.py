"""np.interp, with variables in the points, the knots or the values."""

from bisect import bisect_right
from itertools import pairwise
from typing import Any

from certopt.frontend.expressions.conditions import UNDEFINED, as_number, where
from certopt.frontend.expressions.domains import (
    are_defined_everywhere,
    if_positive,
    seem_positive,
)
from certopt.frontend.expressions.expression import Expression, is_same, refuse, total
from certopt.frontend.expressions.items import as_real, each, objects
from certopt.frontend.expressions.ufuncs import greatest, least

# Up to here NumPy scans the knots from the left. With more, knots out of order give arbitrary values.
_SCANNED_KNOTS = 4


def interp(
    x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None, period: Any = None
) -> Any:
    if period is not None:
        refuse("np.interp with a period is not supported: write x % period, and repeat a knot")
    if objects(xp).ndim != 1 or objects(xp).shape != objects(fp).shape or not len(xp):
        raise ValueError("np.interp needs knots and values of one length")
    line = _Line(*([as_number(as_real(item)) for item in objects(part)] for part in (xp, fp)))

    def at(item: Any) -> Expression:
        point = as_number(as_real(item))
        value = line.at(point)
        if left is not None:
            value = where(point < line.knots[0], left, value)
        return value if right is None else where(point > line.knots[-1], right, value)

    return each(at, x)


def _gap(a: Expression, b: Expression) -> Expression:
    """b − a, which for a running sum, shifted or not, is its last term."""
    if a._op == b._op and a._op in ("add", "sub"):
        if is_same(a._args[1], b._args[1]) and b._args[0] is not a:
            return _gap_of_sums(a._args[0], b._args[0])
        if a._op == "add" and is_same(a._args[0], b._args[0]):
            return _gap_of_sums(a._args[1], b._args[1])
    return _gap_of_sums(a, b)


def _gap_of_sums(a: Expression, b: Expression) -> Expression:
    return b._args[1] if b._op == "add" and b._args[0] is a else b - a


class _Line:
    def __init__(self, knots: list[Expression], values: list[Expression]) -> None:
        self.knots, self._values = knots, values
        self._widths = [_gap(a, b) for a, b in pairwise(knots)]
        self._rises = [b - a for a, b in pairwise(values)]
        is_strict = seem_positive(self._widths)
        is_ordered = is_strict or seem_positive(self._widths, or_zero=True)
        if not is_ordered and len(knots) > _SCANNED_KNOTS:
            refuse(
                "the knots of np.interp must increase throughout the bounds: narrow the bounds, "
                "or write the knots as np.cumsum of steps that are not negative"
            )
        is_fixed = is_ordered and all(knot._op == "const" for knot in knots)
        self._fixed = [knot._value for knot in knots] if is_fixed else None
        # A sum of ramps needs every value, even one that is far from the point.
        self._has_ramps = is_strict and are_defined_everywhere(values)
        is_assumed = self._has_ramps or len(knots) > _SCANNED_KNOTS
        self._order = total(if_positive(w, not self._has_ramps) for w in self._widths * is_assumed)

    def at(self, x: Expression) -> Expression:
        knots, values = self.knots, self._values
        if self._fixed is not None and x._op == "const":
            k = bisect_right(self._fixed, x._value)
            return values[0] if k == 0 else values[-1] if k == len(knots) else self._piece(k - 1, x)
        value = self._by_ramps(x) if self._has_ramps and len(knots) > 1 else self._by_cases(x)
        return value if self._fixed is not None else value + self._order

    def _piece(self, k: int, x: Expression) -> Expression:
        share = (x - self.knots[k]) / self._widths[k]
        if share._op != "const":
            # On a knot, NumPy does not look at the next value.
            return where(
                x == self.knots[k], self._values[k], self._values[k] + share * self._rises[k]
            )
        if not share._value:
            return self._values[k]
        return (1 - share) * self._values[k] + share * self._values[k + 1]

    def _by_ramps(self, x: Expression) -> Expression:
        steps = zip(self.knots, self._widths, self._rises, strict=False)
        ramps = (rise * least(greatest((x - knot) / width, 0), 1) for knot, width, rise in steps)
        return total([self._values[0], *ramps])

    def _by_cases(self, x: Expression) -> Expression:
        knots, value = self.knots, self._values[-1]
        for k in reversed(range(len(knots) - 1)):
            is_empty = self._widths[k]._op == "const" and not self._widths[k]._value
            value = where(x < knots[k + 1], UNDEFINED if is_empty else self._piece(k, x), value)
        return where(x > knots[-1], self._values[-1], where(x < knots[0], self._values[0], value))
