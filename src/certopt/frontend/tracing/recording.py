"""Turning a Python function into expressions, by calling it on an array of variables."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import wraps
from typing import Any

import numpy as np

from certopt.frontend.execution.exploration import Exploration, Refusal
from certopt.frontend.execution.results import flat_items
from certopt.frontend.expressions.arrays import vector
from certopt.frontend.expressions.expression import (
    Constraint,
    Expression,
    const,
    logged_densities,
    refusals,
)
from certopt.frontend.places import leading_to_users, place_of
from certopt.frontend.tracing.hazards import Hazard, Watch, watching
from certopt.model.numbers import is_number
from certopt.runtime.errors import CertoptError


@dataclass(eq=False)
class Recording:
    function: Callable[..., Any]
    args: Sequence[Any]
    # In a flat list, with numbers as constant expressions.
    results: list[Any]
    watch: Watch
    # Whether the results hold only within the variables' bounds, which limited a loop.
    needs_bounds: bool = False
    # The logarithms that it took of densities, which floats compute by way of the densities.
    logarithms: list[Expression] = field(default_factory=list)
    # For a constraint that returns numbers: the least and the most that each may be.
    limits: list[tuple[float, float]] = field(default_factory=list)


def record(
    function: Callable[..., Any], variables: Sequence[Expression], args: Sequence[Any] = ()
) -> Recording:
    try:
        recording = _best_recorded(function, variables, args, interpreted=False)
    except CertoptError:
        recording = None
    # A plain call is far quicker, and is enough for a function that does not branch.
    if recording is None:
        recording = _best_recorded(function, variables, args, interpreted=True)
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
    return leading_to_users(wraps(function)(lambda x: function(x, *extra)))


def _best_recorded(
    function: Callable[..., Any],
    variables: Sequence[Expression],
    args: Sequence[Any],
    interpreted: bool,
) -> Recording:
    """A second call is rid of errors that only a first call catches."""
    first = _recorded(function, variables, args, interpreted)
    if not first.watch.errors:
        return first
    try:
        return _recorded(function, variables, args, interpreted)
    except CertoptError:
        return first


def _recorded(
    function: Callable[..., Any],
    variables: Sequence[Expression],
    args: Sequence[Any],
    interpreted: bool,
) -> Recording:
    noted: list[CertoptError] = []
    logarithms: list[Expression] = []
    tokens = refusals.set(noted), logged_densities.set(logarithms)
    declared = [variable._value for variable in variables]

    def arguments() -> list[Any]:
        """New objects for each call, so that no cache of the function's answers for it."""
        return [vector([Expression("var", (), variable) for variable in declared]), *args]

    exploration = Exploration(function, arguments, declared)
    try:
        with watching() as watch:
            results = exploration.results() if interpreted else flat_items(function(*arguments()))
    except MemoryError:
        raise
    except Exception as error:
        reason = str(noted[0]) if noted else _reason(error)
        place = (
            error.place if isinstance(error, Refusal) else place_of(function, [*noted[:1], error])
        )
        raise untraceable(place, reason) from error
    finally:
        refusals.reset(tokens[0])
        logged_densities.reset(tokens[1])
    for handled in exploration.caught_errors:
        watch.errors.setdefault(place_of(function, [handled]), handled)
    if exploration.nan_test:
        watch.places.setdefault(Hazard.NAN, exploration.nan_test)
    # A comparison that is used as a number is a jump, whatever the function does about the error.
    jumps = [error for error in watch.errors.values() if _is_about_comparison(error)]
    for caught in [*noted, *jumps][:1]:
        reason = f"{_reason(caught)} (the function caught this error)"
        raise untraceable(place_of(function, [caught]), reason)
    return Recording(function, args, results, watch, exploration.bounds is not None, logarithms)


def _is_about_comparison(error: BaseException) -> bool:
    return isinstance(error, TypeError) and repr(Constraint.__name__) in str(error)


def _reason(error: BaseException) -> str:
    if isinstance(error, CertoptError):
        return str(error)
    text = f"{type(error).__name__}: {error}"
    if Constraint.__name__ in text:
        return f"{text}. To use a comparison as a number here, write 1*(a < b)"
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
