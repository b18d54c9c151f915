"""The Taylor form of f + Σ μⱼ(gⱼ - limitⱼ), against the clusters of boxes at active constraints."""

import numpy as np

from certopt.boxes.batch import Batch
from certopt.boxes.evaluator import Evaluator
from certopt.boxes.facts import Cost, Need
from certopt.certificate.steps import Rule
from certopt.contractors.base import Bounds, LowerBound
from certopt.engines.formula import stacked
from certopt.engines.function import Function
from certopt.model.graph import Graph, Term
from certopt.reference.decorations import Decoration
from certopt.relaxations.alpha_bb import Curvature

LAGRANGIAN = Rule("lagrangian", 10)


class Lagrangian(LowerBound):
    """The multipliers come from the linear relaxation. Any would be sound, given the right limits."""

    name, proof, rules = "lagrangian", "Lagrangian", (LAGRANGIAN,)
    assumes = Decoration.SMOOTH
    needs = (Need.VALUES, Need.RELAXATION)

    def __init__(self, evaluator: Evaluator) -> None:
        super().__init__(evaluator)
        task = evaluator.task
        graph, n, m = Graph(), task.n, len(task.constraints)
        total, *constraints = (Term(graph, root) for root in graph.include(task.graph, task.roots))
        for j, constraint in enumerate(constraints):
            multiplier, limit = (Term(graph, graph.variable(n + k)) for k in (j, m + j))
            total += multiplier * (constraint - limit)
        self._curvature = Curvature(Function(evaluator.engine, graph, total.number, n))

    def ready(self, work: float) -> bool:
        is_built = self._curvature.ready(work)
        self.cost = Cost(self._curvature.expansion_size + self._curvature.bound_size, 2)
        return is_built

    def compute(self, batch: Batch) -> Bounds:
        if not self._curvature.is_built:
            return np.full(len(batch), -np.inf), None
        sides, weighted = batch.sides, batch.relaxation.multipliers
        multipliers = weighted[1:] / weighted[0]
        least, most = self.evaluator.task.ranges[:, :, None]
        limits = np.where(multipliers < 0, least, most)
        usable = np.isfinite(multipliers) & np.isfinite(limits)
        multipliers, limits = np.where(usable, multipliers, 0.0), np.where(usable, limits, 0.0)
        expansion = self._curvature.expand(sides, stacked(multipliers, limits))
        bound, parameters = self._curvature.bound(sides, expansion)
        return bound, np.concatenate((parameters, multipliers))
