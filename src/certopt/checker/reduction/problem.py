"""A problem as a reduction sees it."""

from dataclasses import dataclass, replace
from fractions import Fraction

from certopt.checker.calculus import Graph
from certopt.reference.ends import Interval


@dataclass(frozen=True)
class Problem:
    graph: Graph
    # The objective, and then the constraints, each of which has a range.
    roots: list[int]
    ranges: list[Interval]
    sides: list[Interval]
    integers: frozenset[int]
    # The lower bound that must be proved of it.
    claim: Fraction | float

    def with_sides(self, changed: dict[int, Interval]) -> "Problem":
        return replace(self, sides=[changed.get(i, side) for i, side in enumerate(self.sides)])

    def with_nodes(self, replaced: dict[int, int]) -> "Problem":
        copies = dict(replaced)
        for number in self.graph.order(self.roots):
            op, args, value = self.graph.nodes[number]
            if number not in copies:
                copies[number] = self.graph(op, *(copies[arg] for arg in args), value=value)
        return replace(self, roots=[copies[root] for root in self.roots])
