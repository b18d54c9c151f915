"""The flat expression graph: numbered nodes, each stored once, arguments before their users."""

from __future__ import annotations

from collections.abc import Container, Iterable, Sequence
from fractions import Fraction
from typing import Any

from certopt.model.numbers import fits
from certopt.primitives.table import PRIMITIVES
from certopt.reference.arithmetic import WITH_INTEGER
from certopt.runtime.halting import pause

# (operation, arguments, value). The value is a constant's (numerator, denominator), a
# variable's index, an integer power's exponent, or a derivative's order; otherwise None.
Node = tuple[str, tuple[int, ...], Any]


class Graph:
    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.rationals: dict[int, Fraction] = {}
        self._numbers: dict[Node, int] = {}
        self.zero = self.constant(0)
        self.one = self.constant(1)

    def __len__(self) -> int:
        return len(self.nodes)

    def add(self, op: str, args: tuple[int, ...] = (), value: Any = None) -> int:
        """The number of this node, exactly as given."""
        node = (op, args, value)
        number = self._numbers.setdefault(node, len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append(node)
            if op == "const":
                self.rationals[number] = Fraction(*value)
        return number

    def constant(self, value: Fraction | int) -> int:
        return self.add("const", (), (value.numerator, value.denominator))

    def variable(self, index: int) -> int:
        return self.add("var", (), index)

    def plus(self, a: int, b: int) -> int:
        """a + b, with constants folded."""
        if a == self.zero or b == self.zero:
            return b if a == self.zero else a
        known = self.rationals
        if a in known and b in known and fits(value := known[a] + known[b]):
            return self.constant(value)
        return self.add("add", (a, b))

    def times(self, a: int, b: int) -> int:
        """a * b, with constants folded. Zero absorbs, so the result may be defined more widely."""
        if a == self.zero or b == self.zero:
            return self.zero
        if a == self.one or b == self.one:
            return b if a == self.one else a
        known = self.rationals
        if a in known and b in known and fits(value := known[a] * known[b]):
            return self.constant(value)
        return self.add("powi", (a,), 2) if a == b else self.add("mul", (a, b))

    def balanced(self, op: str, operands: Sequence[int]) -> int:
        """The operands joined in pairs, which keeps the graph shallow and rounding errors low."""
        level = list(operands)
        while len(level) > 1:
            pairs = [self.add(op, pair) for pair in zip(level[::2], level[1::2], strict=False)]
            level = pairs + level[2 * len(pairs) :]
        return level[0]

    def reachable(self, roots: Iterable[int], leaves: Container[int] = ()) -> list[int]:
        """The nodes that the roots are made of, in order, without looking inside `leaves`."""
        pause()
        nodes = self.nodes
        seen = set(roots)
        pending = list(seen)
        while pending:
            number = pending.pop()
            for arg in () if number in leaves else nodes[number][1]:
                if arg not in seen:
                    seen.add(arg)
                    pending.append(arg)
        return sorted(seen)

    def variables(self, roots: Iterable[int]) -> list[int]:
        """The indices of the variables that occur in the roots."""
        found = (self.nodes[number] for number in self.reachable(roots))
        return sorted(value for op, _, value in found if op == "var")

    def include(
        self, other: Graph, roots: Sequence[int], replaced: dict[int, int] | None = None
    ) -> list[int]:
        """Copy expressions from another graph, with some of its nodes replaced by ours."""
        copies = dict(replaced or {})
        for number in other.reachable(roots, copies):
            if number not in copies:
                op, args, value = other.nodes[number]
                copies[number] = self.add(op, tuple([copies[arg] for arg in args]), value)
        return [copies[root] for root in roots]


class Term:
    """A node with operators, so that a rule about graphs reads as its formula."""

    __slots__ = ("graph", "number")

    def __init__(self, graph: Graph, number: int) -> None:
        self.graph = graph
        self.number = number

    @property
    def rational(self) -> Fraction | None:
        return self.graph.rationals.get(self.number)

    @property
    def pi(self) -> Term:
        return Term(self.graph, self.graph.add("pi"))

    def _node(self, other: Operand) -> int:
        return other.number if isinstance(other, Term) else self.graph.constant(other)

    def call(self, op: str, *others: Operand) -> Term:
        return Term(self.graph, self.graph.add(op, (self.number, *map(self._node, others))))

    def of_order(self, op: str, k: int) -> Term:
        return Term(self.graph, self.graph.add(op, (self.number,), k))

    def __add__(self, other: Operand) -> Term:
        return Term(self.graph, self.graph.plus(self.number, self._node(other)))

    def __mul__(self, other: Operand) -> Term:
        return Term(self.graph, self.graph.times(self.number, self._node(other)))

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Term:
        return self * -1

    def __sub__(self, other: Operand) -> Term:
        return self.call("sub", other) if isinstance(other, Term) else self + -other

    def __rsub__(self, other: Operand) -> Term:
        return Term(self.graph, self._node(other)).call("sub", self)

    def __truediv__(self, other: Operand) -> Term:
        return self.call("div", other) if isinstance(other, Term) else self * Fraction(1, other)

    def __rtruediv__(self, other: Operand) -> Term:
        return Term(self.graph, self._node(other)).call("div", self)

    def __pow__(self, k: int) -> Term:
        if k in (0, 1):
            return self if k else Term(self.graph, self.graph.one)
        return Term(self.graph, self.graph.add("powi", (self.number,), k))


Operand = Term | Fraction | int


def operands(graph: Graph, number: int) -> list[Term | int]:
    """What a primitive's rule takes after the result."""
    op, args, value = graph.nodes[number]
    terms: list[Term | int] = [Term(graph, arg) for arg in args]
    return [*terms, value] if op in WITH_INTEGER else terms


def is_total(graph: Graph, number: int) -> bool:
    """Whether this one operation is defined for all real arguments."""
    return is_total_operation(*graph.nodes[number])


def is_total_operation(op: str, args: Sequence[object], value: Any) -> bool:
    return not args or PRIMITIVES[op].total or (op == "powi" and value >= 0)
