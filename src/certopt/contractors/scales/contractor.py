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
# A variable to bisect, and the point.
Advice = tuple[int, float]


def _first_cut(box: Floats, integer: Mask) -> Advice | None:
    """If the box must be bisected before charts can help."""
    for i, (lo, hi) in enumerate(box.T.tolist()):
        # Between its values an integer variable may be at a singular point, to no purpose.
        if integer[i] and 0 < hi - lo <= tuning.FEW_INTEGERS:
            return i, (lo + hi) / 2
        # Near 0 and far out, different terms dominate.
        if lo <= 0 <= hi and hi - lo == np.inf:
            return i, tuning.FIRST_CUT if hi == np.inf else -tuning.FIRST_CUT
    return None


def _cut_around(box: Floats, zero: dict[int, Anchor]) -> Advice | None:
    """Toward a small cube. Plain intervals do well on the rest."""
    centre = np.array([anchor.multiple for anchor in zero.values()], dtype=float)
    radius = tuning.ZERO_RADIUS * np.where(centre, np.abs(centre), 1.0)
    reach = np.abs(box - centre) / radius
    end, i = divmod(int(reach.argmax()), len(centre))
    return (i, centre[i] + (2 * end - 1) * radius[i]) if reach[end, i] > 1.5 else None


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

    def _plan(self, box: Floats, suspects: list[int] | None) -> dict[int, Anchor] | Advice | None:
        """Anchors for its charts, or else a cut to make first. A regular box has no `suspects`."""
        if first := _first_cut(box, self.evaluator.task.integer):
            return first
        if suspects is not None:
            return self._anchors.of(box, suspects)
        # Only exact terms can show that a function which touches 0 does not cross it.
        zero = self._anchors.at_zero(box)
        return (_cut_around(box, zero) or zero) if zero else None

    def __call__(self, batch: Batch) -> None:
        is_singular, may_vanish = self._singularities.survey(batch.sides)
        advice = np.zeros((2, len(batch)))
        bounds, words = np.full(len(batch), -np.inf), dict[int, list[float]]()
        for k in np.flatnonzero(is_singular | self.evaluator.task.needs_sign).tolist():
            if self.evaluator.halted():
                break
            box = batch.sides[:, :, k]
            suspects = list(compress(self._singularities.critical, may_vanish[:, k]))
            plan = self._plan(box, suspects if is_singular[k] else None)
            batch.extra_work += tuning.SCALE_OPERATION_COST * tuning.ANCHORING_OPERATIONS
            if isinstance(plan, dict):
                tree = ChartTree(self._problem, box, plan, batch.cutoff, not is_singular[k])
                budget = tuning.CHARTS_FOR_A_BOX * (1 + int(batch.boxes.depth[k]))
                tree.grow(budget, self.evaluator.halted)
                batch.extra_work += tuning.SCALE_OPERATION_COST * tree.operations
                bounds[k], words[k], plan = tree.bound, tree.words, tree.advice
            if plan is not None:
                advice[:, k] = plan[0] + 1, plan[1]
        if len(rows := batch.boxes.inherited[self.inherited_rows]):
            rows[:] = advice
        if words:
            parameters = np.zeros((max(map(len, words.values())), len(batch)))
            for k, own in words.items():
                parameters[: len(own), k] = own
            batch.raise_bound(SCALES, bounds, parameters)
