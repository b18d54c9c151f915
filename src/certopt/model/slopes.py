"""Slopes from a fixed point v: enclosures S with f(x) - f(v) ∈ S·(x - v).

They are about half as wide as derivatives. For a product or a square they give, from a corner of
the box, exactly McCormick's planes and the secant. proofs/rules.md, "Slopes from a point".
"""

from collections.abc import Sequence

from certopt.model.derivatives import Differentiator
from certopt.model.graph import Graph, Operand, Term, operands
from certopt.primitives.table import PRIMITIVES

_HIGHEST_EXPANDED_POWER = 6


class SlopeDifferentiator(Differentiator):
    """The chain rule holds for slopes as it does for derivatives.

    Variable first + i stands for vᵢ, for each i < n. Any other variable is a constant.
    """

    def __init__(self, graph: Graph, roots: Sequence[int], n: int, first: int) -> None:
        super().__init__(graph)
        order = graph.reachable(roots)
        moved = {graph.variable(i): graph.variable(first + i) for i in range(n)}
        self.at_point = dict(zip(order, graph.include(graph, order, moved), strict=True))

    def chained(self, adjoint: int, partial: int) -> int:
        """Never a square: in cos(x)*sin(x), cos is taken once at x and once between x and v."""
        if adjoint == partial and adjoint not in self.graph.rationals:
            return self.graph.add("mul", (adjoint, partial))
        return super().chained(adjoint, partial)

    def partials(self, number: int) -> tuple[Operand, ...]:
        graph = self.graph
        op, args, k = graph.nodes[number]
        r, r_at, x, x_at, y_at = (
            Term(graph, node)
            for node in (
                number,
                self.at_point[number],
                args[0],
                *(self.at_point[args[i]] for i in (0, -1)),
            )
        )
        if op == "mul":
            return y_at, x
        if op == "div":
            return 1 / y_at, -(r / y_at)
        if op == "sqrt":
            return (1 / (r + r_at),)
        derivative, *others = super().partials(number)
        if op == "powi" and 2 <= k <= _HIGHEST_EXPANDED_POWER:
            slope = x + x_at
            for power in range(2, k):
                slope = slope * x + x_at**power
            return (slope if k == 2 else slope.call("meet", derivative),)
        if op in ("sin", "cos"):
            # The quotient is the derivative in the middle, times sin(d)/d for d = (x - v)/2.
            shrunk = 1 - (x - x_at) ** 2 / 24
            inner = self._derivative_at(number, (x + x_at) / 2)
            return ((inner * shrunk).call("meet", derivative),)
        bends_one_way = op in ("exp", "log", "xlogx") or (op == "powi" and k < 0)
        if bends_one_way or (op == "pow" and args[1] in graph.rationals):
            # Hermite and Hadamard: the mean of a convex or concave derivative lies between its
            # value in the middle and the mean of its values at the ends.
            inner = self._derivative_at(number, (x + x_at) / 2)
            outer = (derivative + self._derivative_at(number, x_at)) / 2
            assert isinstance(derivative, Term)
            derivative = derivative.call("at_least", inner.call("min", outer))
            derivative = derivative.call("at_most", inner.call("max", outer))
        return derivative, *others

    def _derivative_at(self, number: int, x: Term) -> Term:
        op, args, k = self.graph.nodes[number]
        result = Term(self.graph, self.graph.add(op, (x.number, *args[1:]), k))
        derivative = PRIMITIVES[op].partials(result, x, *operands(self.graph, number)[1:])[0]
        assert isinstance(derivative, Term)
        return derivative
