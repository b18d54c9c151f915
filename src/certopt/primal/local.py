"""Unverified local methods for constrained problems, and the choice among them."""

import warnings
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from certopt.engines.base import Floats
from certopt.engines.system import System
from certopt.primal import nlp
from certopt.primal.descent import ScaledProblem, descend
from certopt.primal.hessian import Hessians
from certopt.primal.least_norm import project_densely
from certopt.primal.linear_programs import LinearProgram
from certopt.primal.presolve import Reduced, presolve
from certopt.primal.projection import Bounds, Projector
from certopt.primal.tangent import snapped
from certopt.runtime import tuning
from certopt.runtime.collector import collector_paused
from certopt.runtime.halting import abandonable


class _Halt(Exception):
    pass


class LocalSolver:
    def __init__(self, system: System, ranges: Floats, halted: Callable[[], bool]) -> None:
        self._system = system
        self._ranges = ranges
        self._halted = halted
        self._projector = Projector(system, ranges, halted)
        self._hessians: Hessians | None = None
        self._own_work = 0.0

    @property
    def work(self) -> float:
        return self._own_work + self._projector.work

    @property
    def is_tiny(self) -> bool:
        return self._system.n * len(self._system.roots) <= tuning.LARGEST_DENSE_JACOBIAN

    def _dense_at(self, x: Floats) -> tuple[Floats, Floats]:
        system = self._system
        self._own_work += tuning.JACOBIAN_CALL_COST + 4 * system.n * len(system.roots)
        self._own_work += tuning.POINT_INSTRUCTION_COST * len(system.jacobian_tape)
        values, jacobian = system.at(x)
        return values, np.nan_to_num(jacobian, nan=0.0, posinf=1e15, neginf=-1e15)

    def project(self, x: Floats, box: Floats) -> Floats | None:
        """A point of the box near x that seems to meet the constraints, or very nearly."""
        if self._halted():
            return None
        if (
            self.is_tiny
            and (moved := project_densely(self._dense_at, self._ranges, x, box)) is not None
        ):
            return moved
        at = self._projector.tangent(x, box)
        is_worthwhile = not self.is_tiny or at.misses.max(initial=0.0) < tuning.NEARLY_FEASIBLE
        if is_worthwhile and (found := self._projector.project(snapped(x, box), box)):
            return found.x
        # The prover has other means, where constraints only touch.
        return x if (at.misses <= 1e-8 * (1 + 1 / at.size)).all() else None

    def polish(self, x: Floats, box: Floats, negligible: float, is_minimum: bool) -> Floats:
        """From a nearly feasible point to a slightly better one, just inside the inequalities."""
        if (at := self._projector.project(snapped(x, box), box)) is None:
            return x
        at, is_settled = self._projector.polish(at, negligible)
        if is_minimum and not is_settled and nlp.is_installed():
            # SLSQP often stops short, and a stalled interior-point method gains from a new start.
            x = self.minimise(at.x, box, negligible, is_finishing=True)
            if again := self._projector.project(snapped(x, box), box):
                at = min(at, self._projector.polish(again, negligible)[0], key=lambda t: t.value)
        if (self._ranges[0] == self._ranges[1]).any():
            # Only the prover can accept such a point, and it makes its own move inside.
            return at.x
        inside = self._projector.inside(at, tuning.MARGINS[0], Bounds.LEFT_IF_NEEDED)
        return at.x if inside is None else inside[0]

    def minimise(
        self, x: Floats, box: Floats, negligible: float, is_finishing: bool = False
    ) -> Floats:
        """Descend from x, on the variables that the box leaves free."""
        problem, passes = presolve(self._system, self._ranges, x, box)
        each = tuning.POINT_INSTRUCTION_COST * len(self._system.jacobian_tape)
        self._own_work += passes * (3 * tuning.JACOBIAN_CALL_COST + 3 * each)
        n, m = int(problem.free.sum()), int(problem.live.sum())
        if not (n and problem.is_feasible) or self._halted():
            return problem.x
        if problem.is_linear and np.isfinite(problem.values).all():
            return self._linear_program(problem)
        is_small = n**2 * (m + 2 * n) <= tuning.LARGEST_SLSQP
        if (is_small and not is_finishing) or not nlp.is_installed():
            return self._densely(problem, negligible)
        if self._hessians is None:
            with abandonable(self._halted), collector_paused():
                self._hessians = Hessians(self._system)
                self._own_work += self._hessians.work
        if self._hessians is None:
            return problem.x
        solver = nlp.Nlp(self._system, self._hessians, problem, self._halted)
        x = solver.solve(tuning.FINISHING_ITERATIONS if is_finishing else tuning.NLP_ITERATIONS)
        self._own_work += solver.work
        return x

    def _linear_program(self, problem: Reduced) -> Floats:
        system, live, x = self._system, problem.live, problem.x
        first, rest = problem.needed & (system.rows == 0), problem.needed & (system.rows > 0)
        most = -problem.values[live]
        step, work = LinearProgram(
            np.bincount(system.columns[first], problem.entries[first], len(x)).astype(float),
            problem.box - x,
            np.array((np.where(problem.equal[live], most, -np.inf), most)),
            (live.cumsum() - 1)[system.rows[rest]],
            system.columns[rest],
            problem.entries[rest],
        ).solve()
        self._own_work += work
        return x if step is None else np.clip(x + step, *problem.box)

    def _densely(self, problem: Reduced, negligible: float) -> Floats:
        x, box, free = problem.x, problem.box, problem.free
        values, jacobian = self._dense_at(x)
        if not np.isfinite(values).all():
            return x
        scale = np.clip(np.abs(x), np.minimum(box[1] - box[0], 1.0), None)[free]
        norms = np.abs(jacobian[:, free] * scale).max(axis=1)
        norms = np.where(norms > 0, np.clip(norms, 1e-3, None), 1.0)
        cache: dict[bytes, tuple[Floats, Floats]] = {}
        point, rows = x.copy(), problem.live.nonzero()[0]

        def at(y: Floats) -> tuple[Floats, Floats]:
            if (key := y.tobytes()) not in cache:
                if self._halted() or not np.isfinite(y).all():
                    raise _Halt
                point[free] = np.clip(y * scale, *box[:, free])
                values, jacobian = self._dense_at(point)
                self._own_work += step_work
                cache.clear()
                cache[key] = (
                    np.nan_to_num(values / norms, nan=1e20),
                    jacobian[:, free] * scale / norms[:, None],
                )
            return cache[key]

        equal, n = problem.equal[rows], len(scale)
        # A step of SLSQP, or the LP that takes its place.
        step_work = min(n**2 * (len(rows) + 2 * n), tuning.LARGEST_SLSQP_ALONE / 4)
        scaled = ScaledProblem(at, (box[:, free] / scale).T, rows[~equal], rows[equal])
        precision = min(1e-9, max(negligible / norms[0], 1e-15))
        with warnings.catch_warnings(), suppress(_Halt):
            # Only these, because with several threads the filter can outlive the block.
            warnings.filterwarnings("ignore", module=r"scipy\.optimize|certopt\.primal")
            at(descend(scaled, x[free] / scale, precision))
        self._own_work += 8 * tuning.JACOBIAN_CALL_COST
        return point
