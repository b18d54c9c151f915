"""Choosing where to cut a box, and cutting it."""

import sys
from collections.abc import Callable

import numpy as np

from certopt.boxes.boxes import Batch
from certopt.certificate.steps import Cut
from certopt.engines.base import Floats, Intervals, Mask, magnitude

_LARGEST = sys.float_info.max
# Off centre, because minimizers often sit at the centre, and one on a cut lies in two boxes.
_SHARE = 0.484375
_LEAST_SCORE = 1e-300


def smear(batch: Batch, slopes: Floats, doubtful: Mask, domain: Floats) -> Floats:
    """Scores by slope times width; where slopes say too little, by width alone.

    `doubtful` marks boxes on which the function may be undefined. There, and where a slope is
    infinite, cuts take turns, so that every variable that matters is cut again and again.
    """
    lo, hi = batch.boxes
    width = hi - lo
    score = slopes * width
    unusual = doubtful | ~np.isfinite(score.sum(axis=0))
    if unusual.any():
        extent = domain[1] - domain[0]
        relative = width / np.where((extent > 0) & (extent < 1e6), extent, 1.0)[:, None]
        # Among half-lines, the one that starts nearest the origin goes first.
        near = np.maximum(np.maximum(lo, -hi), 0)
        relative = np.where(width < 1e30, relative, 1e30 + 1e35 / np.log2(2 + near))
        steep = ~np.isfinite(score)
        turn = batch.depth % 4
        fallback = np.where(
            turn == 1,
            np.where(steep, relative * 1e-100, score),
            relative * np.where(steep | (turn == 3), 1.0, 1e-20),
        )
        score = np.where(unusual, fallback, score)
    return np.where(divisible(batch.boxes), np.fmax(score, _LEAST_SCORE), 0.0)


def divisible(boxes: Intervals) -> Mask:
    """Whether a double lies well enough inside each side to cut it there."""
    lo, hi = np.maximum(boxes[0], -_LARGEST), np.minimum(boxes[1], _LARGEST)
    centre = 0.5 * lo + 0.5 * hi
    return (lo < centre) & (centre < hi)


def cut_points(sides: Floats) -> Floats:
    """A point inside each divisible side (2 × count).

    Sides that span many orders of magnitude, toward infinity or toward 0, are cut geometrically.
    """
    lo, hi = sides
    point = lo * (1 - _SHARE) + hi * _SHARE
    far = magnitude(sides)
    if far.max() > 1e4 or far.min() < 1e-6:
        near = np.maximum(np.maximum(lo, -hi), 0)
        base = np.maximum(near, 1.0)
        huge, tiny = far > 1e4 * base, (far < 1e-6) & (near < 1e-6 * far)
        size = np.where(
            huge,
            np.where(far < np.inf, np.sqrt(base) * np.sqrt(far), 4 * base**2),
            np.sqrt(np.maximum(np.maximum(near, far**3), 5e-324)) * np.sqrt(far),
        )
        geometric = np.where(lo >= 0, size, np.where(hi <= 0, -size, 0.0))
        point = np.where(huge | tiny, geometric, point)
    inside = (lo < point) & (point < hi)
    if inside.all():
        return point
    return np.where(inside, point, 0.5 * np.maximum(lo, -_LARGEST) + 0.5 * np.minimum(hi, _LARGEST))


def bisect(
    batch: Batch,
    integer: Mask,
    first_id: int,
    scores: Floats | None = None,
    where: Callable[[Floats], Floats] = cut_points,
) -> tuple[Batch, Cut]:
    """Cut each box in its highest-scoring variable. A box with no score passes through."""
    scores = batch.smear if scores is None else scores
    variable = scores.argmax(axis=0)
    columns = np.flatnonzero(scores.any(axis=0))
    variable, count = variable[columns], len(columns)
    point = where(batch.boxes[:, variable, columns])
    after = point
    if integer.any():
        # Past 2**53 the next integer is no double, so the halves share their end.
        whole = integer[variable] & (np.abs(point) < 2.0**53)
        point = np.where(whole, np.floor(point), point)
        after = point + whole
    cut = Cut(batch.ids[columns], variable, point, first_id)
    children = Batch(np.concatenate((batch.data, batch.data.take(columns, axis=1)), axis=1))
    right = len(batch) + np.arange(count)
    children.boxes[1, variable, columns] = point
    children.boxes[0, variable, right] = after
    both = np.concatenate((variable, variable)), np.concatenate((columns, right))
    children.smear[both] *= 0.5 * divisible(children.boxes[:, both[0], both[1]])
    children.ids[both[1]] = first_id + np.arange(2 * count)
    children.depth[both[1]] += 1
    return children, cut
