"""Those of NumPy's functions, other than ufuncs, whose own code would branch or needs floats.

Each takes NumPy's arguments, and gives expressions or arrays of objects.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from certopt.frontend.expressions import complexes, functions, linear_algebra, staircases
from certopt.frontend.expressions.complexes import chosen, is_symbolic
from certopt.frontend.expressions.conditions import as_number, is_condition, truth
from certopt.frontend.expressions.expression import const, refuse
from certopt.frontend.expressions.interpolation import interp
from certopt.frontend.expressions.items import (
    along,
    as_real,
    each,
    expression_array,
    has_complex,
    is_mask,
    objects,
)
from certopt.frontend.expressions.labelled import is_labelled, labelled_like
from certopt.frontend.expressions.ordering import in_order, place_of_extreme, quantile
from certopt.frontend.expressions.selection import Selection, positions_of, store
from certopt.frontend.expressions.ufuncs import require_no_nan
from certopt.model.numbers import exact, is_number


def _where(condition: Any, *branches: Any) -> Any:
    if not branches:
        return positions_of(condition)
    if len(branches) != 2:
        raise ValueError("np.where takes a condition alone, or with both branches")
    return each(chosen, condition, *branches)


def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    result = default
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        result = each(chosen, condition, choice, result)
    return result


def _piecewise(x: Any, condlist: Any, funclist: Any, *args: Any, **options: Any) -> Any:
    points = objects(x)
    is_single = not isinstance(condlist, (list, tuple, np.ndarray)) or np.ndim(condlist) == 0
    if is_single or (points.ndim and not isinstance(condlist[0], (list, np.ndarray))):
        condlist = [condlist]
    masks = [expression_array(each(truth, mask)).reshape(points.shape) for mask in condlist]
    if len(funclist) == len(masks) + 1:
        masks.append(np.logical_not(np.logical_or.reduce(np.stack(masks))))
    result, flat = np.zeros(points.size, object), expression_array(points.ravel())
    for mask, piece in zip(masks, funclist, strict=True):
        guards = objects(mask).ravel()
        if callable(piece):
            piece = piece(Selection(list(guards), flat), *args, **options)
        if has_complex(piece.items if isinstance(piece, Selection) else objects(piece)):
            refuse("np.piecewise takes real numbers: write np.where")
        store(result, guards, piece)
    # The result has the type of x, so whole numbers there cut off every fraction.
    if np.asarray(x).dtype.kind in "biu" or getattr(x, "_is_whole", False):
        refuse("np.piecewise on integers rounds its results to integers: pass x as floats")
    return result.reshape(points.shape)


def _sort(a: Any, axis: Any = -1, kind: Any = None, *, stable: Any = None) -> np.ndarray:
    items = objects(a).flatten() if axis is None else objects(a).copy()
    lanes = items if axis is None else np.moveaxis(items, axis, -1)
    for place in np.ndindex(lanes.shape[:-1]):
        lanes[place] = in_order(lanes[place].tolist())
    return items


def _quantile(
    a: Any, q: Any, axis: Any = None, *, keepdims: bool = False, method: str = "linear"
) -> Any:
    if method != "linear":
        refuse(f"a quantile by the method {method!r} is not supported: index np.sort(x)")
    lanes = objects(along(lambda items: _Held(in_order(items)), a, axis, keepdims))
    levels = objects(q)
    levels = levels.reshape(levels.shape + (1,) * lanes.ndim)
    return each(lambda lane, level: quantile(lane.items, level), lanes, levels)


class _Held:
    """A list that NumPy takes for one item."""

    def __init__(self, items: list[Any]) -> None:
        self.items = items


def _percentile(a: Any, q: Any, *args: Any, **options: Any) -> Any:
    shares = each(lambda level: exact(level) / 100 if is_number(level) else level, q)
    return _quantile(a, shares, *args, **options)


def _place_of(is_least: bool, a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    return along(partial(place_of_extreme, is_least=is_least), a, axis, keepdims)


def _round(a: Any, decimals: int = 0) -> Any:
    if is_labelled(a):
        return labelled_like(a, _round(objects(a), decimals))
    return each(lambda item: staircases.rounded(const(as_real(item)), decimals), a)


def _isclose(a: Any, b: Any, rtol: Any = 1e-5, atol: Any = 1e-8) -> Any:
    first, second = (expression_array(each(complexes.number, side)) for side in (a, b))
    return abs(first - second) <= atol + rtol * abs(second)


def _angle(z: Any, deg: bool = False) -> Any:
    turn = each(lambda item: complexes.angle(complexes.of(item)), z)
    return each(functions.require("degrees"), turn) if deg else turn


def _norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    x = expression_array(each(complexes.number, x) if is_mask(objects(x)) else x)
    over = {"axis": axis, "keepdims": keepdims}
    of_vectors = np.ndim(x) == 1 if axis is None else np.size(axis) == 1
    if ord is None or ord == (2 if of_vectors else "fro"):
        return np.sqrt(np.sum((abs(x) if has_complex(x) else x) ** 2, **over))
    if not of_vectors or isinstance(ord, str):
        refuse(f"np.linalg.norm with ord={ord!r} is not supported for an array of this shape")
    if math.isinf(ord):
        return (np.max if ord > 0 else np.min)(abs(x), **over)
    if ord in (0, 1):
        return np.sum(abs(x) if ord else x != 0, **over)
    return np.sum(abs(x) ** ord, **over) ** (1 / const(ord))


def _diff(a: Any, *args: Any, **options: Any) -> Any:
    if not is_mask(objects(a)):
        return NotImplemented
    if args or options or np.ndim(a) != 1:
        refuse("np.diff of conditions is `!=`: write that, or np.diff(1*mask)")
    return a[1:] != a[:-1]


def _product(function: Any, a: Any, b: Any, *args: Any, **options: Any) -> Any:
    if is_mask(objects(a)) and is_mask(objects(b)):
        refuse(f"NumPy's {function.__name__} does not treat conditions as numbers: write 1*mask")
    return NotImplemented


def _filled_like(
    fill: Any, a: Any, dtype: Any = None, order: Any = "K", subok: bool = True, shape: Any = None
) -> Any:
    items = objects(a)
    shape = items.shape if shape is None else shape
    kind = "b" if is_mask(items) else "c" if has_complex(items) else "f"
    kind = kind if dtype is None or np.dtype(dtype) == object else np.dtype(dtype).kind
    if dtype is not None and np.dtype(dtype) not in (float, complex, object):
        return np.full(shape, fill, dtype)
    if dtype is None and getattr(a, "_is_whole", False) and not isinstance(fill, int):
        refuse("an array of integers would round this value: pass dtype=float")
    result = np.empty(shape, object)
    result[...] = each({"b": truth, "c": complexes.of, "f": as_real}[kind], fill)
    return result


def _skipping_nan(name: str, plain: Any, a: Any, *args: Any, **options: Any) -> Any:
    require_no_nan(f"np.{name}", [objects(a)])
    return plain(expression_array(a), *args, **options)


def _store_where(dst: Any, src: Any, casting: Any = None, where: Any = True) -> Any:
    if dst.dtype != object:
        return NotImplemented
    expression_array(dst)[...] = src if where is True else each(chosen, where, src, dst)
    return None


def _count(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    counted = each(lambda item: as_number(item if is_condition(item) else item != 0), a)
    return np.sum(expression_array(counted), axis=axis, keepdims=keepdims)


def _linspace(start: Any, stop: Any, num: int = 50, endpoint: bool = True) -> Any:
    first, last = (expression_array(each(complexes.number, end)) for end in (start, stop))
    shares = [const(k) / max(num - endpoint, 1) for k in range(num)]
    return np.stack([expression_array(first + share * (last - first)) for share in shares])


def _array_equal(a1: Any, a2: Any) -> Any:
    is_fit = objects(a1).shape == objects(a2).shape
    return is_fit and np.all(expression_array(a1) == expression_array(a2))


def holds_variables(value: Any) -> bool:
    """Whether a value, an array or nested lists of them hold anything that floats cannot."""
    if isinstance(value, np.ndarray):
        return value.dtype == object and any(map(holds_variables, np.asarray(value).flat))
    if isinstance(value, (list, tuple)):
        return any(map(holds_variables, value))
    if is_labelled(value):
        return holds_variables(np.asarray(value))
    return is_symbolic(value) or isinstance(value, Selection)


_SKIPPING = "sum prod mean var std min max median cumsum cumprod argmin argmax"
# One that returns NotImplemented leaves the call to NumPy.
ROUTINES: dict[Any, Callable[..., Any]] = {
    np.where: _where,
    np.select: _select,
    np.piecewise: _piecewise,
    np.nonzero: positions_of,
    np.flatnonzero: lambda a: positions_of(objects(a).ravel())[0],
    np.extract: lambda condition, arr: expression_array(arr).ravel()[objects(condition).ravel()],
    np.count_nonzero: _count,
    np.sort: _sort,
    np.median: lambda a, axis=None, *, keepdims=False: _quantile(a, 0.5, axis, keepdims=keepdims),
    np.quantile: _quantile,
    np.percentile: _percentile,
    np.argmin: partial(_place_of, True),
    np.argmax: partial(_place_of, False),
    np.interp: interp,
    np.linspace: _linspace,
    np.round: _round,
    np.around: _round,
    np.fix: lambda x: np.trunc(x),
    np.sinc: lambda x: each(functions.require("sinc"), x),
    np.isclose: _isclose,
    np.allclose: lambda *args, **options: np.all(_isclose(*args, **options)),
    np.array_equal: _array_equal,
    np.diff: _diff,
    np.angle: _angle,
    np.iscomplexobj: lambda x: has_complex(objects(x)),
    np.isrealobj: lambda x: not has_complex(objects(x)),
    np.copyto: _store_where,
    np.zeros_like: partial(_filled_like, 0),
    np.ones_like: partial(_filled_like, 1),
    np.empty_like: partial(_filled_like, 0),
    np.full_like: lambda a, fill_value, *args, **o: _filled_like(fill_value, a, *args, **o),
    np.linalg.norm: _norm,
    **{f: partial(_product, f) for f in (np.dot, np.inner, np.vdot, np.convolve, np.correlate)},
    **{
        getattr(np.linalg, name): getattr(linear_algebra, name)
        for name in ("det", "slogdet", "inv", "solve", "matrix_power")
    },
    **{
        getattr(np, f"nan{name}"): partial(_skipping_nan, f"nan{name}", getattr(np, name))
        for name in _SKIPPING.split()
    },
}
