"""The rules of the method `tree`. Each returns what it leaves of a box, or None for nothing."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import zip_longest

from flint import arb
from second_checker import cases
from second_checker.errors import need
from second_checker.expressions import Box, Graph, enclose
from second_checker.intervals import (
    CONTINUOUS,
    EMPTY,
    LINE,
    NINF,
    ONE,
    SMOOTH,
    ZERO,
    Interval,
    hull,
    image,
    inward,
    meet,
    point,
)
from second_checker.narrowing import argument_sets, conditional_sets, factor
from second_checker.reader import Number

FURTHER_PIECES = 4096


def ceiling(bound: Number) -> arb:
    """The bound, rounded up."""
    return point(bound).hi if isinstance(bound, Fraction) else arb(bound)


def total(terms) -> Interval:
    return sum(terms, point(0))


def _norm(vector) -> Interval:
    return image("sqrt", total(entry**2 for entry in vector))


def _centre(x: Box, words) -> Box:
    c = {i: point(word) for i, word in zip(x, words, strict=True)}
    need(all(c[i].lo in x[i] for i in x), "a centre is outside its box")
    return c


@dataclass
class Rules:
    """What the steps of one lemma share."""

    graph: Graph
    f: int
    bound: Number
    domain: Box
    integers: set[int]

    def _value(self, x: Box, at_least: int = EMPTY) -> Interval:
        values, decoration = self.graph.evaluate([self.f], x)
        need(decoration >= at_least, "the function is not smooth or continuous enough")
        return values[self.f]

    def _enclosures(self, nodes: dict, x: Box) -> dict:
        values, _ = self.graph.evaluate(list(nodes.values()), x)
        return {key: values[node] for key, node in nodes.items()}

    def _gradient(self, x: Box) -> Box:
        return self._enclosures({i: self.graph.partial(self.f, i) for i in x}, x)

    def _hessian(self, x: Box) -> dict[tuple[int, int], Interval]:
        partial = self.graph.partial
        nodes = {(i, j): partial(partial(self.f, min(i, j)), max(i, j)) for i in x for j in x}
        return self._enclosures(nodes, x)

    def _unless_high(self, x: Box, enclosure: Interval) -> Box | None:
        return None if enclosure.lo >= ceiling(self.bound) else x

    def _free(self, x: Box) -> list[int]:
        need(all(side.bounded for side in x.values()), "the box is unbounded")
        self._value(x, SMOOTH)
        return [i for i in x if i not in self.integers]

    def _lipschitz_constant(self, x: Box, region: float) -> Interval:
        w = self.domain if region else x
        self._value(w, CONTINUOUS)
        return _norm(self._gradient(w).values())

    def natural(self, x: Box, _) -> Box | None:
        values, decoration = self.graph.evaluate([self.f], x)
        return None if decoration == EMPTY else self._unless_high(x, values[self.f])

    def mean_value(self, x: Box, words) -> Box | None:
        self._value(x, CONTINUOUS)
        c, g = _centre(x, words), self._gradient(x)
        return self._unless_high(x, self._value(c) + total(g[i] * (x[i] - c[i]) for i in x))

    def taylor(self, x: Box, words) -> Box | None:
        self._value(x, SMOOTH)
        c = _centre(x, words[: len(x)])
        bound, t, m = self._value(c), self._gradient(c), self._hessian(x)
        for i, word in zip(x, words[len(x) :], strict=True):
            need(word == 0 or (word > 0 and x[i].bounded), "a shift is not allowed")
            alpha = point(word)
            if word:
                a, b = (Interval(end, end) - c[i] for end in (x[i].lo, x[i].hi))
                t[i] -= alpha * (a + b)
                bound += alpha * (a * b)
            p = m[i, i] + point(2) * alpha
            need(p.lo > ZERO, "a pivot is not positive")
            bound -= point(0.5) * (t[i] ** 2 / p)
            for j in (j for j in x if j > i):
                ratio = m[i, j] / p
                t[j] -= ratio * t[i]
                m[j, j] -= m[i, j] ** 2 / p
                for k in (k for k in x if k > j):
                    m[j, k] -= ratio * m[i, k]
        return self._unless_high(x, bound)

    def hc4(self, x: Box, _, case: dict[int, Interval] | None = None) -> Box | None:
        graph, f = self.graph, self.f
        values, marks = graph.decorate([f], x, case)
        values[f] = meet(values[f], Interval(NINF, ceiling(self.bound)))
        if marks[f] == EMPTY or values[f] is None:
            return None
        needed = {f}
        for i in (i for i in reversed(graph.below(f)) if i in needed):
            operation, arguments, _ = graph.nodes[i]
            if operation == "where":
                sets = conditional_sets(arguments, values[i], values, marks)
            else:
                sets = zip_longest(arguments, argument_sets(graph, i, values), fillvalue=LINE)
            for a, allowed in sets:
                needed.add(a)
                values[a] = meet(values[a], allowed)
                if values[a] is None:
                    return None
        left = x | {i: values[node] for i, node in graph.variables(f).items()}
        left = {i: inward(side) if i in self.integers else side for i, side in left.items()}
        return left if all(left.values()) else None

    def monotone_face(self, x: Box, kept: Box) -> Box:
        """Unlike the others, this rule takes the box that is kept, and tests that."""
        self._value(x, CONTINUOUS)
        g = self._gradient(x)
        for i, side in kept.items():
            if i in self.integers and side != x[i]:
                whole = all(end.is_integer() or not end.is_finite() for end in (side.lo, side.hi))
                need(whole, "an integer's new side does not have whole ends")
            need(side.lo == x[i].lo or g[i].hi <= ZERO, "the function may rise")
            need(side.hi == x[i].hi or g[i].lo >= ZERO, "the function may rise")
        return kept

    def gradient_sign(self, x: Box, _) -> Box | None:
        free, g, d = self._free(x), self._gradient(x), self.domain
        for i in free:
            if (g[i].lo > ZERO and x[i].lo > d[i].lo) or (g[i].hi < ZERO and x[i].hi < d[i].hi):
                return None
        return x

    def newton(self, x: Box, words) -> Box | None:
        free, c = self._free(x), _centre(x, words)
        g, h, left = self._gradient(c), self._hessian(x), dict(x)
        for i in free:
            rho = g[i] + total(h[i, j] * (x[j] - c[j]) for j in x if j != i)
            step = None if h[i, i].hi < ZERO else factor(x[i] - c[i], -rho, h[i, i])
            ends = [Interval(e, e) for e in (self.domain[i].lo, self.domain[i].hi) if e in x[i]]
            left[i] = hull(step and meet(x[i], c[i] + step), *ends)
        return left if all(left.values()) else None

    def tails(self, x: Box, words) -> Box | None:
        need(all(word.is_integer() for word in words), "the weights are not whole")
        b, weights = int(words[0]), dict(zip(x, map(int, words[1:]), strict=True))
        need(1 <= b <= 1000 and all(0 <= w * b <= 1000 for w in weights.values()), "a bad weight")
        reach = {i: point(2 ** (w * b)) for i, w in weights.items() if w}
        unit = x | {i: Interval(arb(-int(x[i].lo < ZERO)), arb(int(x[i].hi > ZERO))) for i in reach}
        pieces = [unit | {i: point(-1)} for i in reach if x[i].lo < (-reach[i]).lo]
        pieces += [unit | {i: point(1)} for i in reach if x[i].hi > reach[i].hi]
        s, further = Interval(ZERO, ONE) * point(2.0**-b), 0
        while pieces:
            piece = pieces.pop()
            if not self._passes(piece, weights, s):
                further += 2
                i = max(reach, key=lambda i: float(piece[i].hi) - float(piece[i].lo))
                need(further <= FURTHER_PIECES and not piece[i].thin, "a tail is not high enough")
                lo, hi = piece[i].lo, piece[i].hi
                middle = arb((float(lo) + float(hi)) / 2)
                pieces += [piece | {i: Interval(lo, middle)}, piece | {i: Interval(middle, hi)}]
        left = x | {i: meet(x[i], hull(-r, r)) for i, r in reach.items()}
        return left if all(left.values()) else None

    def _passes(self, piece: Box, weights: dict[int, int], s: Interval) -> bool:
        v, d, marks = {}, {}, {}
        for i in self.graph.below(self.f):
            node = self.graph.nodes[i]
            arguments, degrees = [v[a] for a in node.arguments], [d[a] for a in node.arguments]
            match node.operation:
                case "var":
                    d[i] = weights[node.value]
                case "mul":
                    d[i] = degrees[0] + degrees[1]
                case "div":
                    d[i] = degrees[0] - degrees[1]
                case "powi":
                    d[i] = degrees[0] * node.value
                case "sqrt" if degrees[0] % 2 == 0:
                    d[i] = degrees[0] // 2
                case "floor" | "ceil" if degrees[0] > 0:
                    d[i] = degrees[0]
                    node = node._replace(operation="sub" if node.operation == "floor" else "add")
                    arguments.append(s ** d[i])
                case "where":
                    d[i] = max(degrees[1:])
                    powers = [-degrees[0], d[i] - degrees[1], d[i] - degrees[2]]
                    arguments = [a * s**k for a, k in zip(arguments, powers, strict=True)]
                case other:
                    d[i] = (
                        max(degrees) if other in ("add", "sub", "neg", "abs", "min", "max") else 0
                    )
                    arguments = [v[a] * s ** (d[i] - d[a]) for a in node.arguments]
            v[i], marks[i] = enclose(node, arguments, [marks[a] for a in node.arguments], piece)
        return marks[self.f] == EMPTY or (v[self.f] * s ** -d[self.f]).lo >= ceiling(self.bound)

    def lipschitz(self, x: Box, words) -> Box | None:
        k, c = self._lipschitz_constant(x, words[0]), _centre(x, words[1:])
        return self._unless_high(x, self._value(c) - k * _norm(x[i] - c[i] for i in x))

    def piyavskii(self, x: Box, words) -> Box | None:
        need(len(x) == 1 and all(side.bounded for side in x.values()), "not one bounded side")
        ((i, side),) = x.items()
        k = self._lipschitz_constant(x, words[0])
        a, b = Interval(side.lo, side.lo), Interval(side.hi, side.hi)
        twice = self._value({i: a}) + self._value({i: b}) - k * (b - a)
        return self._unless_high(x, point(0.5) * twice)

    def cases(self, x: Box, words) -> Box | None:
        switches, parts = cases.switches_of(self.graph, self.f), []
        for leaf in cases.leaves(words, len(x), len(switches)):
            case = cases.allowed(self.graph, switches, leaf.states)
            left = self.hc4(x, (), case)
            if left is None or (left := self.hc4(left, (), case)) is None:
                continue
            if cases.least_value(self.graph, self.f, switches, leaf, left) < ceiling(self.bound):
                parts.append(left)
        return {i: hull(*(part[i] for part in parts)) for i in x} if parts else None


# Each rule takes a + b·n parameters. Rule 14 takes that many for each entry.
RULES = {
    1: (Rules.natural, 0, 0),
    2: (Rules.mean_value, 0, 1),
    3: (Rules.taylor, 0, 2),
    4: (Rules.hc4, 0, 0),
    5: (Rules.monotone_face, 0, 0),
    6: (Rules.gradient_sign, 0, 0),
    7: (Rules.newton, 0, 1),
    8: (Rules.tails, 1, 1),
    11: (Rules.lipschitz, 1, 1),
    12: (Rules.piyavskii, 1, 0),
    14: (Rules.cases, 3, 1),
}
