"""What to try when a search is slow or stuck: the same task reduced, or with scales."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from certopt.certificate.lemmas import Restatement
from certopt.contractors.scales.anchors import Singularities
from certopt.contractors.scales.contractor import Scales
from certopt.engines.base import Engine, Floats, middle
from certopt.engines.function import Function
from certopt.engines.tape import Tape
from certopt.model.reduction.reduction import reduce_task
from certopt.model.substitution import Source
from certopt.model.task import Task
from certopt.primal.gap import Tolerance
from certopt.reference.decorations import DEFINED
from certopt.runtime import tuning
from certopt.tree.run import Run
from certopt.tree.search import TreeSearch
from certopt.tree.solver import Solver

# Builds a solver and its plain search, with or without the lifted search beside it.
Build = Callable[[Task, Tolerance, Run, bool], tuple[Solver, TreeSearch]]
_NEWTON_STEPS = 60


@dataclass
class SecondTry:
    solver: Solver
    plain: TreeSearch
    task: Task
    restatement: Restatement

    def point(self) -> Floats | None:
        """Its best, in all the variables of the first search's task."""
        if (witness := self.solver.witness) is None:
            return None
        point, reduction = middle(self.task.inner), self.restatement.reduction
        point[self.solver.variables] = witness.point
        return point if reduction is None else reduction.restore(point)


def _inverted(engine: Engine, task: Task, node: int, i: int, x: Floats) -> Floats:
    """By Newton's method within the bounds, from a point that no symmetry singles out."""
    inside, function = task.graph.variables([node]), Function(engine, task.graph, node, task.n)
    wanted, x = x[i], x.copy()
    x[inside] = np.clip(middle(task.inner) + 0.1 * np.cos(np.arange(task.n)), *task.inner)[inside]
    for _ in range(_NEWTON_STEPS):
        value, *slopes = engine.approximate(function.gradient_tape, x[:, None])[:, 0]
        direction = np.nan_to_num((wanted - value) * np.array(slopes))
        direction[
            (x == task.inner[0]) & (direction < 0) | (x == task.inner[1]) & (direction > 0)
        ] = 0
        if not (speed := direction @ slopes) or not np.isfinite(speed):
            break
        x = np.clip(x + (wanted - value) / speed * direction, *task.inner)
    return x


class SecondTries:
    def __init__(self, task: Task, bounds: dict[Source, int], run: Run, build: Build) -> None:
        """`bounds` has a node for each bound that is no double."""
        self._whole, self._bounds, self._build = task, bounds, build
        settings = replace(run.settings, with_scales=True)
        self._run = replace(run, settings=settings, make_lender=None)
        self._singularities: Singularities | None = None

    def _with_true_bounds(self) -> tuple[Task, dict[Source, int]]:
        """A bound becomes a constraint if rounding it outward lets in points beyond a pole."""
        task, added = self._whole, {}
        graph, tape = task.graph, Tape(task.graph, task.roots)
        for (kind, i), end in self._bounds.items():
            sliver = np.stack([middle(task.inner)] * 2)
            sliver[:, i] = sorted(
                (task.outer[int(kind == "hi"), i], task.inner[int(kind == "hi"), i])
            )
            if self._run.engine.run(tape, sliver[:, :, None])[1][0] > DEFINED:
                pair = end, graph.variable(i)
                added[kind, i] = graph.add("sub", pair if kind == "lo" else pair[::-1])
        ranges = np.concatenate((task.ranges, np.tile([[-np.inf], [0.0]], len(added))), axis=1)
        return replace(task, constraints=(*task.constraints, *added.values()), ranges=ranges), added

    def reduced(self, plain: TreeSearch) -> SecondTry | None:
        whole, run, own = self._whole, self._run, plain.shared().evaluator.task
        if whole.n > tuning.MOST_REDUCED_VARIABLES or len(own.graph) > tuning.MOST_REDUCED_NODES:
            return None
        if (reduction := reduce_task(whole, partial(_inverted, run.engine))) is None:
            return None
        run = replace(run, prover=run.prover and run.prover.for_reduced(reduction.restore))
        solver, own_plain = self._build(reduction.task, plain.tolerance, run, True)
        return SecondTry(solver, own_plain, reduction.task, Restatement({}, reduction))

    def is_held_by_singular_boxes(self, plain: TreeSearch) -> bool:
        evaluator = plain.shared().evaluator
        if not Scales.suits(evaluator.task) or not (boxes := plain.lowest_boxes()).size:
            return False
        self._singularities = self._singularities or Singularities(evaluator)
        return bool(self._singularities.survey(boxes)[0].any())

    def with_scales(self, plain: TreeSearch) -> SecondTry:
        task, added = self._with_true_bounds()
        solver, own_plain = self._build(task, plain.tolerance, self._run, False)
        return SecondTry(solver, own_plain, task, Restatement(added))
