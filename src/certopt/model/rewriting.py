"""Rewriting a model so that interval bounds on it are tighter.

Like terms are collected, equal factors become powers, and x*log(x) becomes one operation.
Values and domains stay exactly as they were; a certificate's checker verifies the result.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction

from certopt.model.graph import Graph, is_total
from certopt.model.numbers import fits
from certopt.primitives.jumps import SWITCHES
from certopt.runtime.limits import MAX_EXPONENT

# A rational times a node.
Scaled = tuple[Fraction, int]
# Coefficients by node; the constant term belongs to the node `one`.
Terms = dict[int, Fraction]

_FAMILY = {"add": "sum", "sub": "sum", "neg": "sum", "mul": "product", "div": "product"}
_ONE = Fraction(1)


class _TooLarge(Exception):
    """A collected coefficient outgrew the limit on constants."""


def rewrite(source: Graph, roots: Sequence[int]) -> tuple[Graph, list[int]]:
    try:
        rewriter = _Rewriter(source, roots)
        return rewriter.graph, [rewriter.node(rewriter.results[root]) for root in roots]
    except _TooLarge:
        graph = Graph()
        return graph, graph.include(source, roots)


def weighted_sum(graph: Graph, terms: Iterable[Scaled]) -> int:
    """The sum, with one multiplication for each distinct size of coefficient."""
    by_size: dict[tuple[int, int], tuple[list[int], list[int]]] = {}
    constant = Fraction(0)
    for coefficient, node in terms:
        if node == graph.one:
            constant += coefficient
        else:
            size = abs(coefficient.numerator), coefficient.denominator
            by_size.setdefault(size, ([], []))[coefficient.numerator < 0].append(node)
    added, subtracted = by_size.pop((1, 1), ([], []))
    for size, (plus, minus) in by_size.items():
        scaled = _difference(graph, plus, minus) if plus else graph.balanced("add", minus)
        factor = graph.add("const", (), size)
        (added if plus else subtracted).append(graph.add("mul", (factor, scaled)))
    if not (added or subtracted):
        return graph.constant(constant)
    if not added and constant:
        return _difference(graph, [graph.constant(constant)], subtracted)
    return graph.plus(_difference(graph, added, subtracted), graph.constant(constant))


def _difference(graph: Graph, plus: list[int], minus: list[int]) -> int:
    if not minus:
        return graph.balanced("add", plus)
    if not plus:
        return graph.add("neg", (graph.balanced("add", minus),))
    return graph.add("sub", (graph.balanced("add", plus), graph.balanced("add", minus)))


def _odd_part(n: int) -> int:
    return n // (n & -n)


def _without_common_factor(terms: Terms) -> Terms:
    """With ±1 as the last coefficient, unless that would make another one long."""
    size = abs(terms.get(max(terms, default=0), _ONE)) or _ONE
    scaled = {node: c / size for node, c in terms.items()}
    parts = (abs(k) for c in scaled.values() for k in c.as_integer_ratio())
    return scaled if max(parts, default=0) < 2**26 else terms


def _checked(value: Fraction) -> Fraction:
    if not fits(value):
        raise _TooLarge
    return value


class _Rewriter:
    def __init__(self, source: Graph, roots: Sequence[int]) -> None:
        self.graph = Graph()
        self.results: dict[int, Scaled] = {}
        self._source = source
        self._sums: dict[int, Terms] = {}
        self._scalings: dict[int, Scaled] = {}
        self._quotients: dict[int, tuple[list[int], list[int]]] = {}
        self._total: list[bool] = []
        nodes = source.nodes
        order = source.reachable(roots)
        self._uses = Counter(arg for number in order for arg in nodes[number][1])
        self._uses.update(roots)
        # A sum or product used only inside another one dissolves into it. A shared one stays
        # whole, because contraction and derivatives are tighter through one shared node.
        self._dissolved = {
            arg
            for number in order
            for op, args, _ in [nodes[number]]
            if op in _FAMILY
            for arg in (args[:1] if op == "div" else args)
            if self._uses[arg] == 1 and _FAMILY.get(nodes[arg][0]) == _FAMILY[op]
        }
        for number in order:
            if number not in self._dissolved:
                self.results[number] = self._rewritten(number)

    def node(self, scaled: Scaled) -> int:
        if scaled[0] == 1:
            return scaled[1]
        number = weighted_sum(self.graph, [scaled])
        self._scalings[number] = scaled
        return number

    def _rewritten(self, number: int) -> Scaled:
        op, args, value = self._source.nodes[number]
        if op == "const":
            return self._source.rationals[number], self.graph.one
        if op in _FAMILY:
            return self._sum(number) if _FAMILY[op] == "sum" else self._product(number)
        if op in SWITCHES:
            return _ONE, self._switch(op, [self.results[arg] for arg in args])
        operands = tuple([self.node(self.results[arg]) for arg in args])
        if op == "powi" and value == 1:
            return self.results[args[0]]
        if op == "pow" and self._source.rationals.get(args[1]) == Fraction(1, 2):
            op, operands = "sqrt", operands[:1]
        elif op == "pow" and operands[0] == operands[1]:
            op, operands = "exp", (self.graph.add("xlogx", operands[:1]),)
        return _ONE, self.graph.add(op, operands, value)

    def _switch(self, op: str, args: list[Scaled]) -> int:
        """With whole or binary coefficients, so that k/3 is exactly 1 at k = 3, and on no side of it.

        A comparison becomes one with 0, so that all comparisons of two values, or of
        multiples of them, share their operands.
        """
        graph, terms = self.graph, Terms()
        for (coefficient, node), side in zip(args, (1, -1), strict=False):
            inner = self._sums.get(node, {node: _ONE})
            is_inexact = any(_odd_part(c.denominator) > 1 for c in inner.values())
            for part, c in inner.items() if is_inexact else [(node, _ONE)]:
                _collect(terms, part, _checked(side * coefficient * c))
        self._open_overlapping_sums(terms)
        terms = {node: c for node, c in terms.items() if c or not self._is_total(node)}
        if len(args) == 2:
            terms = _without_common_factor(terms)
        scale = math.lcm(*(_odd_part(c.denominator) for c in terms.values()))
        scale = scale if scale < 2**53 else 1
        is_flipped = len(args) == 2 and terms.get(max(terms, default=0), 0) < 0
        factor = -scale if is_flipped else scale
        value = weighted_sum(graph, ((_checked(c * factor), node) for node, c in terms.items()))
        if len(args) == 2:
            return graph.add(op, (graph.zero, value) if is_flipped else (value, graph.zero))
        return graph.add(
            op, (graph.add("div", (value, graph.constant(scale))) if scale > 1 else value,)
        )

    def _is_total(self, number: int) -> bool:
        for new in range(len(self._total), number + 1):
            args = self.graph.nodes[new][1]
            self._total.append(is_total(self.graph, new) and all(self._total[a] for a in args))
        return self._total[number]

    def _sum(self, root: int) -> Scaled:
        terms: Terms = {}
        pending = [(root, False)]
        while pending:
            number, negated = pending.pop()
            if number == root or number in self._dissolved:
                op, args, _ = self._source.nodes[number]
                pending.append((args[-1], negated ^ (op != "add")))
                if op != "neg":
                    pending.append((args[0], negated))
            else:
                coefficient, node = self.results[number]
                _collect(terms, node, -coefficient if negated else coefficient)
        self._open_overlapping_sums(terms)
        # 0*u stays where u might be undefined.
        terms = {node: c for node, c in terms.items() if c or not self._is_total(node)}
        if len(terms) < 2:
            node, coefficient = next(iter(terms.items()), (self.graph.one, Fraction(0)))
            return coefficient, node
        result = weighted_sum(self.graph, ((c, node) for node, c in terms.items()))
        self._sums[result] = terms
        return _ONE, result

    def _open_overlapping_sums(self, terms: Terms) -> None:
        """Multiply out c*(a + b) only where that lets terms merge."""
        inner = [node for node in terms if node in self._sums]
        if not inner:
            return
        seen = Counter(terms.keys())
        for node in inner:
            seen.update(self._sums[node].keys())
        seen[self.graph.one] = 0
        for node in inner:
            if any(seen[part] > 1 for part in self._sums[node]):
                factor = terms.pop(node)
                for part, coefficient in self._sums[node].items():
                    _collect(terms, part, _checked(factor * coefficient))

    def _product(self, root: int) -> Scaled:
        coefficient = _ONE
        above: list[int] = []
        below: list[int] = []
        pending = [root]
        while pending:
            number = pending.pop()
            if number == root or number in self._dissolved:
                op, args, _ = self._source.nodes[number]
                if op == "mul":
                    pending.extend(args)
                    continue
                pending.append(args[0])
                factor, node = self.results[args[1]]
                if factor == 0:
                    factor, node = _ONE, self.node((factor, node))
                factor = 1 / factor
                below.append(node)
            else:
                factor, node = self.results[number]
                above.append(node)
            if factor != 1:
                coefficient = _checked(coefficient * factor)
        return self._quotient(coefficient, above, below)

    def _quotient(self, coefficient: Fraction, above: list[int], below: list[int]) -> Scaled:
        graph = self.graph
        numerator, denominator = self._powers(above), self._powers(below)
        for node in [node for node in numerator if graph.nodes[node][0] == "log"]:
            coefficient = _checked(coefficient * self._absorb_logarithm(node, numerator))
        result = self._multiplied(numerator)
        if denominator:
            result = graph.add("div", (result, self._multiplied(denominator)))
            self._quotients[result] = list((+numerator).elements()), below
        return coefficient, result

    def _powers(self, factors: list[int]) -> Counter[int]:
        powers: Counter[int] = Counter()
        for node in factors:
            op, args, k = self.graph.nodes[node]
            if op == "powi" and 0 < k <= 64:
                powers[args[0]] += k
            elif node != self.graph.one:
                powers[node] += 1
        if max(powers.values(), default=0) > MAX_EXPONENT:
            raise _TooLarge
        return powers

    def _multiplied(self, powers: Counter[int]) -> int:
        factors = [
            node if k == 1 else self.graph.add("powi", (node,), k)
            for node, k in sorted(powers.items())
            if k
        ]
        return self.graph.balanced("mul", factors or [self.graph.one])

    def _absorb_logarithm(self, logarithm: int, powers: Counter[int]) -> Fraction:
        """x*log(u) = xlogx(u) * x/u where u is x, c*x or c*x/y. Returns the factor 1/c."""
        (argument,) = self.graph.nodes[logarithm][1]
        scale, core = self._scalings.get(argument, (_ONE, argument))
        above, below = [core], list[int]()
        if not powers[core] and core in self._quotients:
            above, below = self._quotients[core]
        if len(above) != 1 or not (scale and powers[above[0]] and powers[logarithm]):
            return _ONE
        powers.subtract([logarithm, above[0]])
        powers.update([self.graph.add("xlogx", (argument,)), *self._powers(below).elements()])
        return 1 / scale


def _collect(terms: Terms, node: int, coefficient: Fraction) -> None:
    terms[node] = _checked(terms[node] + coefficient) if node in terms else coefficient
