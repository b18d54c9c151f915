"""What one search solves: a minimisation in its own variables, numbered from 0."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from certopt.engines.base import Floats, Mask
from certopt.model.flat import Model
from certopt.model.graph import Graph
from certopt.model.rewriting import rewrite
from certopt.reference.ends import double_down, double_up
from certopt.reference.exact import enclose_exactly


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
        task = Task(
            graph,
            roots[0],
            tuple(roots[1:]),
            self.ranges[:, list(constraints)],
            self.outer[:, used],
            self.inner[:, used],
            self.integer[used],
        )
        return task, used


def make_task(model: Model, eq_tol: float = 0.0) -> Task:
    """The rewritten model, with a maximisation turned into a minimisation."""
    source = Graph()
    roots = source.include(model.graph, model.roots)
    if model.sense == "max":
        roots[0] = source.add("neg", (roots[0],))
    graph, roots = rewrite(source, roots)
    ranges = [(-eq_tol, eq_tol) if c.equality else (-np.inf, 0.0) for c in model.conditions]
    outer, inner = _rounded_bounds(model)
    integer = np.array([variable.integer for variable in model.variables], dtype=bool)
    for box in (outer, inner):
        box[:, integer] = np.ceil(box[0, integer]), np.floor(box[1, integer])
    return Task(graph, roots[0], tuple(roots[1:]), np.reshape(ranges, (-1, 2)).T, outer, inner, integer)


def _rounded_bounds(model: Model) -> tuple[Floats, Floats]:
    nodes = {end for v in model.variables for end in (v.lo, v.hi) if end is not None}
    values, _ = enclose_exactly(model.graph.nodes, model.graph.reachable(nodes), [], 128)
    rounded = {node: (double_down(values[node][0]), double_up(values[node][1])) for node in nodes}
    lo = np.reshape([(-np.inf,) * 2 if v.lo is None else rounded[v.lo] for v in model.variables], (-1, 2))
    hi = np.reshape([(np.inf,) * 2 if v.hi is None else rounded[v.hi] for v in model.variables], (-1, 2))
    return np.stack((lo[:, 0], hi[:, 1])), np.stack((lo[:, 1], hi[:, 0]))
