"""What one search solves: a minimisation in its own variables, numbered from 0."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from certopt.model.flat import Model
from certopt.model.graph import Graph
from certopt.model.rounded_bounds import Floats, rounded_bounds
from certopt.model.substitution import Reformulation, Source


@dataclass(frozen=True)
class Task:
    graph: Graph
    objective: int
    # Each constraint asks its node to lie in its column of `ranges` (2 × m).
    constraints: tuple[int, ...]
    ranges: Floats
    # The bounds (2 × n) rounded outward, where lower bounds are proved, and rounded inward,
    # where witnesses lie. If no double is within a variable's bounds, `inner` is reversed.
    outer: Floats
    inner: Floats
    integer: NDArray[np.bool_]
    # The node of each bound that is no double, where the whole problem's task has been given them.
    inexact_bounds: Mapping[Source, int] = field(default_factory=dict)
    # Whether the objective must be proved to be at least 0, even where it reaches 0.
    needs_sign: bool = False

    @property
    def n(self) -> int:
        return len(self.integer)

    @property
    def roots(self) -> list[int]:
        return [self.objective, *self.constraints]

    def restricted(self, objective: int, constraints: Sequence[int]) -> tuple["Task", list[int]]:
        """A task with its own graph, in just the variables that occur, and their indices here."""
        roots = [objective, *(self.constraints[j] for j in constraints)]
        used = self.graph.variables(roots)
        graph = Graph()
        renumbered = {self.graph.variable(old): graph.variable(i) for i, old in enumerate(used)}
        roots = graph.include(self.graph, roots, renumbered)
        ranges = self.ranges[:, list(constraints)]
        sides = self.outer[:, used], self.inner[:, used], self.integer[used]
        own = Task(graph, roots[0], tuple(roots[1:]), ranges, *sides, needs_sign=self.needs_sign)
        return own, used


# Each pass changes a formulation in place, and keeps its values and its domain.
Pass = Callable[[Reformulation], None]
# Checkpoints of version 1 depend on the exact output of the two passes that they were made with.
# To change one, put a new pass here and leave the old one to `solving/checkpoints/version_1.py`.
PASSES: list[Pass] = [Reformulation.simplify]
# These replace variables too.
SUBSTITUTING_PASSES: list[Pass] = [Reformulation.substitute]


def reformulate(model: Model, substitute: bool = True) -> Reformulation:
    """The model as a minimisation, rewritten so that bounds on it are tighter."""
    form = as_stated(model)
    for rewrite in PASSES + SUBSTITUTING_PASSES * substitute:
        rewrite(form)
    return form


def as_stated(model: Model) -> Reformulation:
    graph = Graph()
    objective, *constraints = graph.include(model.graph, model.roots)
    ends = {
        (kind, i): node
        for i, v in enumerate(model.variables if constraints else ())
        for kind, node in (("lo", v.lo), ("hi", v.hi))
        if node is not None
    }
    return Reformulation(
        graph,
        graph.add("neg", (objective,)) if model.sense == "max" else objective,
        {("constraint", j): node for j, node in enumerate(constraints)},
        dict(zip(ends, graph.include(model.graph, list(ends.values())), strict=True)),
        frozenset(i for i, variable in enumerate(model.variables) if variable.integer),
    )


def make_task(model: Model, form: Reformulation, eq_tol: float = 0.0) -> Task:
    integer = np.array([variable.integer for variable in model.variables], dtype=bool)
    stated, (outer, inner) = constraint_ranges(model, eq_tol), rounded_bounds(model)
    for i, j in form.substitutions.items():
        outer[:, i] = inner[:, i] = stated[:, j]
    ranges: list[Any] = [
        stated[:, j] if kind == "constraint" else (-np.inf, 0.0) for kind, j in form.constraints
    ]
    nodes = tuple(form.constraints.values())
    return Task(
        form.graph, form.objective, nodes, np.reshape(ranges, (-1, 2)).T, outer, inner, integer
    )


def with_inexact_bounds(model: Model, task: Task) -> Task:
    """Their nodes are added to the task's graph."""
    ends = {
        (kind, i): node
        for end, i in np.argwhere((task.outer != task.inner) & ~task.integer).tolist()
        for kind, node in [(("lo", model.variables[i].lo), ("hi", model.variables[i].hi))[end]]
        if node is not None
    }
    nodes = task.graph.include(model.graph, list(ends.values()))
    return replace(task, inexact_bounds=dict(zip(ends, nodes, strict=True)))


def constraint_ranges(model: Model, eq_tol: float) -> Floats:
    ranges = [(-eq_tol, eq_tol) if c.equality else (-np.inf, 0.0) for c in model.conditions]
    return np.reshape(ranges, (-1, 2)).T
