"""Two nodes that multiply out to one polynomial: proofs/reductions.md, "Identities"."""

from collections import Counter
from fractions import Fraction

from certopt.checker.calculus import MOST_BITS, Graph
from certopt.checker.reading import require
from certopt.reference.exact import bits

# Pairs of an atom and a whole exponent that is not 0. An atom is a node that is not multiplied out.
_Monomial = frozenset[tuple[int, int]]
_Polynomial = dict[_Monomial, Fraction]
_UNIT: _Monomial = frozenset()
_EXPANDED = ("const", "add", "sub", "neg", "mul", "div", "powi")
_HIGHEST_POWER = 8


class Identities:
    """One allowance of work serves all the steps of a reduction."""

    def __init__(self, graph: Graph) -> None:
        self._graph, self._left = graph, float(graph.allowance.products)

    def require_equal(self, old: int, new: int) -> None:
        """Wherever the old node is defined, so is the new one, with the same value."""
        (before, given), (after, needed) = self._expanded(old), self._expanded(new)
        require(before == after, "the two sides of an identity differ")
        require(needed <= given, "one side of an identity may be undefined where the other is not")

    def _spend(self, operations: float) -> None:
        self._left -= operations
        require(self._left >= 0, "an identity is too large")

    def _expanded(self, root: int) -> tuple[_Polynomial, set[tuple[str, int]]]:
        """Its polynomial, and the conditions under which it is defined."""
        nodes, inner, pending = self._graph.nodes, set(), [root]
        found: dict[int, _Polynomial] = {}
        while pending:
            if nodes[number := pending.pop()][0] not in _EXPANDED:
                found[number] = {frozenset({(number, 1)}): Fraction(1)}
            elif number not in inner:
                inner.add(number)
                pending += nodes[number][1]
        conditions = {("defined", atom) for atom in found}
        for number in sorted(inner):
            op, args, value = nodes[number]
            if op == "const":
                found[number] = {_UNIT: Fraction(*value)} if value[0] else {}
            elif op in ("add", "sub", "neg"):
                total = self._add({}, {} if op == "neg" else found[args[0]], Fraction(1))
                found[number] = self._add(
                    total, found[args[-1]], Fraction(1 if op == "add" else -1)
                )
            else:
                k = value if op == "powi" else 1 if op == "mul" else -1
                power = self._power(args[-1], found[args[-1]], k, conditions)
                found[number] = power if op == "powi" else self._times(found[args[0]], power)
        return found[root], conditions

    def _power(
        self, node: int, base: _Polynomial, k: int, conditions: set[tuple[str, int]]
    ) -> _Polynomial:
        if 0 <= k <= _HIGHEST_POWER:
            power = {_UNIT: Fraction(1)}
            for _ in range(k):
                power = self._times(power, base)
            return power
        ((monomial, c),) = base.items() if len(base) == 1 else [({(node, 1)}, Fraction(1))]
        require(abs(c) == 1 or bits(c) * abs(k) <= MOST_BITS, "an identity is too large")
        require(all(abs(p * k) < 2**64 for _, p in monomial), "an identity is too large")
        self._spend(len(monomial))
        conditions.update(("nonzero", atom) for atom, _ in monomial if k < 0)
        return {frozenset((atom, p * k) for atom, p in monomial): c**k}

    def _times(self, x: _Polynomial, y: _Polynomial) -> _Polynomial:
        total: _Polynomial = {}
        for monomial, c in y.items():
            self._add(total, x, c, monomial)
        return total

    def _add(
        self, total: _Polynomial, x: _Polynomial, factor: Fraction, by: _Monomial = _UNIT
    ) -> _Polynomial:
        """Add x times the factor and the monomial to the total."""
        for monomial, c in x.items():
            exponents = Counter(dict(monomial))
            exponents.update(dict(by))
            key = frozenset(item for item in exponents.items() if item[1])
            before = total.pop(key, Fraction(0))
            self._spend(1 + len(key) + ((bits(before) + bits(c) + bits(factor)) / 2000) ** 2)
            if value := before + factor * c:
                total[key] = value
        return total
