"""Node lists: their enclosures and their derivatives."""

from fractions import Fraction
from typing import NamedTuple

from second_checker.intervals import (
    EMPTY,
    JUMPS,
    LINE,
    SMOOTH,
    Interval,
    apply,
    conditional,
    meet,
    point,
)
from second_checker.special import FAMILIES

HALF = Fraction(1, 2)
Box = dict[int, Interval]  # by the index of the variable in the model


class Node(NamedTuple):
    operation: str
    arguments: tuple[int, ...]
    value: Fraction | int | None


class Graph:
    """A node list in which equal entries are one node."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.varies: list[bool] = []
        self._places: dict[Node, int] = {}
        self._below: dict[tuple[int, ...], list[int]] = {}
        self._gradients: dict[int, dict[int, int]] = {}

    def node(self, operation: str, *arguments: int, value=None) -> int:
        node = Node(operation, arguments, value)
        if node not in self._places:
            self._places[node] = len(self.nodes)
            self.nodes.append(node)
            self.varies.append(operation == "var" or any(self.varies[a] for a in arguments))
        return self._places[node]

    def below(self, *roots: int) -> list[int]:
        """The nodes of these expressions, first to last."""
        if roots not in self._below:
            seen, todo = set(), list(roots)
            while todo:
                if (i := todo.pop()) not in seen:
                    seen.add(i)
                    todo += self.nodes[i].arguments
            self._below[roots] = sorted(seen)
        return self._below[roots]

    def variables(self, *roots: int) -> dict[int, int]:
        """The node of each variable that occurs, in the model's order."""
        found = (i for i in self.below(*roots) if self.nodes[i].operation == "var")
        return dict(sorted((self.nodes[i].value, i) for i in found))

    def outside_branches(self, root: int) -> set[int]:
        """The nodes that can be reached without entering a branch of a conditional."""
        reached = {root}
        for i in reversed(self.below(root)):
            if i in reached:
                operation, arguments, _ = self.nodes[i]
                reached.update(arguments[:1] if operation == "where" else arguments)
        return reached

    def decorate(
        self, roots: list[int], box: Box, allowed: dict[int, Interval] | None = None
    ) -> tuple[dict[int, Interval], dict[int, int]]:
        """The interval and the decoration of each node. Some may be held to what is `allowed`."""
        values, marks = {}, {}
        for i in self.below(*roots):
            node = self.nodes[i]
            arguments = [values[a] for a in node.arguments]
            value, mark = enclose(node, arguments, [marks[a] for a in node.arguments], box)
            if allowed and i in allowed:
                value = meet(value, allowed[i])
            values[i], marks[i] = (LINE, EMPTY) if value is None else (value, mark)
        return values, marks

    def evaluate(self, roots: list[int], box: Box) -> tuple[dict[int, Interval], int]:
        """The interval of each node, and the worst decoration of the roots."""
        values, marks = self.decorate(roots, box)
        return values, min((marks[root] for root in roots), default=SMOOTH)

    def const(self, value) -> int:
        return self.node("const", value=Fraction(value))

    def _number(self, i: int) -> Fraction | None:
        return self.nodes[i].value if self.nodes[i].operation == "const" else None

    def add(self, x: int, y: int) -> int:
        a, b = self._number(x), self._number(y)
        if a is not None and b is not None:
            return self.const(a + b)
        return y if a == 0 else x if b == 0 else self.node("add", x, y)

    def mul(self, x: int, y: int) -> int:
        a, b = self._number(x), self._number(y)
        if a is not None and b is not None:
            return self.const(a * b)
        if a == 0 or b == 1:
            return x
        if b == 0 or a == 1:
            return y
        return self.power(x, 2) if x == y else self.node("mul", x, y)

    def power(self, x: int, k: int) -> int:
        return x if k == 1 else self.const(1) if k == 0 else self.node("powi", x, value=k)

    def partial(self, f: int, variable: int) -> int:
        if f not in self._gradients:
            adjoints = {f: self.const(1)}
            for i in reversed(self.below(f)):
                if not (self.varies[i] and self.nodes[i].arguments):
                    continue
                for a, derivative in zip(
                    self.nodes[i].arguments, self._derivatives(i), strict=True
                ):
                    if self.varies[a]:
                        term = self.mul(adjoints[i], derivative)
                        adjoints[a] = self.add(adjoints.get(a, self.const(0)), term)
            self._gradients[f] = {v: adjoints[i] for v, i in self.variables(f).items()}
        return self._gradients[f].get(variable, self.const(0))

    def _derivatives(self, r: int) -> list[int]:
        operation, arguments, k = self.nodes[r]
        x, y = arguments[0], arguments[-1]
        node, const, add, mul = self.node, self.const, self.add, self.mul
        one, half = const(1), const(HALF)

        def neg(u):
            return mul(u, const(-1))

        def square(u):
            return self.power(u, 2)

        def over_root(c, u):
            return node("div", const(c), node("sqrt", u))

        if operation in JUMPS:
            return [const(0)] * len(arguments)
        match operation:
            case "where":
                h = node("less_than", x, half)
                return [const(0), node("sub", one, h), h]
            case "add" | "sub":
                return [one, const(1 if operation == "add" else -1)]
            case "neg" | "abs_slope":
                return [const(-1 if operation == "neg" else 0)]
            case "mul":
                return [y, x]
            case "div":
                return [node("div", one, y), neg(node("div", x, square(y)))]
            case "powi":
                return [mul(self.power(x, k - 1), const(k))]
            case "pow" | "pown":
                size = x if operation == "pow" else node("abs", x)
                return [mul(y, node(operation, x, node("sub", y, one))), mul(r, node("log", size))]
            case "abs":
                return [node("abs_slope", x)]
            case "max" | "min":
                s = node(
                    "abs_slope", node("sub", x, y) if operation == "max" else node("sub", y, x)
                )
                return [mul(add(s, one), half), mul(node("sub", one, s), half)]
            case "sqrt":
                return [node("div", half, r)]
            case "exp":
                return [r]
            case "log":
                return [node("div", one, x)]
            case "xlogx":
                return [add(node("log", x), one)]
            case "sin" | "sinh" | "cosh":
                return [node({"sin": "cos", "sinh": "cosh", "cosh": "sinh"}[operation], x)]
            case "cos":
                return [neg(node("sin", x))]
            case "tan":
                return [add(square(r), one)]
            case "asin" | "acos":
                return [over_root(1 if operation == "asin" else -1, node("sub", one, square(x)))]
            case "atan":
                return [node("div", one, add(square(x), one))]
            case "atan2":
                norm = add(square(y), square(x))
                return [node("div", y, norm), neg(node("div", x, norm))]
            case "tanh":
                return [node("sub", one, square(r))]
            case "asinh":
                return [over_root(1, add(square(x), one))]
            case "acosh":
                return [over_root(1, node("sub", square(x), one))]
            case "atanh":
                return [node("div", one, node("sub", one, square(x)))]
            case "erf" | "erfc":
                scale = over_root(2 if operation == "erf" else -2, node("pi"))
                return [mul(scale, node("exp", neg(square(x))))]
            case "gamma" | "lgamma":
                psi = node("polygamma", x, value=0)
                return [mul(r, psi) if operation == "gamma" else psi]
            case "sinc":
                return [node("sinc_derivative", x, value=1)]
            case "polygamma" | "sinc_derivative":
                return [node(operation, x, value=k + 1)]
        raise AssertionError(operation)


def enclose(
    node: Node, arguments: list[Interval], decorations: list[int], box: Box
) -> tuple[Interval, int]:
    """The interval and the decoration of a node, from those of its arguments."""
    match node.operation:
        case "const":
            return point(node.value), SMOOTH
        case "var":
            return box[node.value], SMOOTH
        case "where":
            return conditional(arguments, decorations)
        case name if name in ("powi", *FAMILIES):
            arguments = [*arguments, node.value]
    value, own = apply(node.operation, *arguments)
    return value, min([own, *decorations])
