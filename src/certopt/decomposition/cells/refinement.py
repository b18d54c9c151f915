"""Which boxes to cut, and across which variable."""

import numpy as np

from certopt.decomposition.cells.forest import SHORTEST_SIDE, Forest, Messages
from certopt.engines.base import Floats, Indices

# With δ the mean slack of the bags' best boxes: a box is cut if it is within _REACH δ of the best
# of its bag, and has at least _WORTHWHILE δ to gain. So the mesh comes out graded.
_REACH = 20.0
_WORTHWHILE = 0.2
# And its excess is within this many times its own slack, and this share of the gap.
# Less of either saves boxes, but takes more rounds.
_OPTIMISM = 3.0
_GAP_SHARE = 0.5
# Boxes further from the best than _HORIZON δ, or than this many gaps, rest once they are the most.
_HORIZON, _FARTHEST_GAPS = 100.0, 16.0
_FEWEST_TO_REST = 4000
_FINE_SIDE = 2.0**-16


class Refiner:
    """Where bags share two or more variables, all must cut a cell the same way.

    Those bags follow one schedule: they cut the side that is longest, by each variable's `scale`.
    """

    def __init__(self, forest: Forest, scale: Floats) -> None:
        self._forest = forest
        self.horizon = _HORIZON
        self._scale = np.zeros((forest.n, forest.width))
        for b, scope in enumerate(forest.scopes):
            self._scale[b, : len(scope)] = scale[list(scope)]
        shares_two = (forest.axes >= 0).sum(axis=1) > 1
        self._scheduled = np.logical_or.reduceat(shares_two, forest.first_edge)

    def _blame(self, rows: np.ndarray, messages: Messages) -> Floats:
        """A box's own, and what the messages into it lose by being taken over so large a cell."""
        forest = self._forest
        owner, edge, cell = forest.edges(rows)
        from_parent = edge == forest.first_edge[forest.boxes.bag[rows]][owner]
        lost = messages.losses[from_parent.astype(np.intp), cell]
        blame = forest.boxes.blame[rows]
        for slot in range(forest.width):
            blame[:, slot] += np.bincount(owner, lost * (forest.axes[edge, slot] >= 0), len(rows))
        return blame

    def _slots(self, rows: np.ndarray, blame: Floats) -> tuple[Indices, np.ndarray]:
        """The slot to cut in each box, and whether that can be done."""
        boxes = self._forest.boxes
        bags, length = boxes.bag[rows], boxes.length[rows]
        scale = self._scale[bags]
        divisible = (length > SHORTEST_SIDE) & (scale > 0)
        # Slots are in the same order in every bag, so ties too are settled alike.
        score = np.where(self._scheduled[bags, None], length * scale, blame + 1e-300 * length)
        return np.where(divisible, score, -1.0).argmax(axis=1), divisible.any(axis=1)

    def refine(self, messages: Messages, gap: float, most: int) -> int:
        """Cut at most `most` boxes, and evaluate; returns the number of new boxes."""
        forest = self._forest
        best = np.flatnonzero(messages.excess <= 0)
        best = best[np.searchsorted(best, forest.first_box[:-1])]
        typical = forest.boxes.blame[forest.leaves[best]].sum(axis=1).mean()
        excess = messages.excess
        near = excess <= min(self.horizon * typical, _FARTHEST_GAPS * gap)
        if 2 * np.count_nonzero(near) < len(near) > _FEWEST_TO_REST:
            forest.rest(kept := near.nonzero()[0])
            excess = excess[kept]
        places = (excess <= min(_REACH * typical, _GAP_SHARE * gap)).nonzero()[0]
        blame = self._blame(forest.leaves[places], messages)
        slack = blame.sum(axis=1)
        chosen = (
            (slack >= _WORTHWHILE * typical) & (_OPTIMISM * slack >= excess[places]) & (slack > 0)
        )
        if np.count_nonzero(chosen) > most:
            urgency = np.where(chosen, excess[places] - slack, np.inf)
            chosen[urgency.argpartition(most)[most:]] = False
        places, blame, before = places[chosen], blame[chosen], forest.boxes.count
        # Once for each slot. In one variable rounds cost more than boxes, until rounding makes ties.
        is_coarse = forest.boxes.length[forest.leaves[places]].max(initial=0) > _FINE_SIDE
        for _ in range(max(forest.width, 1 + int(is_coarse))):
            slots, possible = self._slots(forest.leaves[places], blame)
            blame, slots = blame[possible], slots[possible]
            places = forest.halve(places[possible], slots)
            blame[np.arange(len(slots)), slots] /= 3
            blame = blame.repeat(2, axis=0)
        fresh = before + (forest.boxes.child[before:] == 0).nonzero()[0]
        forest.evaluate(fresh)
        return len(fresh)
