"""Branch-and-bound that keeps every global minimizer of one part: proofs/rules.md, "Cover".

Boxes are cut breadth first down to a resolution, and then grouped. A group that is proved to
hold one local minimizer is done; the others go on to a finer resolution.
"""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from certopt.boxes.batch import Sieve
from certopt.boxes.boxes import Batch
from certopt.branching.smear import bisect, divisible, smear
from certopt.certificate.ordering import depth_first
from certopt.certificate.steps import Bound, Rule, Step
from certopt.contractors.tails import cut_tails
from certopt.engines.base import Floats, Indices, Intervals, middle
from certopt.engines.function import Function
from certopt.postsolve.minimizers.basins import Basin, BasinProver
from certopt.postsolve.minimizers.clusters import halved, hull, separated
from certopt.postsolve.minimizers.parts import Part
from certopt.postsolve.minimizers.stages import cover_stages
from certopt.reference.decorations import CONTINUOUS
from certopt.runtime.limits import MAX_MINIMIZERS
from certopt.tree.run import Control

BASIN_BITS = 160
# Widths, as shares of a variable's scale.
_RESOLUTIONS = (1e-3, 1e-5, 1e-7, 1e-9, 1e-12)
_WIDE = 1e-2
_MOST_PIECES = 64
# Sorting more numbers than this into groups would hold up a limit or Ctrl-C.
_LARGEST_GROUPED = 1_000_000
# A box ties when its bound is this close to the cutoff, relative to 1 + |cutoff|.
_TIE = 1e-6
# In the nanoseconds of `work`.
_LONGEST_ROUND, _ROUND_COST = 20e6, 250e3
_HESSIAN_ALLOWANCE = 3e8


@dataclass
class Region:
    """A box (2 × n) of the cover, with the numbers of the tree's leaves that lie in it."""

    box: Floats
    leaves: Floats
    basin: Basin | None = None
    # Whether it is too large to be taken for one minimizer.
    wide: bool = False


def _hull_region(batches: list[Batch]) -> Region:
    hulls = np.stack([hull(batch.boxes) for batch in batches], axis=2)
    return Region(hull(hulls), np.concatenate([batch.ids for batch in batches]), wide=True)


