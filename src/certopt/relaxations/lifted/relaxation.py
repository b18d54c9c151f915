"""One thread's workspace for a program: a box, its rows, its linear program, and a script."""

import math
from collections.abc import Callable

import numpy as np

from certopt.engines.base import Engine, Floats, Mask
from certopt.relaxations.lifted.curves import Curves
from certopt.relaxations.lifted.kernels import branching, estimators, inference
from certopt.relaxations.lifted.kernels.common import EMPTY, MOVED
from certopt.relaxations.lifted.layout import (
    AT_LOWER,
    CODE,
    EPSILON,
    FIRST_POINT,
    INFEASIBLE,
    LARGEST,
    LENGTH,
    OPTIMAL,
    POINTS,
    SMALLEST,
)
from certopt.relaxations.lifted.program import Program
from certopt.relaxations.lifted.rows import Rows
from certopt.relaxations.lifted.solvers import LinearProgram
from certopt.runtime import tuning

NO_GOAL = -1


def sum_up(*terms: float) -> float:
    """At least their exact sum, even if each has been rounded once."""
    return sum(terms) + (len(terms) + 2) * EPSILON * sum(map(abs, terms)) + SMALLEST


class Relaxation:
    """Whatever narrows `box` or bounds the objective also adds its reason to the script."""

    def __init__(self, program: Program, engine: Engine, halted: Callable[[], bool]) -> None:
        self.program, self.flags, self.halted = program, program.flags.copy(), halted
        self.curves = curves = Curves(program.relations, engine)
        self.box, width, count = program.box.copy(), program.width, len(curves.codes)
        # The objective's row comes right after those that depend on the box.
        self.goal = count
        limits = np.array([[-np.inf], [np.inf]]).repeat(count, axis=1)
        local = Rows(
            3 * np.arange(count + 1), curves.columns, np.zeros(3 * count), limits, curves.codes
        )
        self.lp = LinearProgram(width, halted)
        self.points, self._aimed = np.zeros((2, len(curves), POINTS))
        self.total, self.scores = np.zeros((3, width)), np.zeros((2, width))
        self._candidates = np.zeros((len(program.integers), 6))
        self._columns, self._moved_in = np.arange(width), np.zeros(width, np.int64)
        self.cost, first = np.zeros(width), program.rows.starts[1]
        self.cost[program.rows.columns[:first]] = program.rows.value[:first]
        self.cutoff, self._own_work, self.is_optimal = math.inf, 0.0, False
        matrix = Rows.join([local, program.rows])
        basis = np.zeros(width + matrix.size, np.int8)
        basis[:width] = AT_LOWER
        self._use(matrix, np.zeros((0, 4)), basis)

    def _use(self, matrix: Rows, citations: Floats, basis: np.ndarray) -> None:
        self.matrix, self._radius, width = matrix, matrix.radius, len(self.flags)
        self.citations = np.zeros((matrix.size, 4))
        self.citations[:, CODE] = matrix.codes
        self.citations[: len(citations)] = citations
        self.lp.use(matrix, basis)
        self.lp.is_used[self.goal] = 0
        self._row_basis = basis[width:]
        numbered = np.arange(self.goal, matrix.size)
        is_stated = matrix.codes[numbered] < self.program.stated
        self._propagated = numbered[
            is_stated | (matrix.lengths[numbered] <= tuning.LONGEST_PROPAGATED_CUT)
        ]
        self.script = np.zeros(1000 + 120 * width + 60 * matrix.size)
        self.script[LENGTH] = 1

    def change_rows(self, kept: np.ndarray | None, added: list[Rows]) -> None:
        """`kept` is a mask over the matrix, and must keep every row up to the objective's."""
        kept, width = np.ones(self.matrix.size, bool) if kept is None else kept, len(self.flags)
        matrix = Rows.join([self.matrix.take(kept), *added])
        basis = np.zeros(width + matrix.size, np.int8)
        basis[: width + kept.sum()] = self.lp.basis[np.append(np.ones(width, bool), kept)]
        self._use(matrix, self.citations[kept], basis)
        self._own_work += 2e5 + 30 * len(matrix.columns)

    @property
    def work(self) -> float:
        return self._own_work + self.lp.work

    @property
    def is_in_a_row(self) -> Mask:
        matrix = self.matrix
        counts = (matrix.value != 0) & np.isfinite(matrix.limits[:, matrix.owners]).any(axis=0)
        return np.bincount(matrix.columns, counts, len(self.flags)) > 0

    def spend(self, work: float) -> None:
        self._own_work += work

    def set_cutoff(self, cutoff: float) -> None:
        """From now on, only points with a lower value are kept."""
        self.cutoff, most = cutoff, sum_up(cutoff, -self.program.constant)
        self.matrix.limits[1, self.goal] = most if abs(cutoff) + abs(most) < LARGEST else math.inf

    def peek_script(self) -> Floats:
        """The inferences since the script was last taken."""
        return self.script[1 : int(self.script[LENGTH])].copy()

    def take_script(self) -> Floats:
        words, self.script[LENGTH] = self.peek_script(), 1
        return words

    def propagate(self, gain: float) -> bool:
        """Narrow the box (FBBT), in steps that gain this share of a side. False if nothing is left."""
        matrix, curves, box, script = self.matrix, self.curves, self.box, self.script
        rows = *matrix[:3], self._radius, matrix.limits, self.citations, self._propagated
        for _ in range(tuning.CURVE_PASSES):
            self._own_work += 1e4 + 25 * (len(matrix.columns) - 2 * self.goal) + curves.cost
            found = inference.propagate(
                *rows, curves.products, box, self.flags, gain, script, self._moved_in
            )
            if found == EMPTY or not len(curves.narrowing):
                break
            found = inference.narrow_curves(
                curves.narrowing, curves.revised(box), box, self.flags, gain, script
            )
            if found != MOVED:
                break
        return found != EMPTY

    def estimate(self) -> None:
        """Make the rows that depend on the box fit it."""
        curves, matrix = self.curves, self.matrix
        estimators.place_points(curves.table, curves.shapes, self.box, self.points)
        known = self.box, self.flags, self._row_basis, self.points, curves.at(self.points)
        tables = curves.products, curves.table, curves.shapes
        estimators.estimate(*tables, *known, matrix.value, matrix.limits, self.citations)
        self._own_work += 2e4 + 30 * self.goal + curves.cost

    def arguments_at(self, x: Floats) -> Floats:
        """Of the curves, within their sides."""
        estimators.aim(self.curves.table, self.curves.shapes, self.box, x, self.points, self._aimed)
        return self._aimed[:, FIRST_POINT]

    def separate(self, x: Floats) -> int:
        """Add tangents that cut x off, and return their number. It must follow `estimate`."""
        curves, matrix, points = self.curves, self.matrix, (self.points, self._aimed)
        estimators.aim(curves.table, curves.shapes, self.box, x, *points)
        at_x = curves.at(self._aimed)
        self._own_work += 2e4 + 200 * len(curves) + curves.cost
        known = curves.table, curves.shapes, self.box, self.flags, self._row_basis, x
        written = matrix.value, matrix.limits, self.citations
        return estimators.separate(*known, tuning.LEAST_CUT_DEPTH, *points, at_x, *written)

    def solve(self, rounds: int, least_gain: float) -> float:
        """Solve, with more tangents for as long as they gain enough. Returns the unverified value,
        which is inf if the program seems infeasible."""
        lp, level, before = self.lp, self.matrix.limits[1, self.goal], -math.inf
        self.total[:] = 0.0
        self.estimate()
        lp.load(self.box, True)
        lp.aim(self.cost)
        for turn in range(rounds + 1):
            status = lp.solve(level)
            self.is_optimal = status == OPTIMAL
            if status == INFEASIBLE:
                return math.inf
            if turn == rounds or not (len(self.curves) and self.is_optimal) or lp.value > level:
                break
            # At whole numbers there is nothing to branch on, so tangents must do the rest.
            gain = lp.value - before
            if gain < least_gain and (
                gain < tuning.LAST_ROUND_GAIN * least_gain or self.is_fractional()
            ):
                break
            if not self.separate(lp.x):
                break
            lp.load(self.box, False)
            before = lp.value
        return lp.value + self.program.constant

    def is_fractional(self) -> bool:
        known = self.program.integers, self.box, self.lp.x
        return branching.fractional(*known, tuning.INTEGRALITY, self._candidates) > 0

    def blame(self, widths: Floats) -> Floats:
        """Scores for bisecting each column. After `bound`, reduced costs count too."""
        curves, x = self.curves, self.lp.x
        estimators.aim(curves.table, curves.shapes, self.box, x, self.points, self._aimed)
        known = self.box, widths, self.flags, x, self.lp.multipliers, self.total[0]
        branching.blame(curves.products, curves.table, *known, curves.at(self._aimed), self.scores)
        self._own_work += 2e4 + 20 * self.goal + curves.cost
        return self.scores

    def combine(
        self, multipliers: Floats, goal: int = NO_GOAL, start: Floats | None = None
    ) -> float:
        """Put the sum of the rows in `total`, and return its limit, less that of the row `goal`.

        `start` has a first term for each column, and below it that term's size.
        """
        self.total[:2], self.total[2] = 0.0 if start is None else start, 0.0
        self._own_work += 1.5e4 + 10 * len(self.flags) + 4 * len(self.matrix.columns)
        rows = *self.matrix[:4], self.citations
        return inference.combine(*rows, multipliers, goal, self.total, self.script)

    def excess(self, most: float) -> float:
        """By how much `total` is proved to exceed this, everywhere in the box."""
        return inference.least_excess(self.total, self.box, most)

    def tighten(self, most: float, gain: float) -> int:
        """Narrow the box to where `total` can be at most this. It must follow `combine`."""
        return inference.tighten(
            self._columns, self.total, most, self.box, self.flags, gain, self.script
        )

    def bound(self, value: float) -> tuple[float, float]:
        """The LP's value, and what is proved of the objective. The script gets just that record.

        It must follow `solve`. If the compiled method's claim to close the box fails, HiGHS tries.
        """
        first, lp = self.script[LENGTH], self.lp
        bound = self._proved(value == math.inf)
        if bound < self.cutoff and not self.is_optimal and lp.is_dense:
            self.script[LENGTH] = first
            lp.load(self.box, True, may_be_dense=False)
            lp.aim(self.cost)
            status = lp.solve(math.inf)
            self.is_optimal = status == OPTIMAL
            value = math.inf if status == INFEASIBLE else lp.value + self.program.constant
            bound = self._proved(status == INFEASIBLE)
        return value, bound

    def bound_from(self, multipliers: Floats) -> float:
        """What these multipliers prove of the objective. The script gets just that record."""
        self.lp.multipliers[:] = multipliers
        return self._dual_bound()

    def _proved(self, is_infeasible: bool) -> float:
        first, multipliers = self.script[LENGTH], self.lp.multipliers
        if is_infeasible:
            if self.excess(self.combine(multipliers)) > 0:
                return math.inf
            self.script[LENGTH] = first
            return -math.inf
        bound = self._dual_bound()
        if bound == -math.inf and self._solve_with_margin():
            self.script[LENGTH] = first
            bound = self._dual_bound()
        return bound

    def _dual_bound(self) -> float:
        self.lp.multipliers[self.goal] = 1.0
        self._most = self.combine(self.lp.multipliers, self.goal)
        bound = -sum_up(-self.excess(self._most), -self.program.constant)
        return bound if -LARGEST < bound < LARGEST else -math.inf

    def _solve_with_margin(self) -> bool:
        """On a half-line, rounding must not decide the sign of a reduced cost. So tilt the costs."""
        is_open = np.isinf(self.box)
        margin = tuning.COST_MARGIN * (self.total[1] / EPSILON)
        if (is_open.all(axis=0) & (margin > 0)).any():
            return False
        self.lp.aim(self.cost + margin * is_open[0] - margin * is_open[1])
        self.lp.solve(math.inf)
        return True

    def fix_by_costs(self, gain: float) -> int:
        """Reduced-cost fixing. It must follow a finite `bound`, whose record it extends."""
        return self.tighten(sum_up(self._most, self.matrix.limits[1, self.goal]), gain)
