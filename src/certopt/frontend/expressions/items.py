"""Plain arrays of objects, and which of NumPy's types each stands for.

An array holds conditions alone (it is a *mask*), complex numbers alone, or real numbers alone.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from certopt.frontend.expressions import complexes
from certopt.frontend.expressions.complexes import is_complex
from certopt.frontend.expressions.conditions import as_number, is_condition, truth
from certopt.frontend.expressions.expression import TRUE, Expression, refuse


def objects(value: Any) -> np.ndarray:
    """A plain array of objects, on which NumPy does not call back."""
    if np.ma.is_masked(value):
        refuse("a masked array cannot be combined with variables: pass its compressed() values")
    items = np.asarray(value).astype(object, copy=False)
    return uniform(items) if isinstance(value, (list, tuple)) else items


def expression_array(value: Any) -> Any:
    """An `ExpressionArray`, for the modules that the class itself is built on."""
    return np.asarray(objects(value), like=TRUE)  # type: ignore[call-overload]


def each(build: Callable[..., Any], *args: Any) -> Any:
    """Elementwise, with broadcasting. Scalars give a scalar."""
    # The flags of floating point that exact arithmetic leaves behind mean nothing.
    with np.errstate(all="ignore"):
        return np.frompyfunc(build, len(args), 1)(*map(objects, args))


def samples(items: np.ndarray) -> list[Any]:
    """One item of each class."""
    flat = np.asarray(items).ravel().tolist()
    return list(dict(zip(map(type, flat), flat, strict=True)).values())


def is_mask(items: np.ndarray) -> bool:
    return items.size > 0 and is_condition(items.item(0)) and all(map(is_condition, samples(items)))


def has_complex(items: np.ndarray) -> bool:
    return any(map(is_complex, samples(items)))


def as_real(item: Any) -> Any:
    """As an array of floats would hold it."""
    if type(item) is Expression:
        return item
    if is_complex(item):
        refuse(complexes.NOT_REAL)
    return as_number(item) if is_condition(item) else item


def uniform(items: np.ndarray) -> np.ndarray:
    """With mixed items promoted to one type, as NumPy promotes them."""
    kinds = {(is_complex(item), is_condition(item)) for item in samples(items)}
    if len(kinds) < 2:
        return items
    convert = complexes.of if (True, False) in kinds else as_real
    return np.frompyfunc(convert, 1, 1)(items)


def conversion_like(item: Any) -> Callable[[Any], Any]:
    """What becomes of a value that is stored beside this item."""
    return truth if is_condition(item) else complexes.of if is_complex(item) else as_real


def decided(mask: Any) -> np.ndarray:
    """The last resort: a mask of True and False, for the path that is being followed."""
    items = objects(mask)
    return np.array([bool(item) for item in items.flat], dtype=bool).reshape(items.shape)


def along(
    build: Callable[[list[Any]], Any], value: Any, axis: Any = None, keepdims: bool = False
) -> Any:
    """A reduction, from what it does to one list."""
    items = objects(value)
    every = range(items.ndim)
    axes = [every[k] for k in np.atleast_1d(axis)] if axis is not None else list(every)
    moved = items.transpose([k for k in every if k not in axes] + axes)
    result = np.empty(moved.shape[: items.ndim - len(axes)], object)
    for place in np.ndindex(result.shape):
        result[place] = build(moved[(*place, ...)].ravel().tolist())
    return np.expand_dims(result, axes) if keepdims else result[()]
