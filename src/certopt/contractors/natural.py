"""The natural extension: the formula, evaluated in interval arithmetic."""

from certopt.boxes.batch import Batch
from certopt.boxes.facts import Need
from certopt.certificate.steps import Rule
from certopt.contractors.base import Bounds, LowerBound

NATURAL = Rule("natural", 1)


class Natural(LowerBound):
    name, proof, rules = "natural", "Natural", (NATURAL,)
    needs = (Need.VALUES,)

    def compute(self, batch: Batch) -> Bounds:
        return batch.values.lower, None
