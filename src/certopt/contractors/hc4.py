"""Forward-backward contraction: narrow a box to the points at which each root is in its range."""

from collections.abc import Sequence

import numpy as np

from certopt.engines.base import Engine, Floats, Intervals, Mask
from certopt.engines.tape import Tape
from certopt.model.graph import Graph, Term, operands
from certopt.primitives.table import PRIMITIVES
from certopt.reference.decorations import EMPTY


class Contractor:
    """One pass up the graph and one back down, as one tape: proofs/rules.md, "Contraction"."""

    def __init__(
        self, engine: Engine, source: Graph, roots: Sequence[int], integer: Sequence[bool]
    ) -> None:
        self._engine = engine
        graph = Graph()
        roots = graph.include(source, roots)
        n = len(integer)
        variables = [graph.variable(i) for i in range(n)]
        order = graph.reachable(roots)
        varying = set(variables)
        for number in order:
            if not varying.isdisjoint(graph.nodes[number][1]):
                varying.add(number)

        narrowed: dict[int, int] = {}

        def narrow(number: int, holder: int) -> None:
            narrowed[number] = graph.add("meet", (narrowed.get(number, number), holder))

        for row, root in enumerate(roots):
            narrow(root, graph.variable(n + row))
        for number in reversed(order):
            op, args, _ = graph.nodes[number]
            preimage = PRIMITIVES[op].preimage if args and number in varying else None
            if preimage is not None:
                result = Term(graph, narrowed.get(number, number))
                for arg, holder in zip(
                    args, preimage(result, *operands(graph, number)), strict=True
                ):
                    if arg in varying and isinstance(holder, Term):
                        narrow(arg, holder.number)
        sides = [narrowed.get(number, number) for number in variables]
        sides = [graph.add("whole", (s,)) if integer[i] else s for i, s in enumerate(sides)]
        self.tape = Tape(graph, [*sides, roots[0]], watched=[*sides, *narrowed.values()])

    def __call__(self, boxes: Intervals, ranges: Intervals) -> tuple[Intervals, Floats, Mask]:
        """The narrowed boxes, a lower bound on the first root as given, and the boxes left empty."""
        n, count = boxes.shape[1:]
        inputs = np.empty((2, n + ranges.shape[1], count))
        inputs[:, :n], inputs[:, n:] = boxes, ranges
        rows, decoration = self._engine.run(self.tape, inputs)
        return rows[:, :n], rows[0, n], decoration == EMPTY
