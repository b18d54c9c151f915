"""A function with its derivatives, as tapes that are built when first needed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from certopt.engines.base import Engine, Floats, Intervals
from certopt.engines.tape import Tape
from certopt.model.derivatives import Differentiator
from certopt.model.graph import Graph
from certopt.reference.decorations import EMPTY

# Where the nonzero second derivatives are: (i, j) with i <= j.
Pattern = tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class FirstOrder:
    """Enclosures on a batch of boxes. The decoration is the function's own, not its gradient's."""

    value: Intervals
    gradient: Intervals
    decoration: Floats


class Function:
    """The node `root` of a graph, which this object extends, in n variables.

    Any further variables are parameters: inputs that have no derivatives.
    """

    def __init__(self, engine: Engine, graph: Graph, root: int, n: int) -> None:
        self.engine = engine
        self.graph = graph
        self.root = root
        self.n = n
        self.value_tape = Tape(graph, [root])
        self._differentiator = Differentiator(graph)
        self._hessian: dict[tuple[int, int], int] = {}
        self._hessian_rows = 0

    def negated(self) -> "Function":
        """It shares the derivatives of single nodes with this one, so they are built only once."""
        other = Function(self.engine, self.graph, self.graph.add("neg", (self.root,)), self.n)
        other._differentiator = self._differentiator
        return other

    @cached_property
    def _gradient(self) -> list[int]:
        partials = self._differentiator.gradient(self.root)
        return [partials.get(i, self.graph.zero) for i in range(self.n)]

    @cached_property
    def gradient_tape(self) -> Tape:
        """The value, then the gradient."""
        return Tape(self.graph, [self.root, *self._gradient], watched=[self.root])

    def natural(self, boxes: Intervals) -> tuple[Intervals, Floats]:
        """The natural extension, as one row, and the decoration."""
        return self.engine.run(self.value_tape, boxes)

    def first_order(self, boxes: Intervals) -> FirstOrder:
        rows, decoration = self.engine.run(self.gradient_tape, boxes)
        return FirstOrder(rows[:, :1], rows[:, 1:], decoration)

    def grow_hessian(self, node_limit: float) -> bool:
        """Differentiate further rows while the graph is within the limit; true once all are done."""
        while self._hessian_rows < self.n and len(self.graph) <= node_limit:
            i = self._hessian_rows
            for j, node in self._differentiator.gradient(self._gradient[i]).items():
                if i <= j < self.n:
                    self._hessian[i, j] = node
            self._hessian_rows += 1
        return self._hessian_rows == self.n

    @cached_property
    def pattern(self) -> Pattern:
        self.grow_hessian(float("inf"))
        return tuple(sorted(self._hessian))

    @cached_property
    def hessian_tape(self) -> Tape:
        """The entries of `pattern`. They mean something only where the function is SMOOTH."""
        return Tape(self.graph, [self._hessian[entry] for entry in self.pattern], watched=[])


def natural_bound(value: Intervals, decoration: Floats) -> Floats:
    """The lower end of the first row on each box; inf where the function is defined nowhere."""
    return np.where(decoration == EMPTY, np.inf, value[0, 0])
