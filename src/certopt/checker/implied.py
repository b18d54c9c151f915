"""Constraints that hold because a witness's equations do (proofs/rules.md, "Existence")."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from certopt.checker.calculus import Graph
from certopt.checker.reading import index, rational, require
from certopt.checker.statement import Statement
from certopt.reference.ends import Interval, finite, to_fraction
from certopt.reference.exact import bits, rational_values

# By monomial: a sorted tuple of atoms. An atom is a node k, or ~k for its reciprocal.
Polynomial = dict[tuple[int, ...], Fraction]
_MOST_TERMS, _MOST_DEGREE, _MOST_BITS, _LARGEST_EXPONENT = 64, 16, 20_000, 2000
_ONE = Fraction(1)


class Expansion:
    """Polynomials that equal their nodes throughout a box on which those nodes are defined."""

    def __init__(
        self, graph: Graph, roots: Iterable[int], box: list[Any], values: dict[int, Interval]
    ) -> None:
        self._left = 4.0 * graph.allowance.nodes
        self.of: dict[int, Polynomial] = {}
        inner, pending = set(), list(roots)
        exact = rational_values(graph.nodes, graph.order(pending), box)
        while pending:
            if (k := pending.pop()) in self.of or k in inner:
                continue
            (op, args, exponent), value = graph.nodes[k], exact.get(k)
            if value is None:
                lo, hi = values[k]
                if lo == hi and finite(lo) and abs(lo[2]) <= _LARGEST_EXPONENT:
                    value = to_fraction(lo)
            if value is not None:
                self.of[k] = {(): value} if value else {}
            elif op in ("add", "sub", "neg", "mul", "div") or (op == "powi" and exponent == 2):
                inner.add(k)
                pending += args
            else:
                self.of[k] = {(k,): _ONE}
        for k in sorted(inner):
            self.of[k] = self._expanded(k, *graph.nodes[k][:2])

    def _spend(self, operations: float) -> None:
        self._left -= operations
        require(self._left >= 0, "the witness's polynomials are too large for its file")

    def copy(self, p: Polynomial) -> Polynomial:
        self._spend(len(p) / 16)
        return dict(p)

    def add(
        self, total: Polynomial, p: Polynomial, c: Fraction, atoms: tuple[int, ...] = ()
    ) -> None:
        """Add p times c times the atoms."""
        for monomial, coefficient in p.items():
            key = tuple(sorted(monomial + atoms))
            before = total.pop(key, Fraction(0))
            self._spend(1 + ((bits(before) + bits(c) + bits(coefficient)) / 2000) ** 2)
            if value := before + c * coefficient:
                total[key] = value

    def _expanded(self, k: int, op: str, args: tuple[int, ...]) -> Polynomial:
        p, q = self.of[args[0]], self.of[args[-1]]
        if op in ("add", "sub", "neg"):
            if op == "add" and len(q) > len(p):
                p, q = q, p
            total = {} if op == "neg" else self.copy(p)
            self.add(total, q, _ONE if op == "add" else -_ONE)
            return total
        if op == "div":
            q = {(): 1 / q[()]} if q.keys() == {()} else {(~args[1],): _ONE}
        self._spend((len(p) + len(q)) / 4)
        if (
            p
            and q
            and (
                (min(len(p), len(q)) > 1 and len(p) * len(q) > _MOST_TERMS)
                or max(map(len, p)) + max(map(len, q)) > _MOST_DEGREE
                or max(map(bits, [*p.values(), *q.values()])) > _MOST_BITS
            )
        ):
            return {(k,): _ONE}
        total = {}
        for atoms, c in q.items():
            self.add(total, p, c, atoms)
        return total


def check_implied(
    statement: Statement,
    entries: list[Any],
    equations: list[int],
    box: list[Any],
    values: dict[int, Interval],
) -> set[int]:
    """Returns the constraints that hold wherever in the box the equations are 0.

    The `values` enclose the constraints' nodes on the box, and these are defined there.
    """
    constraints, solved = statement.model.constraints, set(equations)

    def constraint(j: Any) -> int:
        return index(j, len(constraints), "a constraint")

    claims = [
        (constraint(j), [(constraint(k), rational(text)) for k, text in terms])
        for j, terms in entries
    ]
    cited = {k for _, terms in claims for k, _ in terms}
    require(cited <= solved, "an implied constraint rests on one that is not solved")
    roots = (constraints[j] for j in cited.union(j for j, _ in claims))
    expansion = Expansion(statement.graph, roots, box, values)
    for j, terms in claims:
        rest = expansion.copy(expansion.of[constraints[j]])
        for k, multiplier in terms:
            expansion.add(rest, expansion.of[constraints[k]], -multiplier)
        value = rest.pop((), Fraction(0))
        require(not rest, f"the equations do not determine constraint {j + 1}")
        holds = abs(value) <= statement.eq_tol if statement.model.equality[j] else value <= 0
        require(holds, f"the equations contradict constraint {j + 1}")
    return {j for j, _ in claims}
