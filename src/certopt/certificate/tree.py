"""Reordering a best-first search's steps into the depth-first records of a certificate.

Searches take millions of steps, so no loop here runs over single boxes.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from certopt.certificate.steps import Bound, Cut, Floats, Narrowing, Step

CUT = 0
_Integers = NDArray[np.intp]


def _lengths(step: Step) -> _Integers:
    if isinstance(step, Cut):
        return np.full(len(step.ids), 3)
    if isinstance(step, Bound):
        return np.full(len(step.ids), 2 + len(step.parameters))
    return 3 + len(step.parameters) + 2 * step.counts


def _children(cut: Cut) -> tuple[slice, slice]:
    middle = cut.first_id + len(cut.ids)
    return slice(cut.first_id, middle), slice(middle, middle + len(cut.ids))


def depth_first(steps: Sequence[Step], box_count: int, claim: float) -> Floats:
    """The records that prove the claim. A box ends at the first bound that reaches it."""
    is_open = np.zeros(box_count, dtype=bool)
    is_open[0] = True
    needed = []
    for step in steps:
        ids = step.ids.astype(np.intp)
        used = is_open[ids]
        if isinstance(step, Bound):
            used &= step.bound >= claim
        if not used.any():
            continue
        ids = ids[used]
        if isinstance(step, Cut):
            left, right = _children(step)
            is_open[left] = is_open[right] = used
        if not isinstance(step, Narrowing):
            is_open[ids] = False
        needed.append((step, used, ids, _lengths(step)[used]))
    if is_open.any():
        raise AssertionError("the search left a box without a reason")

    size = np.zeros(box_count, dtype=np.intp)
    for step, used, ids, lengths in reversed(needed):
        if isinstance(step, Cut):
            left, right = _children(step)
            lengths = lengths + (size[left] + size[right])[used]
        size[ids] += lengths

    words = np.empty(size[0])
    cursor = np.zeros(box_count, dtype=np.intp)
    for step, used, ids, lengths in needed:
        start = cursor[ids]
        cursor[ids] = start + lengths
        if isinstance(step, Cut):
            words[start], words[start + 1] = CUT, step.variable[used]
            words[start + 2] = step.point[used]
            left, right = _children(step)
            cursor[left][used] = start + 3
            cursor[right] = cursor[left] + size[left]
            continue
        given = len(step.parameters)
        words[start], words[start + 1] = step.rule if isinstance(step, Bound) else -step.rule, given
        if given:
            words[start + np.arange(2, 2 + given)[:, None]] = step.parameters[:, used]
        if isinstance(step, Narrowing):
            counts, listed = step.counts[used], np.repeat(used, step.counts)
            words[start + 2 + given] = counts
            first = start + 3 + given - 2 * (np.cumsum(counts) - counts)
            places = np.repeat(first, counts) + 2 * np.arange(counts.sum())
            words[places], words[places + 1] = step.ends[listed], step.values[listed]
    return words
