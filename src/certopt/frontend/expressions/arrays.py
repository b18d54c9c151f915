"""Arrays of expressions, on which NumPy's functions build expressions."""

import math
import operator
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import Any

import numpy as np

from certopt.frontend.expressions import functions
from certopt.frontend.expressions.expression import Expression, const, refuse
from certopt.model.numbers import is_number
from certopt.runtime.errors import CertoptError

# NumPy's own loops over objects compute these with Python's operators.
_BY_OPERATORS = {"add", "subtract", "multiply", "negative", "positive", "conjugate"}
_BY_OPERATORS |= {"bitwise_and", "bitwise_or", "bitwise_xor", "invert"}
_BY_OPERATORS |= {"matmul", "vecdot", "matvec", "vecmat"}
_COMPARISONS = {
    "less_equal": operator.le,
    "greater_equal": operator.ge,
    "equal": operator.eq,
    "less": operator.lt,
    "greater": operator.gt,
    "not_equal": operator.ne,
}
# Called where an array of another class meets variables, and so loses what its class means.
on_foreign_array: ContextVar[Callable[[], None]] = ContextVar("foreign", default=lambda: None)
# Whether pandas does its own arithmetic on variables. It keeps labels, but can do less than NumPy.
defers_to_pandas = ContextVar("defers_to_pandas", default=False)
# Whether a scalar result is NumPy's double. Times singles, Python's float would give singles.
keeps_doubles = ContextVar("keeps_doubles", default=False)


class ExpressionArray(np.ndarray):
    """An array of objects whose comparisons are constraints and whose extremes never branch."""

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        return call_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        _notice_foreign([arg for arg in args if isinstance(arg, np.ndarray)])
        if function is np.linalg.norm:
            return _norm(*args, **options)
        result = super().__array_function__(function, (np.ndarray,), args, options)
        # NumPy's own code calls these too, and counts on getting arrays of no dimension back.
        return _wrapped(result) if getattr(result, "ndim", 0) else result

    def astype(self, dtype: Any, *args: Any, **options: Any) -> Any:
        """Variables are real numbers already, so a conversion to doubles changes nothing."""
        return super().astype(object if np.dtype(dtype) == float else dtype, *args, **options)


def vector(items: Sequence[Expression]) -> ExpressionArray:
    return np.fromiter(items, object, len(items)).view(ExpressionArray)


def _notice_foreign(values: Sequence[Any]) -> None:
    for kind in set(map(type, values)) - {ExpressionArray, Expression}:
        # A class such as np.memmap leaves arithmetic as it is.
        if (
            hasattr(kind, "__array_ufunc__")
            and getattr(kind, "__mul__", 0) is not np.ndarray.__mul__
        ):
            on_foreign_array.get()()


def _objects(value: Any) -> np.ndarray:
    """A plain array of objects, on which NumPy does not call back."""
    if np.ma.is_masked(value):
        refuse("a masked array cannot be combined with variables: pass its compressed() values")
    return np.asarray(value).astype(object, copy=False)


def _wrapped(result: Any) -> Any:
    if isinstance(result, np.ndarray) and result.dtype == object:
        return result.view(ExpressionArray) if result.ndim else result.item()
    return result


def _ignoring_infinity(name: str, neutral: float) -> Callable[[Any, Any], Expression]:
    """Lets np.clip(x, 0, np.inf) through, though infinity is not a constant."""
    function = functions.require(name)
    return lambda *pair: function(*[v for v in pair if not (is_number(v) and v == neutral)])


_least, _greatest = _ignoring_infinity("min", math.inf), _ignoring_infinity("max", -math.inf)
_BUILDERS: dict[str, Callable[..., Any]] = {
    "minimum": _least,
    "maximum": _greatest,
    "clip": lambda x, lo, hi: _least(_greatest(x, lo), hi),
    "divide": lambda x, y: const(x) / const(y),
}


def _builder(name: str) -> Callable[..., Any]:
    if name in _COMPARISONS:
        return lambda x, y: _COMPARISONS[name](const(x), const(y))
    try:
        return _BUILDERS.get(name) or functions.require(name)
    except CertoptError as error:
        refuse(str(error))


def call_ufunc(ufunc: Any, method: str, inputs: Sequence[Any], options: dict[str, Any]) -> Any:
    if defers_to_pandas.get() and any(hasattr(type(x), "__pandas_priority__") for x in inputs):
        return NotImplemented
    _notice_foreign(inputs)
    dtype = options.pop("dtype", None)
    if dtype is not None and np.dtype(dtype) not in (np.dtype(float), np.dtype(object)):
        refuse(f"variables are real numbers, and cannot be converted to {np.dtype(dtype)}")
    if "out" in options:
        if any(out.dtype != object for out in options["out"]):
            refuse(
                "an array of floats cannot hold variables: write a = a + b instead of a += b, "
                "or start from np.zeros_like(x)"
            )
        options["out"] = tuple(np.asarray(out) for out in options["out"])
    if method in ("at", "reduceat"):
        refuse(f"np.{ufunc.__name__}.{method} is not supported: write a loop instead")
    if ufunc.__name__ not in _BY_OPERATORS:
        ufunc = np.frompyfunc(_builder(ufunc.__name__), ufunc.nin, 1, identity=None)
    return _wrapped(getattr(ufunc, method)(*map(_objects, inputs), **options))


def call_function(function: Any, args: Sequence[Any], options: dict[str, Any]) -> Any:
    """A function of NumPy's, some of whose arguments are single expressions."""

    def lifted(value: Any) -> Any:
        return _objects(value).view(ExpressionArray) if isinstance(value, Expression) else value

    named = {key: lifted(value) for key, value in options.items()}
    return _wrapped(vector([]).__array_function__(function, (), tuple(map(lifted, args)), named))


def call_elementwise(
    function: functions.Function, on_floats: Callable[..., Any], args: Sequence[Any]
) -> Any:
    """Expressions where any argument holds one, else floats."""
    if any(hasattr(type(arg), "stands_for_floats") for arg in args):
        return on_floats(*args)
    arrays = [np.asarray(arg) for arg in args]
    if any(a.dtype == object and not all(map(is_number, a.flat)) for a in arrays):
        build = _BUILDERS.get(on_floats.__name__, function)
        return _wrapped(np.frompyfunc(build, len(args), 1)(*map(_objects, args)))
    if any(a.dtype.kind not in "biufO" for a in arrays):
        raise CertoptError(f"{function.name} takes expressions, real numbers or arrays of them")
    result = on_floats(*[a.astype(float) for a in arrays])
    return result if np.ndim(result) or keeps_doubles.get() else float(result)


def _norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    along = {"axis": axis, "keepdims": keepdims}
    of_vectors = np.ndim(x) == 1 if axis is None else np.size(axis) == 1
    if ord is None or ord == (2 if of_vectors else "fro"):
        return np.sqrt(np.sum(x**2, **along))
    if not of_vectors or isinstance(ord, str) or ord == 0:
        refuse(f"np.linalg.norm with ord={ord!r} is not supported for an array of this shape")
    if math.isinf(ord):
        return (np.max if ord > 0 else np.min)(abs(x), **along)
    if ord == 1:
        return np.sum(abs(x), **along)
    return np.sum(abs(x) ** ord, **along) ** (1 / const(ord))
