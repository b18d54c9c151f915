"""Sparse linear programs, by HiGHS. Their solutions are only proposals."""

from dataclasses import dataclass

import numpy as np

from certopt.engines.base import Floats, Indices
from certopt.runtime import tuning
from certopt.runtime.highs import new_highs, pivots_of, run_simplex


@dataclass(frozen=True)
class LinearProgram:
    """Minimise costs·y, with y within `bounds` (2 × n) and the matrix times y within `ranges` (2 × m)."""

    costs: Floats
    bounds: Floats
    ranges: Floats
    rows: Indices
    columns: Indices
    entries: Floats

    def with_slacks(
        self, rows: Indices, signs: Floats, cost: float, limits: Floats
    ) -> "LinearProgram":
        """One more column for each of these rows, from 0 to its limit."""
        return LinearProgram(
            np.r_[self.costs, np.full(len(rows), cost)],
            np.c_[self.bounds, np.array((np.zeros(len(rows)), limits))],
            self.ranges,
            np.r_[self.rows, rows],
            np.r_[self.columns, len(self.costs) + np.arange(len(rows))],
            np.r_[self.entries, signs],
        )

    def solve(self) -> tuple[Floats | None, float]:
        """An optimal vertex, if one is found, and the work that it took."""
        import highspy

        n, m = len(self.costs), self.ranges.shape[1]
        numbers = np.concatenate((self.costs, self.entries))
        if not n or not np.isfinite(numbers).all() or np.isnan(self.ranges).any():
            return None, 0.0
        highs = new_highs(
            # On programs of this size it costs more than it saves, and it is less exact.
            presolve="off",
            small_matrix_value=1e-12,
            primal_feasibility_tolerance=tuning.STEP_TOLERANCE,
            dual_feasibility_tolerance=tuning.STEP_TOLERANCE,
            simplex_iteration_limit=tuning.LINEAR_PROGRAM_PIVOTS,
        )
        order = np.argsort(self.rows, kind="stable")
        starts = np.searchsorted(self.rows[order], np.arange(m)).astype(np.int32)
        columns, nothing = self.columns[order].astype(np.int32), np.zeros(0, np.int32)
        lo, hi = np.ascontiguousarray(self.bounds)
        least, most = np.ascontiguousarray(self.ranges)
        outcomes = (
            highs.addCols(n, self.costs, lo, hi, 0, nothing, nothing, np.zeros(0)),
            highs.addRows(m, least, most, len(order), starts, columns, self.entries[order]),
        )
        if highspy.HighsStatus.kError in outcomes:
            return None, tuning.LP_CALL_COST
        is_solved, pivots = run_simplex(highs) == "kOptimal", pivots_of(highs)
        work = tuning.LP_CALL_COST + tuning.LP_ENTRY_COST * (len(order) + n + m)
        work += tuning.LP_PIVOT_COST * pivots * (n + m)
        return np.array(highs.getSolution().col_value) if is_solved else None, work
