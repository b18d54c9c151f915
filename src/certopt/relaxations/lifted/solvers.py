"""Solving a linear program: by the compiled simplex method if it is small, and else by HiGHS.

Neither is trusted.
"""

from collections.abc import Callable

import numpy as np

from certopt.engines.base import Floats
from certopt.relaxations.lifted.kernels import simplex
from certopt.relaxations.lifted.kernels.simplex import (
    COST,
    EFFORT,
    LOWER,
    LOWEST,
    NORM,
    ORIGIN,
    PLACE,
    SCALE,
    SIZES,
    X,
)
from certopt.relaxations.lifted.layout import BASIC, INFEASIBLE, UNFINISHED
from certopt.relaxations.lifted.scaled import ScaledProgram
from certopt.relaxations.lifted.sparse_simplex import SparseSimplex
from certopt.runtime import tuning


class LinearProgram(ScaledProgram):
    def __init__(self, width: int, halted: Callable[[], bool]) -> None:
        super().__init__(width)
        self.value, self.is_dense, self._sparse = -np.inf, True, SparseSimplex(self, halted)
        self._inverse = self._spare = np.empty(0)

    def load(self, box: Floats, is_new: bool, may_be_dense: bool = True) -> None:
        """Unless it is new, the box and the active rows must be as they were at the last solve."""
        self._scale(box, is_new)
        self._sparse.is_passed = False
        if is_new:
            n, fill = self.n, max(self.entries - tuning.SHORT_ROW * len(self.rows), 0)
            self.is_dense = n * n <= tuning.MOST_DENSE_COLUMNS**2 + tuning.DENSE_PER_ENTRY * fill
            self.is_dense &= may_be_dense
            if self.is_dense:
                self._inverse = self._inverse if len(self._inverse) >= n * n else np.empty(n * n)
                simplex.factorize(*self.own, self.basis, self.width, *self._state)

    @property
    def _state(self) -> tuple[np.ndarray, ...]:
        return self._inverse, self.numbers, self.lists

    def aim(self, cost: Floats) -> None:
        super().aim(cost)
        self._sparse.is_aimed = False

    def solve(self, cutoff: float) -> int:
        """It may stop early, once its value is past the cutoff."""
        level = (cutoff - self._offset) / self.size
        level += 1e-7 * (1 + abs(level))
        status = self._solve_dense(level) if self.is_dense else self._sparse.solve(level)
        self.value = float(self._cost @ self.x)
        return status

    def _count_effort(self) -> None:
        self.work += 1e4 + tuning.DENSE_STEP_COST * self.lists[SIZES, EFFORT]
        self.lists[SIZES, EFFORT] = 0

    def _solve_dense(self, level: float) -> int:
        status = simplex.optimize(*self.own, *self._state, 200 + 8 * self.n, level, 4)
        self._unload(status == INFEASIBLE)
        self._count_effort()
        if (
            status == UNFINISHED
            and not self.numbers[COST, : self.n] @ self.numbers[X, : self.n] > level
        ):
            # It has lost its way. HiGHS is slower, and far more careful.
            self.is_dense = self._sparse.is_passed = False
            return self._sparse.solve(level)
        return status

    def _unload(self, is_ray: bool) -> None:
        simplex.unload(*self.own, *self._state, is_ray, self.x, self.multipliers, self.basis)
        self.multipliers *= 1.0 if is_ray else self.size

    def trial(self, column: int, upper: int, end: float, cutoff: float) -> float:
        """About the value if one end of a column moves, from a few pivots. The solution is kept."""
        k, level = self.lists[PLACE, column], (cutoff - self._offset) / self.size
        if k < 0:
            return self.value
        end = (end - self.numbers[ORIGIN, column]) / self.numbers[SCALE, k]
        if not self.is_dense:
            return self._offset + self.size * self._sparse.trial(k, upper, end)
        n = self.n
        self._spare = self._spare if len(self._spare) >= n * n else np.empty(n * n)
        self._spare[: n * n] = self._inverse[: n * n]
        numbers, lists = self.numbers.copy(), self.lists.copy()
        numbers[LOWER + upper, k] = numbers[LOWEST + upper, k] = end
        status = simplex.optimize(
            *self.own, self._spare, numbers, lists, tuning.TRIAL_PIVOTS, level, 1
        )
        self.work += 2e4 + tuning.DENSE_STEP_COST * (lists[SIZES, EFFORT] + n * n)
        value = float(numbers[COST, :n] @ numbers[X, :n])
        return np.inf if status == INFEASIBLE else self._offset + self.size * value

    def tableau_row(self, column: int) -> Floats | None:
        """Weights for the rows, whose sum has this basic column and no other."""
        k, n, weights = self.lists[PLACE, column], self.n, np.zeros(self._matrix.size)
        if k < 0 or self.basis[column] != BASIC:
            return None
        if self.is_dense:
            active = self.lists[simplex.ACTIVE, :n]
            rows, found = active[active >= n] - n, self._inverse[k * n : k * n + n][active >= n]
        elif (row := self._sparse.inverse_row(k)) is not None:
            rows, found = self.rows, row
        else:
            return None
        found = np.where(np.abs(found) > 1e-11, found, 0.0)
        weights[rows] = found * self.numbers[SCALE, k] / self.numbers[NORM, rows]
        return weights
