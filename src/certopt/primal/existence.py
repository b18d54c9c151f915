"""Tests that a box holds a solution of a square system (proofs/rules.md, "Existence")."""

from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from heapq import heapify, heappop, heappush

from certopt.primal.enclosures import enclose
from certopt.reference.arithmetic import Arithmetic, holds_zero
from certopt.reference.ends import ZERO, Interval
from certopt.runtime import tuning
from certopt.runtime.halting import pause

_NOUGHT: Interval = (ZERO, ZERO)


def krawczyk_steps(
    a: Arithmetic,
    slopes: list[dict[int, Interval]],
    residuals: list[Interval],
    inverse: Sequence[Sequence[Fraction]],
    offsets: list[Interval],
) -> list[Interval]:
    """−Y·h(c) + (I − Y·J)(B − c), where the `offsets` are B − c."""
    steps = []
    for k, numbers in enumerate(inverse):
        row = [enclose(-y, a.precision) for y in numbers]
        terms = list(map(a.mul, row, residuals))
        for i, offset in enumerate(offsets):
            products = (a.mul(y, s[i]) for y, s in zip(row, slopes, strict=True) if i in s)
            terms.append(a.mul(reduce(a.add, products, enclose(Fraction(i == k), 53)), offset))
        steps.append(reduce(a.add, terms))
    return steps


def newton_steps(
    a: Arithmetic, slopes: list[dict[int, Interval]], residuals: list[Interval]
) -> tuple[list[Interval] | None, int]:
    """Encloses −J⁻¹·h(c) by elimination on the diagonal's pivots. Also counts the operations."""
    size, operations = len(slopes), 0
    # Each row of the triangular factor, divided by its pivot. Column `size` is the residual.
    upper: list[dict[int, Interval]] = []
    for k, given in enumerate(slopes):
        pause()
        row = {**given, size: residuals[k]}
        earlier = [i for i in row if i < k]
        heapify(earlier)
        while earlier:
            factor = row.pop(pivot := heappop(earlier))
            operations += len(upper[pivot])
            for i, entry in upper[pivot].items():
                if i < k and i not in row:
                    heappush(earlier, i)
                row[i] = a.sub(row.get(i, _NOUGHT), a.mul(factor, entry))
        if (
            holds_zero(diagonal := row.pop(k, _NOUGHT))
            or operations > tuning.MOST_INTERVAL_OPERATIONS
        ):
            return None, operations
        upper.append({i: a.div(entry, diagonal) for i, entry in row.items()})
        operations += 2 * len(row)
    steps = {size: enclose(Fraction(1), 53)}
    for k in reversed(range(size)):
        steps[k] = a.neg(reduce(a.add, (a.mul(entry, steps[i]) for i, entry in upper[k].items())))
    return [steps[k] for k in range(size)], operations
