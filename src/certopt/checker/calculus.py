"""The checker's own expression graph, with its own derivatives."""

import operator
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any

from certopt.checker.allowance import Allowance
from certopt.checker.operations import OPERATIONS
from certopt.checker.reading import LATER, Invalid, index, rational, require, whole

Node = tuple[str, tuple[int, ...], Any]
MOST_BITS = 2**15


class Graph:
    """Nodes are ints. Where a Fraction is given for a node, it stands for that constant."""

    def __init__(self, n: int, allowance: Allowance) -> None:
        self.allowance, self._most_nodes = allowance, allowance.nodes
        self.nodes: list[Node] = []
        self.varies: list[bool] = []
        self._numbers: dict[Node, int] = {}
        self.node(Fraction(0))
        self.node(Fraction(1))
        self.variable = [self("var", value=i) for i in range(n)]

    def __call__(self, op: str, *args: int | Fraction, value: Any = None) -> int:
        node = (op, tuple(map(self.node, args)), value)
        if node not in self._numbers:
            require(len(self.nodes) < self._most_nodes, "the model is too large for its file")
            self._numbers[node] = len(self.nodes)
            self.nodes.append(node)
            self.varies.append(op == "var" or any(self.varies[arg] for arg in node[1]))
        return self._numbers[node]

    def make_room(self, count: int) -> None:
        """For nodes that do not come from the file."""
        self._most_nodes += count

    def node(self, x: int | Fraction) -> int:
        return x if isinstance(x, int) else self("const", value=(x.numerator, x.denominator))

    def rational(self, x: int) -> Fraction | None:
        return Fraction(*self.nodes[x][2]) if self.nodes[x][0] == "const" else None

    def read(self, listed: list[Any], variables: list[int]) -> list[int]:
        """Add nodes from a header, with these nodes for its variables; returns their numbers."""
        numbers: list[int] = []
        for op, args, value in listed:
            is_known = op in OPERATIONS and OPERATIONS[op].arity == len(args)
            if not (is_known and OPERATIONS[op].in_files):
                raise Invalid(f"unknown operation {str(op)[:20]!r}{LATER * (op not in OPERATIONS)}")
            operands = [numbers[index(arg, len(numbers), "an argument")] for arg in args]
            if op == "var":
                numbers.append(variables[index(value, len(variables), "a variable")])
            elif op == "const":
                numbers.append(self.node(rational(value)))
            else:
                k = whole(value, -(10**6), 10**6, "an exponent") if op == "powi" else None
                numbers.append(self(op, *operands, value=k))
        return numbers

    def _folded(self, op: str, a: int, b: int) -> int:
        x, y = self.rational(a), self.rational(b)
        if x is not None and y is not None:
            value = getattr(operator, op)(x, y)
            if max(value.numerator.bit_length(), value.denominator.bit_length()) <= MOST_BITS:
                return self.node(value)
        return self.power(a, 2) if op == "mul" and a == b else self(op, a, b)

    def plus(self, a: int, other: int | Fraction) -> int:
        b = self.node(other)
        return self._folded("add", a, b) if a and b else a or b

    def times(self, a: int, other: int | Fraction) -> int:
        b = self.node(other)
        return a * b if a < 2 or b < 2 else self._folded("mul", a, b)

    def negated(self, x: int) -> int:
        return self.times(x, Fraction(-1))

    def power(self, x: int, k: int) -> int:
        return 1 if k == 0 else x if k == 1 else self("powi", x, value=k)

    def order(self, roots: Iterable[int]) -> list[int]:
        """The nodes that the roots are made of, arguments first."""
        seen, pending = set(), list(roots)
        while pending:
            if (number := pending.pop()) not in seen:
                seen.add(number)
                pending += self.nodes[number][1]
        return sorted(seen)

    def strict_order(self, roots: Iterable[int]) -> list[int]:
        """Those nodes that must be defined wherever the roots are: all but conditionals' branches."""
        seen, pending = set(), list(roots)
        while pending:
            if (number := pending.pop()) not in seen:
                seen.add(number)
                op, args, _ = self.nodes[number]
                pending += args[:1] if op == "where" else args
        return sorted(seen)

    def variables(self, roots: Iterable[int]) -> list[int]:
        return sorted(self.nodes[k][2] for k in self.order(roots) if self.nodes[k][0] == "var")

    def partials(self, number: int) -> tuple[Any, ...]:
        op, args, _ = self.nodes[number]
        # `abs_slope` occurs only in derivatives, and so has no entry that a file could use.
        return (0,) if op == "abs_slope" else OPERATIONS[op].partials(self, number, *args)

    def gradient(
        self, root: int, partials: Callable[[int], tuple[Any, ...]] | None = None
    ) -> dict[int, int]:
        """The chain rule, from the root down: a node for each variable's index."""
        adjoints, gradient = {root: 1}, {}
        for number in reversed(self.order([root])):
            op, args, value = self.nodes[number]
            if op == "var":
                gradient[value] = adjoints.get(number, 0)
            elif adjoints.get(number) and self.varies[number]:
                for arg, partial in zip(args, (partials or self.partials)(number), strict=True):
                    if self.varies[arg]:
                        # One node may enclose two different slopes, so theirs is no square.
                        apart = partials and self.node(partial) == adjoints[number] > 1
                        step = (
                            self("mul", partial, partial)
                            if apart
                            else self.times(adjoints[number], partial)
                        )
                        adjoints[arg] = self.plus(adjoints.get(arg, 0), step)
        return gradient
