"""Where every part of one search's domain stands: open, lent out, stuck or discarded.

This is all that a checkpoint saves of a tree, and all that a cluster's worker sends back.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from certopt.boxes.batch import Sieve
from certopt.boxes.boxes import Batch
from certopt.certificate.log import Log, decode
from certopt.certificate.scratch import Scratch
from certopt.certificate.steps import Cut, Step
from certopt.tree.frontier import Frontier
from certopt.tree.pool import Store

Record = tuple[str, np.ndarray]
_RECORD_WORDS = 2**18


class Ledger:
    """Past `quota` bytes of open boxes, new ones go on a stack: the search turns depth first."""

    def __init__(self, frontier: Frontier, quota: float, scratch: Scratch | None) -> None:
        # The frontier and the stack hold tickets for the store.
        self._store, self._frontier = Store(), frontier
        self.quota = quota
        self._stack: list[Batch] = []
        self.lent: list[Batch] = []
        # No discarded point is below the floor, unless one as good was kept.
        self.floor = np.inf
        # Of the boxes that no cut can help, only the lowest matters.
        self.stuck: Batch | None = None
        self.box_count = 1
        self.log = None if scratch is None else Log(scratch)

    def __len__(self) -> int:
        return len(self._frontier) + sum(map(len, self._stack))

    def count_below(self, level: float) -> int:
        return sum(
            int(run.bound.searchsorted(level)) for run in (*self._frontier.runs, *self._stack)
        )

    @property
    def lowest_here(self) -> float:
        return min([self._frontier.lower, *(float(run.bound[0]) for run in self._stack)])

    @property
    def lowest_open(self) -> float:
        return min([self.lowest_here, *(float(batch.bound.min()) for batch in self.lent)])

    @property
    def lower(self) -> float:
        stuck = np.inf if self.stuck is None else float(self.stuck.bound[0])
        return min(self.floor, self.lowest_open, stuck)

    @property
    def nbytes(self) -> int:
        batches = sum(batch.nbytes for batch in (*self._stack, *self.lent))
        return (
            self._store.nbytes
            + self._frontier.nbytes
            + batches
            + (self.log.nbytes if self.log else 0)
        )

    @property
    def fullness(self) -> float:
        """The share of the quota that open boxes take. Sorting tickets needs room for two more copies."""
        return (self._store.used_bytes + 3 * self._frontier.nbytes) / max(self.quota, 1)

    def put(self, batch: Batch) -> None:
        if not len(batch):
            return
        is_deep = self._stack or self.fullness > 1
        tickets = self._store.put(batch)
        if is_deep:
            self._stack.append(tickets.take(tickets.bound.argsort()))
        else:
            self._frontier.push(tickets)

    def take(self, count: int, below: float) -> Batch:
        """Up to `count` boxes with bounds under `below`, of which there must be one."""
        taken = []
        while self._stack and count:
            run = self._stack.pop()
            end = int(run.bound.searchsorted(below))
            self._frontier.push(run.between(end, None))
            taken.append(run.between(0, min(count, end)))
            if count < end:
                self._stack.append(run.between(count, end))
            count -= len(taken[-1])
        tickets = Batch.join(taken) if any(map(len, taken)) else self._frontier.pop(count, below)
        self._store.remove(tickets)
        return self._store.read(tickets)

    def peek(self, count: int) -> Batch:
        if len(self._frontier):
            return self._store.read(self._frontier.peek(count))
        if self._stack:
            return self._store.read(self._stack[-1].between(0, count))
        return self.lent[-1].between(0, count)

    def absorb(self, sieve: Sieve) -> None:
        self.floor = min(self.floor, sieve.floor)
        self.put(sieve.batch)
        self.note(sieve.steps or ())

    def note(self, steps: Iterable[Step]) -> None:
        if self.log is not None:
            self.log.extend(steps)

    def spill(self) -> None:
        if self.log is not None:
            self.log.spill(self.quota / 6)

    def note_cuts(self, cuts: Sequence[Cut]) -> None:
        self.box_count = max([self.box_count, *(cut.first_id + 2 * len(cut.ids) for cut in cuts)])
        self.note(cuts)

    def set_aside(self, stuck: Batch) -> None:
        if len(stuck) and (self.stuck is None or stuck.bound.min() < self.stuck.bound[0]):
            self.stuck = stuck.take(stuck.bound.argmin(axis=0, keepdims=True))

    def discard(self, cutoff: float) -> None:
        for tickets in self._frontier.discard(cutoff):
            self.floor = min(self.floor, float(tickets.bound[0]))
            self._store.remove(tickets)

    def records(self) -> Iterator[Record]:
        """Boxes that are lent out count as open."""
        yield "counts", np.array([self.floor, self.box_count])
        if self.stuck is not None:
            yield "stuck", self.stuck.data
        for run in (*self._frontier.runs, *self._stack):
            most = _RECORD_WORDS // len(self._store.read(run.between(0, 1)).data) + 1
            for start in range(0, len(run), most):
                yield "boxes", self._store.read(run.between(start, start + most)).data
        for batch in self.lent:
            yield "boxes", batch.data
        for block in self.log.blocks() if self.log else ():
            yield "steps", block

    def merge(self, records: Iterable[Record], shared: int, settling: Batch | None = None) -> None:
        """Take in another ledger, whose boxes are numbered as ours up to `shared` and then anew.

        `settling` is the lent batch that it accounts for.
        """
        shift = self.box_count - shared

        def renumbered(ids: np.ndarray) -> np.ndarray:
            return np.where(ids >= shared, ids + shift, ids)

        for name, array in records:
            if name == "counts":
                self.floor, self.box_count = min(self.floor, float(array[0])), int(array[1]) + shift
            elif name in ("boxes", "stuck"):
                batch = Batch(array.copy())
                batch.ids[:] = renumbered(batch.ids)
                (self.put if name == "boxes" else self.set_aside)(batch)
            elif name == "steps" and self.log is not None:
                steps = [replace(step, ids=renumbered(step.ids)) for step in decode(array)]
                self.log.extend(
                    replace(s, first_id=s.first_id + shift) if isinstance(s, Cut) else s
                    for s in steps
                )
                if settling is None:
                    self.spill()
        if settling is not None:
            self.lent.remove(settling)
