"""Turning a Python function into expressions, by calling it on an array of variables."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import wraps
from types import FrameType
from typing import Any

import numpy as np

from certopt.frontend.execution.bytecode import is_plain
from certopt.frontend.execution.choices import is_symbolic
from certopt.frontend.execution.exploration import Exploration, Refusal, TooDeep
from certopt.frontend.execution.results import flat_items
from certopt.frontend.expressions.arrays import vector
from certopt.frontend.expressions.expression import (
    Constraint,
    Expression,
    const,
    infinite_branches,
    logged_densities,
    refusals,
    refuse,
)
from certopt.frontend.expressions.infinities import may_lose_infinity
from certopt.frontend.places import leading_to_users, place_of
from certopt.frontend.tracing.hazards import Hazard, Watch, watching
from certopt.model.numbers import is_number
from certopt.runtime.collector import collector_paused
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
    declared = [variable._value for variable in variables]

    def arguments() -> list[Any]:
        """New objects for each call, so that no cache of the function's answers for it."""
        return [vector([Expression("var", (), variable) for variable in declared]), *args]

    # A plain call is far quicker, and is enough for a function that only computes.
    exploration = Exploration(function, arguments, declared)
    try:
        recording = _recorded(exploration, args, interpreted=False)
    except CertoptError:
        recording = None
    if recording is None:
        recording = _interpreted(exploration, args)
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


def _interpreted(exploration: Exploration, args: Sequence[Any]) -> Recording:
    """A merged number cannot be a key, a size or a piece of text. On each path alone, it may."""
    outcome: Recording | CertoptError
    try:
        outcome = _best_recorded(exploration, args)
    except CertoptError as error:
        outcome = error
    if exploration.has_merged and (
        isinstance(outcome, CertoptError) or Hazard.KEY in outcome.watch.places
    ):
        with suppress(CertoptError):
            each_alone = _best_recorded(replace(exploration, enumerated=None, bounds=None), args)
            if isinstance(outcome, CertoptError) or Hazard.KEY not in each_alone.watch.places:
                return each_alone
    if isinstance(outcome, CertoptError):
        if isinstance(outcome.__cause__, TooDeep):
            # The function may not branch at all.
            with suppress(CertoptError):
                fresh = Exploration(
                    exploration.function, exploration.arguments, exploration.variables
                )
                return _recorded(fresh, args, interpreted=False, is_wary=False)
        raise outcome
    return outcome


def _best_recorded(exploration: Exploration, args: Sequence[Any]) -> Recording:
    """A second call is rid of errors that only a first call catches."""
    first = _recorded(exploration, args, interpreted=True)
    if not first.watch.errors:
        return first
    try:
        return _recorded(exploration, args, interpreted=True)
    except CertoptError:
        return first


def _give_up() -> None:
    refuse("it needs the interpreter")


def _require_plain(frame: FrameType) -> None:
    if not is_plain(frame.f_code):
        _give_up()


def _recorded(
    exploration: Exploration, args: Sequence[Any], interpreted: bool, is_wary: bool = True
) -> Recording:
    """A plain call that `is_wary` stops at code whose effects the interpreter records better."""
    noted: list[CertoptError] = []
    logarithms: list[Expression] = []
    infinite: list[str] = []
    tokens = refusals.set(noted), logged_densities.set(logarithms), infinite_branches.set(infinite)
    function = exploration.function
    try:
        # A callback of the collector would be taken for a part of the function.
        with collector_paused(), watching() as watch:
            if interpreted:
                watch.on_users_code = exploration.notice
                results = exploration.results()
            else:
                if is_wary:
                    watch.on_users_code, watch.on_key = _require_plain, _give_up
                results = flat_items(function(*exploration.arguments()))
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
        infinite_branches.reset(tokens[2])
    if infinite and may_lose_infinity(const(item) for item in results if is_symbolic(item)):
        raise untraceable(
            infinite[0],
            "a formula is undefined where this is infinite, but the function may go on to a finite "
            "value: test for that case beforehand, apply np.where last, or write pdf for logpdf",
        )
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
