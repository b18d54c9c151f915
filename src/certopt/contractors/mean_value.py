"""The mean-value form: f(x) ∈ f(c) + G·(x - c), where G encloses the gradient on the box."""

from functools import lru_cache

import numpy as np

from certopt.boxes.batch import Batch
from certopt.boxes.evaluator import Evaluator
from certopt.boxes.facts import Cost, Need
from certopt.certificate.steps import Rule
from certopt.contractors.base import Bounds, LowerBound
from certopt.engines.base import Floats, Intervals, middle
from certopt.engines.formula import Formula, stacked
from certopt.engines.tape import Tape
from certopt.reference.decorations import Decoration

MEAN_VALUE = Rule("mean_value", 2)


@lru_cache(maxsize=64)
def _tape(n: int) -> Tape:
    formula = Formula()
    (value,), gradient, box, centre = (formula.inputs(rows) for rows in (1, n, n, n))
    changes = [g * (x - c) for g, x, c in zip(gradient, box, centre, strict=True)]
    return formula.tape([value + formula.total(changes)])


def baumann_centre(boxes: Intervals, gradient: Intervals) -> Floats:
    """The centre that makes the lower bound as high as the form allows."""
    falling, rising = np.maximum(-gradient[0], 0), np.maximum(gradient[1], 0)
    share = falling / (falling + rising)
    centre = boxes[0] * (1 - share) + boxes[1] * share
    usable = np.isfinite(centre)
    if not usable.all():
        centre = np.where(usable, centre, middle(boxes))
    return np.minimum(np.maximum(centre, boxes[0]), boxes[1])


class MeanValue(LowerBound):
    name, proof, rules = "mean-value", "Slopes", (MEAN_VALUE,)
    assumes = Decoration.CONTINUOUS
    needs = (Need.VALUES, Need.GRADIENT, Need.SAMPLE)

    def __init__(self, evaluator: Evaluator) -> None:
        super().__init__(evaluator)
        self.cost = Cost(6 * evaluator.task.n)

    def compute(self, batch: Batch) -> Bounds:
        sides, gradient = batch.sides, batch.gradient
        centre, value = batch.sample_at(baumann_centre(sides, gradient))
        inputs = stacked(value, gradient, sides, centre)
        return self.evaluator.engine.run(_tape(len(centre)), inputs)[0][0, 0], centre
