"""Variables in pandas's Series and DataFrames, which keep their labels and are aligned by them."""

import operator
import sys
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from certopt.frontend.expressions.domains import are_defined_everywhere
from certopt.frontend.expressions.expression import Expression, refuse
from certopt.frontend.expressions.items import expression_array, is_mask, objects
from certopt.model.numbers import is_number

_COMPARISONS = {
    "lt": np.less,
    "le": np.less_equal,
    "gt": np.greater,
    "ge": np.greater_equal,
    "eq": np.equal,
    "ne": np.not_equal,
    "and": np.bitwise_and,
    "or": np.bitwise_or,
}
# With pandas's defaults, where they are not NumPy's.
REDUCTIONS: dict[str, dict[str, int]] = {
    **{name: {} for name in ("sum", "prod", "mean", "median", "min", "max", "any", "all")},
    "var": {"ddof": 1},
    "std": {"ddof": 1},
}

# NumPy gives these the values alone, and would give them plain objects.
_WITHOUT_LABELS = {np.where, np.median, np.sort, np.count_nonzero, np.interp, np.linalg.norm}


def is_labelled(value: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, (pandas.Series, pandas.DataFrame))


def as_expression_series(series: Any) -> Any:
    return _series_class()(series, copy=False)


def labelled_like(model: Any, values: Any) -> Any:
    if isinstance(values, tuple):
        return tuple(labelled_like(model, part) for part in values)
    if model.ndim == 1:
        return _series_class()(np.asarray(values), model.index, object, model.name)
    return sys.modules["pandas"].DataFrame(np.asarray(values), model.index, model.columns, object)


def _is_aligned(a: Any, b: Any) -> bool:
    return a.ndim == b.ndim and all(p.equals(q) for p, q in zip(a.axes, b.axes, strict=True))


def labelled_ufunc(ufunc: Any, method: str, inputs: Sequence[Any], options: dict[str, Any]) -> Any:
    """A ufunc, one or more of whose inputs have labels."""
    first, *others = filter(is_labelled, inputs)
    if ufunc is np.matmul and not others:
        plain = [x if x is first else objects(x) for x in inputs]
        result = operator.matmul(*plain) if inputs[0] is first else first.__rmatmul__(plain[0])
        return labelled_like(result, result) if is_labelled(result) else result
    if method != "__call__" or ufunc.signature or not all(_is_aligned(first, x) for x in others):
        refuse(
            f"this use of np.{ufunc.__name__} on pandas objects is not supported: "
            "give them the same labels with .align, or pass .to_numpy()"
        )
    return labelled_like(first, ufunc(*map(expression_array, inputs), **options))


def _has_no_nan(items: np.ndarray) -> bool:
    return all(isinstance(x, Expression) for x in items) and are_defined_everywhere(list(items))


@cache
def _series_class() -> Any:
    """Arithmetic is left to pandas. On objects, it would branch or convert to floats in the rest."""
    series = sys.modules["pandas"].Series

    def array_ufunc(self: Any, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        is_aligned = all(_is_aligned(self, x) for x in inputs if is_labelled(x))
        if self.dtype == object and is_aligned and method == "__call__" and "out" not in options:
            return labelled_ufunc(ufunc, method, inputs, options)
        return series.__array_ufunc__(self, ufunc, method, *inputs, **options)

    def array_function(self: Any, function: Any, types: Any, args: Any, options: Any) -> Any:
        if function in _WITHOUT_LABELS and self.dtype == object:
            args = [expression_array(x) if is_labelled(x) else x for x in args]
            options = {k: expression_array(x) if is_labelled(x) else x for k, x in options.items()}
            return function(*args, **options)
        return np.empty(0).__array_function__(function, (np.ndarray,), args, options)

    def comparison(name: str, ufunc: Any) -> Callable[..., Any]:
        def method(self: Any, other: Any) -> Any:
            if self.dtype == object and (not is_labelled(other) or _is_aligned(self, other)):
                return labelled_ufunc(ufunc, "__call__", (self, other), {})
            return getattr(series, name)(self, other)

        return method

    def reduction(name: str, defaults: dict[str, int]) -> Callable[..., Any]:
        def method(self: Any, *args: Any, **options: Any) -> Any:
            given = {key: value for key, value in options.items() if value is not None}
            if self.dtype != object or args or not given.keys() <= defaults.keys():
                return getattr(series, name)(self, *args, **options)
            items = expression_array(self)
            if not (is_mask(items) or _has_no_nan(items)):
                # pandas skips NaN, and tracing takes note of that where it sees `dropna`.
                items = expression_array(self.dropna())
            return getattr(np, name)(items, **(defaults | given))

        return method

    def clip(self: Any, lower: Any = None, upper: Any = None, **options: Any) -> Any:
        is_plain = all(x is None for x in options.values())
        # pandas swaps bounds that are in the wrong order.
        ends = [x for x in (lower, upper) if x is not None]
        if self.dtype != object or not (is_plain and all(map(is_number, ends))):
            return series.clip(self, lower, upper, **options)
        lower, upper = sorted(ends) if len(ends) == 2 else (lower, upper)
        above = self if lower is None else np.maximum(self, lower)
        return above if upper is None else np.minimum(above, upper)

    methods: dict[str, Any] = {
        "_constructor": property(lambda self: type(self)),
        "__array_ufunc__": array_ufunc,
        "__array_function__": array_function,
        "clip": clip,
        "__reduce__": lambda self: (series, (series(self),)),
        **{f"__{k}__": comparison(f"__{k}__", ufunc) for k, ufunc in _COMPARISONS.items()},
        **{name: reduction(name, defaults) for name, defaults in REDUCTIONS.items()},
    }
    return type("ExpressionSeries", (series,), methods)
