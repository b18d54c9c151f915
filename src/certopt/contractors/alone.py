"""One named bound on its own: in a search, or on given boxes."""

import numpy as np

from certopt.boxes.batch import Batch
from certopt.boxes.boxes import Boxes
from certopt.boxes.facts import Need
from certopt.contractors.base import Contractor, LowerBound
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


def bounds_on(bound: LowerBound, sides: Intervals) -> Floats:
    """What the search would get from it on each box; -inf where it has no value."""
    bound.ready(np.inf)
    bound.inherited_rows = slice(bound.inherits)
    batch = Batch(Boxes.of(sides).inheriting(bound.inherits), bound.evaluator, np.inf)
    return bound.lower_bounds(batch)[0]
