"""A model as a sum of parts that share no variable, each with its own constraints.

No variable is substituted, so a part's minimizers are in the user's own coordinates.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from certopt.model.flat import Model
from certopt.model.graph import Graph
from certopt.model.rewriting import rewrite, weighted_sum
from certopt.model.rounded_bounds import rounded_bounds
from certopt.model.structure import independent_groups, summands
from certopt.model.task import Task, constraint_ranges
from certopt.reference.ends import INF, MINUS_INF, Interval, from_doubles, less
from certopt.reference.exact import enclose_exactly

# A coordinate: a rational, or "lo" or "hi" for exactly that bound.
Coordinate = Fraction | str
END = {"lo": 0, "hi": 1}


def within(inner: Interval, outer: Interval) -> bool:
    return not less(inner[0], outer[0]) and not less(outer[1], inner[1])


@dataclass(frozen=True)
class Part:
    task: Task
    # The nodes of each variable's bounds in the task's graph; None where infinite.
    ends: list[tuple[int | None, ...]]
    # Its place in the whole: the user's indices, and the objective's node in `Split.graph`.
    variables: list[int]
    constraints: list[int]
    node: int

    @property
    def ranges(self) -> list[Interval]:
        return [from_doubles(*pair) for pair in self.task.ranges.T.tolist()]

    def enclose(
        self, roots: Iterable[int], point: Sequence[Any], bits: int
    ) -> tuple[dict[int, Interval], int]:
        graph = self.task.graph
        roots = list(roots)
        return enclose_exactly(graph.nodes, graph.reachable(roots), point, bits, roots)

    def bounds(self, bits: int) -> list[tuple[Interval, Interval]]:
        """An enclosure of each true bound."""
        nodes = [end for pair in self.ends for end in pair if end is not None]
        values, _ = self.enclose(nodes, [], bits)
        return [
            (
                (MINUS_INF,) * 2 if lo is None else values[lo],
                (INF,) * 2 if hi is None else values[hi],
            )
            for lo, hi in self.ends
        ]

    def bound_value(self, i: int, end: int, enclosure: Interval) -> Fraction | Interval:
        """Exact where the bound is rational."""
        node = self.ends[i][end]
        return enclosure if node is None else self.task.graph.rationals.get(node, enclosure)


class Split:
    def __init__(self, model: Model, eq_tol: float) -> None:
        source = Graph()
        objective, *stated = source.include(model.graph, model.roots)
        if model.sense == "max":
            objective = source.add("neg", (objective,))
        self.graph, (objective, *self.constraints) = rewrite(source, [objective, *stated])
        self.outer, self._inner = rounded_bounds(model)
        self._model, self._ranges = model, constraint_ranges(model, eq_tol)
        self.parts = [self._part(*piece) for piece in self._pieces(objective)]

    def _pieces(self, objective: int) -> list[tuple[int, list[int], list[int]]]:
        graph, terms = self.graph, summands(self.graph, objective)
        groups, constants = independent_groups(graph, [*(t for _, t in terms), *self.constraints])
        groups = groups or [[]]
        groups[0] += constants
        pieces = []
        for group in groups:
            own = [terms[k] for k in group if k < len(terms)]
            node = objective if len(groups) == 1 else weighted_sum(graph, own)
            listed = sorted(k - len(terms) for k in group if k >= len(terms))
            roots = [node, *(self.constraints[j] for j in listed)]
            pieces.append((node, listed, graph.variables(roots)))
        used = {i for _, _, variables in pieces for i in variables}
        unused = [i for i in range(len(self._model.variables)) if i not in used]
        return [*pieces, (graph.zero, [], unused)] if unused else pieces

    def _part(self, node: int, listed: list[int], used: list[int]) -> Part:
        graph, model = Graph(), self._model
        renumbered = {self.graph.variable(old): graph.variable(i) for i, old in enumerate(used)}
        objective, *constraints = graph.include(
            self.graph, [node, *(self.constraints[j] for j in listed)], renumbered
        )
        variables = [model.variables[i] for i in used]
        ends: list[tuple[int | None, ...]] = [
            tuple(None if e is None else graph.include(model.graph, [e])[0] for e in (v.lo, v.hi))
            for v in variables
        ]
        integer = np.array([v.integer for v in variables], dtype=bool)
        sides = self.outer[:, used], self._inner[:, used], integer
        task = Task(graph, objective, tuple(constraints), self._ranges[:, listed], *sides)
        return Part(task, ends, used, listed, node)
