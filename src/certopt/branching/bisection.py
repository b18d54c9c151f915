"""The ways to cut a batch, each a sequence of bisections."""

from collections.abc import Callable

import numpy as np

from certopt.boxes.boxes import Batch
from certopt.branching.smear import bisect, cut_points
from certopt.certificate.steps import Cut
from certopt.engines.base import Floats, Mask


def midpoints(sides: Floats) -> Floats:
    """A half-line has no midpoint, and is cut as the automatic search cuts it."""
    point = 0.5 * sides[0] + 0.5 * sides[1]
    finite = np.isfinite(point)
    return point if finite.all() else np.where(finite, point, cut_points(sides))


def _edges(batch: Batch) -> Floats:
    """The lengths of the sides that can be cut. Unbounded boxes keep the scores that take turns."""
    length = np.where(batch.smear > 0, batch.boxes[1] - batch.boxes[0], 0.0)
    return np.where(np.isfinite(length).all(axis=0), length, batch.smear)


def children_of(cut: str, n: int) -> int:
    return 2**n if cut == "all" else 2


def bisect_until(
    batch: Batch, integer: Mask, first_id: int, fewest: int
) -> tuple[Batch, list[Cut]]:
    """Cut every box once by its smear, and again while the batch is too small to fill a round."""
    steps: list[Cut] = []
    while batch.smear.any() and not (steps and 2 * len(batch) > fewest):
        batch, step = bisect(batch, integer, first_id)
        first_id += 2 * len(step.ids)
        steps.append(step)
    return (batch if steps else batch.copy()), steps


def divide(
    batch: Batch,
    cut: str,
    integer: Mask,
    first_id: int,
    where: Callable[[Floats], Floats] = midpoints,
) -> tuple[Batch, list[Cut]]:
    """Cut across every edge if `cut` is "all", and otherwise across the longest."""
    steps = []
    for axis in range(batch.n if cut == "all" else 1):
        scores = _edges(batch)
        if cut == "all":
            scores = np.where(np.arange(batch.n)[:, None] == axis, scores, 0.0)
        if scores.any():
            batch, step = bisect(batch, integer, first_id, scores, where)
            first_id += 2 * len(step.ids)
            steps.append(step)
    return (batch if steps else batch.copy()), steps
