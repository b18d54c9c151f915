"""The open boxes, as a few sorted runs, so that a batch comes out without touching the rest."""

import numpy as np

from certopt.boxes.boxes import Boxes


class Frontier:
    """Gives out the lowest bounds first, and the newest boxes among equals.

    Going deep among equals matters where countless boxes tie, as along a pole.
    """

    def __init__(self) -> None:
        # Oldest first. Lengths fall geometrically, so a box is merged O(log N) times.
        self.runs: list[Boxes] = []

    def __len__(self) -> int:
        return sum(map(len, self.runs))

    @property
    def lower(self) -> float:
        return min((float(run.bound[0]) for run in self.runs), default=np.inf)

    @property
    def nbytes(self) -> int:
        return sum(run.nbytes for run in self.runs)

    def push(self, boxes: Boxes) -> None:
        if not len(boxes):
            return
        self.runs.append(boxes.take(np.lexsort((boxes.guess, boxes.bound))))
        while len(self.runs) > 4 and len(self.runs[-3]) <= 2 * len(self.runs[-1]):
            self._merge_newest(3)
        if len(self.runs) > 24:
            self._merge_newest(16)

    def _merge_newest(self, count: int) -> None:
        merged = Boxes.join(self.runs[: -count - 1 : -1])
        self.runs[-count:] = [merged.take(merged.bound.argsort(kind="stable"))]

    def peek(self, count: int) -> Boxes:
        heads = Boxes.join([run.between(0, count) for run in reversed(self.runs)])
        return heads.take(heads.bound.argsort(kind="stable")[:count])

    def pop(self, count: int, below: float) -> Boxes:
        """Up to `count` boxes with bounds under `below`, of which there must be one."""
        runs = self.runs[::-1]
        heads = [run.bound[: min(count, run.bound.searchsorted(below))] for run in runs]
        shares = [len(head) for head in heads]
        if sum(shares) > count:
            chosen = np.concatenate(heads).argsort(kind="stable")[:count]
            owners = np.repeat(np.arange(len(runs)), shares)[chosen]
            shares = np.bincount(owners, minlength=len(runs)).tolist()
        pairs = list(zip(runs, shares, strict=True))
        self.runs = [run.between(k, None) for run, k in reversed(pairs) if k < len(run)]
        return Boxes.join([run.between(0, k) for run, k in pairs if k])

    def discard(self, cutoff: float) -> list[Boxes]:
        """Take out the boxes with bounds of at least `cutoff`, as sorted runs."""
        ends = [(run, int(run.bound.searchsorted(cutoff))) for run in self.runs]
        self.runs = [run if end == len(run) else run.between(0, end) for run, end in ends if end]
        return [run.between(end, None) for run, end in ends if end < len(run)]
