"""The relations that tie each monomial's column to simpler ones: proofs/lifting.md, "Relations"."""

import math
from fractions import Fraction
from itertools import combinations

from certopt.model.lifting.columns import NONE, Lifted, Relation
from certopt.model.lifting.polynomials import (
    CONSTANT,
    Exponent,
    Monomial,
    alone,
    atoms_of,
    monomial,
    raised,
)
from certopt.runtime import tuning
from certopt.runtime.halting import pause


def power(result: int, argument: int, exponent: Exponent, factor: int = NONE) -> Relation:
    if exponent.denominator == 1:
        return Relation("powi", result, argument, factor, exponent.numerator)
    return Relation("pow", result, argument, factor, exponent)


class Monomials:
    def __init__(self, lifted: Lifted) -> None:
        self._lifted = lifted
        self._seen = 0
        # The columns that are in the objective, or share a row with others.
        self._summed: set[int] = set()
        # Columns that need no relations beyond those that they were made with.
        self.settled: set[int] = set()
        # Pairs of a row and a column whose product ties new columns to old ones.
        self.multiples: list[tuple[int, int]] = []

    def relate(self) -> None:
        """Every monomial so far, and those that this adds. Short ones go first, to be reused."""
        columns = self._lifted.columns
        for row in self._lifted.rows:
            if len(row.form.keys() - {CONSTANT}) > 1 or row.hi == math.inf:
                self._summed.update(row.form)
        while self._seen < len(columns):
            new, self._seen = range(self._seen, len(columns)), len(columns)
            own = [(len(columns[j].content), j) for j in new if columns[j].kind == "monomial"]
            for _, column in sorted(own):
                pause()
                if column not in self.settled:
                    self._relate(column, columns[column].content)

    def _add(self, relation: Relation) -> None:
        self._lifted.relations.append(relation)

    def _relate(self, column: int, term: Monomial) -> None:
        lifted = self._lifted
        if len(term) == 1:
            self._add(power(column, *term[0]))
            return
        if self._entropy(column, term):
            return
        self._perspective(column, term)
        # In logarithms, a convex monomial is exact, and so is a bound on any monomial alone.
        is_exact = all(k < 0 for _, k in term) or column not in self._summed
        if not (self._in_logarithms(column, term) and is_exact):
            self._signomial(column, term)
        elif len(term) > tuning.LONGEST_CHAIN:
            return
        # A binary atom's square is the atom itself, which would not cancel its power -2.
        below = tuple(
            (atom, -k)
            for atom, k in term
            if k == -1 or (k < 0 and k.denominator == 1 and atom not in lifted.binary)
        )
        above = tuple((atom, k) for atom, k in term if (atom, -k) not in below)
        if not above:
            self._add(power(column, lifted.column(below), -1))
        elif below:
            self._add(Relation("mul", lifted.column(above), column, lifted.column(below)))
            self._divide_definition(above, below)
        else:
            for first, second in self._splits(term):
                self._add(Relation("mul", column, lifted.column(first), lifted.column(second)))

    def _splits(self, term: Monomial) -> list[tuple[Monomial, Monomial]]:
        """Those whose parts have columns already; or else one, with as few new columns as may be."""
        lifted = self._lifted
        if len(term) > tuning.LONGEST_SEARCHED_MONOMIAL:
            return [(term[: len(term) // 2], term[len(term) // 2 :])]
        sizes = range(1, len(term) // 2 + 1) if len(term) <= 5 else [1]
        pairs = [
            (first, second)
            for size in sizes
            for first in combinations(term, size)
            if (second := tuple(factor for factor in term if factor not in first))
            if 2 * size < len(term) or first[0] == term[0]
        ]

        def lacks(pair: tuple[Monomial, Monomial]) -> tuple[int, bool]:
            # A product with a binary factor is exact once that is whole.
            is_exact = atoms_of(pair[:1]) <= lifted.binary
            return sum(part not in lifted.monomials for part in pair), not is_exact

        ready = [pair for pair in pairs if not lacks(pair)[0]]
        return ready[: tuning.MOST_SPLITS] or [min(reversed(pairs), key=lacks)]

    def _divide_definition(self, above: Monomial, below: Monomial) -> None:
        """With s = a·x + b, the quotient x/s is linear in 1/s, and so is convex or concave."""
        lifted = self._lifted
        (divisor, k), *others = below
        if others or k != 1 or divisor not in lifted.definitions:
            return
        form = lifted.columns[divisor].content
        if lifted.monomials[above] in form and len(form) == 2:
            self.multiply(lifted.definitions[divisor], lifted.column(((divisor, -1),)))

    def multiply(self, row: int, column: int) -> None:
        """Make the columns that the product of an equation and a column needs."""
        lifted, form = self._lifted, self._lifted.rows[row].form
        is_plain = all(j == CONSTANT or lifted.columns[j].kind != "polynomial" for j in form)
        if is_plain and (row, column) not in self.multiples:
            for j in form:
                lifted.column(lifted.product_of(j, column))
            self.multiples.append((row, column))

    def _entropy(self, column: int, term: Monomial) -> bool:
        """z·log z, or its perspective y·(z/y)·log(z/y). Returns whether that is all it needs."""
        lifted = self._lifted
        for atom, k in term:
            op, argument = lifted.function_of(atom)
            if op != "log" or k != 1:
                continue
            rest = tuple(factor for factor in term if factor[0] != atom)
            inside = lifted.monomial_of(argument)
            if rest == inside:
                self._add(Relation("xlogx", column, argument))
                return True
            factor = monomial(rest + raised(inside, -1))
            if [k for _, k in factor] == [1] and self._divides(factor[0][0], argument):
                plain = lifted.column(lifted.times(inside, alone(atom)))
                self._add(Relation("mul", column, plain, factor[0][0]))
                self._add_perspective(Relation("xlogx", column, NONE, factor[0][0], 0, argument))
                return True
        return False

    def _divides(self, atom: int, column: int) -> bool:
        lifted = self._lifted
        kind, content = lifted.columns[column]
        inner = content if kind == "sum" else [column]
        own = (lifted.columns[j] for j in inner if j != CONSTANT)
        return any(kind == "monomial" and (atom, -1) in content for kind, content in own)

    def _perspective(self, column: int, term: Monomial) -> None:
        """y·φ(v), where y divides in v."""
        for (factor, one), (atom, k) in (term, term[::-1]) if len(term) == 2 else ():
            op, argument = self._lifted.function_of(atom)
            if one == 1 and k == 1 and argument != NONE and self._divides(factor, argument):
                self._add_perspective(Relation(op, column, NONE, factor, 0, argument))
            elif one == 1 and k != 1 and self._divides(factor, atom):
                self._add_perspective(power(column, NONE, k, factor)._replace(ratio=atom))

    def _add_perspective(self, relation: Relation) -> None:
        lifted, ratio, factor = self._lifted, relation.ratio, relation.factor
        if term := lifted.times(lifted.monomial_of(ratio), alone(factor)):
            self._add(relation._replace(argument=lifted.column(term)))
            if ratio in lifted.definitions:
                self.multiply(lifted.definitions[ratio], factor)

    def _in_logarithms(self, column: int, term: Monomial) -> bool:
        """A product of positive factors is exp(Σ k·log x), which makes geometric programs convex."""
        lifted, atoms = self._lifted, atoms_of([term])
        is_curved = any(k < 0 or k.denominator > 1 for _, k in term)
        if not (is_curved and all(map(lifted.is_positive, atoms))) or atoms & lifted.binary:
            return False
        exponent = lifted.sum({lifted.function("log", atom): Fraction(k) for atom, k in term})
        self._add(Relation("exp", column, exponent))
        return True

    def _signomial(self, column: int, term: Monomial) -> None:
        """A convex or concave product of powers is a chain of perspectives of powers."""
        lifted = self._lifted
        if not lifted.binary.isdisjoint(atoms_of([term])):
            return
        rising = [(atom, k) for atom, k in term if k > 0]
        falling = tuple((atom, k) for atom, k in term if k < 0)
        total = sum(k for _, k in term)
        if len(term) == 2 and [k for _, k in (*rising, *falling)] == [2, -1]:
            self._add(power(column, rising[0][0], 2, falling[0][0]))
        elif not atoms_of([term]) <= lifted.nonnegative:
            return
        elif not rising or (not falling and total <= 1):
            self._power_of_mean(column, term)
        elif len(rising) == 1 and total >= 1:
            ((atom, k),) = rising
            divisor = raised(falling, 1 / Fraction(1 - k))
            self._add(power(column, atom, k, lifted.column(divisor)))

    def _power_of_mean(self, column: int, term: Monomial) -> None:
        total = Fraction(sum(k for _, k in term))
        if total == 1:
            half = len(term) // 2
            share = sum(k for _, k in term[:half])
            first, second = self._mean(term[:half]), self._mean(term[half:])
            self._add(power(column, first, share, second))
        else:
            self._add(power(column, self._mean(term), total))

    def _mean(self, term: Monomial) -> int:
        """The weighted geometric mean of the atoms."""
        mean = raised(term, 1 / Fraction(sum(k for _, k in term)))
        is_new = mean not in self._lifted.monomials
        column = self._lifted.column(mean)
        if is_new:
            self.settled.add(column)
            self._power_of_mean(column, mean)
        return column
