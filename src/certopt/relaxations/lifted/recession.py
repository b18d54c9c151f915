"""Which half-lines the rows bound, from the directions in which their solutions run to infinity."""

import numpy as np
from scipy import sparse

from certopt.engines.base import Mask
from certopt.relaxations.lifted.program import OUTWARD
from certopt.relaxations.lifted.relaxation import Relaxation
from certopt.runtime import tuning
from certopt.runtime.highs import new_highs, pivots_of, run_simplex


def bounded_half_lines(relaxation: Relaxation, ends: Mask) -> Mask:
    """Unverified. Directions can be scaled and added, so one of them moves every end that any does."""
    matrix, is_open = relaxation.matrix, np.isinf(relaxation.box)
    columns, (upper, asked) = np.flatnonzero(is_open.any(axis=0)), ends.nonzero()
    if not len(asked):
        return ends
    rows = sparse.csr_matrix(
        (matrix.value, matrix.columns, matrix.starts), (matrix.size, len(ends.T))
    )
    rows = rows[is_used := np.isfinite(matrix.limits).any(axis=0)]
    # Each asked column is split into a part that counts, up to 1, and the rest.
    table = sparse.hstack(
        (rows[:, columns], rows[:, asked] @ sparse.diags(2.0 * upper - 1))
    ).tocsr()
    sides = np.where(is_open, OUTWARD * np.inf, 0.0)[:, columns]
    sides = np.hstack((sides, np.array([[0.0], [1.0]]).repeat(len(asked), axis=1)))
    cost = np.append(np.zeros(len(columns)), -np.ones(len(asked)))
    limits = np.where(np.isinf(matrix.limits), matrix.limits, 0.0)[:, is_used]
    entries = table.indptr.astype(np.int32), table.indices.astype(np.int32), table.data
    highs = new_highs(solver="simplex", simplex_iteration_limit=10 * sum(table.shape))
    by_rows, minimize, kinds = 2, 1, np.zeros(len(cost), np.int32)
    sizes = *table.shape[::-1], table.nnz
    highs.passModel(*sizes, by_rows, minimize, 0.0, cost, *sides, *limits, *entries, kinds)
    status = run_simplex(highs)
    size = sum(table.shape) + table.nnz / 8
    relaxation.spend(
        1e6 + size * (tuning.HIGHS_START_COST + tuning.HIGHS_PIVOT_COST * pivots_of(highs))
    )
    found = ends.copy()
    if status == "kOptimal":
        found[upper, asked] = np.array(highs.getSolution().col_value)[len(columns) :] < 0.5
    return found
