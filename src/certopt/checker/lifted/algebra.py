"""Polynomials in atoms, with rational exponents, and a limit on the work that they may take."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from certopt.checker.allowance import Allowance
from certopt.checker.reading import rational, require

Exponent = Fraction | int
# Atoms with their exponents, in order. An atom is a column.
Monomial = tuple[tuple[int, Exponent], ...]
Polynomial = dict[Monomial, Fraction]
UNIT = Fraction(1)
# Storing a number costs one operation for each so many of its bits.
SHORT_BITS = 512
_MOST_BITS, _MOST_EXPONENT = 2**15, 2**20


def atom(column: int) -> Polynomial:
    return {((column, 1),): UNIT}


def atoms(term: Monomial) -> set[int]:
    return {column for column, _ in term}


def bits(value: Fraction | int) -> int:
    return value.numerator.bit_length() + value.denominator.bit_length()


def exponent(text: Any) -> Exponent:
    value = rational(text)
    require(abs(value) <= _MOST_EXPONENT and bits(value) <= _MOST_BITS, "an exponent is too large")
    return value.numerator if value.denominator == 1 else value


class Algebra:
    def __init__(self, binary: set[int], allowance: Allowance) -> None:
        self._binary, self._most, self.spent = binary, allowance.products, 0

    def spend(self, work: int) -> None:
        self.spent += work
        require(self.spent <= self._most, "the lifting is too large for its file")

    def monomial(self, factors: Iterable[tuple[int, Exponent]]) -> Monomial:
        """Their product. A positive power of a binary atom is that atom."""
        powers: dict[int, Exponent] = {}
        for column, k in factors:
            powers[column] = total = powers.get(column, 0) + k
            self.spend(1 + bits(total) ** 2 // 2**16)
        return tuple(
            (column, 1 if k > 0 and column in self._binary else k)
            for column, k in sorted(powers.items())
            if k
        )

    def power(self, term: Monomial, k: Exponent) -> Monomial:
        return self.monomial((column, own * k) for column, own in term)

    def add(self, total: dict, terms: dict, weight: Fraction | int = 1) -> dict:
        """total += weight * terms."""
        self.spend(len(terms))
        is_plain = weight == 1
        for key, c in terms.items():
            c = c if is_plain else c * weight
            if key in total:
                c += total.pop(key)
            if c:
                total[key] = c
                if (size := bits(c)) > 256:
                    self.spend(size**2 // 2**16)
        return total

    def product(self, first: Polynomial, second: Polynomial) -> Polynomial:
        total: Polynomial = {}
        for a, weight in first.items():
            # A binary atom can make two products one monomial, which takes the slower way.
            row = {self._times(a, b): c for b, c in second.items()}
            for terms in (
                [row]
                if len(row) == len(second)
                else ({self._times(a, b): c} for b, c in second.items())
            ):
                self.add(total, terms, weight)
        return total

    def _times(self, a: Monomial, b: Monomial) -> Monomial:
        self.spend(1 + (len(a) + len(b)) // 8)
        if not (a and b) or a[-1][0] < b[0][0]:
            return a + b
        return b + a if b[-1][0] < a[0][0] else self.monomial(a + b)
