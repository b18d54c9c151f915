"""Short moves of a point by sparse linear programs: onto the constraints, downhill, and inside.

Each program is scaled up by the length of its step, so its tolerance is far below that length.
Redundant and degenerate constraints do no harm. Nothing here is verified.
"""

from collections.abc import Callable
from enum import Enum

import numpy as np

from certopt.engines.base import Floats, Mask
from certopt.engines.system import System
from certopt.primal.linear_programs import LinearProgram
from certopt.primal.tangent import Tangent, snapped
from certopt.runtime import tuning


class Bounds(Enum):
    """What a move inside the constraints does with the variables that are on their bounds."""

    HELD = 0
    LEFT_IF_NEEDED = 1
    LEFT_IF_POSSIBLE = 2


class Projector:
    def __init__(self, system: System, ranges: Floats, halted: Callable[[], bool]) -> None:
        self._system, self._ranges, self._halted = system, ranges, halted
        self.work = 0.0

    def tangent(self, x: Floats, box: Floats, residuals: Floats | None = None) -> Tangent:
        self.work += 3 * tuning.JACOBIAN_CALL_COST
        self.work += 2 * tuning.POINT_INSTRUCTION_COST * len(self._system.jacobian_tape)
        return Tangent(self._system, self._ranges, x, box, residuals)

    def _solved(self, program: LinearProgram) -> Floats | None:
        solution, work = (None, 0.0) if self._halted() else program.solve()
        self.work += work
        return solution

    def _step(
        self, at: Tangent, unit: float, longest: float, slope: Floats | None
    ) -> Floats | None:
        """The shortest scaled step that meets the constraints, or the steepest along `slope`."""
        moves = at.moves(unit, longest)
        sides, variables = moves.nonzero()
        signs = np.where(sides, -1.0, 1.0)
        # Leaving a bound costs more, since products that vanish there make proofs easy.
        costs = np.where(moves[1 - sides, variables] == 0, 100.0, 1.0)
        if slope is not None:
            costs = 1e-8 * np.sqrt(costs) + signs * slope[variables]
        rows = at.near(unit * min(longest, tuning.STEP_REACH))
        limits = moves[sides, variables]
        program = at.program(rows, at.room / unit, variables, signs, costs, limits)
        found = self._solved(program)
        if (
            found is None
            and slope is None
            and tuning.LEAST_STEP_UNIT <= unit < tuning.NEARLY_FEASIBLE
        ):
            # Tangents that are almost dependent can miss each other although the constraints meet.
            both, m = np.tile(np.arange(rows.sum()), 2), int(rows.sum())
            directions, unlimited = np.repeat((1.0, -1.0), m), np.full(2 * m, np.inf)
            found = self._solved(
                program.with_slacks(both, directions, tuning.ELASTIC_PENALTY, unlimited)
            )
        if found is None:
            return None
        return unit * np.bincount(variables, signs * found[: len(signs)], len(at.x)).astype(float)

    def project(self, x: Floats, box: Floats) -> Tangent | None:
        """A point of the box near x that meets the constraints to rounding, by Newton's method."""
        best, least, before = None, 1e-11, np.inf
        for count in range(tuning.PROJECTION_STEPS):
            at = self.tangent(x, box)
            if not at.is_defined or self._halted():
                break
            miss = at.misses.max(initial=0.0)
            if miss <= tuning.ROW_NOISE:
                return at
            if miss < least:
                best, least = at, miss
            # Near a solution the error shrinks quickly, until rounding is all that is left.
            if miss > 0.5 * before and (best is not None or count > 4):
                break
            if (at.misses[at.reach == 0] > 1e-11).any():
                break
            unit = min(max(miss, tuning.LEAST_STEP_UNIT), 1.0)
            if (step := self._step(at, unit, np.inf, None)) is None:
                break
            x, before = snapped(at.after(step), box, 1e-13), miss
        return best

    def polish(self, at: Tangent, negligible: float) -> tuple[Tangent, bool]:
        """Close the last small distances to the active bounds, and to the ends of relaxed equalities.

        Also returns whether the point then seems to be a local minimum.
        """
        for radius in tuning.POLISHING_RADII:
            steepest = np.abs(at.gradient).max(initial=0.0)
            step = self._step(at, radius, 1.0, at.gradient / steepest) if steepest else None
            if step is None or -at.gradient @ step <= negligible:
                return at, True
            better = self.project(snapped(at.after(step), at.box, 1e-13), at.box)
            if better is None or better.value >= at.value:
                break
            at = better
            if np.abs(step).max() < 0.99 * radius:
                return at, True
        return at, False

    def correction(self, x: Floats, box: Floats, residuals: Floats) -> tuple[Floats, Mask] | None:
        """A change too small for doubles that removes these residuals, and the rows that it leaves tight.

        Decimal data can miss a bound by 1e-16, and then only the exact residuals show which to leave.
        """
        at = self.tangent(x, box, residuals)
        unit = at.misses.max(initial=0.0)
        if (
            not 0 < unit < tuning.LEAST_STEP_UNIT
            or (step := self._step(at, unit, np.inf, None)) is None
        ):
            return None
        step, change = np.where(np.abs(step) > 1e-7 * unit, step, 0.0), at.changes(step)
        return step * at.scale, np.minimum(change - at.room[0], at.room[1] - change) < 1e-5 * unit

    def inside(self, at: Tangent, margin: float, bounds: Bounds) -> tuple[Floats, Mask] | None:
        """A point that is inside as many constraints as can be, and the rest, which must be solved.

        Those are the equalities, and the inequalities that they and the bounds leave no slack.
        """
        wanted = np.minimum((at.room[1] - at.room[0]) / (2 * margin), 1.0)
        equal = wanted < 0.1
        slack = np.array((-at.room[0], at.room[1]))
        slack = np.where((slack > tuning.ROW_NOISE) & ~equal, slack / margin, 0.0)
        if bounds != Bounds.LEFT_IF_POSSIBLE and (equal | (slack.min(axis=0) > wanted / 2)).all():
            return at.x, equal
        moves = at.moves(margin, tuning.STEP_REACH)
        on_bound = at.free & (moves.min(axis=0) == 0)
        sides, variables = (moves * ~(on_bound & (bounds == Bounds.HELD))).nonzero()
        costs, limits = np.where(on_bound[variables], 1e-3, 1e-4), moves[sides, variables]
        if bounds == Bounds.LEFT_IF_POSSIBLE:
            # A second column for each, which earns a reward for its first unit.
            again = (on_bound[variables] & (limits > 2)).nonzero()[0]
            limits[again] -= 1
            sides, variables = np.r_[sides, sides[again]], np.r_[variables, variables[again]]
            costs, limits = np.r_[costs, -np.ones(len(again))], np.r_[limits, np.ones(len(again))]
        signs, rows = np.where(sides, -1.0, 1.0), at.near(margin * tuning.STEP_REACH)
        # Each inequality earns a reward for the distance to its nearer end, and keeps off the other.
        upper = slack[1] <= slack[0]
        kept = np.maximum(slack - 2 * wanted * np.array((upper, ~upper)), 0.0)
        program = at.program(rows, kept * [[-1.0], [1.0]], variables, signs, costs, limits)
        rewarded = (~equal[rows]).nonzero()[0]
        towards = np.where(upper, 1.0, -1.0)[rows][rewarded]
        program = program.with_slacks(rewarded, towards, -1.0, wanted[rows][rewarded])
        found = self._solved(program) if len(costs) else costs
        if found is None:
            return None
        found = np.where(found > 1e-7, found, 0.0)[: len(costs)]
        step = np.bincount(variables, signs * found, len(at.x)).astype(float)
        change = at.changes(step)
        left = np.minimum(slack[0] + change, slack[1] - change)
        return at.after(margin * step), equal | (left < 0.05 * wanted)
