"""The objective and the constraints together, with their sparse Jacobian. Function 0 is the objective."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from certopt.engines.base import Engine, Floats, Intervals, Mask
from certopt.engines.tape import Tape
from certopt.model.derivatives import Differentiator
from certopt.model.graph import Graph
from certopt.model.slopes import SlopeDifferentiator
from certopt.reference.decorations import CONTINUOUS


class System:
    def __init__(self, engine: Engine, source: Graph, roots: Sequence[int], n: int) -> None:
        self.engine = engine
        self.graph = graph = Graph()
        self.roots = graph.include(source, roots)
        self.n = n
        differentiator = Differentiator(graph)
        gradients = [differentiator.gradient(root) for root in self.roots]
        entries = [(j, i) for j, gradient in enumerate(gradients) for i in sorted(gradient)]
        # Entry e is the derivative of function rows[e] in variable columns[e].
        self.rows, self.columns = np.array(entries, dtype=np.int64).reshape(-1, 2).T.copy()
        self.linear = np.array([not graph.variables(g.values()) for g in gradients])
        self.value_tape = Tape(graph, self.roots)
        # The values, then the entries.
        self.jacobian_tape = Tape(
            graph, [*self.roots, *(gradients[j][i] for j, i in entries)], watched=self.roots
        )

    @cached_property
    def slope_tape(self) -> Tape:
        """From a box and then a point in it: the values at the point, then the entries as slopes."""
        slopes = SlopeDifferentiator(self.graph, self.roots, self.n, self.n)
        found = [slopes.gradient(root) for root in self.roots]
        pairs = zip(self.rows.tolist(), self.columns.tolist(), strict=True)
        entries = [found[j].get(i, self.graph.zero) for j, i in pairs]
        return Tape(
            self.graph, [*(slopes.at_point[root] for root in self.roots), *entries], watched=[]
        )

    @cached_property
    def by_variable(self) -> Floats:
        """The matrix that sums the entries of each variable."""
        return (np.arange(self.n)[:, None] == self.columns).astype(float)

    @cached_property
    def by_function(self) -> Floats:
        return (np.arange(len(self.roots))[:, None] == self.rows).astype(float)

    @cached_property
    def _each(self) -> list[Tape]:
        return [Tape(self.graph, [root]) for root in self.roots]

    def doubtful(self, boxes: Intervals, decoration: Floats) -> Mask:
        """For each function and box, whether it is not proved continuous; `decoration` is that of all."""
        doubtful = np.zeros((len(self.roots), boxes.shape[2]), dtype=bool)
        if len(columns := (decoration > CONTINUOUS).nonzero()[0]):
            boxes = boxes.take(columns, axis=2)
            for j, tape in enumerate(self._each):
                doubtful[j, columns] = self.engine.run(tape, boxes)[1] > CONTINUOUS
        return doubtful

    def at(self, x: Floats) -> tuple[Floats, Floats]:
        """Unverified values and dense Jacobian at one point."""
        found = self.engine.approximate(self.jacobian_tape, x[:, None])[:, 0]
        jacobian = np.zeros((len(self.roots), self.n))
        jacobian[self.rows, self.columns] = found[len(self.roots) :]
        return found[: len(self.roots)], jacobian
