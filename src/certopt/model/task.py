"""What one search solves: a minimisation in its own variables, numbered from 0."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from certopt.engines.base import Floats, Mask
from certopt.model.flat import Model
from certopt.model.graph import Graph
from certopt.model.rounded_bounds import rounded_bounds
from certopt.model.substitution import Reformulation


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
    integer: Mask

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
        return Task(graph, roots[0], tuple(roots[1:]), ranges, *sides), used


def make_task(
    model: Model, eq_tol: float = 0.0, substitute: bool = True
) -> tuple[Task, Reformulation]:
    """The rewritten model as a minimisation, and how it relates to the user's."""
    graph = Graph()
    objective, *constraints = graph.include(model.graph, model.roots)
    ends = {
        (kind, i): node
        for i, v in enumerate(model.variables if constraints else ())
        for kind, node in (("lo", v.lo), ("hi", v.hi))
        if node is not None
    }
    integer = np.array([variable.integer for variable in model.variables], dtype=bool)
    form = Reformulation(
        graph,
        graph.add("neg", (objective,)) if model.sense == "max" else objective,
        {("constraint", j): node for j, node in enumerate(constraints)},
        dict(zip(ends, graph.include(model.graph, list(ends.values())), strict=True)),
        frozenset(integer.nonzero()[0].tolist()),
    )
    form.simplify()
    if substitute:
        form.substitute()
    stated, (outer, inner) = constraint_ranges(model, eq_tol), rounded_bounds(model)
    for i, j in form.substitutions.items():
        outer[:, i] = inner[:, i] = stated[:, j]
    ranges: list[Any] = [
        stated[:, j] if kind == "constraint" else (-np.inf, 0.0) for kind, j in form.constraints
    ]
    nodes = tuple(form.constraints.values())
    return Task(
        form.graph, form.objective, nodes, np.reshape(ranges, (-1, 2)).T, outer, inner, integer
    ), form


def constraint_ranges(model: Model, eq_tol: float) -> Floats:
    ranges = [(-eq_tol, eq_tol) if c.equality else (-np.inf, 0.0) for c in model.conditions]
    return np.reshape(ranges, (-1, 2)).T
