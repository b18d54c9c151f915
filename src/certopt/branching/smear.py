"""Kearfott's smear: how much the function can change across each side of a box."""

import numpy as np

from certopt.boxes.boxes import Boxes
from certopt.branching.points import divisible
from certopt.engines.base import Floats, Mask

_LEAST_SCORE = 1e-300


def smear(boxes: Boxes, slopes: Floats, doubtful: Mask, domain: Floats) -> Floats:
    """Scores by slope times width; where slopes say too little, by width alone.

    `doubtful` marks boxes on which the function may be undefined. There, and where a slope is
    infinite, the variables take turns, so that each one that matters is bisected again and again.
    """
    lo, hi = boxes.sides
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
        turn = boxes.depth % 4
        fallback = np.where(
            turn == 1,
            np.where(steep, relative * 1e-100, score),
            relative * np.where(steep | (turn == 3), 1.0, 1e-20),
        )
        score = np.where(unusual, fallback, score)
    return np.where(divisible(boxes.sides), np.fmax(score, _LEAST_SCORE), 0.0)
