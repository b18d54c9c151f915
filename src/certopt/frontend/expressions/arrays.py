"""Arrays of expressions, on which NumPy's functions build expressions."""

from collections.abc import Callable, Sequence
from contextvars import ContextVar
from functools import partialmethod
from typing import Any

import numpy as np

from certopt.frontend.expressions import complexes, dtypes, functions, staircases, ufuncs
from certopt.frontend.expressions.complexes import chosen, is_complex, is_symbolic
from certopt.frontend.expressions.conditions import is_condition, truth
from certopt.frontend.expressions.excluded import has_advice, refuse_call
from certopt.frontend.expressions.expression import Expression, const, refuse
from certopt.frontend.expressions.items import (
    as_real,
    conversion_like,
    decided,
    each,
    has_complex,
    is_mask,
    objects,
    samples,
    uniform,
)
from certopt.frontend.expressions.labelled import is_labelled, labelled_ufunc
from certopt.frontend.expressions.routines import ROUTINES
from certopt.frontend.expressions.selection import (
    Selection,
    aligned_items,
    is_open_index,
    selected,
    store,
)
from certopt.model.numbers import is_number
from certopt.runtime.errors import CertoptError

# Called where an array of an unknown class meets variables, and so loses what its class means.
on_foreign_array: ContextVar[Callable[[], None]] = ContextVar("foreign", default=lambda: None)
# Whether a scalar result is NumPy's double. Times singles, Python's float would give singles.
keeps_doubles = ContextVar("keeps_doubles", default=False)
# These give integers for integers.
_KEEPING_WHOLE = {
    "add",
    "subtract",
    "multiply",
    "negative",
    "positive",
    "absolute",
    "square",
    "power",
}
_KEEPING_WHOLE |= {
    "minimum",
    "maximum",
    "clip",
    "sign",
    "remainder",
    "fmod",
    "floor_divide",
    "matmul",
}
# Of the functions in ROUTINES, these give a matrix for a matrix, and these a plain array or a number.
_KEEPING_MATRICES = {np.linalg.inv, np.linalg.matrix_power, np.sort, np.round, np.around}
_KEEPING_MATRICES |= {np.zeros_like, np.ones_like, np.empty_like, np.full_like}
_DROPPING_MATRICES = {np.where, np.linalg.det, np.linalg.slogdet, np.linalg.norm, np.allclose}


class ExpressionArray(np.ndarray):
    """An array of objects whose comparisons are conditions and whose extremes never branch."""

    # Whether it stands for an array of integers, which would round what is stored in it.
    _is_whole = False

    def __array_finalize__(self, source: Any) -> None:
        if getattr(source, "_is_whole", False):
            self._is_whole = True

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        return call_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        return call_function(function, args, options)

    def __getitem__(self, key: Any) -> Any:
        if type(key) is not int and is_open_index(key):
            return selected(self, key)
        return super().__getitem__(key)

    def __setitem__(self, key: Any, value: Any) -> None:
        if self._is_whole and not dtypes.is_whole(value):
            refuse("an array of integers would round this value: write .astype(float) first")
        if self.dtype != object:
            super().__setitem__(key, value)
        elif is_open_index(key):
            store(self, key, value)
        else:
            convert = conversion_like(self.item(0)) if self.size else as_real
            is_single = isinstance(value, Expression) or is_number(value)
            super().__setitem__(key, convert(value) if is_single else each(convert, value))

    def __mul__(self, other: Any) -> Any:
        # Python asks a matrix first because it is a subclass of ndarray, but it is none of this.
        return np.dot(self, other) if isinstance(other, np.matrix) else super().__mul__(other)

    def astype(self, dtype: Any, *args: Any, **options: Any) -> Any:
        """Variables are real numbers already, so a conversion to doubles changes nothing."""
        convert = _CONVERSIONS.get(np.dtype(dtype))
        if convert is None or self.dtype != object:
            return super().astype(dtype, *args, **options)
        result: Any = super().astype(object)
        np.asarray(result)[...] = each(convert, self)
        result._is_whole = np.dtype(dtype).kind == "i"
        return result

    @property  # type: ignore[misc]
    def real(self) -> Any:
        return self._part("real") if has_complex(self) else self

    @property  # type: ignore[misc]
    def imag(self) -> Any:
        return self._part("imag") if has_complex(self) else np.zeros_like(self)

    def _part(self, name: str) -> Any:
        part = np.empty(self.shape, object)
        part[...] = each(lambda item: getattr(item, name), self)
        # On floats it is a view, through which a store would reach this array.
        part.flags.writeable = False
        return part.view(type(self))

    def sort(self, axis: Any = -1, *args: Any, **options: Any) -> None:
        self[...] = np.sort(self, axis, *args, **options)

    def fill(self, value: Any) -> None:
        self[...] = value

    def _in_floats(self, name: str, *args: Any, **options: Any) -> Any:
        """NumPy takes the mean of integers in floats, but cannot tell that these stand for any."""
        items = self.astype(float) if dtypes.is_whole(self) else self
        return getattr(np.ndarray, name)(items, *args, **options)

    mean = partialmethod(_in_floats, "mean")
    var = partialmethod(_in_floats, "var")
    std = partialmethod(_in_floats, "std")

    def argmin(self, *args: Any, **options: Any) -> Any:
        return np.argmin(self, *args, **options)

    def argmax(self, *args: Any, **options: Any) -> Any:
        return np.argmax(self, *args, **options)

    def round(self, *args: Any, **options: Any) -> Any:
        return np.round(self, *args, **options)

    def nonzero(self) -> Any:
        return np.nonzero(self)

    def dot(self, *args: Any, **options: Any) -> Any:
        return np.dot(self, *args, **options)


