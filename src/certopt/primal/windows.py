"""Finite parts of boxes, in which points can be drawn."""

import numpy as np

from certopt.engines.base import Floats, Intervals


def windows(boxes: Intervals, reach: Floats | float) -> Intervals:
    """The part of each box within `reach` (in proportion) of its point nearest the origin."""
    anchor = np.clip(np.clip(0.0, boxes[0], boxes[1]), -1e300, 1e300)
    radius = np.minimum(reach * np.maximum(1, np.abs(anchor)), 1e300)
    return np.clip(boxes, anchor - radius, anchor + radius)


def scaled_windows(boxes: Intervals) -> Intervals:
    """Finite boxes for swarms. Huge bounds mostly mean "no bound", so most stay near the origin."""
    if (boxes[1] - boxes[0]).max() <= 1e4:
        return boxes
    boxes = np.tile(boxes, max(1, 4 // boxes.shape[2]))
    return windows(boxes, np.resize([3.0, 1e2, 1e4, 1e12], boxes.shape[2]))
