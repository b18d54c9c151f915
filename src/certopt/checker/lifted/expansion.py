"""The lemma's functions as polynomials in its columns: proofs/lifting.md, "Expansion" and "Ends"."""

import math
from collections import Counter
from fractions import Fraction
from typing import Any

from certopt.checker.lifted.algebra import UNIT, Monomial, Polynomial, atom, atoms, bits
from certopt.checker.lifted.columns import NONE, Columns
from certopt.checker.operations import HALF
from certopt.checker.reading import require
from certopt.checker.subject import Subject

_PLAIN = {"var", "const", "add", "sub", "neg", "mul", "powi"}
_MOST_EXPONENT = 64


class Expansion:
    def __init__(self, s: Subject, columns: Columns) -> None:
        self._s, self._columns, self._a = s, columns, columns.algebra
        self._folds = dict(zip(s.terms, s.lemma["folds"], strict=True))
        # An argument less its maximum, or a minimum less its argument. None is ever positive.
        self.shortfalls: set[frozenset[Any]] = set()
        nodes, order = s.graph.nodes, s.order(s.roots)
        uses = Counter([*s.roots, *(arg for number in order for arg in nodes[number][1])])
        found: dict[int, Polynomial] = {}
        for number in order:
            args = nodes[number][1]
            operands = [found.pop(k) if uses[k] == 1 else self._a.add({}, found[k]) for k in args]
            found[number] = self._apply(number, operands)
        self.roots = [found[root] for root in s.roots]

    def _apply(self, number: int, operands: list[Polynomial]) -> Polynomial:
        a, graph = self._a, self._s.graph
        op, args, value = graph.nodes[number]
        if op in ("const", "var"):
            return (
                a.add({}, {(): Fraction(*value)})
                if op == "const"
                else atom(self._s.position[value])
            )
        if op == "add":
            shorter, longer = sorted(operands, key=len)
            return a.add(longer, shorter)
        if op in ("sub", "neg"):
            return a.add(operands[0] if op == "sub" else {}, operands[-1], -1)
        folds = self._folds.get(number, [NONE] * len(args))
        if op in ("min", "max"):
            return self._extreme(1 if op == "max" else -1, operands, *folds)
        k = HALF if op == "sqrt" else graph.rational(args[1]) if op == "pow" else None
        if op not in ("mul", "div", "powi") and k is None:
            return self._function(op, operands, list(map(self._columns.place, folds)))
        first, *rest = (self._folded(*pair) for pair in zip(operands, folds, strict=True))
        if op in ("mul", "div"):
            return a.product(first, rest[0] if op == "mul" else self._whole_power(rest[0], -1))
        if k is None:
            return a.product(first, first) if value == 2 else self._whole_power(first, value)
        return self._real_power(first, k)

    def _folded(self, terms: Polynomial, fold: Any) -> Polynomial:
        if fold == NONE:
            return terms
        self._columns.require_defined(column := self._columns.place(fold))
        definition = self._columns.definition(column)
        scale = next((terms.get(term, 0) / c for term, c in definition.items()), UNIT)
        require(terms == self._a.add({}, definition, scale), "a sum is not what it stands for")
        return self._a.add({}, atom(column), scale)

    def _single(self, terms: Polynomial, k: Fraction | int) -> tuple[Monomial, Fraction]:
        size = math.ceil(max(k, -k))
        require(len(terms) == 1 and size <= _MOST_EXPONENT, "a power cannot be multiplied out")
        ((term, c),) = terms.items()
        self._a.spend((bits(c) * size) ** 2 // 2**16)
        return term, c

    def _whole_power(self, base: Polynomial, k: int) -> Polynomial:
        if not base and k > 0:
            return {}
        term, c = self._single(base, k)
        if k < 0:
            self._columns.nonzero |= atoms(term)
        return {self._a.power(term, k): c**k}

    def _real_power(self, base: Polynomial, k: Fraction) -> Polynomial:
        (term, c), columns = self._single(base, k), self._columns
        splits = [own for _, own in term] == [1] or atoms(term) <= columns.nonnegative
        require(c == 1 and splits, "a factor of a power may be negative")
        columns.nonnegative |= atoms(term)
        if k <= 0:
            columns.nonzero |= atoms(term)
        return {self._a.power(term, k): UNIT}

    def _applied(self, column: int, op: str, terms: Polynomial | None) -> Polynomial:
        """The column, which must be this function of these terms."""
        columns, (own, argument) = self._columns, self._columns.function(column)
        columns.require_defined(argument)
        is_same = own == op and (
            terms is None
            or terms == columns.expanded({argument: UNIT})
            or (columns.kinds[argument] == "sum" and terms == columns.definition(argument))
        )
        require(is_same, "a function is not what it stands for")
        columns.assume_defined(column)
        return atom(column)

    def _extreme(self, sign: int, operands: list[Polynomial], *folds: Any) -> Polynomial:
        a, (*own, size, whole) = self._a, folds
        first, second = (self._folded(*pair) for pair in zip(operands, own, strict=True))
        total = self._applied(self._columns.place(size), "abs", a.add(dict(first), second, -1))
        total = a.add(a.add(a.add({}, total, sign), first), second)
        result = self._folded(a.add({}, total, HALF), whole)
        for operand in (first, second) if whole != NONE else ():
            self.shortfalls.add(frozenset(a.add(a.add({}, operand, sign), result, -sign).items()))
        return result

    def _function(self, op: str, operands: list[Polynomial], folds: list[int]) -> Polynomial:
        a, columns = self._a, self._columns
        if op == "pow":
            base, power = operands
            signs = [c > 0 and atoms(term) <= columns.positive for term, c in base.items()]
            require(signs and all(signs), "the base of a power may be 0")
            return self._applied(
                folds[1], "exp", a.product(self._applied(folds[0], "log", base), power)
            )
        result = self._applied(
            folds[0], "log" if op == "xlogx" else op, operands[0] if operands else None
        )
        if op not in ("log", "xlogx"):
            return result
        inside = columns.monomial(columns.function(folds[0])[1])
        columns.nonzero |= atoms(inside)
        if [k for _, k in inside] == [1]:
            columns.nonnegative |= atoms(inside)
        return a.product({inside: UNIT}, result) if op == "xlogx" else result

    def hold_to_ends(self) -> None:
        """Make whole each column that the lemma's `ends` lists."""
        s, columns, hiding = self._s, self._columns, self._s.roots[1:]
        for number in s.order(s.roots[:1]):
            op, _, value = s.graph.nodes[number]
            if op not in _PLAIN or number in self._folds or (op == "powi" and value < 0):
                hiding.append(number)
        unfit = {s.position[i] for i in s.graph.variables(hiding)} | columns.integer
        for term, c in self.roots[0].items():
            unfit.update(j for j, k in term if k != 1 and not (term == ((j, 2),) and c < 0))
        for column in map(columns.place, s.lemma["ends"]):
            terms = atom(column) if column < s.n else columns.definition(column)
            i = max((j for term in terms for j, _ in term), default=s.n)
            require(i < s.n and i not in unfit, "the objective may not be concave in a variable")
            lo, hi = map(Fraction, s.domain[i])
            share = self._a.add({}, atom(i) | {(): -lo}, 1 / (hi - lo))
            require(terms == share, "a column does not tell a variable's ends apart")
            columns.integer.add(column)
