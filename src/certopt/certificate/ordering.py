"""Reordering a best-first search's steps into the depth-first records of a certificate.

Searches take millions of steps, so no loop here runs over single boxes. Only the boxes that are
open at one time are in memory, each in a slot; all else is read and written in order.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from certopt.certificate.scatter import scatter
from certopt.certificate.scratch import Scratch, Spool
from certopt.certificate.slots import Slots
from certopt.certificate.steps import SCRIPT, Bisection, Bound, Floats, Narrowing, Step
from certopt.engines.base import Indices, ranks

BISECTION = 0
_IN_MEMORY = Scratch()


def _records(step: Step, used: Indices) -> tuple[Indices, Floats]:
    """The length of each used box's record, and the records one after another."""
    if isinstance(step, Bisection):
        rows = np.full((len(used), 3), float(BISECTION))
        rows[:, 1], rows[:, 2] = step.variable[used], step.point[used]
        return np.full(len(used), 3), rows.ravel()
    given, narrows = len(step.parameters), isinstance(step, Narrowing)
    rows = np.empty((len(used), 2 + given + narrows))
    rows[:, 0], rows[:, 1] = -step.rule if narrows else step.rule, given
    rows[:, 2 : 2 + given] = step.parameters.take(used, axis=1).T
    if isinstance(step, Bound):
        return _unpadded(step, np.full(len(used), 2 + given), rows.ravel())
    rows[:, -1] = counts = step.counts[used]
    lengths, rank = rows.shape[1] + 2 * counts, ranks(counts)
    words, starts = np.empty(lengths.sum()), lengths.cumsum() - lengths
    words[starts[:, None] + np.arange(rows.shape[1])] = rows
    listed = (step.counts.cumsum() - step.counts)[used].repeat(counts) + rank
    places = starts.repeat(counts) + rows.shape[1] + 2 * rank
    words[places], words[places + 1] = step.ends[listed], step.values[listed]
    return _unpadded(step, lengths, words)


def _unpadded(step: Bound | Narrowing, lengths: Indices, words: Floats) -> tuple[Indices, Floats]:
    """Scripts differ in length, so in a step the shorter ones end in NaNs."""
    if step.rule != SCRIPT.code:
        return lengths, words
    starts, is_padding = lengths.cumsum() - lengths, np.isnan(words)
    padding = np.add.reduceat(is_padding, starts, dtype=np.intp)
    words[starts + 1] -= padding
    return lengths - padding, words[~is_padding]


def _select(steps: Iterable[Step], claim: float, plans: Spool, records: Spool) -> int:
    """Keep the steps that the proof needs. Returns the number of slots that were used.

    A plan's rows are the boxes' slots, their records' lengths and, for a bisection, the upper halves'.
    """
    slots = Slots()
    for step in steps:
        places, used = slots.find(
            step.ids, step.bound >= claim if isinstance(step, Bound) else True
        )
        if not len(used):
            continue
        lengths, words = _records(step, used)
        plan = [slots.at(places), lengths]
        if isinstance(step, Bisection):
            lower_ids = step.first_id + used
            plan.append(slots.split(places, lower_ids, lower_ids + len(step.ids)))
        elif isinstance(step, Bound):
            slots.close(places)
        plans.append(np.array(plan))
        records.append(words)
    if len(slots):
        raise AssertionError("the search left a box without a reason")
    return slots.most


def _measure(plans: Spool, slot_count: int, lower_sizes: Spool) -> int:
    """From the last step back: the words that each lower half takes. Returns the total."""
    size = np.zeros(slot_count, dtype=np.intp)
    for slots, lengths, *upper in reversed(plans):
        if upper:
            lower_sizes.append(size[slots])
            lengths = lengths + size[upper[0]]
            size[upper[0]] = 0
        size[slots] += lengths
    return int(size[0])


def _placed(
    plans: Spool, records: Spool, lower_sizes: Spool, slot_count: int
) -> Iterator[tuple[Indices, Floats]]:
    cursor, sizes = np.zeros(slot_count, dtype=np.intp), reversed(lower_sizes)
    for (slots, lengths, *upper), words in zip(plans, records, strict=True):
        starts = cursor[slots]
        cursor[slots] = ends = starts + lengths
        if upper:
            cursor[upper[0]] = ends + next(sizes)
        yield (ends - lengths.cumsum()).repeat(lengths) + np.arange(len(words)), words


def depth_first(steps: Iterable[Step], claim: float, scratch: Scratch = _IN_MEMORY) -> Floats:
    """The records that prove the claim. A box ends at the first bound that reaches it."""
    plans, records, lower_sizes = Spool(scratch), Spool(scratch), Spool(scratch)
    slot_count = _select(steps, claim, plans, records)
    words = scratch.zeros(_measure(plans, slot_count, lower_sizes))
    scatter(_placed(plans, records, lower_sizes, slot_count), words, scratch)
    return words