class Cover:
    """After `close`, each minimizer lies in a region. The cutoff must exceed the minimum.

    With a cutoff of -inf nothing is searched, and the one region is the whole box.
    """

    def __init__(self, part: Part, cutoff: float, control: Control, most_boxes: float) -> None:
        self.part, self.cutoff = part, cutoff
        self.prover = BasinProver(part)
        self.regions: list[Region] = []
        # Why cutting ended early: "ties" or "work".
        self.shortfall: str | None = None
        self._task, self._control, self._most_boxes = part.task, control, most_boxes
        self._queue = deque([Batch.root(part.task.outer)])
        self._parked: list[Batch] = []
        self._steps: list[Step] = []
        self._box_count, self._step_bytes = 1, 0
        self._resolution = _RESOLUTIONS[0]
        self._most_ties = max(4096, 512 * part.task.n**2) if control.engine.compiled else 256

    @property
    def nbytes(self) -> int:
        return self._step_bytes + sum(b.data.nbytes for b in (*self._queue, *self._parked))

    def steps(self) -> Iterator[None]:
        """Yields after each short piece of work, and may be abandoned there."""
        if self.cutoff == -math.inf:
            self.close()
            self.regions[0].basin = self.prover.prove(self.regions[0].box, BASIN_BITS)
            return
        task = self._task
        function = Function(self._control.engine, task.graph, task.objective, task.n)
        self._stages = cover_stages(function, task, self._control.halted)
        if np.isinf(task.outer).any() and (cut := cut_tails(function, task.outer, self.cutoff)):
            root = Sieve(self._queue.pop(), self.cutoff, self._control.recording)
            root.narrow(Rule.TAILS, cut[0][:, :, None], self.cutoff, cut[1][:, None])
            self._steps += root.steps or ()
            self._queue.append(root.batch)
        for resolution in _RESOLUTIONS:
            self._resolution = resolution
            self._queue += self._parked
            self._parked = []
            while self._queue and self._box_count < self._most_boxes:
                yield from self._generation()
            if self._queue:
                self.shortfall = "work"
            yield from self._isolate()
            if self.shortfall or not self._parked:
                break
        self.close()

    def _scale(self, boxes: Intervals) -> Floats:
        extent = (self._task.outer[1] - self._task.outer[0])[:, None]
        size = np.maximum(np.maximum(boxes[0], -boxes[1]), 1.0)
        return np.where(extent > 0, np.minimum(extent, size), 1.0)

    def _generation(self) -> Iterator[None]:
        """Cut each open box once. Too many that tie are taken for a continuum, and cut no more."""
        remaining, ties = sum(map(len, self._queue)), 0
        while remaining > 0 and self._box_count < self._most_boxes:
            work = _HESSIAN_ALLOWANCE + 1e3 * self._box_count
            stages = [stage for stage in self._stages if stage.ready(work)]
            cost = (sum(stage.size for stage in stages) + 200) * self._control.engine.cost
            batch = self._take(min(remaining, int(min(_LONGEST_ROUND / cost, 4096)) + 1))
            remaining -= len(batch)
            batch = self._branch(batch, min(_ROUND_COST / cost, 64))
            sieve = Sieve(batch, self.cutoff, self._control.recording)
            for stage in stages:
                if len(sieve):
                    stage(sieve)
            self._control.counts["boxes"] += len(batch)
            self._control.counts["cover_boxes"] += len(batch)
            self._steps += sieve.steps or ()
            self._step_bytes += 8 * (2 * batch.n + 4) * sum(len(s.ids) for s in sieve.steps or ())
            if len(sieve):
                ties += self._file(sieve)
            yield
        if ties > self._most_ties:
            self.shortfall = "ties"

    def _take(self, count: int) -> Batch:
        taken = []
        while count:
            first = self._queue.popleft()
            if len(first) > count:
                self._queue.appendleft(first.between(count, None))
            taken.append(first.between(0, count))
            count -= len(taken[-1])
        return Batch(np.concatenate([batch.data for batch in taken], axis=1))

    def _branch(self, batch: Batch, fewest: float) -> Batch:
        while batch.smear.any():
            before = len(batch)
            batch, cut = bisect(batch, self._task.integer, self._box_count)
            self._box_count += 2 * (len(batch) - before)
            if self._control.recording:
                self._steps.append(cut)
            if 2 * len(batch) > fewest or self.shortfall:
                break
        return batch

    def _file(self, sieve: Sieve) -> int:
        """Queue or park the survivors, and count those that tie."""
        batch, notes, task = sieve.batch, sieve.notes, self._task
        width = batch.boxes[1] - batch.boxes[0]
        relative = np.minimum(width / self._scale(batch.boxes), 1e30)
        coarse = ((relative > self._resolution) | task.integer[:, None]) & divisible(batch.boxes)
        # The widest side gets a say too, because a flat direction must be cut in the end.
        gain = smear(batch, notes["slopes"], notes["decoration"] > CONTINUOUS, task.outer) * coarse
        shares = (x / np.maximum(x.max(axis=0), 1e-300) for x in (gain, relative * coarse))
        batch.smear[:] = (next(shares) + 0.1 * next(shares) + 1e-9) * coarse
        least, most = notes["at_centre"][:, 0]
        margin = _TIE * (1 + abs(self.cutoff)) + 4 * (most - least)
        tied = ~(batch.bound < self.cutoff - margin)
        done = ~coarse.any(axis=0) | (tied & bool(self.shortfall))
        batch.smear[:, done] = 0.0
        for chosen, store in ((done, self._parked), (~done, self._queue)):
            if chosen.any():
                store.append(batch.take(chosen.nonzero()[0]))
        return int(tied.sum())

    def _groups(self, batch: Batch) -> list[Indices]:
        boxes = batch.boxes
        reach = boxes[1] - boxes[0] + self._resolution * self._scale(boxes)
        reach[self._task.integer] = 0.0
        return separated(boxes, reach, max(1, MAX_MINIMIZERS - len(self.regions)))

    def _isolate(self) -> Iterator[None]:
        """Turn into regions the groups that hold exactly one local minimizer."""
        if not (self._queue or self._parked):
            return
        batch, task = Batch.join([*self._queue, *self._parked]), self._task
        self._queue, self._parked = deque(), [batch]
        found, unproved = [], np.ones(len(batch), dtype=bool)
        try:
            for group in self._groups(batch):
                box = hull(batch.boxes[:, :, group])
                # Newton narrows a box to a few doubles; the proof needs room around the minimizer.
                room = self._resolution * self._scale(box[:, :, None])[:, 0] / 64 * ~task.integer
                box = np.clip(box + np.stack((-room, room)), *task.outer)
                if basin := self.prover.prove(box, BASIN_BITS):
                    found.append(Region(box, batch.ids[group], basin))
                    unproved[group] = False
                yield
        finally:
            self.regions += found
            self._parked = [batch.take(unproved.nonzero()[0])] if unproved.any() else []

    def close(self) -> None:
        """Whatever is still open becomes regions too."""
        if not (self._queue or self._parked):
            return
        batches = [*self._queue, *self._parked]
        self._queue, self._parked = deque(), []
        if sum(batch.data.size for batch in batches) > _LARGEST_GROUPED and self._control.halted():
            step = math.ceil(len(batches) / _MOST_PIECES)
            self.regions += (
                _hull_region(batches[k : k + step]) for k in range(0, len(batches), step)
            )
            return
        batch = Batch.join(batches)
        groups = self._groups(batch)
        for group in groups:
            box = hull(batch.boxes[:, :, group])
            scale = self._scale(np.stack([middle(box)[:, None]] * 2))[:, 0]
            wide = bool((box[1] - box[0] > _WIDE * scale).any())
            pieces = halved(batch.boxes, group, scale, _MOST_PIECES // len(groups) * wide)
            self.regions += (
                Region(hull(batch.boxes[:, :, piece]), batch.ids[piece], wide=wide)
                for piece in pieces
            )

    def words(self) -> Floats:
        """The tree's records, in which each leaf that is left names its region."""
        if self.cutoff == -math.inf:
            return np.empty(0)
        kept = [
            Bound(Rule.KEPT, r.leaves, np.full(count, np.inf), np.full((1, count), float(k)))
            for k, r in enumerate(self.regions)
            for count in [len(r.leaves)]
        ]
        return depth_first([*self._steps, *kept], self.cutoff)
