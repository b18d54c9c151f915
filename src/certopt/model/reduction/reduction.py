"""All the steps that apply to a task, one after another."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

import numpy as np

from certopt.model.reduction.periods import by_period
from certopt.model.reduction.shared_nodes import Invert, by_shared_node
from certopt.model.reduction.softplus import by_softplus
from certopt.model.reduction.squares import by_squares
from certopt.model.reduction.steps import Step, with_roots
from certopt.model.reduction.symmetries import by_scaling, by_shift
from certopt.model.rewriting import rewrite, weighted_sum
from certopt.model.rounded_bounds import Floats
from certopt.model.structure import summands
from certopt.model.task import Task

_BY_SYMMETRY = (by_shift, by_scaling, by_period)


@dataclass(frozen=True)
class Reduction:
    """The minimum of `task` is at most that of `source`. They have one graph, and as many variables."""

    source: Task
    steps: list[Step]
    task: Task
    # If `task` needs only a sign: the bound that a minimum of at least 0 there gives the source.
    level: Fraction = Fraction(0)

    @property
    def summary(self) -> str:
        return " and ".join(dict.fromkeys(step.summary for step in self.steps))

    def restore(self, x: Floats) -> Floats:
        for step in reversed(self.steps):
            x = step.restore(np.clip(x, *step.task.outer))
        return x


def reduce_task(source: Task, invert: Invert) -> Reduction | None:
    steps = _steps(
        source, [partial(by_shared_node, invert=invert), by_softplus, by_squares, *_BY_SYMMETRY]
    )
    return Reduction(source, steps, _simplified(steps[-1].task)) if steps else None


def reduce_to_sign(source: Task) -> Reduction | None:
    """If the objective is a number plus a homogeneous function, of which the sign is then enough."""
    graph, terms = source.graph, summands(source.graph, source.objective)
    level = sum((c * graph.rationals[k] for c, k in terms if k in graph.rationals), Fraction(0))
    node = weighted_sum(graph, [(c, k) for c, k in terms if k not in graph.rationals])
    task = replace(source, objective=node, needs_sign=True)
    record = {"kind": "sign", "level": level}
    if not by_scaling(task):
        return None
    steps = [Step(task, "its sign", record, {"node": node}), *_steps(task, _BY_SYMMETRY)]
    return Reduction(source, steps, _simplified(steps[-1].task), level)


def _steps(task: Task, finders: Sequence[Callable[[Task], Step | None]]) -> list[Step]:
    steps: list[Step] = []
    while len(steps) < 2 * task.n and (
        step := next(filter(None, (f(task) for f in finders)), None)
    ):
        steps.append(step)
        task = step.task
    return steps


def _simplified(task: Task) -> Task:
    """With its fixed variables as constants."""
    graph, (lo, hi) = task.graph, task.outer
    fixed = np.flatnonzero(lo == hi).tolist()
    constants = {graph.variable(i): graph.constant(Fraction(lo[i])) for i in fixed}
    substituted = graph.include(graph, task.roots, constants)
    return with_roots(task, graph.include(*rewrite(graph, substituted)))
