"""Norms, and logarithms of sums of exponentials: proofs/lifting.md, "Cones".

They are convex although their outer functions are concave. Each becomes a sum of convex terms.
"""

import math
from fractions import Fraction

from certopt.model.lifting.columns import NONE, Lifted, Relation
from certopt.model.lifting.monomials import Monomials, power
from certopt.model.lifting.polynomials import CONSTANT, ONE, Form, add_to, raised
from certopt.model.lifting.quadratics import Quadratics

_HALF = Fraction(1, 2)


def add_norms(lifted: Lifted, quadratics: Quadratics) -> None:
    """Σ cᵢyᵢ² <= d·u·v becomes Σ cᵢ(yᵢ²/u) <= d·v."""
    for number, row in enumerate(lifted.rows[:]):
        if row.reason[0] not in ("root", "sum") or row.reason[:2] == ("root", 0) or row.hi:
            continue
        form, unfolded = dict(row.form), list[int]()
        for column in row.form.keys() & quadratics.minorants.keys():
            sign, below, sums = quadratics.minorants[column]
            if form[column] * sign == 1:
                del add_to(form, below)[column]
                unfolded += sums
        negative = [j for j, c in form.items() if c < 0]
        if len(negative) != 1 or negative == [CONSTANT] or len(form) - (CONSTANT in form) < 2:
            continue
        squares = {j: c for j, c in form.items() if c > 0}
        if len(squares) > 1 and all(_is_square(lifted, j) for j in squares):
            factors = _factors(lifted, negative[0])
            if factors is None or lifted.monomials.get(((factors[0], 2),)) in squares:
                continue
            if form != row.form:
                number = lifted.add_row(form, -math.inf, 0, "dominant", number, unfolded)
            _add_shares(lifted, number, squares, -form[negative[0]], *factors)


def _is_square(lifted: Lifted, column: int) -> bool:
    if column == CONSTANT or column in lifted.binary:
        return True
    kind, content = lifted.columns[column]
    return kind == "monomial" and all(k % 2 == 0 for _, k in content)


def _factors(lifted: Lifted, column: int) -> tuple[int, int] | None:
    """Columns that are never negative, and whose product is the size of this one."""
    if lifted.columns[column].kind == "polynomial":
        return None
    term = lifted.monomial_of(column)
    exponents = [k for _, k in term]
    if exponents == [1] and (root := raised(term, _HALF)) in lifted.monomials:
        return lifted.monomials[root], lifted.monomials[root]
    if exponents not in ([2], [1, 1]):
        return None
    u, v = (
        j if j in lifted.nonnegative else lifted.function("abs", j) for j, _ in (term[0], term[-1])
    )
    return u, v


def _add_shares(lifted: Lifted, source: int, squares: Form, d: Fraction, u: int, v: int) -> None:
    form = {v: -d}
    for column, c in squares.items():
        base = lifted.column(raised(lifted.monomial_of(column), _HALF, lifted.binary))
        base = lifted.sum({CONSTANT: ONE}) if base == CONSTANT else base
        share = lifted.add("share", (base, u))
        lifted.nonnegative.add(share)
        lifted.relations.append(power(share, base, 2, u))
        form[share] = c
    lifted.add_row(form, -math.inf, 0, "shares", source)


def add_log_sums(lifted: Lifted, monomials: Monomials) -> None:
    """With s = Σ cᵢ·exp(yᵢ), each exp(yᵢ)/s is exp(yᵢ - log s), and Σ cᵢ·exp(yᵢ)/s is 1."""
    for logarithm in range(len(lifted.columns)):
        op, total = lifted.function_of(logarithm)
        if op != "log" or total not in lifted.definitions:
            continue
        form = lifted.columns[total].content
        inner = {j: ("exp", NONE) if j == CONSTANT else lifted.function_of(j) for j in form}
        if len(form) < 2 or min(form.values()) < 0 or any(op != "exp" for op, _ in inner.values()):
            continue
        inverse = ((total, -1),)
        monomials.multiply(lifted.definitions[total], lifted.column(inverse))
        for j, (_, argument) in inner.items():
            result = lifted.column(lifted.times(lifted.monomial_of(j), inverse))
            exponent = {logarithm: -ONE} | ({} if j == CONSTANT else {argument: ONE})
            lifted.relations.append(Relation("exp", result, lifted.sum(exponent)))
            monomials.settled.add(result)