class ExpressionMatrix(np.matrix, ExpressionArray):
    """An `np.matrix` of expressions: it has two dimensions, and `*` is the product of matrices."""

    def __getitem__(self, key: Any) -> Any:
        return selected(self, key) if is_open_index(key) else super().__getitem__(key)


def _truncated(item: Any) -> Any:
    return as_real(item) if is_condition(item) else staircases.truncated(const(as_real(item)))


_CONVERSIONS: dict[np.dtype, Callable[[Any], Any]] = {
    np.dtype(float): as_real,
    np.dtype(complex): complexes.of,
    np.dtype(bool): truth,
    np.dtype(np.int64): _truncated,
    np.dtype(np.int32): _truncated,
}


def vector(items: Sequence[Expression]) -> ExpressionArray:
    return np.fromiter(items, object, len(items)).view(ExpressionArray)


def _notice_foreign(values: Sequence[Any]) -> None:
    for kind in set(map(type, values)):
        # A class such as np.memmap leaves arithmetic as it is.
        if (
            hasattr(kind, "__array_ufunc__")
            and not issubclass(kind, (ExpressionArray, np.matrix))
            and getattr(kind, "__mul__", 0) is not np.ndarray.__mul__
            and not kind.__module__.startswith("certopt.")
        ):
            on_foreign_array.get()()


def wrapped(result: Any, is_whole: bool = False) -> Any:
    """An array of objects as an `ExpressionArray`, or as its item if it has no dimension."""
    if type(result) in (tuple, list):
        return type(result)(wrapped(part, getattr(part, "_is_whole", False)) for part in result)
    if not (isinstance(result, np.ndarray) and result.dtype == object):
        return result
    if not result.ndim:
        return result.item()
    kind = ExpressionMatrix if isinstance(result, np.matrix) else ExpressionArray
    array = uniform(np.asarray(result)).view(kind)
    array._is_whole = is_whole and not is_mask(array)
    return array


def _operand(value: Any) -> np.ndarray:
    """A matrix stays one, so that NumPy shapes the result as it does for floats."""
    items = objects(value)
    return items.view(np.matrix) if isinstance(value, np.matrix) else items


def call_ufunc(ufunc: Any, method: str, inputs: Sequence[Any], options: dict[str, Any]) -> Any:
    out = options.get("out", (None,))[0]
    if any(isinstance(x, Selection) for x in (*inputs, out)):
        return NotImplemented
    if out is None and any(map(is_labelled, inputs)):
        return labelled_ufunc(ufunc, method, inputs, options)
    _notice_foreign([x for x in inputs if not is_labelled(x)])
    if method in ("at", "reduceat") or len(options.pop("out", ())) > 1:
        refuse(f"this use of np.{ufunc.__name__} is not supported: write a loop instead")
    if out is not None and out.dtype != object:
        refuse(
            "an array of floats cannot hold variables: write a = a + b instead of a += b, "
            "or start from np.zeros_like(x)"
        )
    is_whole = ufunc.__name__ in _KEEPING_WHOLE and all(map(dtypes.is_whole, inputs))
    operands = [_operand(x) for x in inputs]
    if (dtype := options.pop("dtype", None)) is not None and np.dtype(dtype) != object:
        is_whole = is_whole and np.dtype(dtype).kind == "i"
        operands = _as_type(ufunc, np.dtype(dtype), operands, is_whole)
    present = options.pop("where", True)
    if method == "reduce" and present is not True:
        if ufunc is np.add:
            operands = [each(chosen, present, operands[0], 0)]
        else:
            options["where"] = decided(present)
    result = wrapped(ufuncs.evaluate(ufunc, method, operands, options), is_whole)
    if method != "reduce" and present is not True:
        if out is None:
            refuse(f"np.{ufunc.__name__} with `where` leaves items unset: pass `out` too")
        result = each(chosen, present, result, out)
    if out is None:
        return result
    target = out if isinstance(out, ExpressionArray) else out.view(ExpressionArray)
    target[...] = result
    return target if target.ndim else target.item()


def _as_type(ufunc: Any, dtype: np.dtype, operands: list[Any], is_whole: bool) -> list[Any]:
    if ufunc.__name__.startswith("logical_") and dtype.kind == "b":
        return operands
    if dtype not in (float, complex) and not (is_whole and dtype in _CONVERSIONS):
        refuse(f"variables are real numbers, and cannot be converted to {dtype}: use .astype")
    convert = complexes.of if dtype.kind == "c" else as_real
    return [_operand(wrapped(np.frompyfunc(convert, 1, 1)(x))) for x in operands]


