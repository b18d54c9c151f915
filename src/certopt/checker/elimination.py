"""Interval Gaussian elimination on a sparse matrix (proofs/rules.md, "Existence")."""

from functools import reduce
from heapq import heapify, heappop, heappush

from certopt.checker.reading import require
from certopt.reference.arithmetic import Arithmetic
from certopt.reference.ends import ZERO, Interval, less

_NOUGHT: Interval = (ZERO, ZERO)


def solve(
    a: Arithmetic, matrix: list[dict[int, Interval]], sides: list[Interval], most_operations: int
) -> list[Interval]:
    """Proves each A in the matrix nonsingular, and encloses A⁻¹b for each b in the right `sides`.

    A row holds its entries by column. The pivots are on the diagonal.
    """
    # The triangular system that is left, with each row divided by its pivot.
    rows: list[dict[int, Interval]] = []
    rights: list[Interval] = []
    for k, (given, right) in enumerate(zip(matrix, sides, strict=True)):
        row, before = dict(given), [i for i in given if i < k]
        heapify(before)
        while before:
            done = heappop(before)
            factor = row.pop(done)
            most_operations -= 1 + len(rows[done])
            require(most_operations >= 0, "the witness's elimination is too long for its file")
            right = a.sub(right, a.mul(factor, rights[done]))
            for i, entry in rows[done].items():
                if i < k and i not in row:
                    heappush(before, i)
                row[i] = a.sub(row.get(i, _NOUGHT), a.mul(factor, entry))
        pivot = row.pop(k, _NOUGHT)
        require(less(ZERO, pivot[0]) or less(pivot[1], ZERO), "a pivot of the witness may be 0")
        rows.append({i: a.div(entry, pivot) for i, entry in row.items()})
        rights.append(a.div(right, pivot))
    for k in reversed(range(len(rows))):
        products = (a.mul(entry, rights[i]) for i, entry in rows[k].items())
        rights[k] = reduce(a.sub, products, rights[k])
    return rights
