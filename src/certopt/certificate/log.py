"""The steps of one search in order, the older ones on disk. docs/long-runs.md gives their layout."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from certopt.certificate.scratch import Scratch, Spool
from certopt.certificate.steps import Bisection, Bound, Floats, Narrowing, Step, version_of

_BISECTION, _BOUND, _NARROWING = range(3)
_LARGEST_BLOCK = 2**23


def _arrays(step: Step) -> list[np.ndarray]:
    return [value for value in vars(step).values() if isinstance(value, np.ndarray)]


def encode(steps: Iterable[Step]) -> Floats:
    words: list[np.ndarray] = [np.empty(0)]
    for step in steps:
        if isinstance(step, Bisection):
            head = [_BISECTION, step.first_id, 0, 0]
        elif isinstance(step, Bound):
            head = [_BOUND, step.rule, len(step.parameters), 0]
        else:
            head = [_NARROWING, step.rule, len(step.parameters), len(step.ends)]
        words += [np.array([*head, len(step.ids)]), *(array.ravel() for array in _arrays(step))]
    return np.concatenate(words, dtype=float)


def decode(block: Floats) -> list[Step]:
    steps: list[Step] = []
    end = 0

    def take(count: int) -> Floats:
        nonlocal end
        end += count
        if count < 0 or end > len(block):
            raise ValueError("a step runs past its block")
        return block[end - count : end]

    while end < len(block):
        kind, label, rows, ends, count = map(int, take(5))
        ids = take(count)
        if kind == _BISECTION:
            steps.append(Bisection(ids, take(count).astype(np.intp), take(count), label))
        elif kind == _BOUND:
            steps.append(Bound(label, ids, take(count), take(rows * count).reshape(rows, count)))
        else:
            given = take(rows * count).reshape(rows, count)
            counts, moved = take(count).astype(np.intp), take(ends).astype(np.intp)
            steps.append(Narrowing(label, ids, given, counts, moved, take(ends)))
    return steps


class Log:
    def __init__(self, scratch: Scratch) -> None:
        self._older = Spool(replace(scratch, quota=0))
        self._recent: list[Step] = []
        self.nbytes = 0
        # Of the certificate format: the first that has every rule in the log.
        self.version = 1

    def extend(self, steps: Iterable[Step]) -> None:
        for step in steps:
            self._recent.append(step)
            if not isinstance(step, Bisection):
                self.version = max(self.version, version_of(step.rule))
            self.nbytes += 500 + sum(array.nbytes for array in _arrays(step))

    def spill(self, most: float) -> None:
        """Move the recent steps to disk past `most` bytes. If that fails, they are still here."""
        if self.nbytes > min(most, _LARGEST_BLOCK):
            self._older.append(encode(self._recent))
            self._recent, self.nbytes = [], 0

    def blocks(self) -> Iterator[Floats]:
        yield from self._older
        yield encode(self._recent)

    def __iter__(self) -> Iterator[Step]:
        for block in self._older:
            yield from decode(block)
        yield from self._recent