def _lifted(value: Any) -> Any:
    return objects(value).view(ExpressionArray) if is_symbolic(value) else value


def call_function(function: Any, args: Sequence[Any], options: dict[str, Any]) -> Any:
    """A function of NumPy's, some of whose arguments hold variables."""
    if function is np.asarray:
        return np.asarray(*args, **options).view(ExpressionArray)
    given = [*args, *options.values()]
    if any(isinstance(x, Selection) for x in given):
        return NotImplemented
    name = function.__name__
    if has_advice(name):
        refuse_call(function.__module__, name)
    _notice_foreign([x for x in args if isinstance(x, np.ndarray)])
    has_scalar = any(map(is_symbolic, given))
    result = _by_routine(function, args, options) if function in ROUTINES else NotImplemented
    if result is NotImplemented:
        lifted = tuple(map(_lifted, args)), {key: _lifted(x) for key, x in options.items()}
        result = np.ndarray.__array_function__(vector([]), function, (np.ndarray,), *lifted)
        # NumPy's own code calls these too, and counts on getting arrays of no dimension back.
        if isinstance(result, np.ndarray) and not (result.ndim or has_scalar):
            return result
    if not (is_symbolic(result) or (isinstance(result, np.ndarray) and result.dtype == object)):
        return wrapped(result)
    kind = dtypes.kind_of_result(function, args, options)
    if kind == "b" and not is_mask(uniform(objects(result))):
        # Objects were padded with 0, or were added where booleans are joined by `or`.
        result = np.frompyfunc(truth, 1, 1)(_operand(result))
    if kind in "iu" and function in (np.insert, np.pad) and not all(map(_fits_integers, given)):
        refuse(f"np.{name} would round what it adds to integers: write .astype(float) first")
    return wrapped(result, kind in "iu" or name in ("argmin", "argmax"))


def _fits_integers(value: Any) -> bool:
    return dtypes.is_whole(value) or (isinstance(value, str) and value in ("constant", "edge"))


def _is_unset(option: str, value: Any) -> bool:
    return option in ("out", "device") and value is None


def _by_routine(function: Any, args: Sequence[Any], options: dict[str, Any]) -> Any:
    named = {key: value for key, value in options.items() if not _is_unset(key, value)}
    result = ROUTINES[function](*args, **named)
    matrices = [isinstance(x, np.matrix) for x in args]
    # NumPy's own code stores into these, even where they have no dimension.
    if function.__name__.endswith("_like") and isinstance(args[0], np.ndarray) and not result.ndim:
        return NotImplemented
    if not any(matrices) or not isinstance(result, np.ndarray) or function in _DROPPING_MATRICES:
        return result
    if function is np.linalg.solve:
        return result.view(np.matrix) if matrices[-1] and len(args) == 2 else result
    if function not in _KEEPING_MATRICES:
        refuse(f"np.{function.__name__} of an np.matrix is not supported: pass np.asarray of it")
    return result.view(np.matrix)


def beside(scalar: Any, other: Any, name: str, order: int) -> Any:
    """An operator between one item and a collection, as for an np.float64. Order -1 reflects it."""
    if isinstance(other, (list, tuple)):
        if not all(is_number(x) or is_symbolic(x) or is_complex(x) for x in _leaves(other)):
            return NotImplemented
        if name == "multiply":
            refuse("a float times a list is an error, and an int repeats it: write np.array(...)")
    elif not (is_labelled(other) or (isinstance(other, np.matrix) and name == "multiply")):
        return NotImplemented
    return call_ufunc(getattr(np, name), "__call__", (scalar, other)[::order], {})


def _leaves(value: Any) -> list[Any]:
    if isinstance(value, (list, tuple)):
        return [leaf for part in value for leaf in _leaves(part)]
    return samples(value) if isinstance(value, np.ndarray) else [value]


def call_elementwise(
    function: functions.Function, on_floats: Callable[..., Any], args: Sequence[Any]
) -> Any:
    """Expressions where any argument holds one, else floats."""
    if any(hasattr(type(arg), "stands_for_floats") for arg in args):
        return on_floats(*args)
    if aligned := aligned_items(args):
        guards, parts = aligned
        return Selection(guards, call_elementwise(function, on_floats, parts))
    arrays = [np.asarray(arg) for arg in args]
    if any(a.dtype == object and not all(map(is_number, a.flat)) for a in arrays):
        build = ufuncs.BUILDERS.get(on_floats.__name__, function)
        return wrapped(np.frompyfunc(build, len(args), 1)(*map(objects, args)))
    if any(a.dtype.kind not in "biufO" for a in arrays):
        raise CertoptError(f"{function.name} takes expressions, real numbers or arrays of them")
    result = on_floats(*[a.astype(float) for a in arrays])
    return result if np.ndim(result) or keeps_doubles.get() else float(result)
