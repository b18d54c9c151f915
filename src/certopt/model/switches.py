"""The switches of a model, and the model under assumptions on them: proofs/jumps.md, "Cases"."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from certopt.model.graph import Graph, Term
from certopt.primitives.jumps import HALF, SWITCHES


@dataclass
class Switch:
    """A whole number that decides some jumps: a floor, a ceiling, or the sign of a difference."""

    # "floor", "ceil" or "sign", of the first operand less the second.
    kind: str
    operands: tuple[int, int]
    nodes: list[int] = field(default_factory=list)
    # For a sign: whether some node tells -1 from 0, and 0 from 1.
    parts_below: bool = False
    parts_above: bool = False


def has_jumps(graph: Graph, roots: Sequence[int]) -> bool:
    return any(graph.nodes[number][0] in SWITCHES for number in graph.reachable(roots))


def find_switches(graph: Graph, roots: Sequence[int]) -> list[Switch]:
    """In the order of their first nodes, which is how a certificate numbers them."""
    found: dict[tuple[str, frozenset[int]], Switch] = {}
    for number in graph.reachable(roots):
        op, args, _ = graph.nodes[number]
        if op in SWITCHES:
            kind, pair = op if op in ("floor", "ceil") else "sign", (*args, graph.zero)[:2]
            switch = found.setdefault((kind, frozenset(pair)), Switch(kind, (pair[0], pair[1])))
            switch.nodes.append(number)
            switch.parts_below |= op != "less_than" or pair == switch.operands
            switch.parts_above |= op != "less_than" or pair != switch.operands
    return list(found.values())


class Assumed:
    """Copies of expressions in which switch k is cut down to the input `first + k`."""

    def __init__(self, source: Graph, switches: Sequence[Switch], first: int) -> None:
        self.graph, self._source, self._first = Graph(), source, first
        self._switches = switches
        self._places = {node: k for k, switch in enumerate(switches) for node in switch.nodes}
        self._copies: dict[int, int] = {}

    def _assumption(self, k: int) -> Term:
        return Term(self.graph, self.graph.variable(self._first + k))

    def of(self, roots: Sequence[int]) -> list[int]:
        graph, copies = self.graph, self._copies
        for number in self._source.reachable(roots, copies):
            if number not in copies:
                op, args, value = self._source.nodes[number]
                copy = graph.add(op, tuple([copies[arg] for arg in args]), value)
                if (k := self._places.get(number)) is not None:
                    copy = graph.add("meet", (copy, self._allowed(k, op, args).number))
                copies[number] = copy
        return [copies[root] for root in roots]

    def _allowed(self, k: int, op: str, args: tuple[int, ...]) -> Term:
        """A comparison of two values is the same comparison of their difference's sign with 0."""
        state = self._assumption(k)
        if args[0] != self._switches[k].operands[0]:
            state = state.call("neg")
        return state.call(op, 0) if len(args) == 2 else state

    def state(self, k: int) -> int:
        """The value of a switch itself."""
        switch = self._switches[k]
        difference = Term(self.graph, self.graph.add("sub", tuple(self.of(switch.operands))))
        return difference.call(switch.kind).call("meet", self._assumption(k)).number

    def needs(self, roots: Sequence[int]) -> list[int]:
        """For each switch, a node that is 0 if the switch lies in branches that are not taken."""
        graph, order = self.graph, self._source.reachable(roots)
        needed = {root: [graph.one] for root in roots}

        def any_of(nodes: list[int]) -> int:
            return graph.one if graph.one in nodes else graph.balanced("max", sorted(set(nodes)))

        for number in reversed(order):
            op, args, _ = self._source.nodes[number]
            shares = [any_of(needed[number])] * len(args)
            if op == "where":
                fails = Term(graph, self.of(args[:1])[0]).call("less_than", HALF)
                shares[1:] = [graph.add("min", (shares[0], c.number)) for c in (1 - fails, fails)]
            for arg, share in zip(args, shares, strict=True):
                needed.setdefault(arg, []).append(share)
        return [any_of([k for node in s.nodes for k in needed[node]]) for s in self._switches]

    def at_centre(self, roots: Sequence[int], centre: Sequence[int]) -> list[int]:
        """With the variables at these nodes, but each jump and each test as on the whole box."""
        source, order = self._source, self._source.reachable(roots)
        frozen = [k for k in order if source.nodes[k][0] in SWITCHES]
        frozen += [source.nodes[k][1][0] for k in order if source.nodes[k][0] == "where"]
        replaced = {source.variable(i): node for i, node in enumerate(centre)}
        return self.graph.include(
            source, roots, replaced | dict(zip(frozen, self.of(frozen), strict=True))
        )
