"""NumPy, where its protocols do not reach: constructors, plain lists and plain arrays of objects."""

from functools import partial
from typing import Any

import numpy as np

from certopt.frontend.expressions.arrays import ExpressionArray, call_function, wrapped
from certopt.frontend.expressions.complexes import is_complex, is_symbolic
from certopt.frontend.expressions.conditions import is_condition
from certopt.frontend.expressions.expression import refuse
from certopt.frontend.expressions.items import expression_array, objects
from certopt.frontend.expressions.routines import ROUTINES, holds_variables
from certopt.frontend.expressions.selection import Selection
from certopt.frontend.numerics.stand_ins import OnVariables, lifted, owner_of

_DISPATCHER = type(np.sum)
# These take lists of arrays, which need not have one shape.
_OF_SEQUENCES = {np.concatenate, np.stack, np.hstack, np.vstack, np.dstack, np.column_stack}
_OF_SEQUENCES |= {np.select, np.piecewise, np.block, np.linalg.multi_dot}
# The methods of a plain array that would otherwise branch, or convert to floats.
_METHODS = frozenset(
    "sum prod mean var std min max argmin argmax any all clip round cumsum cumprod dot astype "  # noqa: SIM905
    "sort nonzero trace".split()
)


def _converted(function: Any, source: Any, dtype: Any = None, *args: Any, **options: Any) -> Any:
    """np.array and its kin. Where doubles are asked for, these put real numbers."""
    if dtype is not None and np.dtype(dtype) == object:
        return function(source, dtype, *args, **options)
    if isinstance(source, Selection) and not (args or options):
        copied = function is np.array or dtype not in (None, float)
        return source.astype(dtype or object) if copied else source
    if function is np.asanyarray and isinstance(source, ExpressionArray) and dtype is None:
        return source
    is_whole = getattr(source, "_is_whole", False)
    result = function(lifted(source), object, *args, **options)
    array = wrapped(result, is_whole) if result.ndim else result.view(ExpressionArray)
    first = array.item(0) if array.size else 0.0
    # As in NumPy, no copy is made where the type is right already.
    is_right = dtype is not None and np.dtype(dtype) == float and not is_whole
    is_right = is_right and not (is_condition(first) or is_complex(first))
    return array if dtype is None or is_right else array.astype(dtype)


def _full(shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    filled = expression_array(np.broadcast_to(objects(fill_value), shape).copy())
    return filled if dtype is None else filled.astype(dtype)


def _scalar(kind: type, value: Any) -> Any:
    return lifted(value).astype(kind)


_CONSTRUCTORS: dict[Any, OnVariables] = {
    **{
        f: partial(_converted, f)
        for f in (np.array, np.asarray, np.asanyarray, np.ascontiguousarray, np.matrix, np.asmatrix)
    },
    **{t: partial(_scalar, t) for t in (np.float64, np.complex128, np.int64, np.int32, np.bool_)},
    np.full: _full,
    np.fromiter: lambda items, dtype, count=-1: (
        np.fromiter(items, object, count).view(ExpressionArray).astype(dtype)
    ),
    np.isscalar: is_symbolic,
}


def _each_lifted(value: Any) -> Any:
    return type(value)(map(_each_lifted, value)) if type(value) in (list, tuple) else lifted(value)


def _through_protocols(function: Any, *args: Any, **options: Any) -> Any:
    lift = _each_lifted if function in _OF_SEQUENCES else lifted
    args = tuple(map(lift, args))
    named = {key: value if key == "out" else lift(value) for key, value in options.items()}
    # NumPy looks for variables in some arguments only: not in np.piecewise's values, for one.
    if function in ROUTINES and not any(isinstance(x, Selection) for x in (*args, *named.values())):
        return call_function(function, args, named)
    result = function(*args, **named)
    return wrapped(result) if type(result) is np.ndarray and result.ndim else result


def _method(owner: np.ndarray, name: str, *args: Any, **options: Any) -> Any:
    if holds_variables(owner):
        return getattr(lifted(owner), name)(*map(lifted, args), **options)
    if name in ("dot", "clip"):
        return _through_protocols(getattr(np, name), owner, *args, **options)
    refuse(f"the method {name} of an array of numbers cannot take variables: write np.{name}")


def find(function: Any) -> OnVariables | None:
    owner = owner_of(function)
    if isinstance(function, (np.ufunc, _DISPATCHER)) or isinstance(owner, np.ufunc):
        return partial(_through_protocols, function)
    if type(owner) is np.ndarray and function.__name__ in _METHODS:
        return partial(_method, owner, function.__name__)
    return next((build for f, build in _CONSTRUCTORS.items() if f is function), None)
