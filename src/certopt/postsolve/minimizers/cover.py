"""Branch-and-bound that keeps every global minimizer of one part: proofs/rules.md, "Cover".

Boxes are bisected breadth first down to a resolution, and then grouped. A group that is proved
to hold one local minimizer is done; the others go on to a finer resolution.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from certopt.boxes.boxes import Boxes
from certopt.boxes.evaluator import Evaluator
from certopt.certificate.ordering import depth_first
from certopt.certificate.steps import Bound, Rule
from certopt.contractors.pipeline import Pipeline, automatic_stages
from certopt.engines.base import Floats, Indices, middle
from certopt.postsolve.minimizers.basins import Basin, BasinProver
from certopt.postsolve.minimizers.breadth_first import (
    EvenPacing,
    Generations,
    ResolutionBrancher,
    scale,
)
from certopt.postsolve.minimizers.clusters import halved, hull, separated
from certopt.postsolve.minimizers.parts import Part
from certopt.runtime import tuning
from certopt.runtime.limits import MAX_MINIMIZERS
from certopt.tree.loop import BranchAndPrune
from certopt.tree.run import Run
from certopt.tree.stopping import FixedCutoff

BASIN_BITS = 160
# It ends a branch whose box lies in a region.
KEPT = Rule("kept", 13)


@dataclass
class Region:
    """A box (2 × n) of the cover, with the numbers of the tree's leaves that lie in it."""

    box: Floats
    leaves: Floats
    basin: Basin | None = None
    # Whether it is too large to be taken for one minimizer.
    wide: bool = False


def _hull_region(parts: list[Boxes]) -> Region:
    hulls = np.stack([hull(boxes.sides) for boxes in parts], axis=2)
    return Region(hull(hulls), np.concatenate([boxes.ids for boxes in parts]), wide=True)


class Cover:
    """After `close`, each minimizer lies in a region. The cutoff must exceed the minimum.

    With a cutoff of -inf nothing is searched, and the one region is the whole box.
    """

    def __init__(self, part: Part, cutoff: float, run: Run, most_boxes: float) -> None:
        self.part, self.cutoff = part, cutoff
        self.prover = BasinProver(part)
        self.regions: list[Region] = []
        # Why bisecting ended early: "ties" or "work".
        self.shortfall: str | None = None
        self._task, self._run, self._most_boxes = part.task, run, most_boxes
        self._store = Generations(
            Boxes.root(part.task.outer), run.scratch if run.settings.recording else None
        )
        self._pacing = EvenPacing(self._store, run.engine.cost)
        self._resolution = tuning.COVER_RESOLUTIONS[0]
        self._most_ties = max(4096, 512 * part.task.n**2) if run.engine.compiled else 256

    @property
    def nbytes(self) -> int:
        return self._store.nbytes

    @property
    def version(self) -> int:
        """The first version of the certificate format that can hold its tree."""
        return self._store.log.version if self._store.log else 1

    @property
    def _may_go_on(self) -> bool:
        """A cover's work is judged by its boxes, unless some of them need scales."""
        is_spent = self._run.settings.with_scales and self._pacing.spent > tuning.COVER_SCALED_WORK
        return self._store.box_count < self._most_boxes and not is_spent

    def steps(self) -> Iterator[None]:
        """Yields after each short piece of work, and may be abandoned there."""
        if self.cutoff == -math.inf:
            self.close()
            self.regions[0].basin = self.prover.prove(self.regions[0].box, BASIN_BITS)
            return
        run, store = self._run, self._store
        evaluator = Evaluator(run.engine, self._task, run.halted, all_minimizers=True)
        brancher, pacing = ResolutionBrancher(evaluator), self._pacing
        stages = automatic_stages(evaluator, run.settings.with_scales)
        pipeline = Pipeline(evaluator, stages, brancher, adapts=False)
        loop = BranchAndPrune(pipeline, brancher, store, FixedCutoff(self.cutoff), pacing)
        loop.contract_root()
        for resolution in tuning.COVER_RESOLUTIONS:
            self._resolution = brancher.resolution = resolution
            store.unpark()
            while store.queue and self._may_go_on:
                yield from self._generation(loop, brancher)
            if store.queue:
                self.shortfall = "work"
            yield from self._isolate()
            if self.shortfall or not store.parked:
                break
        self.close()

    def _generation(self, loop: BranchAndPrune, brancher: ResolutionBrancher) -> Iterator[None]:
        """Bisect each open box once. Too many that tie are taken for a continuum."""
        store, brancher.ties = self._store, 0
        store.next_generation()
        while store.remaining and self._may_go_on:
            loop.round()
            # A run's other counts are about the main search alone.
            made = loop.counts.pop("boxes")
            self._run.counts.update(boxes=made, cover_boxes=made)
            yield
        if brancher.ties > self._most_ties:
            self.shortfall, brancher.stops_at_ties = "ties", True

    def _groups(self, boxes: Boxes) -> list[Indices]:
        sides = boxes.sides
        reach = sides[1] - sides[0] + self._resolution * scale(sides, self._task.outer)
        reach[self._task.integer] = 0.0
        return separated(sides, reach, max(1, MAX_MINIMIZERS - len(self.regions)))

    def _isolate(self) -> Iterator[None]:
        """Turn into regions the groups that hold exactly one local minimizer."""
        if not (parts := self._store.drain()):
            return
        boxes, task = Boxes.join(parts), self._task
        self._store.parked = [boxes]
        found, unproved = [], np.ones(len(boxes), dtype=bool)
        try:
            for group in self._groups(boxes):
                box = hull(boxes.sides[:, :, group])
                # Newton narrows a box to a few doubles; the proof needs room around the minimizer.
                room = (
                    self._resolution * scale(box[:, :, None], task.outer)[:, 0] / 64 * ~task.integer
                )
                box = np.clip(box + np.stack((-room, room)), *task.outer)
                if basin := self.prover.prove(box, BASIN_BITS):
                    found.append(Region(box, boxes.ids[group], basin))
                    unproved[group] = False
                yield
        finally:
            self.regions += found
            self._store.parked = [boxes.take(unproved.nonzero()[0])] if unproved.any() else []

    def close(self) -> None:
        """Whatever is still open becomes regions too."""
        if not (parts := self._store.drain()):
            return
        is_large = sum(boxes.data.size for boxes in parts) > tuning.COVER_LARGEST_GROUPED
        if is_large and self._run.halted():
            step = math.ceil(len(parts) / tuning.COVER_PIECES)
            self.regions += (_hull_region(parts[k : k + step]) for k in range(0, len(parts), step))
            return
        boxes = Boxes.join(parts)
        groups = self._groups(boxes)
        for group in groups:
            box = hull(boxes.sides[:, :, group])
            size = scale(np.stack([middle(box)[:, None]] * 2), self._task.outer)[:, 0]
            wide = bool((box[1] - box[0] > tuning.COVER_WIDE * size).any())
            pieces = halved(boxes.sides, group, size, tuning.COVER_PIECES // len(groups) * wide)
            self.regions += (
                Region(hull(boxes.sides[:, :, piece]), boxes.ids[piece], wide=wide)
                for piece in pieces
            )

    def words(self) -> Floats:
        """The tree's records, in which each leaf that is left names its region."""
        if self.cutoff == -math.inf:
            return np.empty(0)
        kept = [
            Bound(KEPT.code, r.leaves, np.full(count, np.inf), np.full((1, count), float(k)))
            for k, r in enumerate(self.regions)
            for count in [len(r.leaves)]
        ]
        return depth_first(chain(self._store.log or (), kept), self.cutoff)
