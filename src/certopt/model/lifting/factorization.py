"""A quadratic form as a sum of squares: proofs/lifting.md, "Dominance".

Both functions take the symmetric matrix of the form, by its entries with i <= j. If the form has
linear terms, its last index stands for the constant 1.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from certopt.model.rounded_bounds import Floats
from certopt.runtime import tuning
from certopt.runtime.halting import pause

Entries = dict[tuple[int, int], Fraction]
_EPSILON = 2.0**-52


class Squares(NamedTuple):
    """The form is at least Σ weight·(line · x)² + Σ rest[i, j]·xᵢxⱼ, for every x."""

    terms: list[tuple[Fraction, dict[int, Fraction]]]
    rest: Entries


def dense(entries: Entries, size: int) -> Floats:
    matrix = np.zeros((size, size))
    for (i, j), c in entries.items():
        matrix[i, j] = matrix[j, i] = c
    return matrix


def exactly(entries: Entries, pivots: int, size: int) -> Squares | None:
    """LDLᵀ in fractions, on the first `pivots` indices. None if they are not positive semidefinite,
    or if that would take too long to find out."""
    rows: list[dict[int, Fraction]] = [{} for _ in range(size)]
    for (i, j), c in entries.items():
        rows[i][j] = rows[j][i] = c
    terms, left, work = [], set(range(pivots)), 0
    while left:
        pause()
        k = max(left, key=lambda i: (rows[i].get(i, 0), -i))
        if (weight := rows[k].get(k, Fraction(0))) <= 0:
            break
        left.remove(k)
        row = {j: c for j, c in rows[k].items() if c}
        work += len(row) ** 2 * (1 + weight.denominator.bit_length() // 256)
        if work > tuning.MOST_EXACT_FACTORING:
            return None
        line = {j: c / weight for j, c in row.items()}
        for i, share in line.items():
            for j, c in row.items():
                rows[i][j] = rows[i].get(j, 0) - share * c
        terms.append((weight, line))
    rest = {
        (i, j): c * (1 + (i < j)) for i in range(size) for j, c in rows[i].items() if c and i <= j
    }
    return None if any(j < pivots for _, j in rest) else Squares(terms, rest)


def _factors(matrix: Floats, pivots: int) -> tuple[Floats, Floats]:
    """LDLᵀ in doubles, for as long as some pivot stands clear of rounding. Nothing is trusted."""
    matrix, floor = matrix.copy(), 1e-11 * np.abs(matrix.diagonal()[:pivots])
    weights, lines = [], []
    for _ in range(pivots):
        pause()
        diagonal = matrix.diagonal()[:pivots]
        k = int(np.where(diagonal > floor, diagonal, 0.0).argmax())
        if not diagonal[k] > floor[k]:
            break
        line = matrix[k] / matrix[k, k]
        line[np.abs(line) < 1e-15] = 0.0
        weights.append(matrix[k, k])
        lines.append(line)
        matrix -= matrix[k, k] * np.outer(line, line)
        matrix[k] = matrix[:, k] = 0.0
    return np.array(weights), np.reshape(lines, (-1, len(matrix)))


def _least_diagonal(matrix: Floats, weights: Floats, lines: Floats) -> Floats:
    """What can be taken from the diagonal of matrix - Σ weight·line·lineᵀ, and leave it dominant.

    The einsum is a plain loop, so each entry is off by at most `error`, as is each of the exact form.
    """
    weighted = weights[:, None] * lines
    left = matrix - np.einsum("ki,kj->ij", weighted, lines)
    sizes = np.abs(matrix) + np.einsum("ki,kj->ij", np.abs(weighted), np.abs(lines))
    error = (len(weights) + 4) * _EPSILON * sizes
    diagonal = left.diagonal().copy()
    np.fill_diagonal(left, 0.0)
    against = (np.abs(left) + error).sum(axis=1) + _EPSILON * np.abs(diagonal)
    return diagonal - against * (1 + (len(matrix) + 4) * _EPSILON) - 1e-80


def verified(entries: Entries, pivots: int, size: int, kept: float) -> Squares | None:
    """Cholesky's method, with `kept` left on the diagonal. That is a shift if it is negative.

    Whatever the factors lack, to rounding or to a negative eigenvalue, is charged to the diagonal.
    """
    matrix = dense(entries, size)
    roots = np.sqrt(np.abs(matrix.diagonal()))
    spare = 8 * (size + 4) * _EPSILON * roots * roots.sum()
    for _ in range(2):
        held = np.where(np.arange(size) < pivots, kept + spare, 0.0)
        weights, lines = _factors(matrix - np.diag(held), pivots)
        diagonal = _least_diagonal(matrix, weights, lines)
        if kept or (diagonal[:pivots] >= 0).all() or len(weights) < pivots:
            break
        spare = 2 * (spare - np.minimum(diagonal, 0))
    if not np.isfinite(diagonal).all():
        return None
    terms = [
        (Fraction(weight), {j: Fraction(c) for j, c in enumerate(line) if c})
        for weight, line in zip(weights.tolist(), lines.tolist(), strict=True)
    ]
    matters = (diagonal < 0) | (kept > 0) | (np.arange(size) >= pivots)
    rest = {
        (i, i): Fraction(diagonal[i]) for i in np.flatnonzero(matters & (diagonal != 0)).tolist()
    }
    return Squares(terms, rest)
