"""Polynomials in atoms, with rational coefficients and rational exponents."""

from collections.abc import Container, Iterable
from fractions import Fraction

Exponent = Fraction | int
# Pairs of an atom and its exponent, in the order of the atoms. An atom is a column's number.
Monomial = tuple[tuple[int, Exponent], ...]
Polynomial = dict[Monomial, Fraction]
# Coefficients by column. The constant term belongs to the column CONSTANT.
Form = dict[int, Fraction]

CONSTANT = -1
ONE = Fraction(1)
# Nested powers multiply their exponents. These limits are well within the checker's.
_MOST_BITS, _HIGHEST_POWER = 2000, 2**16


class Unliftable(Exception):
    """The model has an operation, a number or a size that the lifting does not take."""


def is_long(number: Exponent) -> bool:
    return number.numerator.bit_length() + number.denominator.bit_length() > _MOST_BITS


def alone(atom: int) -> Monomial:
    return ((atom, 1),)


def monomial(factors: Iterable[tuple[int, Exponent]], binary: Container[int] = ()) -> Monomial:
    """The product of the factors. A binary atom equals each of its positive powers."""
    exponents: dict[int, Exponent] = {}
    for atom, exponent in factors:
        exponents[atom] = exponents.get(atom, 0) + exponent
    if any(is_long(k) or not -_HIGHEST_POWER <= k <= _HIGHEST_POWER for k in exponents.values()):
        raise Unliftable
    return tuple(
        (atom, 1 if atom in binary and k > 0 else k.numerator if k.denominator == 1 else k)
        for atom, k in sorted(exponents.items())
        if k
    )


def raised(base: Monomial, power: Exponent, binary: Container[int] = ()) -> Monomial:
    return monomial(((atom, k * power) for atom, k in base), binary)


def add_to(total: dict, terms: dict, weight: Fraction | int = 1) -> dict:
    """total += weight * terms, for polynomials or for forms."""
    if weight == 1 and total.keys().isdisjoint(terms) and all(terms.values()):
        total.update(terms)
        return total
    is_plain = weight == 1
    for key, c in terms.items():
        _collect(total, key, c if is_plain else weight * c)
    return total


def scaled(terms: dict, weight: Fraction | int) -> dict:
    return add_to({}, terms, weight)


def product(first: Polynomial, second: Polynomial, binary: Container[int]) -> Polynomial:
    if len(first) > len(second):
        first, second = second, first
    total: Polynomial = {}
    for a, weight in first.items():
        for b, c in second.items():
            _collect(total, _times(a, b, binary), c if weight is ONE else weight * c)
    return total


def square(terms: Polynomial, binary: Container[int]) -> Polynomial:
    total, listed = Polynomial(), list(terms.items())
    for k, (a, weight) in enumerate(listed):
        _collect(total, _times(a, a, binary), weight * weight)
        weight *= 2
        for b, c in listed[k + 1 :]:
            _collect(total, _times(a, b, binary), weight * c)
    return total


def _times(a: Monomial, b: Monomial, binary: Container[int]) -> Monomial:
    if not (a and b) or a[-1][0] < b[0][0]:
        return a + b
    return b + a if b[-1][0] < a[0][0] else monomial(a + b, binary)


def _collect(total: dict, key: object, c: Fraction) -> None:
    if c := total[key] + c if key in total else c:
        total[key] = c
    else:
        total.pop(key, None)


def atoms_of(terms: Iterable[Monomial]) -> set[int]:
    return {atom for term in terms for atom, _ in term}


def is_linear(terms: Iterable[Monomial]) -> bool:
    return all(not term or (len(term) == 1 and term[0][1] == 1) for term in terms)
