"""Reordering a best-first search's steps into the depth-first records of a certificate.

Searches take millions of steps, so no loop here runs over single boxes.
"""

from collections.abc import Iterable, Iterator, Reversible

import numpy as np
from numpy.typing import NDArray

from certopt.certificate.scratch import Scratch, release
from certopt.certificate.steps import Bound, Cut, Floats, Narrowing, Step

CUT = 0
_Integers = NDArray[np.intp]
_Mask = NDArray[np.bool_]
_OPEN = 2**31 - 1
_IN_MEMORY = Scratch()


def _lengths(step: Step) -> _Integers:
    if isinstance(step, Cut):
        return np.full(len(step.ids), 3)
    if isinstance(step, Bound):
        return np.full(len(step.ids), 2 + len(step.parameters))
    return 3 + len(step.parameters) + 2 * step.counts


def _children(cut: Cut) -> tuple[slice, slice]:
    middle = cut.first_id + len(cut.ids)
    return slice(cut.first_id, middle), slice(middle, middle + len(cut.ids))


def depth_first(
    steps: Reversible[Step], box_count: int, claim: float, scratch: Scratch = _IN_MEMORY
) -> Floats:
    """The records that prove the claim. A box ends at the first bound that reaches it."""
    # For each box: 0 if the proof never reaches it, else the number (from 1) of its last step.
    last, size, cursor = (scratch.zeros(box_count, kind) for kind in (np.int32, np.intp, np.intp))
    last[0], unexplained, count = _OPEN, 1, 0
    for count, step in enumerate(steps, 1):
        if isinstance(step, Narrowing):
            continue
        ids = step.ids.astype(np.intp)
        used = last[ids] == _OPEN
        if isinstance(step, Cut):
            left, right = _children(step)
            last[left] = last[right] = used * _OPEN
        else:
            used &= step.bound >= claim
        last[ids[used]] = count
        unexplained += int(np.count_nonzero(used)) * (1 if isinstance(step, Cut) else -1)
        release(last)
    if unexplained:
        raise AssertionError("the search left a box without a reason")

    def needed(
        numbered: Iterable[tuple[int, Step]],
    ) -> Iterator[tuple[Step, _Mask, _Integers, _Integers]]:
        for number, step in numbered:
            ids = step.ids.astype(np.intp)
            used = last[ids] > number if isinstance(step, Narrowing) else last[ids] == number
            if used.any():
                yield step, used, ids[used], _lengths(step)[used]
            release(last, size, cursor)

    for step, used, ids, lengths in needed(zip(range(count, 0, -1), reversed(steps), strict=True)):
        if isinstance(step, Cut):
            left, right = _children(step)
            lengths = lengths + (size[left] + size[right])[used]
        size[ids] += lengths

    words = scratch.zeros(int(size[0]), np.float64)
    for step, used, ids, lengths in needed(enumerate(steps, 1)):
        release(words)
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
