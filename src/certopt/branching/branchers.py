"""The part of the loop that scores each variable of a box, and bisects the box."""

import sys
from collections.abc import Callable

import numpy as np

from certopt.boxes.batch import Batch
from certopt.boxes.boxes import Boxes
from certopt.boxes.evaluator import Evaluator
from certopt.boxes.facts import Cost, Need
from certopt.branching.bisection import bisect_until, children_of, divide
from certopt.branching.points import midpoints
from certopt.branching.smear import smear
from certopt.branching.weights import weighing_cost, weights
from certopt.certificate.steps import Bisection
from certopt.engines.base import Floats
from certopt.reference.decorations import CONTINUOUS


class Brancher:
    """Bisects the variable with the greatest smear. Threads call it at once on different boxes."""

    needs: tuple[Need, ...] = (Need.VALUES, Need.GRADIENT, Need.SAMPLE)
    # The most boxes that one becomes, unless it is bisected again to fill a round.
    children = 2
    # Those of `Boxes.inherited` in which a contractor leaves a breakpoint, if one does.
    breakpoint_rows: slice | None = None
    # Those in which one says which variable to bisect, and where.
    advice_rows: slice | None = None

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, self._task = evaluator, evaluator.task
        self.cost = Cost(weighing_cost(evaluator))

    def branch(self, boxes: Boxes, first_id: int, fewest: float) -> tuple[Boxes, list[Bisection]]:
        """The children, numbered from `first_id`. A few boxes may be made into about `fewest`."""
        if self.advice_rows is not None and boxes.inherited[self.advice_rows][:1].any():
            return bisect_until(boxes, self._task.integer, first_id, 0, self.advice_rows)
        return bisect_until(boxes, self._task.integer, first_id, fewest, self.breakpoint_rows)

    def _smear(self, batch: Batch) -> Floats:
        doubtful = batch.values.decoration > CONTINUOUS
        return smear(batch.boxes, weights(batch, self._evaluator), doubtful, self._task.outer)

    def _take_advice(self, boxes: Boxes) -> None:
        if self.advice_rows is not None:
            is_advised = np.arange(1, boxes.n + 1)[:, None] == boxes.inherited[self.advice_rows][0]
            boxes.scores[is_advised & (boxes.scores > 0)] = sys.float_info.max

    def score(self, batch: Batch, tolerance: float) -> Boxes:
        """Set the scores of each box. Takes out and returns those that bisecting cannot help."""
        boxes, (least, most) = batch.boxes, batch.last_sample.value[:, 0]
        boxes.scores[:] = self._smear(batch)
        self._take_advice(boxes)
        noise = most - least
        # Rounding alone keeps the sample below the cutoff, and the bound is about as good as that.
        noisy = (noise > tolerance) & (least < batch.cutoff) & (least - boxes.bound <= 4 * noise)
        noisy &= (batch.values.decoration <= CONTINUOUS) & (boxes.guess < float("inf"))
        return batch.take_out((noisy | ~boxes.scores.any(axis=0)) & ~batch.narrowed)


class EdgeBrancher(Brancher):
    """Bisects the longest edge, or all edges, just once: the tree does not depend on a round's size."""

    def __init__(
        self, evaluator: Evaluator, cut: str, points: Callable[[Floats], Floats] | None
    ) -> None:
        super().__init__(evaluator)
        self._cut, self._points = cut, points or midpoints
        self.children = children_of(cut, evaluator.task.n)
        if cut != "auto":
            self.needs = (Need.VALUES, Need.SAMPLE)

    def branch(self, boxes: Boxes, first_id: int, fewest: float) -> tuple[Boxes, list[Bisection]]:
        return divide(boxes, self._cut, self._task.integer, first_id, self._points)
