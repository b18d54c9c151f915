"""The objective and the constraints together, with their sparse Jacobian. Function 0 is the objective."""

from collections.abc import Sequence
from functools import cached_property, reduce
from operator import or_

import numpy as np

from certopt.engines.base import Engine, Floats, Intervals, Mask, thin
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
        self.entries = [gradients[j][i] for j, i in entries]
        self.value_tape = Tape(graph, self.roots)
        # The values, then the entries.
        self.jacobian_tape = Tape(graph, [*self.roots, *self.entries], watched=self.roots)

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

    @cached_property
    def dependence(self) -> dict[int, int]:
        """For each entry that is not constant, the variables in it, as the bits of an integer."""
        nodes, bits = self.graph.nodes, dict[int, int]()
        for number in self.graph.reachable(self.entries):
            op, args, value = nodes[number]
            bits[number] = (
                1 << value if op == "var" else reduce(or_, map(bits.__getitem__, args), 0)
            )
        return {e: bits[node] for e, node in enumerate(self.entries) if bits[node]}

    def varying(self, free: Mask) -> Mask:
        """The entries in free variables that also change with those variables."""
        wanted = int.from_bytes(np.packbits(free, bitorder="little").tobytes(), "little")
        varying = np.zeros(len(self.entries), dtype=bool)
        varying[[e for e, bits in self.dependence.items() if bits & wanted]] = True
        return varying & free[self.columns]

    @cached_property
    def is_curved(self) -> Mask:
        """The variables that are not just linear terms."""
        return np.isin(np.arange(self.n), self.columns[list(self.dependence)])

    def row_sums(self, entries: Floats | Mask) -> Floats:
        return np.bincount(self.rows, entries, len(self.roots)).astype(float, copy=False)

    def rounding_at(self, x: Floats) -> Floats:
        """How far each function's value at a point is blurred by rounding."""
        lo, hi = self.engine.run(self.value_tape, thin(x[:, None]))[0][:, :, 0]
        return np.where(np.isfinite(hi - lo), hi - lo, 0.0)

    def sparse_at(self, x: Floats) -> tuple[Floats, Floats]:
        """Unverified values and entries at one point."""
        found = self.engine.approximate(self.jacobian_tape, x[:, None])[:, 0]
        return found[: len(self.roots)], found[len(self.roots) :]

    def at(self, x: Floats) -> tuple[Floats, Floats]:
        """Unverified values and dense Jacobian at one point."""
        values, entries = self.sparse_at(x)
        jacobian = np.zeros((len(self.roots), self.n))
        jacobian[self.rows, self.columns] = entries
        return values, jacobian
