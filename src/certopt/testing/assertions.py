"""Assertions that fail only where a value certainly escapes, judged on mpmath at 256 bits."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from certopt.api.evaluation import enclose
from certopt.api.problem import Problem, as_function, as_problem
from certopt.model.rounded_bounds import rounded_bounds
from certopt.reference.decorations import CONTINUOUS
from certopt.reference.digits import interval_text
from certopt.reference.ends import Interval, from_doubles, less, to_doubles
from certopt.reference.exact import enclose_exactly
from certopt.runtime.errors import CertoptError
from certopt.testing.strategies import Box, boxes, points
from certopt.testing.witnesses import boxes_around_witnesses

_PRECISION = 256


def _values(problem: Problem, roots: list[int], point: Sequence[float]) -> list[Interval] | None:
    """None unless all the roots are proved to be defined at the point."""
    graph = problem._model.graph
    exact = [Fraction(x) for x in point]
    values, decoration = enclose_exactly(graph.nodes, graph.reachable(roots), exact, _PRECISION)
    return [values[root] for root in roots] if decoration <= CONTINUOUS else None


def _named(problem: Problem, items: Sequence[Any]) -> str:
    return ", ".join(f"{name} = {item!r}" for name, item in zip(problem.names, items, strict=True))


def assert_contains(objective: Any, point: Sequence[float], lower: float, upper: float) -> None:
    """Fail if the function has a value at the point, and it is outside [lower, upper]."""
    _has_value_within(objective, point, lower, upper)


def _has_value_within(objective: Any, point: Sequence[float], lower: float, upper: float) -> bool:
    """False where there is no value to test."""
    count = len(point) if callable(objective) else None
    problem = as_function(objective, count, np.array([point], dtype=float).T if count else None)
    if len(point) != len(problem.names):
        raise CertoptError(f"the point needs {len(problem.names)} coordinates, not {len(point)}")
    values = _values(problem, [problem._model.objective], point)
    if values is None:
        return False
    (lo, hi), (least, most) = values[0], from_doubles(float(lower), float(upper))
    if math.isnan(lower) or math.isnan(upper) or less(hi, least) or less(most, lo):
        raise AssertionError(
            f"at {_named(problem, point)}, the value {interval_text(*to_doubles((lo, hi)))} "
            f"escapes from [{float(lower)!r}, {float(upper)!r}]"
        )
    return True


def _for_boxes_and_points(
    problem: Problem, check: Callable[[Box, list[float]], bool], examples: int
) -> bool:
    """`check` says whether its point counted. Returns whether any did."""
    counted: list[bool] = []
    within = rounded_bounds(problem._model, integral=False)[1].T.tolist()
    cases = boxes(within).flatmap(lambda box: st.tuples(st.just(box), points(box)))

    @settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
    )
    @given(cases)
    def holds(box_and_point: tuple[Box, list[float]]) -> None:
        box, point = box_and_point
        try:
            counted.append(check(list(box), point))
        except AssertionError as failure:
            raise AssertionError(f"on the box {_named(problem, box)}: {failure}") from None

    holds()
    return any(counted)


def assert_encloses(
    objective: Any,
    bounds: Any = None,
    rule: Callable[[Box], Any] | None = None,
    *,
    examples: int = 300,
) -> None:
    """Search the boxes within the bounds for a point whose value escapes from `rule(box)`.

    The rule returns a lower bound, a pair, or an `Enclosure`. The default is certopt's own.
    """
    problem = as_problem(objective, bounds)

    def check(box: Box, point: list[float]) -> bool:
        found: Any = enclose(problem, box, bound="auto") if rule is None else rule(box)
        if hasattr(found, "lower"):
            found = found.lower, found.upper
        lower, upper = found if hasattr(found, "__len__") else (found, math.inf)
        return _has_value_within(problem, point, lower, upper)

    if not _for_boxes_and_points(problem, check, examples):
        raise CertoptError(
            "nothing was tested: the function is undefined at every point drawn; narrow the bounds"
        )


def assert_keeps(
    problem: Problem, contractor: Callable[[Box], Box | None], *, examples: int = 300
) -> None:
    """Search for a feasible point of a box that is missing from `contractor(box)`.

    The contractor returns a box, or None for no point. Only points proved feasible are tried:
    drawn ones and, under an equality or where none is feasible, ones that the solver proves.
    """
    model = problem._model

    def is_feasible(point: list[float]) -> bool:
        values = _values(problem, model.roots, point)
        if values is None or any(
            v.integer and not x.is_integer() for v, x in zip(model.variables, point, strict=True)
        ):
            return False
        ends = map(to_doubles, values[1:])
        return all(
            hi <= 0 and (lo >= 0 or not condition.equality)
            for (lo, hi), condition in zip(ends, model.conditions, strict=True)
        )

    def check(box: Box, point: list[float]) -> bool:
        kept, counts = contractor(box), is_feasible(point)
        if counts and not _meets(kept, [(x, x) for x in point]):
            raise AssertionError(f"the feasible point {_named(problem, point)} escapes from {kept}")
        return counts

    counted = _for_boxes_and_points(problem, check, examples)
    # A drawn point meets an equality only by luck, and then is a special one.
    if counted and not any(condition.equality for condition in model.conditions):
        return
    for box, witness in boxes_around_witnesses(problem, examples):
        counted = True
        if not _meets(kept := contractor(list(box)), witness):
            raise AssertionError(
                f"on the box {_named(problem, box)}: the feasible point within "
                f"{_named(problem, witness)} escapes from {kept}"
            )
    if not counted:
        raise CertoptError("nothing was tested: no point of the problem could be proved feasible")


def _meets(kept: Box | None, sides: Box) -> bool:
    return kept is not None and all(
        lo <= b and a <= hi for (a, b), (lo, hi) in zip(sides, kept, strict=True)
    )
