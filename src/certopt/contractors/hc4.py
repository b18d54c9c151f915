"""HC4: narrow a box to where each constraint can hold, and the objective can be below the cutoff."""

from collections.abc import Sequence

import numpy as np

from certopt.boxes.batch import Batch
from certopt.boxes.evaluator import Evaluator
from certopt.boxes.facts import Cost
from certopt.certificate.steps import Rule
from certopt.contractors.base import Contractor
from certopt.contractors.natural import NATURAL
from certopt.engines.base import Engine, Floats, Intervals, Mask
from certopt.engines.tape import Tape
from certopt.model.graph import Graph, Term, operands
from certopt.primitives.table import PRIMITIVES
from certopt.reference.decorations import EMPTY
from certopt.runtime import tuning

CONTRACTION = Rule("contraction", 4)


class HC4Revise:
    """One pass up the graph and one back down, as one tape."""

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


class HC4(Contractor):
    """The pass up the graph also gives the natural bound."""

    name, proof, rules = "hc4", "HC4", (CONTRACTION, NATURAL)

    def __init__(self, evaluator: Evaluator) -> None:
        super().__init__(evaluator)
        task = evaluator.task
        self._revise = HC4Revise(evaluator.engine, task.graph, task.roots, task.integer.tolist())
        self._ranges = np.concatenate(([[-np.inf], [np.inf]], task.ranges), axis=1)[:, :, None]
        self.cost = Cost(len(self._revise.tape), 1)

    def __call__(self, batch: Batch) -> None:
        ranges = self._ranges.copy()
        ranges[1, 0] = batch.cutoff
        for _ in range(tuning.HC4_PASSES if self.evaluator.is_constrained else 1):
            removed = batch.removed
            sides, bound, empty = self._revise(batch.sides, ranges)
            survivors = batch.raise_bound(NATURAL, bound)
            sides, empty = survivors(sides), survivors(empty)
            survivors = batch.raise_bound(CONTRACTION, np.where(empty, batch.cutoff, -np.inf))
            batch.narrow(CONTRACTION, survivors(sides), batch.cutoff)
            if not len(batch) or batch.removed - removed < tuning.HC4_LEAST_GAIN * len(batch):
                break
