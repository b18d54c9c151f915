"""Assertions that fail only where a value certainly escapes, judged on mpmath at 256 bits."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from certopt.errors import CertoptError
from certopt.evaluation import enclose
from certopt.problem import Problem, as_function, as_problem
from certopt.reference.digits import interval_text
from certopt.reference.ends import Interval, from_doubles, less, to_doubles
from certopt.reference.exact import enclose_exactly
from certopt.search.task import rounded_bounds
from certopt.states import CONTINUOUS
from certopt.testing.strategies import Box, boxes, points

_PRECISION = 256


def _values(problem: Problem, roots: list[int], point: Sequence[float]) -> list[Interval] | None:
    """None unless all the roots are proved to be defined at the point."""
    graph = problem._model.graph
    exact = [Fraction(x) for x in point]
    values, state = enclose_exactly(graph.nodes, graph.reachable(roots), exact, _PRECISION)
    return [values[root] for root in roots] if state <= CONTINUOUS else None


def _named(problem: Problem, items: Sequence[Any]) -> str:
    return ", ".join(f"{name} = {item!r}" for name, item in zip(problem.names, items, strict=True))


def assert_contains(objective: Any, point: Sequence[float], lower: float, upper: float) -> None:
    """Fail if the function has a value at the point, and it is outside [lower, upper]."""
    problem = as_function(objective, len(point) if callable(objective) else None)
    if len(point) != len(problem.names):
        raise CertoptError(f"the point needs {len(problem.names)} coordinates, not {len(point)}")
    values = _values(problem, [problem._model.objective], point)
    if values is None:
        return
    (lo, hi), (least, most) = values[0], from_doubles(float(lower), float(upper))
    if math.isnan(lower) or math.isnan(upper) or less(hi, least) or less(most, lo):
        raise AssertionError(
            f"at {_named(problem, point)}, the value {interval_text(*to_doubles((lo, hi)))} "
            f"escapes from [{float(lower)!r}, {float(upper)!r}]"
        )


def _for_boxes_and_points(
    problem: Problem, check: Callable[[Box, list[float]], None], examples: int
) -> None:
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
            check(list(box), point)
        except AssertionError as failure:
            raise AssertionError(f"on the box {_named(problem, box)}: {failure}") from None

    holds()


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

    def check(box: Box, point: list[float]) -> None:
        found: Any = enclose(problem, box, bound="auto") if rule is None else rule(box)
        if hasattr(found, "lower"):
            found = found.lower, found.upper
        lower, upper = found if hasattr(found, "__len__") else (found, math.inf)
        assert_contains(problem, point, lower, upper)

    _for_boxes_and_points(problem, check, examples)


def assert_keeps(
    problem: Problem, contractor: Callable[[Box], Box | None], *, examples: int = 300
) -> None:
    """Search for a feasible point of a box that is missing from `contractor(box)`.

    The contractor returns a box, or None for no point. Only points proved feasible are tried.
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

    def check(box: Box, point: list[float]) -> None:
        kept = contractor(box)
        inside = kept is not None and all(
            lo <= x <= hi for x, (lo, hi) in zip(point, kept, strict=True)
        )
        if not inside and is_feasible(point):
            raise AssertionError(f"the feasible point {_named(problem, point)} escapes from {kept}")

    _for_boxes_and_points(problem, check, examples)
