"""The columns, rows and relations of a lifting, while it is being built."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

from certopt.model.lifting.polynomials import (
    CONSTANT,
    ONE,
    Exponent,
    Form,
    Monomial,
    Polynomial,
    Unliftable,
    alone,
    monomial,
)
from certopt.model.rounded_bounds import Floats
from certopt.runtime import tuning

NONE = -1


class Column(NamedTuple):
    """docs/certificates.md, "Columns", says what each kind holds."""

    kind: str
    content: Any = None


class Row(NamedTuple):
    """lo <= form <= hi. The reason is what the checker needs to derive that."""

    form: Form
    lo: float
    hi: float
    reason: tuple[Any, ...]


class Relation(NamedTuple):
    """result = argument · factor if op is "mul". Otherwise result = op(argument), or with a
    factor, the perspective: result = factor · op(argument / factor)."""

    op: str
    result: int
    argument: int
    factor: int = NONE
    # Of "pow" and "powi".
    exponent: Exponent = 0
    # The column that a perspective's argument / factor is, if there is one.
    ratio: int = NONE


class Lifted:
    """The first columns are the variables. Each distinct sum, function and monomial gets one more."""

    def __init__(self, box: Floats, integer: list[bool], likely: Callable[[], Floats]) -> None:
        """`likely` gives a smaller box that only guides choices. Nothing is proved from it."""
        self.n = len(integer)
        self.columns = [Column("variable")] * self.n
        self.rows: list[Row] = []
        self.relations: list[Relation] = []
        self.box, self._likely = box, cache(likely)
        self.integer = {i for i in range(self.n) if integer[i]}
        self.binary = {i for i in self.integer if box[0, i] >= 0 and box[1, i] <= 1}
        # What is known of atoms at every point that counts.
        self.nonnegative = {i for i in range(self.n) if box[0, i] >= 0}
        self.nonzero: set[int] = set()
        # The row that defines each sum.
        self.definitions: dict[int, int] = {}
        self.monomials: dict[Monomial, int] = {alone(i): i for i in range(self.n)}
        self._known: dict[Any, int] = {}

    def add(self, kind: str, content: Any) -> int:
        if (column := len(self.columns)) >= tuning.MOST_LIFTED_COLUMNS:
            raise Unliftable
        self.columns.append(Column(kind, content))
        if kind != "polynomial":
            self.monomials[content if kind == "monomial" else alone(column)] = column
        return column

    def add_row(self, form: Form, lo: float, hi: float, *reason: Any) -> int:
        self.rows.append(Row(form, lo, hi, reason))
        return len(self.rows) - 1

    def column(self, term: Monomial) -> int:
        if not term:
            return CONSTANT
        return self.monomials[term] if term in self.monomials else self.add("monomial", term)

    def monomial_of(self, column: int) -> Monomial:
        if column == CONSTANT:
            return ()
        kind, content = self.columns[column]
        assert kind != "polynomial"
        return content if kind == "monomial" else alone(column)

    def times(self, first: Monomial, second: Monomial) -> Monomial:
        return monomial(first + second, self.binary)

    def product_of(self, first: int, second: int) -> Monomial:
        """Of two columns."""
        return self.times(self.monomial_of(first), self.monomial_of(second))

    def form(self, terms: Polynomial) -> Form:
        return {self.column(term): c for term, c in terms.items()}

    def sum(self, form: Form) -> int:
        key = "sum", frozenset(form.items())
        if key not in self._known:
            self._known[key] = self.add_sum(form)
        return self._known[key]

    def add_sum(self, form: Form) -> int:
        """A new column, even if the sum has one."""
        column = self.add("sum", form)
        self.definitions[column] = self.add_row(form | {column: -ONE}, 0, 0, "sum", column)
        return column

    def function(self, op: str, argument: int = NONE) -> int:
        if (op, argument) not in self._known:
            self._known[op, argument] = column = self.add("function", (op, argument))
            if argument != NONE:
                self.relations.append(Relation(op, column, argument))
            if op in ("exp", "abs"):
                self.nonnegative.add(column)
            if op == "exp":
                self.nonzero.add(column)
            for sign in (1, -1) if op == "abs" else ():
                form = {argument: Fraction(sign), column: -ONE}
                self.add_row(form, -math.inf, 0, "abs", column, sign)
        return self._known[op, argument]

    def function_of(self, column: int) -> tuple[str, int]:
        """Its operation and its argument, if the column is a function."""
        kind, content = self.columns[column]
        return content if kind == "function" else ("", NONE)

    def is_nonnegative(self, column: int) -> bool:
        if self.columns[column].kind == "polynomial":
            return False
        return all(atom in self.nonnegative or k % 2 == 0 for atom, k in self.monomial_of(column))

    def is_positive(self, atom: int) -> bool:
        is_signed = atom in self.nonnegative and atom in self.nonzero
        return is_signed or (atom < self.n and self.box[0, atom] > 0)

    def is_nonzero(self, column: int) -> bool:
        if self.columns[column].kind == "polynomial":
            return False
        return all(atom in self.nonzero for atom, _ in self.monomial_of(column))

    def integral(self) -> list[bool]:
        """Whether each column is a whole number at every point that counts."""
        found: list[bool] = []
        for column, (kind, content) in enumerate(self.columns):
            if kind == "monomial":
                is_whole = all(found[atom] and k > 0 and k.denominator == 1 for atom, k in content)
            elif kind == "sum":
                pairs = content.items()
                is_whole = all(c.denominator == 1 and (j == CONSTANT or found[j]) for j, c in pairs)
            else:
                is_whole = False
            found.append(is_whole or column in self.integer)
        return found

    def is_free(self, atom: int) -> bool:
        """Whether it is a variable that the constraints seem to leave unbounded."""
        is_open = atom < self.n and not math.isfinite(self.box[1, atom] - self.box[0, atom])
        return is_open and not math.isfinite(self._likely()[1, atom] - self._likely()[0, atom])


def whole_scale(coefficients: list[Fraction]) -> Fraction:
    """The greatest number of which all are whole multiples."""
    return Fraction(
        math.gcd(*(c.numerator for c in coefficients)),
        math.lcm(*(c.denominator for c in coefficients)),
    )
