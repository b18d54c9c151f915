"""HiGHS's simplex method, for large programs and for those on which the compiled one fails."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from certopt.engines.base import Floats
from certopt.relaxations.lifted.kernels.simplex import COST, HIGHEST, LOWER, LOWEST, NORM, UPPER
from certopt.relaxations.lifted.layout import (
    AT_LOWER,
    AT_UPPER,
    BASIC,
    INFEASIBLE,
    OPTIMAL,
    UNFINISHED,
)
from certopt.relaxations.lifted.scaled import ScaledProgram
from certopt.runtime import tuning
from certopt.runtime.highs import new_highs, pivots_of, run_simplex


class SparseSimplex:
    def __init__(self, program: ScaledProgram, halted: Callable[[], bool]) -> None:
        self._p, self._halted = program, halted
        # Whether HiGHS has the program as it is now, and its cost.
        self.is_passed = self.is_aimed = False

    @cached_property
    def _highs(self) -> Any:
        # Devex, since steepest-edge weights for a new basis cost more than a few pivots do.
        return new_highs(
            presolve="off",
            solver="simplex",
            simplex_dual_edge_weight_strategy=1,
            primal_feasibility_tolerance=1e-9,
            dual_feasibility_tolerance=1e-9,
            small_matrix_value=1e-12,
        )

    def _start(self) -> None:
        from highspy import HighsBasis, HighsBasisStatus

        self._p.pass_to(self._highs)
        kinds = np.empty(3, dtype=object)
        kinds[[BASIC, AT_LOWER, AT_UPPER]] = (
            HighsBasisStatus.kBasic,
            HighsBasisStatus.kLower,
            HighsBasisStatus.kUpper,
        )
        columns, rows = self._p.basis[self._p.columns], self._p.basis[self._p.width + self._p.rows]
        self._highs.setOptionValue("simplex_scale_strategy", 0 if rows.any() else 2)
        if rows.any():
            basis = HighsBasis()
            basis.col_status, basis.row_status = kinds[columns].tolist(), kinds[rows].tolist()
            # HiGHS repairs an alien basis, which takes one more factorization.
            basis.alien = np.count_nonzero(columns) + np.count_nonzero(rows) != self._p.n
            self._highs.setBasis(basis)
        self.is_passed = self.is_aimed = True

    def _run(self, pivots: int) -> str:
        """In short turns, so that a limit is noticed."""
        highs, size = (
            self._highs,
            self._p.n + len(self._p.rows) + self._p.entries / 8,
        )
        turn = min(
            pivots, max(50, int(tuning.LONGEST_HIGHS_TURN / (tuning.HIGHS_PIVOT_COST * size)))
        )
        highs.setOptionValue("simplex_iteration_limit", turn)
        while True:
            status, done = run_simplex(highs), pivots_of(highs)
            self._p.work += 1e5 + size * (tuning.HIGHS_START_COST + tuning.HIGHS_PIVOT_COST * done)
            pivots -= turn
            if status != "kIterationLimit" or pivots <= 0 or self._halted():
                return status

    def solve(self, level: float) -> int:
        highs, n, numbers = self._highs, self._p.n, self._p.numbers
        if not self.is_passed:
            self._start()
        if not self.is_aimed:
            highs.changeColsCost(n, np.arange(n, dtype=np.int32), numbers[COST, :n])
        highs.setOptionValue("simplex_strategy", 1 if self.is_aimed else 0)
        highs.setOptionValue("objective_bound", level)
        status, rows, self.is_aimed = self._run(20 * (n + 100)), self._p.rows, True
        solution, self._p.multipliers[:] = highs.getSolution(), 0.0
        if "Unbounded" in status:
            # With far ends in place of infinite ones, the point shows which columns run away.
            highs.changeColsBounds(n, np.arange(n, dtype=np.int32), *numbers[[LOWEST, HIGHEST], :n])
            status, solution = self._run(20 * (n + 100)), highs.getSolution()
        if status == "kInfeasible":
            _, has_ray, ray = highs.getDualRay()
            self._p.multipliers[rows] = -np.array(ray) / numbers[NORM, rows] if has_ray else 0.0
            return INFEASIBLE
        if not solution.dual_valid:
            return UNFINISHED
        values, duals = np.array(solution.col_value), np.array(solution.row_dual)
        self._p.x[:] = self._p.point_from(values)
        self._p.multipliers[rows] = (
            np.where(np.abs(duals) > 1e-14, -duals, 0.0) * self._p.size / numbers[NORM, rows]
        )
        levels = np.concatenate((values, solution.row_value))
        ends = np.concatenate((np.arange(n), n + rows))
        sides = np.where(
            2 * levels > numbers[LOWEST, ends] + numbers[HIGHEST, ends], AT_UPPER, AT_LOWER
        )
        self._basic = basic = np.array(highs.getBasicVariables()[1])
        sides[np.where(basic >= 0, basic, n - 1 - basic)] = BASIC
        self._p.basis[: self._p.width], self._p.basis[self._p.width :] = AT_LOWER, BASIC
        self._p.basis[self._p.columns], self._p.basis[self._p.width + rows] = sides[:n], sides[n:]
        return OPTIMAL if status == "kOptimal" else UNFINISHED

    def trial(self, k: int, upper: int, end: float) -> float:
        highs, side = self._highs, self._p.numbers[[LOWER, UPPER], k].tolist()
        basis = highs.getBasis()
        highs.changeColBounds(k, *(side[0], end) if upper else (end, side[1]))
        status = self._run(tuning.TRIAL_PIVOTS)
        value = highs.getInfoValue("objective_function_value")[1]
        highs.changeColBounds(k, *side)
        highs.setBasis(basis)
        return np.inf if status in ("kInfeasible", "kObjectiveBound") else value

    def inverse_row(self, k: int) -> Floats | None:
        """Of the basis, for the loaded column k."""
        (place,) = (self._basic == k).nonzero()
        return np.array(self._highs.getBasisInverseRow(int(place[0]))[1]) if len(place) else None
