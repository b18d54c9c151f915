"""The sparse local solver: Uno's interior-point method, which follows IPOPT. Nothing is verified."""

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from certopt.engines.base import Floats
from certopt.engines.system import System
from certopt.primal.hessian import Hessians
from certopt.primal.presolve import Reduced
from certopt.runtime import tuning

# Uno's logger and its Fortran libraries keep global state.
_ONE_AT_A_TIME = threading.Lock()


@cache
def is_installed() -> bool:
    """Uno has no wheel for some platforms."""
    with suppress(ImportError):
        return bool(import_module("unopy"))
    return False


class Nlp:
    """A reduced problem in its free variables and live constraints."""

    def __init__(
        self, system: System, hessians: Hessians, problem: Reduced, halted: Callable[[], bool]
    ) -> None:
        self._system, self._hessians, self._problem = system, hessians, problem
        self._halted = halted
        self._free, self._live = problem.free.nonzero()[0], problem.live.nonzero()[0]
        place = problem.free.cumsum() - 1
        self._slopes = (problem.needed & (system.rows == 0)).nonzero()[0]
        self._entries = (problem.needed & (system.rows > 0)).nonzero()[0]
        self._slope_places = place[system.columns[self._slopes]]
        rows = (problem.live.cumsum() - 1)[system.rows[self._entries]]
        self._jacobian_places = rows.tolist(), place[system.columns[self._entries]].tolist()
        used = problem.live[hessians.functions] | (hessians.functions == 0)
        self._curved = (
            used & problem.free[hessians.rows] & problem.free[hessians.columns]
        ).nonzero()[0]
        pairs = place[hessians.rows] * system.n + place[hessians.columns]
        pairs, self._pair_of = np.unique(pairs[self._curved], return_inverse=True)
        self._hessian_places = (pairs // system.n).tolist(), (pairs % system.n).tolist()
        self._x, self._key = problem.x.copy(), b""
        self._found = problem.values, problem.entries
        # What a callback raised, such as KeyboardInterrupt. Uno would swallow it.
        self._raised: BaseException | None = None
        self._before, self._stalls = problem.x[self._free], 0
        self.work = tuning.NLP_CALL_COST

    def _guarded(self, callback: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            try:
                return callback(*arguments)
            except BaseException as error:
                self._raised = self._raised or error
                # As a value this is harmless, and as an answer it stops the solver.
                return True

        return call

    def _stops(self, y: Floats, *_: object) -> bool:
        """Where constraints are degenerate the point settles, but the multipliers never do."""
        y = np.array(y[: len(self._free)])
        is_still = (np.abs(y - self._before) <= tuning.NLP_STALL * (np.abs(y) + 1e-2)).all()
        self._before, self._stalls = y, (self._stalls + 1) * bool(is_still)
        return self._stalls >= tuning.NLP_STALLS or self._raised is not None or self._halted()

    def _at(self, y: Floats) -> tuple[Floats, Floats]:
        if (key := y.tobytes()) != self._key:
            self._x[self._free] = np.clip(np.nan_to_num(y), *self._problem.box[:, self._free])
            values, entries = self._system.sparse_at(self._x)
            self._key, self._found = (
                key,
                (values, np.nan_to_num(entries, posinf=1e10, neginf=-1e10)),
            )
            self.work += tuning.JACOBIAN_CALL_COST
            self.work += tuning.POINT_INSTRUCTION_COST * len(self._system.jacobian_tape)
        return self._found

    def _objective(self, y: Floats) -> float:
        return float(self._at(y)[0][0])

    def _gradient(self, y: Floats, out: Floats) -> None:
        out[:] = 0.0
        out[self._slope_places] = self._at(y)[1][self._slopes]

    def _constraints(self, y: Floats, out: Floats) -> None:
        out[:] = self._at(y)[0][self._live]

    def _jacobian(self, y: Floats, out: Floats) -> None:
        out[:] = self._at(y)[1][self._entries]

    def _hessian(self, y: Floats, weight: float, multipliers: Floats, out: Floats) -> None:
        self._at(y)
        weights = np.zeros(len(self._system.roots))
        weights[0], weights[self._live] = weight, multipliers
        terms = (weights[self._hessians.functions] * self._hessians.at(self._x))[self._curved]
        out[:] = np.bincount(self._pair_of, terms, len(out))

    def solve(self, iterations: int) -> Floats:
        import unopy

        problem, n, m = self._problem, len(self._free), len(self._live)
        guarded = self._guarded
        model = unopy.Model(unopy.PROBLEM_NONLINEAR, n, unopy.ZERO_BASED_INDEXING)
        model.set_variables_lower_bounds(problem.box[0, self._free].tolist())
        model.set_variables_upper_bounds(problem.box[1, self._free].tolist())
        model.set_objective(unopy.MINIMIZE, guarded(self._objective), guarded(self._gradient))
        if m:
            ranges = np.where(problem.equal[self._live], 0.0, -np.inf).tolist(), [0.0] * m
            pattern = len(self._entries), *self._jacobian_places
            model.set_constraints(
                m, guarded(self._constraints), *ranges, *pattern, guarded(self._jacobian)
            )
        curved = len(self._hessian_places[0])
        if self._hessians.is_complete:
            model.set_lagrangian_hessian(
                curved, unopy.LOWER_TRIANGLE, *self._hessian_places, guarded(self._hessian)
            )
            model.set_lagrangian_sign_convention(unopy.MULTIPLIER_POSITIVE)
        model.set_initial_primal_iterate(problem.x[self._free].tolist())
        solver = unopy.UnoSolver()
        # Its SQP preset is no choice: that one's Fortran writes to standard output.
        solver.set_preset("ipopt")
        solver.set_option("logger", "SILENT")
        solver.set_option("max_iterations", iterations)
        solver.set_option("primal_tolerance", tuning.NLP_TOLERANCE)
        solver.set_option("dual_tolerance", tuning.NLP_TOLERANCE)
        solver.set_option("barrier_initial_parameter", tuning.NLP_BARRIER)
        solver.set_termination_callback(guarded(self._stops))
        with _ONE_AT_A_TIME:
            result = solver.optimize(model)
        if self._raised is not None:
            raise self._raised
        each = tuning.NLP_ITERATION_COST + tuning.NLP_ROW_COST * (n + m)
        each += tuning.NLP_ENTRY_COST * (len(self._entries) + curved)
        self.work += each * (1 + result.number_subproblems_solved)
        self._at(np.array(result.primal_solution)[:n])
        return self._x
