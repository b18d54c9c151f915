"""Turning a Python function into expressions, by calling it on an array of variables."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import wraps
from typing import Any

import numpy as np

from certopt.frontend.expressions.arrays import defers_to_pandas, vector
from certopt.frontend.expressions.expression import Constraint, Expression, const, refusals
from certopt.frontend.tracing.constructors import holding_variables, replaced_constructors
from certopt.frontend.tracing.hazards import Hazard, Watch, watching
from certopt.frontend.tracing.places import place_of
from certopt.model.numbers import is_number
from certopt.runtime.errors import CertoptError


@dataclass(eq=False)
class Recording:
    function: Callable[..., Any]
    args: Sequence[Any]
    # In a flat list, with numbers as constant expressions.
    results: list[Any]
    watch: Watch
    # For a constraint that returns numbers: the least and the most that each may be.
    limits: list[tuple[float, float]] = field(default_factory=list)


def record(
    function: Callable[..., Any], variables: Sequence[Expression], args: Sequence[Any] = ()
) -> Recording:
    try:
        recording = _best_recorded(function, variables, args)
    except CertoptError:
        recording = None
    # NumPy is left untouched for every function that can do without.
    if recording is None:
        with replaced_constructors(inspect.unwrap(function), holding_variables):
            recording = _best_recorded(function, variables, args)
    if not any(isinstance(item, (bool, np.bool_)) for item in recording.results):
        recording.results = [const(item) if is_number(item) else item for item in recording.results]
    return recording


def with_arguments(function: Any, args: Any) -> Any:
    """x -> function(x, *args). Anything but a tuple or a list is a single argument."""
    extra = args if isinstance(args, (tuple, list)) else (args,)
    if not extra:
        return function
    if not callable(function):
        raise CertoptError("args goes with an objective that is a function")
    return wraps(function)(lambda x: function(x, *extra))


def _best_recorded(
    function: Callable[..., Any], variables: Sequence[Expression], args: Sequence[Any]
) -> Recording:
    """A second call may keep pandas's labels, and is rid of errors that only a first call catches."""
    first = _recorded(function, variables, args)
    if not (first.watch.errors or Hazard.CLASS in first.watch.places):
        return first
    token = defers_to_pandas.set(True)
    try:
        return _recorded(function, variables, args)
    except CertoptError:
        return first
    finally:
        defers_to_pandas.reset(token)


def _recorded(
    function: Callable[..., Any], variables: Sequence[Expression], args: Sequence[Any]
) -> Recording:
    noted: list[CertoptError] = []
    token = refusals.set(noted)
    try:
        # New objects for each call, so that no cache of the function's answers for it.
        x = vector([Expression("var", (), variable._value) for variable in variables])
        with watching() as watch:
            returned = function(x, *args)
        results = flat_items(returned)
    except MemoryError:
        raise
    except Exception as error:
        reason = str(noted[0]) if noted else _reason(error)
        raise untraceable(place_of(function, [*noted[:1], error]), reason) from error
    finally:
        refusals.reset(token)
    # A comparison that is used as a number is a jump, whatever the function does about the error.
    jumps = [error for error in watch.errors.values() if _is_about_comparison(error)]
    for caught in [*noted, *jumps][:1]:
        reason = f"{_reason(caught)} (the function caught this error)"
        raise untraceable(place_of(function, [caught]), reason)
    return Recording(function, args, results, watch)


def flat_items(result: Any) -> list[Any]:
    if isinstance(result, np.ndarray) or hasattr(result, "iloc"):
        result = np.asarray(result).ravel().tolist()
    if isinstance(result, (list, tuple)):
        return [item for part in result for item in flat_items(part)]
    return [result]


def _is_about_comparison(error: BaseException) -> bool:
    return isinstance(error, TypeError) and repr(Constraint.__name__) in str(error)


def _reason(error: BaseException) -> str:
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


def untraceable(place: str, reason: str) -> CertoptError:
    return CertoptError(
        f"cannot trace the function{place}: {reason}. "
        "For a function that cannot be a formula, certopt.swarm searches without a proof."
    )
