"""Seeing through an objective that hides in a constraint: minimise z, where z = f(x).

If h = a*z + r(x), the variable z gives way to s = h, whose range is that of the constraint.
Then z = (s - r(x))/a stands wherever z stood, and z's own bounds become constraints.
"""

from collections import Counter
from dataclasses import dataclass, field

from certopt.model.graph import Graph
from certopt.model.rewriting import rewrite, weighted_sum
from certopt.model.structure import summands

_MOST_SUBSTITUTIONS = 20
# Where a constraint comes from: ("constraint", j), or the bound ("lo", i) or ("hi", i).
Source = tuple[str, int]


@dataclass
class Reformulation:
    graph: Graph
    objective: int
    constraints: dict[Source, int]
    # Each variable's bounds as nodes, None where infinite; and the variables that may not change.
    bounds: dict[Source, int]
    integers: frozenset[int]
    # For each variable replaced: the constraint whose value it now is, and its old value.
    substitutions: dict[int, int] = field(default_factory=dict)
    old_values: dict[int, int] = field(default_factory=dict)

    def simplify(self) -> None:
        tables: list[dict] = [self.constraints, self.bounds, self.old_values]
        roots = [self.objective, *(node for table in tables for node in table.values())]
        self.graph, (self.objective, *nodes) = rewrite(self.graph, roots)
        remaining = iter(nodes)
        for table in tables:
            table.update({key: next(remaining) for key in table})

    def substitute(self) -> None:
        for _ in range(_MOST_SUBSTITUTIONS):
            if not self.constraints or not self._substitute_one():
                return
            self.simplify()

    def _only_linear(self, root: int) -> set[int]:
        """The variables that occur in the root only as summands."""
        graph = self.graph
        terms = [(c, node) for c, node in summands(graph, root)]
        plain = {graph.nodes[node][2] for c, node in terms if c and graph.nodes[node][0] == "var"}
        return plain - set(
            graph.variables(node for _, node in terms if graph.nodes[node][0] != "var")
        )

    def _substitute_one(self) -> bool:
        graph = self.graph
        alone = len(graph.variables([self.objective])) == 1
        candidates = {
            i
            for i in self._only_linear(self.objective) - self.integers - set(self.substitutions)
            if alone or not (("lo", i) in self.bounds or ("hi", i) in self.bounds)
        }
        if not candidates:
            return False
        stated = {
            j: graph.variables([node])
            for (kind, j), node in self.constraints.items()
            if kind == "constraint"
        }
        uses = Counter(i for variables in stated.values() for i in variables)
        for j, variables in stated.items():
            once = {i for i in candidates.intersection(variables) if uses[i] == 1}
            if (
                len(variables) > 1
                and once
                and (usable := once & self._only_linear(self.constraints["constraint", j]))
            ):
                self._replace(min(usable), j)
                return True
        return False

    def _replace(self, i: int, j: int) -> None:
        graph, variable = self.graph, self.graph.variable(i)
        terms = summands(graph, self.constraints.pop(("constraint", j)))
        (a,) = (c for c, node in terms if node == variable)
        old = weighted_sum(
            graph, [((1 if node == variable else -c) / a, node) for c, node in terms]
        )
        self.substitutions[i], self.old_values[i] = j, variable
        if ("lo", i) in self.bounds:
            self.constraints["lo", i] = graph.add("sub", (self.bounds["lo", i], variable))
        if ("hi", i) in self.bounds:
            self.constraints["hi", i] = graph.add("sub", (variable, self.bounds["hi", i]))
        (self.objective,) = graph.include(graph, [self.objective], {variable: old})
        tables: list[dict] = [self.constraints, self.old_values]
        for table in tables:
            table.update(
                zip(table, graph.include(graph, list(table.values()), {variable: old}), strict=True)
            )
