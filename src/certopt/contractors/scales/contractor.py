"""Bounds by enclosures that carry a scale, on the boxes where plain intervals are unbounded."""

from itertools import compress

import numpy as np

from certopt.boxes.batch import Batch
from certopt.boxes.evaluator import Evaluator
from certopt.certificate.steps import Rule
from certopt.contractors.base import Contractor
from certopt.contractors.scales.anchors import Anchors, Singularities
from certopt.contractors.scales.chart_trees import ChartTree
from certopt.engines.base import Floats, Mask
from certopt.model.task import Task
from certopt.reference.ends import from_doubles
from certopt.reference.scales.charts import Anchor
from certopt.reference.scales.problem import Expressions
from certopt.runtime import tuning

SCALES = Rule("scales", 16)


def _first_cut(box: Floats, integer: Mask) -> tuple[int, float] | None:
    """A variable and a point, if the box must be bisected before charts can help."""
    for i, (lo, hi) in enumerate(box.T.tolist()):
        # Between its values an integer variable may be at a singular point, to no purpose.
        if integer[i] and 0 < hi - lo <= tuning.FEW_INTEGERS:
            return i, (lo + hi) / 2
        # Near 0 and far out, different terms dominate.
        if lo <= 0 <= hi and hi - lo == np.inf:
            return i, tuning.FIRST_CUT if hi == np.inf else -tuning.FIRST_CUT
    return None


class Scales(Contractor):
    """It takes milliseconds for a box, so it also says where to bisect those that it cannot close."""

    name, proof, rules = "scales", "Scales", (SCALES,)
    most_variables = tuning.MOST_SCALED_VARIABLES
    inherits = 2
    advises = True

    @classmethod
    def suits(cls, task: Task) -> bool:
        return super().suits(task) and len(task.graph) <= tuning.MOST_SCALED_NODES

    def __init__(self, evaluator: Evaluator) -> None:
        super().__init__(evaluator)
        task = evaluator.task
        self._singularities, self._anchors = Singularities(evaluator), Anchors(evaluator)
        ranges = [from_doubles(*allowed) for allowed in task.ranges.T.tolist()]
        positions = dict(enumerate(range(task.n)))
        self._problem = Expressions(task.graph.nodes, task.roots, ranges, positions)

    def __call__(self, batch: Batch) -> None:
        is_singular, may_vanish = self._singularities.survey(batch.sides)
        advice = np.zeros((2, len(batch)))
        bounds, words = np.full(len(batch), -np.inf), dict[int, list[float]]()
        task = self.evaluator.task
        for k in np.flatnonzero(is_singular | task.needs_sign).tolist():
            if self.evaluator.halted():
                break
            box = batch.sides[:, :, k]
            if first := _first_cut(box, task.integer):
                advice[:, k] = first[0] + 1, first[1]
                continue
            if is_singular[k]:
                suspects = list(compress(self._singularities.critical, may_vanish[:, k]))
                anchors: dict[int, Anchor] | None = self._anchors.of(box, suspects)
            else:
                # Only exact terms can show that a function which touches 0 does not cross it.
                anchors = self._anchors.at_zero(box)
                batch.extra_work += tuning.SCALE_OPERATION_COST * 20 * task.n
            if anchors is None:
                continue
            tree = ChartTree(self._problem, box, anchors, batch.cutoff)
            tree.grow(
                tuning.CHARTS_FOR_A_BOX * (1 + int(batch.boxes.depth[k])), self.evaluator.halted
            )
            batch.extra_work += tuning.SCALE_OPERATION_COST * tree.operations
            bounds[k], words[k] = tree.bound, tree.words
            if tree.advice is not None:
                advice[:, k] = tree.advice[0] + 1, tree.advice[1]
        if len(rows := batch.boxes.inherited[self.inherited_rows]):
            rows[:] = advice
        if words:
            parameters = np.zeros((max(map(len, words.values())), len(batch)))
            for k, own in words.items():
                parameters[: len(own), k] = own
            batch.raise_bound(SCALES, bounds, parameters)
