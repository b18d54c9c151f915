"""Constraints that hold because the solved equations do (proofs/rules.md, "Existence")."""

from fractions import Fraction

from certopt.primal.elimination import Elimination, Row
from certopt.primal.polynomials import Polynomial
from certopt.runtime import tuning

# The multiplier of each equation, by its constraint's number.
Combination = dict[int, Fraction]


def combinations(
    constraints: dict[int, Polynomial], equations: dict[int, Polynomial]
) -> tuple[dict[int, tuple[Combination, Fraction]] | None, float]:
    """Each constraint as a combination of the equations plus a constant, and the operations taken."""
    rows: dict[int, Row] = {j: dict(polynomial) for j, polynomial in constraints.items()}
    # The column j, which is no monomial, records how much of equation j a row has taken in.
    rows |= {
        j: {**polynomial, j: Fraction(1)}
        for j, polynomial in _involved(constraints, equations).items()
    }
    elimination = Elimination(rows)

    def monomials(row: Row) -> list[tuple[int, ...]]:
        return [column for column in row if isinstance(column, tuple) and column]

    def sparsest(j: int, row: Row) -> tuple[int, ...] | None:
        choices = [] if j in constraints else monomials(row)
        return min(choices, key=lambda m: len(elimination.users[m]), default=None)

    elimination.run(sparsest, tuning.MOST_EXACT_OPERATIONS)
    if any(monomials(rows[j]) for j in constraints):
        return None, elimination.operations
    found = {
        j: ({k: -m for k, m in rows[j].items() if k != ()}, rows[j].get((), Fraction(0)))
        for j in constraints
    }
    return found, elimination.operations


def _involved(
    constraints: dict[int, Polynomial], equations: dict[int, Polynomial]
) -> dict[int, Polynomial]:
    """Without the equations that have a monomial which nothing else could cancel."""
    users = Elimination({**constraints, **equations}).users
    users.pop((), None)
    left, lonely = dict(equations), [m for m, rows in users.items() if len(rows) == 1]
    for monomial in lonely:
        for j in users[monomial] & left.keys():
            for other in left.pop(j).keys() - {()}:
                users[other].discard(j)
                if len(users[other]) == 1:
                    lonely.append(other)
    return left
