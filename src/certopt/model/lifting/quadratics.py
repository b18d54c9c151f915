"""Polynomials as linear forms, with their convex quadratic parts as sums of squares."""

import math
from collections.abc import Iterator

import numpy as np

from certopt.model.lifting import factorization
from certopt.model.lifting.columns import NONE, Lifted
from certopt.model.lifting.factorization import Entries, Squares
from certopt.model.lifting.polynomials import (
    CONSTANT,
    ONE,
    Form,
    Monomial,
    Polynomial,
    add_to,
    alone,
    atoms_of,
    monomial,
    scaled,
)
from certopt.runtime import tuning

# The signs σ for which σ times a polynomial must be bounded from below.
LOWER_SIDE, BOTH_SIDES = (1,), (1, -1)


def _blocks(terms: Polynomial) -> Iterator[Polynomial]:
    """The terms of degree 2, in groups that share no atom."""
    leader: dict[int, int] = {}

    def find(atom: int) -> int:
        while leader.setdefault(atom, atom) != atom:
            leader[atom] = leader[leader[atom]]
            atom = leader[atom]
        return atom

    quadratic = [term for term in terms if [k for _, k in term] in ([1, 1], [2])]
    for term in quadratic:
        leader[find(term[0][0])] = find(term[-1][0])
    groups: dict[int, Polynomial] = {}
    for term in quadratic:
        groups.setdefault(find(term[0][0]), {})[term] = terms[term]
    return iter(groups.values())


def _entries(block: Polynomial, atoms: list[int]) -> Entries:
    place, found = {atom: i for i, atom in enumerate(atoms)}, {}
    for term, c in block.items():
        i, j = place[term[0][0]], place[term[-1][0]]
        j = len(atoms) if term == alone(atoms[i]) else j
        found[i, j] = c if i == j else c / 2
    return found


class Quadratics:
    def __init__(self, lifted: Lifted) -> None:
        self._lifted = lifted
        # For each column that stands for a convex form, or a concave one: the sign that makes it
        # convex, a form below that multiple of it, and the sums whose squares that form has.
        self.minorants: dict[int, tuple[int, Form, list[int]]] = {}

    def form(self, terms: Polynomial, sides: tuple[int, ...], is_radicand: bool = False) -> Form:
        """A convex form under a square root always gets a column, so that it can be seen as a norm."""
        lifted, rest, form = self._lifted, dict(terms), Form()
        for block in _blocks(terms):
            atoms = sorted(atoms_of(block))
            diagonal = [block.get(((atom, 2),), 0) for atom in atoms]
            sign = 1 if diagonal[0] > 0 else -1
            is_free = any(map(lifted.is_free, atoms))
            if is_free:
                # Completing the square is what lets a bound on the form bound its variables.
                block |= {alone(atom): terms[alone(atom)] for atom in atoms if alone(atom) in terms}
            if sign not in sides or len(block) < 2 or min(sign * c for c in diagonal) <= 0:
                continue
            if (found := self._squares(scaled(block, sign), atoms, is_free)) is None:
                continue
            squares, is_convex = found
            below, unfolded = self._minorant(squares, atoms)
            is_large = len(block) > tuning.MOST_PRODUCTS_BESIDE_SQUARES
            if is_convex and (len(sides) == 1 or is_large or is_free or (is_radicand and sign > 0)):
                own = {lifted.add("polynomial", block): ONE}
                self.minorants[next(iter(own))] = sign, below, unfolded
                if len(sides) == 2:
                    above = self._diagonal(block, sign) if is_large else scaled(block, sign)
                    excess = add_to(scaled(own, sign), lifted.form(above), -1)
                    lifted.add_row(excess, -math.inf, 0, "dominant", NONE, [])
            else:
                own = lifted.form(block)
            lifted.add_row(
                add_to(dict(below), own, -sign), -math.inf, 0, "dominant", NONE, unfolded
            )
            add_to(form, own)
            add_to(rest, block, -1)
        return add_to(form, lifted.form(rest))

    def _squares(
        self, block: Polynomial, atoms: list[int], is_free: bool
    ) -> tuple[Squares, bool] | None:
        """And whether they are as good as the form, which only steers what else is built."""
        entries, count = _entries(block, atoms), len(atoms)
        size = count + any(j == count for _, j in entries)
        if not all(1e-60 < abs(c) < 1e60 for c in entries.values()):
            return None
        least, most = np.linalg.eigvalsh(factorization.dense(entries, size)[:count, :count])[
            [0, -1]
        ]
        is_convex, is_singular = least > -1e-9 * most, least < 1e-9 * most
        if least < -tuning.LARGEST_SHIFT * most:
            return None
        squares = None
        if is_convex and (count <= tuning.FEW_TO_FACTOR_EXACTLY or (is_singular and is_free)):
            squares = factorization.exactly(entries, count, size)
        # A part of the curvature that stays with each variable bounds it directly.
        kept = 1.001 * least if not is_convex else least / 4 if is_free and not is_singular else 0.0
        squares = squares or factorization.verified(entries, count, size, kept)
        return squares and (squares, is_convex)

    def _minorant(self, squares: Squares, atoms: list[int]) -> tuple[Form, list[int]]:
        lifted, columns = self._lifted, [*atoms, CONSTANT]
        below, unfolded = Form(), []
        for weight, line in squares.terms:
            form = {columns[i]: c for i, c in line.items()}
            (base,) = form if len(form) == 1 else [lifted.add_sum(form)]
            unfolded += [base] * (len(form) > 1)
            add_to(below, {lifted.column(((base, 2),)): weight})
        for pair, c in squares.rest.items():
            term: Monomial = monomial((atoms[i], 1) for i in pair if i < len(atoms))
            add_to(below, {lifted.column(term): c})
        return below, unfolded

    @staticmethod
    def _diagonal(block: Polynomial, sign: int) -> Polynomial:
        """Above sign·block, by Gershgorin's discs. It is weak, and only keeps the column bounded."""
        above = Polynomial()
        for term, c in block.items():
            if len(term) == 2:
                add_to(above, {((atom, 2),): abs(c) / 2 for atom, _ in term})
            else:
                add_to(above, {term: sign * c})
        return above
