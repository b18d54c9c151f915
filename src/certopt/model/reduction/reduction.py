"""All the steps that apply to a task, one after another."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from certopt.model.reduction.periods import by_period
from certopt.model.reduction.shared_nodes import Invert, by_shared_node
from certopt.model.reduction.steps import Step
from certopt.model.reduction.symmetries import by_scaling, by_shift
from certopt.model.rewriting import rewrite
from certopt.model.rounded_bounds import Floats
from certopt.model.task import Task


@dataclass(frozen=True)
class Reduction:
    """The minimum of `task` is at most that of `source`. They have one graph, and as many variables."""

    source: Task
    steps: list[Step]
    task: Task

    @property
    def summary(self) -> str:
        return " and ".join(dict.fromkeys(step.summary for step in self.steps))

    def restore(self, x: Floats) -> Floats:
        for step in reversed(self.steps):
            x = step.restore(np.clip(x, *step.task.outer))
        return x


def reduce_task(source: Task, invert: Invert) -> Reduction | None:
    task, steps = source, list[Step]()
    while len(steps) < 2 * source.n and (
        step := by_shared_node(task, invert)
        or by_shift(task)
        or by_scaling(task)
        or by_period(task)
    ):
        steps.append(step)
        task = step.task
    return Reduction(source, steps, _simplified(task)) if steps else None


def _simplified(task: Task) -> Task:
    """With its fixed variables as constants."""
    graph, (lo, hi) = task.graph, task.outer
    fixed = np.flatnonzero(lo == hi).tolist()
    constants = {graph.variable(i): graph.constant(Fraction(lo[i])) for i in fixed}
    objective, *constraints = graph.include(
        *rewrite(graph, graph.include(graph, task.roots, constants))
    )
    return replace(task, objective=objective, constraints=tuple(constraints))
