"""One batch on its way through the rules. Every discarded region passes through this class."""

from collections import Counter

import numpy as np

from certopt.boxes.boxes import Batch
from certopt.certificate.steps import Bound, Narrowing, Rule, Step
from certopt.engines.base import Floats, Indices, Intervals, Mask


class Sieve:
    def __init__(self, batch: Batch, cutoff: float, recording: bool) -> None:
        self.batch = batch
        self.cutoff = cutoff
        # No discarded point has a value below this, unless one as good was kept.
        self.floor = np.inf
        self.steps: list[Step] | None = [] if recording else None
        self.counts: Counter[str] = Counter()
        # What one rule leaves for the next: arrays whose last axis follows the surviving boxes.
        self.notes: dict[str, np.ndarray] = {"narrowed": np.zeros(len(batch), dtype=bool)}
        # Boxes' worth of volume removed, which tells whether a rule pays.
        self.removed = 0.0
        # Points that may beat the incumbent, as columns.
        self.candidates: list[Floats] = []

    def __len__(self) -> int:
        return len(self.batch)

    @property
    def boxes(self) -> Intervals:
        return self.batch.boxes

    def raise_bound(self, rule: Rule, bound: Floats, parameters: Floats | None = None) -> None:
        """Take the bounds that are better, and discard the boxes that reach the cutoff."""
        known = self.batch.bound
        if self.steps is not None and len(better := (bound > known).nonzero()[0]):
            ids = self.batch.ids[better]
            self.steps.append(Bound(rule, ids, bound[better], _columns(parameters, better)))
        np.fmax(known, bound, out=known)
        closed = known >= self.cutoff
        if closed.any():
            self.floor = min(self.floor, float(known[closed].min()))
            self.counts[rule.name.lower()] += self._keep(~closed)

    def narrow(
        self, rule: Rule, boxes: Intervals, floor: float, parameters: Floats | None = None
    ) -> None:
        """Replace each box by a part of it; lo > hi in any variable means that nothing is left.

        `floor` is the least value that the removed points can have, or inf if the rule keeps
        a point that is at least as good.
        """
        old = self.boxes
        moved = boxes != old
        changed = moved.any(axis=(0, 1))
        if not changed.any():
            return
        self.floor = min(self.floor, floor)
        empty = (boxes[0] > boxes[1]).any(axis=0)
        changed &= ~empty
        if self.steps is not None and len(columns := changed.nonzero()[0]):
            by_box = moved.reshape(-1, len(self)).T[columns]
            owner, ends = by_box.nonzero()
            values = boxes.reshape(-1, len(self))[ends, columns[owner]]
            ids, given = self.batch.ids[columns], _columns(parameters, columns)
            self.steps.append(Narrowing(rule, ids, given, by_box.sum(axis=1), ends, values))
        kept = np.fmin((boxes[1] - boxes[0]) / (old[1] - old[0]), 1.0).prod(axis=0)
        self.removed += float((1 - kept).sum(where=changed))
        self.notes["narrowed"] |= changed
        self.notes["kept"] = kept
        np.copyto(old, boxes, where=changed)
        if empty.any():
            self.raise_bound(rule, np.where(empty, floor, -np.inf), parameters)

    def _keep(self, mask: Mask) -> int:
        columns = mask.nonzero()[0]
        dropped = len(self) - len(columns)
        self.removed += dropped
        self.batch = self.batch.take(columns)
        self.notes = {name: note.take(columns, axis=-1) for name, note in self.notes.items()}
        return dropped


def _columns(parameters: Floats | None, columns: Indices) -> Floats:
    return np.empty((0, len(columns))) if parameters is None else parameters[:, columns]
