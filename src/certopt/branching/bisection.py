"""Bisecting boxes. `cut` is the user's option of that name."""

from collections.abc import Callable

import numpy as np

from certopt.boxes.boxes import Boxes
from certopt.branching.points import bisection_points, divisible, midpoints
from certopt.certificate.steps import Bisection
from certopt.engines.base import Floats, Mask


def bisect(
    boxes: Boxes,
    integer: Mask,
    first_id: int,
    scores: Floats | None = None,
    where: Callable[[Floats], Floats] = bisection_points,
    breakpoint_rows: slice | None = None,
) -> tuple[Boxes, Bisection]:
    """Bisect each box in its highest-scoring variable. A box with no score passes through."""
    scores = boxes.scores if scores is None else scores
    variable = scores.argmax(axis=0)
    columns = np.flatnonzero(scores.any(axis=0))
    variable, count = variable[columns], len(columns)
    lo, hi = sides = boxes.sides[:, variable, columns]
    point = where(sides)
    if breakpoint_rows is not None and len(hints := boxes.inherited[breakpoint_rows, columns]):
        point = np.where(
            (hints[0] == variable + 1) & (lo < hints[1]) & (hints[1] < hi), hints[1], point
        )
    after = point
    if integer.any():
        # Past 2**53 the next integer is no double, so the halves share their end.
        whole = integer[variable] & (np.abs(point) < 2.0**53)
        point = np.where(whole, np.floor(point), point)
        after = point + whole
    step = Bisection(boxes.ids[columns], variable, point, first_id)
    children = Boxes(
        np.concatenate((boxes.data, boxes.data.take(columns, axis=1)), axis=1), boxes.n
    )
    right = len(boxes) + np.arange(count)
    children.sides[1, variable, columns] = point
    children.sides[0, variable, right] = after
    both = np.concatenate((variable, variable)), np.concatenate((columns, right))
    children.scores[both] *= 0.5 * divisible(children.sides[:, both[0], both[1]])
    children.ids[both[1]] = first_id + np.arange(2 * count)
    children.depth[both[1]] += 1
    return children, step


def _edges(boxes: Boxes) -> Floats:
    """The lengths of the sides that can be bisected. Unbounded boxes keep the scores that take turns."""
    length = np.where(boxes.scores > 0, boxes.sides[1] - boxes.sides[0], 0.0)
    return np.where(np.isfinite(length).all(axis=0), length, boxes.scores)


def children_of(cut: str, n: int) -> int:
    return 2**n if cut == "all" else 2


def bisect_until(
    boxes: Boxes, integer: Mask, first_id: int, fewest: float, breakpoint_rows: slice | None = None
) -> tuple[Boxes, list[Bisection]]:
    """Bisect every box once by its scores, and again while there are too few to fill a round."""
    steps: list[Bisection] = []
    while boxes.scores.any() and not (steps and 2 * len(boxes) > fewest):
        boxes, step = bisect(boxes, integer, first_id, breakpoint_rows=breakpoint_rows)
        first_id += 2 * len(step.ids)
        steps.append(step)
    return (boxes if steps else boxes.copy()), steps


def divide(
    boxes: Boxes,
    cut: str,
    integer: Mask,
    first_id: int,
    where: Callable[[Floats], Floats] = midpoints,
) -> tuple[Boxes, list[Bisection]]:
    """Bisect across every edge if `cut` is "all", and otherwise across the longest."""
    steps = []
    for axis in range(boxes.n if cut == "all" else 1):
        scores = _edges(boxes)
        if cut == "all":
            scores = np.where(np.arange(boxes.n)[:, None] == axis, scores, 0.0)
        if scores.any():
            boxes, step = bisect(boxes, integer, first_id, scores, where)
            first_id += 2 * len(step.ids)
            steps.append(step)
    return (boxes if steps else boxes.copy()), steps
