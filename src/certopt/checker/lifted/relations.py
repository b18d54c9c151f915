"""The nonlinear relations that a lemma states among its columns: proofs/lifting.md, "Relations"."""

from typing import Any, NamedTuple

from certopt.checker.lifted.algebra import Exponent, Monomial, atoms, exponent
from certopt.checker.lifted.columns import CONSTANT, NONE, Columns
from certopt.checker.reading import require, whole


class Relation(NamedTuple):
    """w = z·y for "mul". Otherwise w = op(z), or with a y, w = y·op(z/y), where v is z/y or NONE."""

    op: str
    w: int
    z: int
    y: int
    k: Exponent
    v: int

    @property
    def is_square(self) -> bool:
        return (self.op, self.k, self.y) == ("powi", 2, NONE)


def read_relation(columns: Columns, closed_shares: set[int], given: list[Any]) -> Relation:
    op, w, z, y, k, v = given
    y, v = (whole(j, NONE, len(columns) - 1, "a column") for j in (y, v))
    relation = Relation(op, columns.place(w), columns.place(z), y, exponent(k), v)
    require(op != "powi" or relation.k.denominator == 1, "an exponent is not whole")
    require((v == NONE and op != "mul") or y != NONE, "a relation lacks a factor")
    require(_holds(columns, closed_shares, relation), "a relation does not hold")
    return relation


def _holds(columns: Columns, closed_shares: set[int], relation: Relation) -> bool:
    a, (op, _, _, _, k, _) = columns.algebra, relation
    w, z, y, v = map(columns.monomial, (relation.w, relation.z, relation.y, relation.v))
    if op == "mul":
        return w == a.monomial(z + y)
    if relation.y == NONE:
        return w == _applied(columns, op, k, relation.z) or w == _exponential(columns, relation)
    if relation.v != NONE:
        inner = _applied(columns, op, k, relation.v)
        return inner is not None and (z, w) == (a.monomial(v + y), a.monomial(inner + y))
    is_square = (op, k) == ("powi", 2)
    if relation.w in closed_shares:
        return is_square and columns.contents[relation.w] == (relation.z, relation.y)
    is_real = is_square or (op in ("pow", "powi") and atoms(z + y) <= columns.nonnegative)
    is_finite = (0 < k < 1 or atoms(y) <= columns.nonzero) and (
        k > 0 or atoms(z) <= columns.nonzero
    )
    return is_real and is_finite and w == a.monomial(a.power(z, k) + a.power(y, 1 - k))


def _applied(columns: Columns, op: str, k: Exponent, argument: int) -> Monomial | None:
    """The function of the column, if it is known to be defined."""
    a, z = columns.algebra, columns.monomial(argument)
    if op in ("pow", "powi"):
        is_real = op == "powi" or atoms(z) <= columns.nonnegative
        return a.power(z, k) if is_real and (k > 0 or atoms(z) <= columns.nonzero) else None
    found = columns.functions.get(("log" if op == "xlogx" else op, argument))
    return None if found is None else a.monomial(((found, 1), *(z if op == "xlogx" else ())))


def _exponential(columns: Columns, relation: Relation) -> Monomial | None:
    """exp(Σ cⱼzⱼ), where each zⱼ is a logarithm, or exp(zⱼ) is a column."""
    if relation.op != "exp" or columns.kinds[relation.z] != "sum":
        return None
    a, factors, wanted = columns.algebra, list[Any](), atoms(columns.monomial(relation.w))
    for j, c in columns.contents[relation.z].items():
        op, argument = ("", NONE) if j == CONSTANT else columns.function(j)
        known = columns.functions.get(("exp", j), NONE)
        known = argument if op == "log" and known not in wanted else known
        # Its value is positive, but a real power of it is taken factor by factor.
        if known == NONE or (c.denominator > 1 and columns.kinds[known] == "monomial"):
            return None
        factors += a.power(columns.monomial(known), c)
    return a.monomial(factors)
