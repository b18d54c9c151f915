"""Which boxes to bisect, and across which variable."""

import numpy as np

from certopt.decomposition.cells.forest import SHORTEST_SIDE, Forest, Messages
from certopt.engines.base import Floats, Indices
from certopt.runtime import tuning


class Refiner:
    """Where bags share two or more variables, all must bisect a cell the same way.

    Those bags follow one schedule: they bisect the side that is longest, by each variable's `scale`.
    """

    def __init__(self, forest: Forest, scale: Floats) -> None:
        self._forest = forest
        self.horizon = tuning.CELL_HORIZON
        self._scale = np.zeros((forest.n, forest.width))
        for b, scope in enumerate(forest.scopes):
            self._scale[b, : len(scope)] = scale[list(scope)]
        shares_two = (forest.axes >= 0).sum(axis=1) > 1
        self._scheduled = np.logical_or.reduceat(shares_two, forest.first_edge)

    def _slack_by_slot(self, rows: np.ndarray, messages: Messages) -> Floats:
        """A box's own, and what the messages into it lose by being taken over so large a cell."""
        forest = self._forest
        owner, edge, cell = forest.edges(rows)
        from_parent = edge == forest.first_edge[forest.boxes.bag[rows]][owner]
        lost = messages.losses[from_parent.astype(np.intp), cell]
        slack_by_slot = forest.boxes.slack_by_slot[rows]
        for slot in range(forest.width):
            slack_by_slot[:, slot] += np.bincount(
                owner, lost * (forest.axes[edge, slot] >= 0), len(rows)
            )
        return slack_by_slot

    def _slots(self, rows: np.ndarray, slack_by_slot: Floats) -> tuple[Indices, np.ndarray]:
        """The slot to bisect in each box, and whether that can be done."""
        boxes = self._forest.boxes
        bags, length = boxes.bag[rows], boxes.length[rows]
        scale = self._scale[bags]
        divisible = (length > SHORTEST_SIDE) & (scale > 0)
        # Slots are in the same order in every bag, so ties too are settled alike.
        score = np.where(
            self._scheduled[bags, None], length * scale, slack_by_slot + 1e-300 * length
        )
        return np.where(divisible, score, -1.0).argmax(axis=1), divisible.any(axis=1)

    def refine(self, messages: Messages, gap: float, most: int) -> int:
        """Bisect at most `most` boxes, and evaluate; returns the number of new boxes."""
        forest = self._forest
        best = np.flatnonzero(messages.excess <= 0)
        best = best[np.searchsorted(best, forest.first_box[:-1])]
        typical = forest.boxes.slack_by_slot[forest.leaves[best]].sum(axis=1).mean()
        excess = messages.excess
        near = excess <= min(self.horizon * typical, tuning.CELL_FARTHEST_GAPS * gap)
        if 2 * np.count_nonzero(near) < len(near) > tuning.CELL_FEWEST_TO_REST:
            forest.rest(kept := near.nonzero()[0])
            excess = excess[kept]
        places = (
            excess <= min(tuning.CELL_REACH * typical, tuning.CELL_GAP_SHARE * gap)
        ).nonzero()[0]
        slack_by_slot = self._slack_by_slot(forest.leaves[places], messages)
        slack = slack_by_slot.sum(axis=1)
        chosen = (
            (slack >= tuning.CELL_WORTHWHILE * typical)
            & (tuning.CELL_OPTIMISM * slack >= excess[places])
            & (slack > 0)
        )
        if np.count_nonzero(chosen) > most:
            urgency = np.where(chosen, excess[places] - slack, np.inf)
            chosen[urgency.argpartition(most)[most:]] = False
        places, slack_by_slot, before = places[chosen], slack_by_slot[chosen], forest.boxes.count
        # Once for each slot. In one variable rounds cost more than boxes, until rounding makes ties.
        is_coarse = (
            forest.boxes.length[forest.leaves[places]].max(initial=0) > tuning.CELL_FINE_SIDE
        )
        for _ in range(max(forest.width, 1 + int(is_coarse))):
            slots, possible = self._slots(forest.leaves[places], slack_by_slot)
            slack_by_slot, slots = slack_by_slot[possible], slots[possible]
            places = forest.halve(places[possible], slots)
            slack_by_slot[np.arange(len(slots)), slots] /= 3
            slack_by_slot = slack_by_slot.repeat(2, axis=0)
        fresh = before + (forest.boxes.child[before:] == 0).nonzero()[0]
        forest.evaluate(fresh)
        return len(fresh)
