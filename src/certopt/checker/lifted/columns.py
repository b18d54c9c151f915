"""A lemma's columns, and what is known of them at every point that counts."""

from fractions import Fraction
from typing import Any

from certopt.checker.lifted.algebra import UNIT, Algebra, Monomial, Polynomial, atoms, exponent
from certopt.checker.operations import OPERATIONS
from certopt.checker.reading import Invalid, index, rational, require, whole
from certopt.checker.subject import Subject

CONSTANT = NONE = -1
# Coefficients by column.
Form = dict[int, Fraction]
_MOST_COLUMNS = 100_000
_JUMPS = ("floor", "ceil", "sign")


class Columns:
    """A column may be used only once `require_defined` has passed it."""

    def __init__(self, s: Subject) -> None:
        listed = s.lemma["columns"]
        require(len(listed) <= _MOST_COLUMNS, "there are too many columns")
        sides = dict(enumerate(s.domain))
        self.integer = {i for i in sides if s.integer[i]}
        binary = {i for i in self.integer if sides[i][0] >= 0 and sides[i][1] <= 1}
        self.algebra = Algebra(binary, s.graph.allowance)
        self.positive = {i for i, (lo, _) in sides.items() if lo > 0}
        self.nonnegative = {i for i, (lo, _) in sides.items() if lo >= 0}
        self.nonzero: set[int] = set()
        self.kinds, self.contents = ["variable"] * s.n, list[Any](range(s.n))
        self.functions: dict[tuple[str, int], int] = {}
        self._defined = set(sides)
        for kind, *content in listed:
            self.contents.append(self._read(kind, content))
            self.kinds.append(kind)
        self.by_monomial = {
            self.monomial(j): j for j, k in enumerate(self.kinds) if k != "polynomial"
        }

    def __len__(self) -> int:
        return len(self.kinds)

    def place(self, value: Any) -> int:
        return index(value, len(self), "a column")

    def _read(self, kind: Any, content: list[Any]) -> Any:
        if kind == "sum":
            return self.form(*content)
        if kind == "monomial":
            return self._monomial(*content)
        if kind == "polynomial":
            total: Polynomial = {}
            (terms,) = content
            for term, c in terms:
                self.algebra.add(total, {self._monomial(term): rational(c)})
            return total
        if kind == "share":
            base, scale = map(self.place, content)
            return base, scale
        op, argument = content
        is_known = kind == "function" and op in OPERATIONS and OPERATIONS[op].in_files
        require(
            is_known and OPERATIONS[op].arity == (op != "pi") and op not in _JUMPS,
            "a column is of no known kind",
        )
        j = whole(argument, NONE, NONE, "a column") if op == "pi" else self.place(argument)
        self.functions[op, j] = len(self)
        return op, j

    def form(self, pairs: list[Any]) -> Form:
        total: Form = {}
        for column, c in pairs:
            self.algebra.add(
                total, {whole(column, CONSTANT, len(self) - 1, "a column"): rational(c)}
            )
        return total

    def _monomial(self, pairs: list[Any]) -> Monomial:
        factors = [(self.place(column), exponent(k)) for column, k in pairs]
        if any(self.kinds[column] in ("monomial", "polynomial") for column, _ in factors):
            raise Invalid("a factor is no atom")
        return self.algebra.monomial(factors)

    def monomial(self, column: int) -> Monomial:
        if column == CONSTANT:
            return ()
        require(self.kinds[column] != "polynomial", "a column is no monomial")
        return self.contents[column] if self.kinds[column] == "monomial" else ((column, 1),)

    def expanded(self, form: Form) -> Polynomial:
        total: Polynomial = {}
        for j, c in form.items():
            is_whole = j != CONSTANT and self.kinds[j] == "polynomial"
            self.algebra.add(total, self.contents[j] if is_whole else {self.monomial(j): UNIT}, c)
        return total

    def definition(self, column: int) -> Polynomial:
        require(self.kinds[column] == "sum", "a column is no sum")
        return self.expanded(self.contents[column])

    def function(self, column: int) -> tuple[str, int]:
        return self.contents[column] if self.kinds[column] == "function" else ("", NONE)

    def is_nonnegative(self, column: int) -> bool:
        return self.kinds[column] != "polynomial" and all(
            j in self.nonnegative or k % 2 == 0 for j, k in self.monomial(column)
        )

    def is_nonzero(self, column: int) -> bool:
        return self.kinds[column] != "polynomial" and atoms(self.monomial(column)) <= self.nonzero

    def assume_defined(self, column: int) -> None:
        """For a function that the model itself applies to the same argument."""
        op, _ = self.contents[column]
        self._defined.add(column)
        if op in ("exp", "abs"):
            self.nonnegative.add(column)
        if op == "exp":
            self.nonzero.add(column)

    def require_defined(self, column: int) -> None:
        if column == CONSTANT or column in self._defined:
            return
        kind, content = self.kinds[column], self.contents[column]
        if kind in ("monomial", "polynomial"):
            for j, k in (
                content if kind == "monomial" else (pair for term in content for pair in term)
            ):
                self.require_defined(j)
                is_real = k.denominator == 1 or j in self.nonnegative
                require(is_real and (k > 0 or j in self.nonzero), "a power may be undefined")
        else:
            for j in content[1:] if kind == "function" else content:
                self.require_defined(j)
        if kind == "function":
            op, j = content
            is_positive = j in self.positive or (j in self.nonnegative and j in self.nonzero)
            is_total = op == "pi" or OPERATIONS[op].total
            require(is_total or (op == "log" and is_positive), "a function may be undefined")
            self.assume_defined(column)
        if kind == "share":
            self.nonnegative.add(column)
        self._defined.add(column)

    def integral(self) -> list[bool]:
        found: list[bool] = []
        for column, (kind, content) in enumerate(zip(self.kinds, self.contents, strict=True)):
            if kind == "monomial":
                parts = [found[j] and k > 0 and k.denominator == 1 for j, k in content]
            elif kind == "sum":
                parts = [
                    c.denominator == 1 and (j == CONSTANT or found[j]) for j, c in content.items()
                ]
            else:
                parts = [False]
            found.append(column in self.integer or all(parts))
        return found
