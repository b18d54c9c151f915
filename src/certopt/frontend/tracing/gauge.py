"""Measuring the two sides of a comparison that a constraint function makes on floats.

True or False says little about an inequality, and nothing about an equality, which hardly ever
holds. A gauge passes every operation on to the real float or array inside it, and turns a
comparison into the gap between its sides.
"""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from types import MethodType
from typing import Any

import numpy as np

from certopt.frontend.execution.copies import Copier
from certopt.frontend.execution.effects import package
from certopt.frontend.places import is_users_function

_RELATIONS = {
    "less_equal": operator.le,
    "greater_equal": operator.ge,
    "equal": operator.eq,
}
_BINARY = ("add", "sub", "mul", "truediv", "pow", "matmul")


@dataclass(frozen=True)
class Gap:
    """The smaller side less the larger; for an equality, the size of the difference."""

    size: float
    holds: bool

    def __bool__(self) -> bool:
        return self.holds


def _compared(relation: Callable[[Any, Any], Any], left: Any, right: Any) -> Any:
    holds = relation(left, right)
    try:
        difference = np.asarray(right - left if relation is operator.ge else left - right, float)
    except (TypeError, ValueError):
        return holds
    size = np.abs(difference) if relation is operator.eq else difference
    return np.frompyfunc(Gap, 2, 1)(size, np.asarray(holds))


def _inside(value: Any) -> Any:
    if type(value) in (list, tuple):
        return type(value)(map(_inside, value))
    if type(value) is dict:
        return {key: _inside(item) for key, item in value.items()}
    return value.inner if type(value) is Gauge else value


def gauged(value: Any) -> Any:
    """Numbers and arrays get a gauge, and so do the results of methods."""
    if type(value) in (list, tuple):
        return type(value)(map(gauged, value))
    if isinstance(value, float) or hasattr(type(value), "__array__"):
        return Gauge(value)
    if callable(value) and hasattr(value, "__self__"):
        return lambda *args, **options: passed_on(value, args, options)
    return value


def passed_on(function: Any, args: tuple[Any, ...], options: dict[str, Any]) -> Any:
    return gauged(function(*_inside(args), **_inside(options)))


def keeping_gauges(function: Any) -> Callable[..., Any]:
    """The function, run so that np.asarray, math.sin and the like do not strip a gauge off."""

    def call(callee: Any, /, *args: Any, **options: Any) -> Any:
        if isinstance(callee, MethodType) and is_users_function(callee.__func__):
            callee, args = callee.__func__, (callee.__self__, *args)
        if is_users_function(callee):
            return copier.copy(callee)(*args, **options)
        is_stripping = callee is float or package(callee) in ("math", "numpy")
        return passed_on(callee, args, options) if is_stripping else callee(*args, **options)

    copier = Copier(call, lambda *_: None)
    return partial(call, function)


class Gauge:
    __slots__ = ("inner",)
    # certopt's own functions then leave the work to NumPy, and pandas leaves it to this class.
    stands_for_floats = True
    __pandas_priority__ = 10_000

    def __init__(self, inner: Any) -> None:
        self.inner = inner

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """So that `isinstance` answers as it would for the value inside."""
        return type(self.inner)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return gauged(getattr(self.inner, name))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self.inner, dtype, copy=copy or None)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        if ufunc.__name__ in _RELATIONS and method == "__call__":
            return _compared(_RELATIONS[ufunc.__name__], *_inside(inputs))
        return passed_on(getattr(ufunc, method), inputs, options)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        return passed_on(function, args, options)

    def __iter__(self) -> Any:
        return map(gauged, self.inner)

    def __float__(self) -> float:
        return float(self.inner)


def _add_operators() -> None:
    def forward(name: str, function: Any, order: int = 1) -> None:
        setattr(Gauge, f"__{name}__", lambda *args: passed_on(function, args[::order], {}))

    def compare(relation: Any) -> Callable[..., Any]:
        return lambda *sides: _compared(relation, *_inside(sides))

    for name in _BINARY:
        forward(name, getattr(operator, name))
        forward(f"i{name}", getattr(operator, f"i{name}"))
        forward(f"r{name}", getattr(operator, name), order=-1)
    for name in ("neg", "pos", "abs", "getitem", "setitem", "lt", "gt", "ne"):
        forward(name, getattr(operator, name))
    for function in (len, hash, bool, repr, format):
        forward(function.__name__, function)
    for relation in _RELATIONS.values():
        setattr(Gauge, f"__{relation.__name__}__", compare(relation))


_add_operators()
