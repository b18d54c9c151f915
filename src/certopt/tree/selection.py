"""Frontiers that give out their boxes in another order than by bound."""

import numpy as np

from certopt.boxes.boxes import Boxes
from certopt.engines.base import Indices
from certopt.tree.frontier import Frontier


class RankedFrontier(Frontier):
    """The runs stay sorted by bound, so `lower` and `discard` cost no more; `pop` scans them."""

    def __init__(self, selection: str) -> None:
        super().__init__()
        self.selection = selection

    def _first(self, run: Boxes, count: int) -> Indices:
        key = {
            "best-bound": run.bound,
            "best-value": run.guess,
            "depth-first": -run.depth,
            "breadth-first": run.depth,
        }[self.selection]
        last = min(count, len(key)) - 1
        near = np.flatnonzero(key <= np.partition(key, last)[last])
        return near[np.lexsort((run.bound[near], run.guess[near], key[near]))[:count]]

    def pop(self, count: int, below: float) -> Boxes:
        eligible = (run.between(0, int(run.bound.searchsorted(below))) for run in self.runs)
        heads = {k: self._first(run, count) for k, run in enumerate(eligible) if len(run)}
        pool = Boxes.join([self.runs[k].take(columns) for k, columns in heads.items()])
        chosen = self._first(pool, count)
        owners = np.repeat(list(heads), [len(columns) for columns in heads.values()])[chosen]
        places = np.concatenate(list(heads.values()))[chosen]
        for k in np.unique(owners).tolist():
            rest = np.delete(np.arange(len(self.runs[k])), places[owners == k])
            self.runs[k] = self.runs[k].take(rest)
        self.runs = [run for run in self.runs if len(run)]
        return pool.take(chosen)


def make_frontier(selection: str) -> Frontier:
    return Frontier() if selection == "best-bound" else RankedFrontier(selection)
