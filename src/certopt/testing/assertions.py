"""Assertions that fail only where a value certainly escapes, judged on mpmath at 256 bits."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from certopt.api.evaluation import enclose
from certopt.api.problem import Problem, as_function, as_problem
from certopt.reference.digits import interval_text
from certopt.reference.ends import from_doubles, less, to_doubles
from certopt.runtime.errors import CertoptError
from certopt.testing.contractor_checks import assert_sound
from certopt.testing.strategies import Box
from certopt.testing.trials import (
    for_boxes_and_points,
    for_feasible_points,
    meets,
    named,
    values_at,
    witness_text,
)


def assert_contains(objective: Any, point: Sequence[float], lower: float, upper: float) -> None:
    """Fail if the function has a value at the point, and that value is outside [lower, upper].

    Parameters
    ----------
    objective : function, Expression, str or Problem
    point : sequence of float
    lower, upper : float

    Raises
    ------
    AssertionError
        Only where the exact value certainly lies outside.

    Examples
    --------
    >>> from certopt.testing import assert_contains
    >>> assert_contains("sqrt(x)", [2.0], 1.41, 1.42)
    """
    _has_value_within(objective, point, lower, upper)


def _has_value_within(objective: Any, point: Sequence[float], lower: float, upper: float) -> bool:
    """False where there is no value to test."""
    count = len(point) if callable(objective) else None
    problem = as_function(objective, count, np.array([point], dtype=float).T if count else None)
    if len(point) != len(problem.names):
        raise CertoptError(f"the point needs {len(problem.names)} coordinates, not {len(point)}")
    values = values_at(problem, [problem._model.objective], point)
    if values is None:
        return False
    (lo, hi), (least, most) = values[0], from_doubles(float(lower), float(upper))
    if math.isnan(lower) or math.isnan(upper) or less(hi, least) or less(most, lo):
        raise AssertionError(
            f"at {named(problem, point)}, the value {interval_text(*to_doubles((lo, hi)))} "
            f"escapes from [{float(lower)!r}, {float(upper)!r}]"
        )
    return True


def assert_encloses(
    objective: Any,
    bounds: Any = None,
    rule: Callable[[Box], Any] | str | None = None,
    *,
    examples: int = 300,
) -> None:
    """Search the boxes within the bounds for a point whose value escapes from a bounding rule.

    Parameters
    ----------
    objective, bounds
        As for `minimize`.
    rule : function or str, optional
        A function takes a box, as a list of (lo, hi), and returns a lower bound, a pair, or an
        `Enclosure`. A name is one of the solver's own bounds. The default is "auto".
    examples : int, default 300
        How many boxes to draw.

    Raises
    ------
    AssertionError
        It names a simple box, and the point that escapes.
    CertoptError
        If no point could be tested.

    Examples
    --------
    >>> from certopt.testing import assert_encloses
    >>> assert_encloses("x*log(x)", {"x": (0, 2)}, rule="mean-value", examples=20)
    >>> assert_encloses("x^2", {"x": (-2, 2)}, rule=lambda box: 0.0, examples=20)
    """
    problem = as_problem(objective, bounds)
    if not callable(rule):
        rule = partial(enclose, problem, bound="auto" if rule is None else rule)

    def check(box: Box, point: list[float]) -> bool:
        found: Any = rule(box)
        if hasattr(found, "lower"):
            found = found.lower, found.upper
        lower, upper = found if hasattr(found, "__len__") else (found, math.inf)
        return _has_value_within(problem, point, lower, upper)

    if not for_boxes_and_points(problem, check, examples):
        raise CertoptError(
            "nothing was tested: the function is undefined at every point drawn; narrow the bounds"
        )


def assert_keeps(
    problem: Problem, contractor: Callable[[Box], Box | None] | str, *, examples: int = 300
) -> None:
    """Search for a feasible point of a box that a contractor loses.

    Only points that are proved feasible are tried: drawn ones and, under an equality or where no
    drawn point is feasible, ones that the solver finds.

    Parameters
    ----------
    problem : Problem
    contractor : function or str
        A function takes a box, as a list of (lo, hi), and returns a box, or None for no point. A
        name is one of the solver's own contractors, which `assert_sound` then tests.
    examples : int, default 300
        How many boxes to draw.

    Raises
    ------
    AssertionError
        It names the box, and the point that is lost.
    CertoptError
        If no point could be tested.

    Examples
    --------
    >>> from certopt.testing import assert_keeps
    >>> import certopt as co
    >>> problem = co.Problem("x", {"x": (-3, 3)}, constraints="x^2 <= 1")
    >>> assert_keeps(problem, lambda box: [(max(box[0][0], -1), box[0][1])], examples=20)
    """
    if isinstance(contractor, str):
        return assert_sound(problem, contractor, examples=examples)

    def check(box: Box, witness: Box | None) -> None:
        kept = contractor(box)
        if witness is not None and not meets(kept, witness):
            raise AssertionError(f"{witness_text(problem, witness)} escapes from {kept}")

    for_feasible_points(problem, check, examples)
