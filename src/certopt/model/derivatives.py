"""Derivatives as expressions, by reverse accumulation in the graph."""

from certopt.model.graph import Graph, Operand, Term, operands
from certopt.primitives.table import PRIMITIVES


class Differentiator:
    """Adds derivatives to a graph. The checker accumulates in the same order on its own graph."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._varies: list[bool] = []
        self._partials: dict[int, list[tuple[int, int]]] = {}

    def gradient(self, root: int) -> dict[int, int]:
        """The node of each partial derivative that is not plainly zero, by variable index."""
        graph = self.graph
        for op, args, _ in graph.nodes[len(self._varies) :]:
            self._varies.append(op == "var" or any([self._varies[arg] for arg in args]))  # noqa: C419
        adjoints = {root: graph.one}
        gradient = {}
        for number in reversed(graph.reachable([root])):
            adjoint = adjoints.get(number, graph.zero)
            if adjoint == graph.zero or not self._varies[number]:
                continue
            op, _, value = graph.nodes[number]
            if op == "var":
                gradient[value] = adjoint
                continue
            for arg, partial in self._edges(number):
                step = self.chained(adjoint, partial)
                adjoints[arg] = graph.plus(adjoints.get(arg, graph.zero), step)
        return gradient

    def chained(self, adjoint: int, partial: int) -> int:
        return self.graph.times(adjoint, partial)

    def partials(self, number: int) -> tuple[Operand, ...]:
        """Of one node, in each of its arguments."""
        rule = PRIMITIVES[self.graph.nodes[number][0]].partials
        return rule(Term(self.graph, number), *operands(self.graph, number))

    def _edges(self, number: int) -> list[tuple[int, int]]:
        if number not in self._partials:
            graph = self.graph
            self._partials[number] = [
                (arg, partial.number if isinstance(partial, Term) else graph.constant(partial))
                for arg, partial in zip(graph.nodes[number][1], self.partials(number), strict=True)
                if self._varies[arg]
            ]
        return self._partials[number]
