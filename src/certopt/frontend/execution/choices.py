"""Merging the values that two branches give. Numbers merge into a conditional, and the rest into a choice."""

import cmath
import math
import operator
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

from certopt.frontend.execution.texts import UnknownText
from certopt.frontend.expressions import complexes
from certopt.frontend.expressions.conditions import chosen_truth, decide, merged
from certopt.frontend.expressions.expression import FALSE, TRUE, Constraint, Expression, Truth
from certopt.frontend.places import place_here
from certopt.model.numbers import is_number

# The places in the source at which paths were merged.
Sites = frozenset[Any]
_MOST_ALTERNATIVES = 64
# The value of a variable, an item or an attribute that is not there.
ABSENT: Any = object()


restarts: ContextVar[list["Restart"]] = ContextVar("restarts")


class Restart(BaseException):
    """The run is of no use. It is noted as well as raised, so that no handler can hide it."""

    def __init__(self) -> None:
        restarts.get([]).append(self)


class Unmergeable(Restart):
    """The paths of these sites must be enumerated."""

    def __init__(self, sites: Sites) -> None:
        super().__init__()
        self.sites = sites


class Unsettled(Restart):
    """The function is refused, unless the bounds settle the matter, as where they end a loop."""

    def __init__(self, reason: str) -> None:
        super().__init__()
        self.reason, self.place = reason, place_here()


class Choice:
    """One of several values, each with the condition under which it is the one.

    The interpreter applies an operation to each alternative. Any other code that uses a choice
    makes the present path pick one.
    """

    __slots__ = ("alternatives", "sites")

    def __init__(self, alternatives: list[tuple[Truth, Any]], sites: Sites) -> None:
        self.alternatives, self.sites = alternatives, sites

    def picked(self) -> Any:
        *others, (_, last) = self.alternatives
        value = next((value for guard, value in others if decide(guard)), last)
        if value is ABSENT:
            raise Unmergeable(self.sites)
        return value

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return type(self.picked())

    def __getattr__(self, name: str) -> Any:
        return getattr(self.picked(), name)


def _forward(name: str, function: Callable[..., Any], order: int = 1) -> None:
    setattr(Choice, f"__{name}__", lambda self, *rest: function(*(self.picked(), *rest)[::order]))


for _name in ("add", "sub", "mul", "truediv", "pow", "matmul"):
    _forward(_name, getattr(operator, _name))
    _forward(f"r{_name}", getattr(operator, _name), order=-1)
for _name in ("eq", "ne", "lt", "le", "gt", "ge", "neg", "abs", "getitem", "contains", "call"):
    _forward(_name, getattr(operator, _name))
for _function in (bool, float, hash, iter, len, repr, str):
    _forward(_function.__name__, _function)


def is_symbolic(value: Any) -> bool:
    return issubclass(type(value), (Expression, Constraint))


def is_scalar(value: Any) -> bool:
    """Whether it can be a branch of a conditional. An infinity cannot, since it may yet be compared."""
    if type(value) is Choice:
        return False
    return is_symbolic(value) or (is_number(value) and -math.inf < value < math.inf)


def may_be_absent(value: Any) -> bool:
    return type(value) is Choice and any(own is ABSENT for _, own in value.alternatives)


def _is_same(a: Any, b: Any) -> bool:
    return type(a) is UnknownText or bool(a == b)


def _are_equal(a: Any, b: Any) -> bool:
    return a is b or (type(a) is type(b) and isinstance(a, (str, int, float)) and _is_same(a, b))


def _is_complex(value: Any) -> bool:
    return type(value) is complexes.Complex or (
        isinstance(value, complex) and cmath.isfinite(value)
    )


def _are_alike(a: Any, b: Any) -> bool:
    if _are_equal(a, b) or all(is_scalar(x) or _is_complex(x) for x in (a, b)):
        return True
    is_tuple = type(a) is tuple or hasattr(type(a), "_make")
    return is_tuple and type(a) is type(b) and len(a) == len(b)


def guard_of(condition: Truth, a: Truth, b: Truth) -> Truth:
    return a if a is b else chosen_truth(condition, a, b)


def merge(condition: Truth, a: Any, b: Any, sites: Sites) -> Any:
    """`a` where the condition holds, and `b` elsewhere. Objects that can change keep their identity."""
    if a is b:
        return a
    if Choice not in (type(a), type(b)) and _are_alike(a, b):
        if isinstance(a, tuple):
            items = [merge(condition, x, y, sites) for x, y in zip(a, b, strict=True)]
            return tuple.__new__(type(a), items)
        join = merged if is_scalar(a) and is_scalar(b) else complexes.chosen
        return a if _are_equal(a, b) else join(condition, a, b)
    first, second = ([*x.alternatives] if type(x) is Choice else [(TRUE, x)] for x in (a, b))
    alternatives = []
    for guard, value in first:
        place = next((k for k, (_, other) in enumerate(second) if _are_alike(value, other)), None)
        other_guard, other = (FALSE, value) if place is None else second.pop(place)
        alternatives.append(
            (guard_of(condition, guard, other_guard), merge(condition, value, other, sites))
        )
    alternatives += [(guard_of(condition, FALSE, guard), value) for guard, value in second]
    sites = sites.union(*(x.sites for x in (a, b) if type(x) is Choice))
    if len(alternatives) > _MOST_ALTERNATIVES:
        raise Unmergeable(sites)
    return Choice(alternatives, sites)


def fold(choice: Choice, values: list[Any]) -> Any:
    """The merge of one value for each of the choice's alternatives."""
    result = values[-1]
    for (guard, _), value in zip(choice.alternatives[-2::-1], values[-2::-1], strict=True):
        result = merge(guard, value, result, choice.sites)
    return result
