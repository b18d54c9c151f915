"""A linear program as both solvers take it: scaled, and without fixed columns or redundant rows."""

from typing import Any

import numpy as np

from certopt.engines.base import Floats, Indices
from certopt.relaxations.lifted.kernels import simplex
from certopt.relaxations.lifted.kernels.simplex import (
    COLUMNS,
    COST,
    LOWER,
    ORIGIN,
    ROWS,
    SCALE,
    SIZES,
    UPPER,
    M,
    N,
)
from certopt.relaxations.lifted.rows import Rows


class ScaledProgram:
    """Minimises a cost under the rows of a matrix, which its owner may rewrite between loads.

    A solver starts from `basis`, and leaves `x`, `multipliers` and a new basis.
    """

    def __init__(self, width: int) -> None:
        self.width, self.x, self.work = width, np.zeros(width), 0.0

    def use(self, matrix: Rows, basis: np.ndarray) -> None:
        size = self.width + matrix.size + 1
        self._matrix, self.basis = matrix, basis
        self.multipliers, self.is_used = np.zeros(matrix.size), np.ones(matrix.size, np.int8)
        self.numbers, self.lists = np.zeros((16, size)), np.zeros((8, max(size, 4)), np.int64)
        self.own = np.zeros(matrix.size + 1, np.int64), matrix.columns.copy(), matrix.value.copy()

    def _scale(self, box: Floats, is_new: bool) -> None:
        arrays = self.numbers, self.lists, *self.own
        simplex.load(*self._matrix[:4], self.is_used, box, self.basis, is_new, *arrays)
        self.work += 5e3 + 10 * len(self._matrix.columns)
        self.n = int(self.lists[SIZES, N])
        self.columns = self.lists[COLUMNS, : self.n]

    @property
    def rows(self) -> Indices:
        return self.lists[ROWS, : self.lists[SIZES, M]]

    @property
    def entries(self) -> int:
        return int(self.own[0][self.lists[SIZES, M]])

    def aim(self, cost: Floats) -> None:
        """Call it after each new load."""
        scaled = cost[self.columns] * self.numbers[SCALE, : self.n]
        self.size = float(np.abs(scaled).max(initial=0.0)) or 1.0
        self.numbers[COST, : self.n] = scaled / self.size
        self._cost, self._offset = cost, float(cost @ self.numbers[ORIGIN, : self.width])

    def pass_to(self, highs: Any, integer: np.ndarray | None = None) -> None:
        """The loaded program. Integer columns lose their scale, and keep their origin."""
        n, m, numbers = self.n, int(self.lists[SIZES, M]), self.numbers
        rows = self.rows
        starts, index, value = self.own
        count, kinds = int(starts[m]), np.zeros(n, np.int32)
        lo, hi, cost, value = (
            numbers[LOWER, :n],
            numbers[UPPER, :n],
            numbers[COST, :n],
            value[:count],
        )
        if integer is not None:
            kinds[:] = integer[self.columns]
            scale = np.where(kinds, numbers[SCALE, :n], 1.0)
            lo, hi, cost, value = lo * scale, hi * scale, cost / scale, value / scale[index[:count]]
        limits = numbers[LOWER, n + rows], numbers[UPPER, n + rows]
        matrix = starts[: m + 1].astype(np.int32), index[:count].astype(np.int32), value
        by_rows, minimize = 2, 1
        highs.passModel(n, m, count, by_rows, minimize, 0.0, cost, lo, hi, *limits, *matrix, kinds)

    def point_from(self, values: Any, integer: np.ndarray | None = None) -> Floats:
        x, scale = self.numbers[ORIGIN, : self.width].copy(), self.numbers[SCALE, : self.n]
        scale = scale if integer is None else np.where(integer[self.columns], 1.0, scale)
        x[self.columns] += scale * np.array(values)
        return x
