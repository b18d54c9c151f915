"""Tests of one formula against several numbers, so that n thresholds make n + 1 paths and not 2ⁿ."""

from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from certopt.frontend.expressions.expression import Expression, Truth, negation
from certopt.frontend.expressions.selection import are_alike


class _Threshold(NamedTuple):
    """An upper limit of sign·formula: a number, and whether it may be reached."""

    formula: Expression
    sign: int
    limit: tuple[Fraction, bool]


def _threshold(condition: Truth) -> _Threshold | None:
    is_closed = condition._op == "sub"
    core = negation(condition) if is_closed else condition
    if core._op != "less_than":
        return None
    small, large = core._args[:: -1 if is_closed else 1]
    if large._op == "const":
        return _Threshold(small, 1, (large._value, is_closed))
    return _Threshold(large, -1, (-small._value, is_closed)) if small._op == "const" else None


def implied(condition: Truth, facts: Iterable[Truth]) -> bool | None:
    """The condition's truth, if one of the facts settles it."""
    asked, opposite = _threshold(condition), _threshold(negation(condition))
    if asked and opposite:
        for fact in filter(None, map(_threshold, facts)):
            side = asked if fact.sign == asked.sign else opposite
            if fact.limit <= side.limit and are_alike([fact.formula], [side.formula]):
                return side is asked
    return None
