"""One named bound on its own: in a search, or on given boxes."""

import numpy as np

from certopt.boxes.batch import Batch
from certopt.boxes.boxes import Boxes
from certopt.boxes.facts import Need
from certopt.contractors.base import Contractor, LowerBound, share_out_inherited_rows
from certopt.contractors.natural import NATURAL, Natural
from certopt.engines.base import Floats, Intervals


class Alone(Contractor):
    """The natural extension stands in on the boxes where the bound has no value."""

    def __init__(self, bound: LowerBound) -> None:
        super().__init__(bound.evaluator)
        self._bound, self.inherits = bound, bound.inherits
        self.needs = (Need.VALUES, *bound.needs, Need.SAMPLE)
        self.bisection_points = bound.bisection_points

    def ready(self, work: float) -> bool:
        """It runs even if the bound cannot be built, so that the stand-in does."""
        self._bound.inherited_rows = self.inherited_rows
        self._bound.ready(work)
        self.cost = self._bound.cost
        return True

    def __call__(self, batch: Batch) -> None:
        self._bound.check_premise(batch)
        bound, parameters = self._bound.lower_bounds(batch)
        # Every box is sampled before any is discarded, so that all bounds get as many points.
        _ = batch.sample
        survivors = batch.raise_bound(self._bound.rules[0], bound, parameters)
        if not isinstance(self._bound, Natural):
            needed = survivors(bound) == -np.inf
            batch.counts["stand_ins"] += int(needed.sum())
            batch.raise_bound(NATURAL, np.where(needed, batch.values.lower, -np.inf))


def bounds_on(sides: Intervals, *bounds: LowerBound) -> Floats:
    """The best that the search would get from these bounds on each box; -inf where none has a value.

    They must have one evaluator, and share what is computed of the boxes.
    """
    boxes = Boxes.of(sides).inheriting(share_out_inherited_rows(bounds))
    batch = Batch(boxes, bounds[0].evaluator, np.inf)
    for bound in bounds:
        bound.ready(np.inf)
        np.fmax(boxes.bound, bound.lower_bounds(batch)[0], out=boxes.bound)
    return boxes.bound
