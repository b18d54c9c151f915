"""Drawing boxes and points for an assertion, and judging a point on mpmath at 256 bits."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from certopt.api.arguments import whole
from certopt.api.problem import Problem
from certopt.model.rounded_bounds import rounded_bounds
from certopt.reference.decorations import DEFINED
from certopt.reference.ends import Interval, to_doubles
from certopt.reference.exact import enclose_exactly
from certopt.runtime.errors import CertoptError
from certopt.testing.strategies import Box, boxes, points
from certopt.testing.witnesses import boxes_around_witnesses

PRECISION = 256


def values_at(problem: Problem, roots: list[int], point: Sequence[float]) -> list[Interval] | None:
    """None unless all the roots are proved to be defined at the point."""
    graph = problem._model.graph
    exact = [Fraction(x) for x in point]
    values, decoration = enclose_exactly(
        graph.nodes, graph.reachable(roots), exact, PRECISION, roots
    )
    return [values[root] for root in roots] if decoration <= DEFINED else None


def named(problem: Problem, items: Sequence[Any]) -> str:
    return ", ".join(f"{name} = {item!r}" for name, item in zip(problem.names, items, strict=True))


def for_boxes_and_points(
    problem: Problem, check: Callable[[Box, list[float]], bool], examples: int
) -> bool:
    """`check` says whether its point counted. Returns whether any did."""
    counted: list[bool] = []
    # Where no double lies within the bounds, the two around them stand in.
    within = np.sort(rounded_bounds(problem._model, integral=False)[1], axis=0).T.tolist()
    cases = boxes(within).flatmap(lambda box: st.tuples(st.just(box), points(box)))

    @settings(
        max_examples=whole("examples", examples, 1, 2**64),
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
            raise AssertionError(f"on the box {named(problem, box)}: {failure}") from None

    holds()
    return any(counted)


def _is_feasible(problem: Problem, point: list[float]) -> bool:
    model = problem._model
    values = values_at(problem, model.roots, point)
    pairs = zip(model.variables, point, strict=True)
    if values is None or any(v.integer and not x.is_integer() for v, x in pairs):
        return False
    return all(
        hi <= 0 and (lo >= 0 or not condition.equality)
        for (lo, hi), condition in zip(map(to_doubles, values[1:]), model.conditions, strict=True)
    )


def for_feasible_points(
    problem: Problem, check: Callable[[Box, Box | None], None], examples: int
) -> None:
    """`check` gets boxes, each with a witness inside it that holds a feasible point, or with None."""

    def check_drawn(box: Box, point: list[float]) -> bool:
        counts = _is_feasible(problem, point)
        check(box, [(x, x) for x in point] if counts else None)
        return counts

    counted = for_boxes_and_points(problem, check_drawn, examples)
    # A drawn point meets an equality only by luck, and then is a special one.
    if counted and not any(condition.equality for condition in problem._model.conditions):
        return
    for box, witness in boxes_around_witnesses(problem, examples):
        counted = True
        try:
            check(list(box), witness)
        except AssertionError as failure:
            raise AssertionError(f"on the box {named(problem, box)}: {failure}") from None
    if not counted:
        raise CertoptError("nothing was tested: no point of the problem could be proved feasible")


def witness_text(problem: Problem, witness: Box) -> str:
    if all(lo == hi for lo, hi in witness):
        return f"the feasible point {named(problem, [lo for lo, _ in witness])}"
    return f"the feasible point within {named(problem, witness)}"


def meets(kept: Box | None, sides: Box) -> bool:
    return kept is not None and all(
        lo <= b and a <= hi for (a, b), (lo, hi) in zip(sides, kept, strict=True)
    )
