"""The second-order Taylor form of the objective, made convex as in αBB."""

import numpy as np

from certopt.boxes.batch import Batch
from certopt.boxes.evaluator import Evaluator
from certopt.boxes.facts import Cost, Need
from certopt.certificate.steps import Rule
from certopt.contractors.base import Bounds, LowerBound
from certopt.reference.decorations import Decoration

TAYLOR = Rule("taylor", 3)


class Taylor(LowerBound):
    name, proof, rules = "taylor", "Taylor", (TAYLOR,)
    assumes = Decoration.SMOOTH
    needs = (Need.VALUES, Need.GRADIENT, Need.HESSIAN)

    def __init__(self, evaluator: Evaluator) -> None:
        super().__init__(evaluator)
        self._curvature = evaluator.curvature

    def ready(self, work: float) -> bool:
        is_built = self._curvature.ready(work)
        self.cost = Cost(self._curvature.bound_size)
        return is_built

    def compute(self, batch: Batch) -> Bounds:
        if not (self._curvature.is_built and self.applies(batch).any()):
            return np.full(len(batch), -np.inf), None
        return self._curvature.bound(batch.sides, batch.hessian)
