"""The mean-value form: f(x) ∈ f(c) + G·(x - c)."""

from functools import lru_cache

import numpy as np

from certopt.engines.base import Engine, Floats, Intervals, middle
from certopt.engines.formula import Formula, stacked
from certopt.engines.tape import Tape


@lru_cache(maxsize=64)
def _tape(n: int) -> Tape:
    formula = Formula()
    (value,), gradient, box, centre = (formula.inputs(rows) for rows in (1, n, n, n))
    changes = [g * (x - c) for g, x, c in zip(gradient, box, centre, strict=True)]
    return formula.tape([value + formula.total(changes)])


def mean_value(
    engine: Engine, boxes: Intervals, gradient: Intervals, centre: Floats, at_centre: Intervals
) -> Floats:
    """A lower bound on each box that holds its centre.

    Needs f defined and continuous on the box: proofs/rules.md, "Slopes".
    """
    return engine.run(_tape(len(centre)), stacked(at_centre, gradient, boxes, centre))[0][0, 0]


def best_centre(boxes: Intervals, gradient: Intervals) -> Floats:
    """Baumann's centre, which makes the lower bound as high as the form allows."""
    falling, rising = np.maximum(-gradient[0], 0), np.maximum(gradient[1], 0)
    share = falling / (falling + rising)
    centre = boxes[0] * (1 - share) + boxes[1] * share
    usable = np.isfinite(centre)
    if not usable.all():
        centre = np.where(usable, centre, middle(boxes))
    return np.minimum(np.maximum(centre, boxes[0]), boxes[1])
