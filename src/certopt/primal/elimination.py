"""Sparse Gaussian elimination, shortest row first, in floats or in exact fractions."""

from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from heapq import heapify, heappop, heappush
from typing import Any

from certopt.reference.exact import bits
from certopt.runtime.halting import pause

Row = dict[Any, Any]
# In floats, a difference that is this much smaller than its terms is taken for 0.
_CANCELLED = 1e-10


class Elimination:
    """Changes the rows in place. A row that gets no pivot depends on those that do."""

    def __init__(self, rows: dict[int, Row]) -> None:
        self.rows = rows
        # Each row's number and its pivot's column, in order.
        self.pivots: list[tuple[int, Any]] = []
        # An operation on long fractions counts as several.
        self.operations = 0.0
        # For each column, the rows that have it and are still to be taken.
        self.users: dict[Any, set[int]] = defaultdict(set)
        for j, row in rows.items():
            for column in row:
                self.users[column].add(j)

    def run(self, choose: Callable[[int, Row], Any], most_operations: float) -> bool:
        """`choose` gives a row's pivot, or None. Returns whether the operations were enough."""
        rows, users = self.rows, self.users
        queue, waiting = [(len(row), j) for j, row in rows.items()], set(rows)
        heapify(queue)
        while queue:
            length, j = heappop(queue)
            if j not in waiting or length != len(row := rows[j]):
                continue
            pause()
            waiting.remove(j)
            if (pivot := choose(j, row)) is None:
                # It still takes part, so that it ends without any pivot's column.
                continue
            for column in row:
                users[column].discard(j)
            self.pivots.append((j, pivot))
            for k in sorted(users.pop(pivot)):
                self._subtract(k, row, pivot)
                heappush(queue, (len(rows[k]), k))
                if self.operations > most_operations:
                    return False
        return True

    def _subtract(self, k: int, row: Row, pivot: Any) -> None:
        other, users = self.rows[k], self.users
        factor = -other.pop(pivot) / row[pivot]
        is_exact = isinstance(factor, Fraction)
        self.operations += len(row) * (1 + (bits(factor) / 500) ** 2 if is_exact else 0.1)
        for column, entry in row.items():
            if column == pivot:
                continue
            change = factor * entry
            total = other[column] + change if column in other else change
            if total and (is_exact or abs(total) > _CANCELLED * abs(change)):
                other[column] = total
                users[column].add(k)
            elif column in other:
                del other[column]
                users[column].discard(k)
