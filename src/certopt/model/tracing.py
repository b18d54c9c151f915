"""Turning a Python function into expressions, by calling it on an array of variables."""

import inspect
import math
import random
import traceback
import warnings
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any

import numpy as np

from certopt.errors import CertoptError
from certopt.model.arrays import vector
from certopt.model.constructors import constructors_for_variables, is_users
from certopt.model.expression import Constraint, Expression, const, refusals
from certopt.model.flatten import Flattener
from certopt.model.numbers import is_number
from certopt.reference.arithmetic import Arithmetic
from certopt.reference.ends import from_doubles, to_doubles
from certopt.states import CONTINUOUS

_PROBES = 2
# So coarse that the function's own rounding errors vanish in the enclosure's width.
_PROBE_BITS = 20
# Past this many operations, a probe would take longer than the trace.
_LARGEST_PROBED = 50_000


def trace(
    function: Callable[..., Any], variables: Sequence[Expression], args: Sequence[Any] = ()
) -> list[Any]:
    """The function's results in a flat list, with numbers as constant expressions."""
    try:
        results = _recorded(function, variables, args)
    except CertoptError:
        results = None
    # NumPy is left untouched for every function that can do without.
    if results is None:
        with constructors_for_variables(inspect.unwrap(function)):
            results = _recorded(function, variables, args)
    if not any(isinstance(item, (bool, np.bool_)) for item in results):
        results = [const(item) if is_number(item) else item for item in results]
    if all(isinstance(item, Expression) for item in results):
        _probe(function, variables, args, results)
    return results


def with_arguments(function: Any, args: Any) -> Any:
    """x -> function(x, *args). Anything but a tuple or a list is a single argument."""
    extra = args if isinstance(args, (tuple, list)) else (args,)
    if not extra:
        return function
    if not callable(function):
        raise CertoptError("args goes with an objective that is a function")
    return wraps(function)(lambda x: function(x, *extra))


def _recorded(
    function: Callable[..., Any], variables: Sequence[Expression], args: Sequence[Any]
) -> list[Any]:
    noted: list[CertoptError] = []
    token = refusals.set(noted)
    try:
        results = _items(function(vector(variables), *args))
    except MemoryError:
        raise
    except Exception as error:
        reason = str(noted[0]) if noted else _reason(error)
        raise _untraceable(function, reason, [*noted[:1], error]) from error
    finally:
        refusals.reset(token)
    if noted:
        raise _untraceable(function, f"{noted[0]} (the function caught this error)", noted[:1])
    return results


def _items(result: Any) -> list[Any]:
    if isinstance(result, np.ndarray):
        result = np.asarray(result).ravel().tolist()
    if isinstance(result, (list, tuple)):
        return [item for part in result for item in _items(part)]
    return [result]


def _reason(error: Exception) -> str:
    if isinstance(error, CertoptError):
        return str(error)
    text = f"{type(error).__name__}: {error}"
    if Constraint.__name__ in text:
        return f"{text}. A comparison is not a number: write certopt.minimum, maximum or abs"
    if "positional argument" in text:
        return f"{text}. The function is called with one array that holds all the variables"
    if "ufunc" in text:
        return f"{text}. On arrays that mix numbers and variables, write certopt.sin for np.sin"
    return text


def _untraceable(function: Any, reason: str, errors: Sequence[Exception] = ()) -> CertoptError:
    return CertoptError(
        f"cannot trace the function{_place(function, errors)}: {reason}. "
        "For a function that cannot be a formula, certopt.swarm searches without a proof."
    )


def _place(function: Any, errors: Sequence[Exception]) -> str:
    """The innermost line of the user's own code, else where the function starts."""
    for error in errors:
        for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
            if is_users(frame.f_globals):
                return f" at {frame.f_code.co_filename}, line {line}"
    code = getattr(inspect.unwrap(function), "__code__", None)
    return f" at {code.co_filename}, line {code.co_firstlineno}" if code else ""


def _probe(
    function: Callable[..., Any],
    variables: Sequence[Expression],
    args: Sequence[Any],
    results: Sequence[Expression],
) -> None:
    """Catch a function that treats numbers and variables differently, or that is random."""
    flattener = Flattener(variable._value for variable in variables)
    roots = [flattener.node(result) for result in results]
    nodes = flattener.graph.nodes
    if len(nodes) > _LARGEST_PROBED:
        return
    generator = random.Random(0)
    for _ in range(_PROBES):
        point = [_sample(variable, generator) for variable in variables]
        values = _values_at(function, point, args)
        if len(values) != len(roots):
            return
        margins = [abs(x) * 2.0**-_PROBE_BITS for x in point]
        box = [from_doubles(x - m, x + m) for x, m in zip(point, margins, strict=True)]
        arithmetic = Arithmetic(_PROBE_BITS)
        enclosures = arithmetic.evaluate(nodes, range(len(nodes)), box, {})
        if arithmetic.state > CONTINUOUS:
            continue
        for root, value in zip(roots, values, strict=True):
            lo, hi = to_doubles(enclosures[root])
            if math.isfinite(value) and max(lo - value, value - hi) > 1e-6 * abs(value) + 1e-12:
                raise _untraceable(
                    function,
                    f"it returns {value:.6g} at a point where its traced formula gives {lo:.6g}. "
                    "It must not be random, keep state, or test its argument's type",
                )


def _sample(variable: Expression, generator: random.Random) -> float:
    """A point within the bounds, of moderate size where they allow it."""
    declared = variable._value
    lo = -math.inf if declared.lo is None else float(declared.lo)
    hi = math.inf if declared.hi is None else float(declared.hi)
    centre = min(max(0.0, lo, -1e300), hi, 1e300)
    value = generator.uniform(max(lo, centre - 10), min(hi, centre + 10))
    if not math.isfinite(value):
        return centre
    return float(round(value)) if declared.integer else value


def _values_at(
    function: Callable[..., Any], point: Sequence[float], args: Sequence[Any]
) -> list[float]:
    """Nothing where floats fail, or overflow on the way: that says nothing about the trace."""
    try:
        with np.errstate(all="raise"), warnings.catch_warnings(action="ignore"):
            return [float(item) for item in _items(function(np.array(point), *args))]
    except Exception:
        return []
