"""Grouping many small boxes into a few. Any grouping is sound, because each group keeps its hull."""

from collections import deque

import numpy as np

from certopt.engines.base import Floats, Indices, Intervals, middle


def hull(boxes: Intervals) -> Floats:
    return np.stack((boxes[0].min(axis=1), boxes[1].max(axis=1)))


def separated(boxes: Intervals, reach: Floats, most: int) -> list[Indices]:
    """At most `most` groups. Two are apart along some axis, even with each box grown by `reach`."""
    lo, hi = boxes[0] - reach, boxes[1] + reach
    pending, groups = deque([np.arange(boxes.shape[2])]), list[Indices]()
    while pending:
        group = pending.popleft()
        room = most - len(groups) - len(pending) - 1
        for i in range(len(lo) if len(group) > 1 and room > 0 else 0):
            order = group[lo[i, group].argsort(kind="stable")]
            gaps = (lo[i, order[1:]] > np.maximum.accumulate(hi[i, order[:-1]])).nonzero()[0]
            if len(gaps):
                pending += np.split(order, gaps[:room] + 1)
                break
        else:
            groups.append(group)
    return groups


def halved(boxes: Intervals, group: Indices, scale: Floats, most: int) -> list[Indices]:
    """A long group in at most `most` pieces, whose hulls follow its shape."""
    centres, pieces = middle(boxes[:, :, group]) / scale[:, None], [np.arange(len(group))]
    while 2 * len(pieces) <= most and min(map(len, pieces)) > 1:
        halves = []
        for piece in pieces:
            axis = np.ptp(centres[:, piece], axis=1).argmax()
            halves += np.array_split(piece[centres[axis, piece].argsort(kind="stable")], 2)
        pieces = halves
    return [group[piece] for piece in pieces]
