"""HC4: narrow a box to where each constraint can hold, and the objective can be below the cutoff."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from certopt.boxes.batch import Batch
from certopt.boxes.evaluator import Evaluator
from certopt.boxes.facts import Cost
from certopt.certificate.steps import Rule
from certopt.contractors.base import Contractor
from certopt.contractors.natural import NATURAL
from certopt.engines.base import Engine, Floats, Intervals, Mask
from certopt.engines.tape import Tape
from certopt.model.graph import Graph, Operand, Term, operands
from certopt.primitives.jumps import HALF
from certopt.primitives.table import PRIMITIVES
from certopt.reference.decorations import EMPTY
from certopt.runtime import tuning

CONTRACTION = Rule("contraction", 4)


class _Backward:
    """The pass down the graph, as more nodes of it: proofs/jumps.md, "HC4 through conditionals"."""

    def __init__(self, graph: Graph, varying: set[int], roots: Sequence[int]) -> None:
        self._graph, self._varying, self._narrowable = graph, varying, varying.union(roots)
        self.narrowed: dict[int, int] = {}
        # For each node, one that is exactly 1 if this node is needed at every point that counts.
        self._needed: dict[int, int] = {}

    def _term(self, number: int) -> Term:
        return Term(self._graph, self.narrowed.get(number, number))

    def narrow(self, number: int, holder: Term | None, needed: int) -> None:
        graph = self._graph
        if number not in self._narrowable:
            return
        earlier = self._needed.get(number, needed)
        if graph.one in (earlier, needed):
            self._needed[number] = graph.one
        else:
            self._needed[number] = (
                needed if earlier == needed else graph.add("max", (earlier, needed))
            )
        if holder is not None:
            before = self._term(number)
            self.narrowed[number] = self._if(needed, before.call("meet", holder), before).number

    def _if(self, needed: int, then: Term, otherwise: Operand) -> Term:
        is_sure = needed == self._graph.one
        return then if is_sure else Term(self._graph, needed).call("where", then, otherwise)

    def visit(self, number: int) -> None:
        op, args, _ = self._graph.nodes[number]
        if not args or number not in self._varying:
            return
        result, needed = self._term(number), self._needed[number]
        if op == "where":
            self._visit_conditional(result, needed, *args)
            return
        holders: Sequence[Any] = [result, None] if op == "meet" else [None] * len(args)
        if op != "meet" and (preimage := PRIMITIVES[op].preimage):
            holders = preimage(result, *operands(self._graph, number))
        for arg, holder in zip(args, holders, strict=True):
            self.narrow(arg, holder if isinstance(holder, Term) else None, needed)

    def _visit_conditional(self, result: Term, needed: int, *args: int) -> None:
        test, *branches = map(self._term, args)
        # Each is 0, but has no value if its branch cannot give the result.
        first, second = (branch.call("meet", result).call("mul", 0) for branch in branches)
        taken = test.call("where", first + 1, second)
        holder = taken.call("where", test.call("at_least", HALF), test.call("at_most", HALF))
        self.narrow(args[0], holder, needed)
        self.narrow(args[1], result, self._if(needed, taken, 0).number)
        self.narrow(args[2], result, self._if(needed, 1 - taken, 0).number)

    def watched(self) -> list[int]:
        """If one of these has no value, no point counts."""
        return [self._if(self._needed[k], self._term(k), 0).number for k in self.narrowed]


class HC4Revise:
    """One pass up the graph and one back down, as one tape.

    Its inputs are the variables, any `parameters` of the graph, and then the roots' ranges.
    """

    def __init__(
        self,
        engine: Engine,
        source: Graph,
        roots: Sequence[int],
        integer: Sequence[bool],
        parameters: int = 0,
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
        backward = _Backward(graph, varying, roots)
        for row, root in enumerate(roots, n + parameters):
            backward.narrow(root, Term(graph, graph.variable(row)), graph.one)
        for number in reversed(order):
            backward.visit(number)
        sides = [backward.narrowed.get(number, number) for number in variables]
        sides = [graph.add("whole", (s,)) if integer[i] else s for i, s in enumerate(sides)]
        self.tape = Tape(graph, [*sides, roots[0]], watched=[*sides, *backward.watched()])

    def __call__(self, boxes: Intervals, ranges: Intervals) -> tuple[Intervals, Floats, Mask]:
        """The narrowed boxes, a lower bound on the first root as given, and the boxes left empty.

        `ranges` has the rows of any parameters first.
        """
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
