"""Where every part of one search's domain stands: open, lent out, stuck or discarded.

This is all that a checkpoint saves of a tree, and all that a cluster's worker sends back.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from certopt.boxes.boxes import Boxes, row_count
from certopt.certificate.log import decode
from certopt.certificate.scratch import Scratch
from certopt.certificate.steps import Bisection
from certopt.tree.frontier import Frontier
from certopt.tree.pool import Pool
from certopt.tree.store import BoxStore

Record = tuple[str, np.ndarray]
_RECORD_WORDS = 2**18


class OpenBoxes(BoxStore):
    """Past `quota` bytes of open boxes, new ones go on a stack: the search turns depth first."""

    def __init__(self, n: int, frontier: Frontier, quota: float, scratch: Scratch | None) -> None:
        super().__init__(scratch)
        self.n, self.quota = n, quota
        # The frontier and the stack hold tickets for the pool.
        self._pool, self._frontier = Pool(), frontier
        self._stack: list[Boxes] = []
        # Of the boxes that bisecting cannot help, only the lowest matters.
        self.stuck: Boxes | None = None

    def __len__(self) -> int:
        return len(self._frontier) + sum(map(len, self._stack))

    def has_below(self, level: float) -> bool:
        return self.lowest_here < level

    def count_below(self, level: float) -> int:
        return sum(
            int(run.bound.searchsorted(level)) for run in (*self._frontier.runs, *self._stack)
        )

    @property
    def lowest_here(self) -> float:
        return min([self._frontier.lower, *(float(run.bound[0]) for run in self._stack)])

    @property
    def lowest_open(self) -> float:
        return min([self.lowest_here, *(float(boxes.bound.min()) for boxes in self.lent)])

    @property
    def lower(self) -> float:
        stuck = np.inf if self.stuck is None else float(self.stuck.bound[0])
        return min(self.floor, self.lowest_open, stuck)

    @property
    def nbytes(self) -> int:
        elsewhere = sum(boxes.nbytes for boxes in (*self._stack, *self.lent))
        return (
            self._pool.nbytes
            + self._frontier.nbytes
            + elsewhere
            + (self.log.nbytes if self.log else 0)
        )

    @property
    def fullness(self) -> float:
        """The share of the quota that open boxes take. Sorting tickets needs room for two more copies."""
        return (self._pool.used_bytes + 3 * self._frontier.nbytes) / max(self.quota, 1)

    def put(self, boxes: Boxes) -> None:
        if not len(boxes):
            return
        is_deep = self._stack or self.fullness > 1
        tickets = self._pool.put(boxes)
        if is_deep:
            self._stack.append(tickets.take(tickets.bound.argsort()))
        else:
            self._frontier.push(tickets)

    def take(self, count: int, below: float) -> Boxes:
        taken = []
        while self._stack and count:
            run = self._stack.pop()
            end = int(run.bound.searchsorted(below))
            self._frontier.push(run.between(end, None))
            taken.append(run.between(0, min(count, end)))
            if count < end:
                self._stack.append(run.between(count, end))
            count -= len(taken[-1])
        tickets = Boxes.join(taken) if any(map(len, taken)) else self._frontier.pop(count, below)
        self._pool.remove(tickets)
        return self._pool.read(tickets)

    def peek(self, count: int) -> Boxes:
        if len(self._frontier):
            return self._pool.read(self._frontier.peek(count))
        if self._stack:
            return self._pool.read(self._stack[-1].between(0, count))
        return self.lent[-1].between(0, count)

    def spill(self) -> None:
        if self.log is not None:
            self.log.spill(self.quota / 6)

    def set_aside(self, boxes: Boxes) -> None:
        if len(boxes) and (self.stuck is None or boxes.bound.min() < self.stuck.bound[0]):
            self.stuck = boxes.take(boxes.bound.argmin(axis=0, keepdims=True))

    def discard(self, cutoff: float) -> None:
        for tickets in self._frontier.discard(cutoff):
            self.floor = min(self.floor, float(tickets.bound[0]))
            self._pool.remove(tickets)

    def records(self) -> Iterator[Record]:
        """Boxes that are lent out count as open."""
        yield "counts", np.array([self.floor, self.box_count])
        if self.stuck is not None:
            yield "stuck", self.stuck.inheriting(0).data
        for run in (*self._frontier.runs, *self._stack):
            most = _RECORD_WORDS // row_count(self.n) + 1
            for start in range(0, len(run), most):
                yield "boxes", self._pool.read(run.between(start, start + most)).inheriting(0).data
        for boxes in self.lent:
            yield "boxes", boxes.inheriting(0).data
        for block in self.log.blocks() if self.log else ():
            yield "steps", block

    def merge(self, records: Iterable[Record], shared: int, settling: Boxes | None = None) -> None:
        """Take in another store, whose boxes are numbered as ours up to `shared` and then anew.

        `settling` is the loan that it accounts for.
        """
        shift = self.box_count - shared

        def renumbered(ids: np.ndarray) -> np.ndarray:
            return np.where(ids >= shared, ids + shift, ids)

        for name, array in records:
            if name == "counts":
                self.floor, self.box_count = min(self.floor, float(array[0])), int(array[1]) + shift
            elif name in ("boxes", "stuck"):
                boxes = Boxes(array.copy(), self.n)
                boxes.ids[:] = renumbered(boxes.ids)
                (self.put if name == "boxes" else self.set_aside)(boxes)
            elif name == "steps" and self.log is not None:
                steps = [replace(step, ids=renumbered(step.ids)) for step in decode(array)]
                self.log.extend(
                    replace(s, first_id=s.first_id + shift) if isinstance(s, Bisection) else s
                    for s in steps
                )
                if settling is None:
                    self.spill()
        if settling is not None:
            self.lent.remove(settling)
