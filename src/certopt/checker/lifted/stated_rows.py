"""The rows that a lemma states, each with its reason: proofs/lifting.md, "Stated rows"."""

import math
from collections import Counter
from fractions import Fraction
from typing import Any, NamedTuple

from certopt.checker.lifted.algebra import SHORT_BITS, UNIT, Monomial, Polynomial, bits
from certopt.checker.lifted.columns import CONSTANT, NONE, Columns, Form
from certopt.checker.lifted.expansion import Expansion
from certopt.checker.reading import Invalid, index, require
from certopt.checker.subject import Subject
from certopt.reference.ends import finite, to_fraction

NOUGHT = Fraction(0)


class StatedRow(NamedTuple):
    """lo <= form <= hi. None is an infinite limit."""

    form: Form
    lo: Fraction | None
    hi: Fraction | None


class StatedRows(list[StatedRow]):
    def __init__(self, s: Subject, columns: Columns, expansion: Expansion) -> None:
        self._columns, self._a = columns, columns.algebra
        self._roots, self._shortfalls = expansion.roots, expansion.shortfalls
        self._limits = [[to_fraction(x) if finite(x) else None for x in own] for own in s.ranges]
        # The shares whose base is 0 wherever their scale is.
        self.closed_shares: set[int] = set()
        reasons: dict[str, Any] = {"root": self._root, "sum": self._sum, "abs": self._abs}
        reasons |= {"dominant": self._dominant, "shares": self._shares, "extreme": self._extreme}
        for reason, *given in s.lemma["rows"]:
            require(reason in reasons, "a row has no known reason")
            self.append(reasons[reason](*given))

    def _root(self, place: Any, sums: list[Any], pairs: list[Any]) -> StatedRow:
        columns, form = self._columns, self._columns.form(pairs)
        terms, j = columns.expanded(form), index(place, len(self._roots), "a constraint")
        for column in map(columns.place, sums):
            self._a.add(terms, columns.definition(column), terms.pop(((column, 1),), 0))
        require(terms == self._roots[j], "a row is not the function that it stands for")
        return StatedRow(form, *self._limits[j])

    def _sum(self, place: Any) -> StatedRow:
        columns, column = self._columns, self._columns.place(place)
        require(columns.kinds[column] == "sum", "a column is no sum")
        return StatedRow(self._a.add({column: -UNIT}, columns.contents[column]), NOUGHT, NOUGHT)

    def _abs(self, place: Any, sign: Any) -> StatedRow:
        op, argument = self._columns.function(column := self._columns.place(place))
        require(
            op == "abs" and type(sign) is int and abs(sign) == 1, "a column is no absolute value"
        )
        return StatedRow({argument: Fraction(sign), column: -UNIT}, None, NOUGHT)

    def _extreme(self, pairs: list[Any]) -> StatedRow:
        form = self._columns.form(pairs)
        is_known = frozenset(self._columns.expanded(form).items()) in self._shortfalls
        require(is_known, "a row does not compare a minimum or a maximum with its argument")
        return StatedRow(form, None, NOUGHT)

    def at_most_zero(self, place: Any) -> Form:
        form, _, hi = self[index(place, len(self), "a row")]
        require(hi is not None and hi <= 0, "a row may be positive")
        return form

    def _dominant(self, source: Any, sums: list[Any], pairs: list[Any]) -> StatedRow:
        """The source, or 0, exceeds the form by a quadratic whose diagonal is dominant."""
        columns, form = self._columns, self._columns.form(pairs)
        excess = self._a.add({}, {} if source == NONE else self.at_most_zero(source))
        terms = columns.expanded(self._a.add(excess, form, -1))
        squares = [
            (terms.pop(((j, 2),), NOUGHT), columns.definition(j)) for j in map(columns.place, sums)
        ]
        matrix, spare = self._matrix(terms, squares), Counter[int]()
        for (i, j), c in matrix.items():
            if i == j:
                spare[i] += 2 * c
            else:
                spare.subtract({i: abs(c), j: abs(c)})
        require(min(spare.values(), default=0) >= 0, "a quadratic form is not proved convex")
        return StatedRow(form, None, NOUGHT)

    def _matrix(
        self, terms: Polynomial, squares: list[tuple[Fraction, Polynomial]]
    ) -> dict[Any, int]:
        """A positive multiple of terms + Σ weight·line², as whole coefficients by pairs of atoms."""
        lines = []
        for weight, line in squares:
            scale = self._common([c.denominator for c in line.values()])
            own = [
                (_pair(term, 1)[1], c.numerator * (scale // c.denominator))
                for term, c in line.items()
            ]
            lines.append((weight / scale**2, sorted(own)))
        scale = self._common([c.denominator for c in (*terms.values(), *(c for c, _ in lines))])
        matrix = {
            _pair(term, 2): c.numerator * (scale // c.denominator) for term, c in terms.items()
        }
        for weight, own in lines:
            factor = weight.numerator * (scale // weight.denominator)
            size = max((bits(c) for _, c in own), default=0)
            self._a.spend(len(own) ** 2 * (1 + size * (size + bits(factor)) // 2**16) // 16)
            cost = 1 + (2 * size + bits(factor)) // SHORT_BITS
            for k, (i, first) in enumerate(own):
                before = len(matrix)
                matrix[i, i] = matrix.get((i, i), 0) + factor * first * first
                twice = 2 * factor * first
                for j, second in own[k + 1 :]:
                    matrix[i, j] = matrix.get((i, j), 0) + twice * second
                # Adding to an entry is cheap, but a new one takes memory.
                self._a.spend((len(matrix) - before) * cost)
        return matrix

    def _common(self, denominators: list[int]) -> int:
        scale = 1
        for denominator in set(denominators):
            self._a.spend(bits(scale) * bits(denominator) // 2**16)
            scale = math.lcm(scale, denominator)
        self._a.spend(len(denominators) * bits(scale) // 2**12)
        return scale

    def _shares(self, source: Any, pairs: list[Any]) -> StatedRow:
        """From Σ c·y² <= d·u·v, with u and v never negative, to Σ c·(y²/u) <= d·v."""
        a, columns, form = self._a, self._columns, self._columns.form(pairs)
        shares = {j: c for j, c in form.items() if c > 0}
        require(
            all(j != CONSTANT and columns.kinds[j] == "share" for j in shares),
            "a column is no share",
        )
        scales, others = {columns.contents[j][1] for j in shares}, form.keys() - shares
        require(
            len(scales) == len(others - {CONSTANT}) == len(others) == 1, "shares do not fit a cone"
        )
        (u,), (v,), rest = scales, others, columns.expanded(self.at_most_zero(source))
        for j, c in shares.items():
            y = columns.contents[j][0]
            is_number = columns.kinds[y] == "sum" and columns.contents[y].keys() == {CONSTANT}
            base = columns.definition(y) if is_number else {columns.monomial(y): UNIT}
            a.add(rest, a.product(base, base), -c)
        size = self._size(a.monomial(columns.monomial(u) + columns.monomial(v)))
        is_same = [(self._size(term), c) for term, c in rest.items()] == [(size, form[v])]
        require(
            is_same and columns.is_nonnegative(u) and columns.is_nonnegative(v), "a row is no cone"
        )
        self.closed_shares.update(shares)
        return StatedRow(form, None, NOUGHT)

    def _size(self, term: Monomial) -> Monomial:
        """Two monomials for which this is the same have the same absolute value."""
        factors = list[Any]()
        for j, k in term:
            op, argument = self._columns.function(j)
            while op == "abs" and self._columns.function(argument)[0] == "abs":
                self._a.spend(1)
                argument = self._columns.function(argument)[1]
            factors += (
                self._a.power(self._columns.monomial(argument), k) if op == "abs" else [(j, k)]
            )
        return self._a.monomial(factors)


def _pair(term: Monomial, most: int) -> tuple[int, int]:
    """The two factors of a term of at most this degree. The constant 1 makes up for missing ones."""
    exponents = [k for _, k in term]
    if exponents not in ([], [1], [2], [1, 1]) or sum(exponents) > most:
        raise Invalid("a form is not quadratic")
    return (term[0][0] if sum(exponents) == 2 else CONSTANT), (term[-1][0] if term else CONSTANT)
