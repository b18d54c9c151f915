"""The root of the lifted search: presolve, rounds of cuts, OBBT, and the first feasible points."""

import math
from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from certopt.engines.base import Floats, middle
from certopt.lifted.heuristics import LiftedPrimal
from certopt.lifted.start import Start, restore, warm_state
from certopt.model.lifting.lifting import Lifting
from certopt.model.lifting.values import columns_at
from certopt.primal.gap import Gap
from certopt.relaxations.lifted import obbt, unbounded
from certopt.relaxations.lifted.convex import ConvexRelaxation, is_mostly_convex
from certopt.relaxations.lifted.cuts import CutPool, keep_tangents
from certopt.relaxations.lifted.cycles import Cycles
from certopt.relaxations.lifted.derivations import Derivations, cited
from certopt.relaxations.lifted.kernels.common import EMPTY, MOVED
from certopt.relaxations.lifted.layout import (
    ARGUMENT,
    AT_ZERO,
    FACTOR,
    FIRST_POINT,
    FIRST_ROW,
    POINTS,
)
from certopt.relaxations.lifted.mir import Rounding
from certopt.relaxations.lifted.multiples import Multiples
from certopt.relaxations.lifted.probing import implied_bounds
from certopt.relaxations.lifted.program import BOTH
from certopt.relaxations.lifted.relaxation import Relaxation
from certopt.relaxations.lifted.rows import Rows
from certopt.relaxations.lifted.splits import tighten_coefficients
from certopt.runtime import tuning


class _Closed(Exception):
    """The root's bound has reached the cutoff."""


class Root:
    """Between steps, `lower` is proved by `script()`."""

    def __init__(
        self, lifting: Lifting, relaxation: Relaxation, gap: Gap, primal: LiftedPrimal
    ) -> None:
        self._lifting, self._r, self._gap, self._primal = lifting, relaxation, gap, primal
        self._derivations = Derivations(len(lifting.lifted.rows))
        self._pool, self._multiples = CutPool(relaxation), Multiples(lifting)
        relaxation.flags[self._multiples.columns] |= BOTH
        self.lower, self.value, self._assumed = -math.inf, -math.inf, math.inf
        self._proof, self._counted = (0, np.empty(0)), 0.0
        self._is_bounding, self._tangents_at = True, math.inf
        self._last_bounding = 0, math.inf
        self._convex: ConvexRelaxation | None = None
        self.start: Start | None = None

    def take_work(self) -> float:
        """Since the last call."""
        before, self._counted = self._counted, self._r.work
        return self._counted - before

    def script(self) -> Floats:
        count, last = self._proof
        return np.concatenate((self._derivations.script(cited(last), count), last))

    def steps(self) -> Iterator[None]:
        """It ends with a `start` for the tree, unless the root has closed."""
        try:
            yield from self._steps()
        except _Closed:
            return
        r = self._r
        self._pool.retire(everything=True)
        rows = r.matrix.take(np.arange(r.matrix.size) >= r.goal)
        program = replace(r.program, rows=rows, box=r.box.copy(), flags=r.flags)
        script = self._derivations.script(rows.codes.astype(int).tolist())
        self.start = Start(program, script, r.cutoff, warm_state(r))

    def _steps(self) -> Iterator[None]:
        r = self._r
        self._propagate()
        yield
        self._add(self._multiples.rows(r.box, self._derivations, equations=True))
        self._spread_points(middle(r.box))
        yield from self._solve_convex()
        is_awkward = r.program.width > tuning.WIDE_PROGRAM or self._open_ends
        if is_awkward and not len(r.program.integers):
            # The first LP would be slow or unbounded, and a point brings a cutoff and good tangents.
            best = self._gap.incumbent.best
            if self._gap.cutoff > self.value:
                self._primal.refine(middle(r.box) if best is None else best.point)
            self._keep_tangents()
        else:
            self._solve()
        yield
        yield from self._bound_columns()
        if self._convex is not None and self._convex.value > self._gap.cutoff:
            # Only what is left of idle multipliers, times wide sides, keeps the gap open.
            yield from self._convex.steps(lambda value: 1e-3 * self._gap.tolerance.at(value))
            yield from self._bound_by_convex()
        self._presolve()
        yield from self._find_points(is_first=True)
        yield from self._bound_columns(may_assume=True)
        self._is_bounding = False
        self._add(self._multiples.rows(r.box, self._derivations, equations=True))
        self._solve()
        self._pool.hold(self._multiples.rows(r.box, self._derivations, equations=False))
        yield from self._separate()
        yield from self._find_points(is_first=False)
        for _ in range(tuning.OBBT_PASSES):
            before, gap = self.value, self._open_gap
            if (yield from self._tighten()) > tuning.LEAST_SHRINKAGE:
                self._presolve()
                yield from self._separate()
            if not self.value - before > tuning.LEAST_OBBT_GAIN * gap:
                break
        self._solve()

    @property
    def _open_gap(self) -> float:
        return min(self._r.cutoff - self.value, 1 + abs(self.value))

    @property
    def _open_ends(self) -> int:
        return int((np.isinf(self._r.box) & self._r.is_in_a_row).sum())

    def _prove(self, bound: float, script: Floats) -> None:
        if (bound := min(bound, self._r.cutoff)) > self.lower:
            self.lower, self._proof = bound, (len(self._derivations), script)
        if self.lower >= self._r.cutoff:
            raise _Closed

    def _note(self, is_open: bool) -> None:
        """Keep the inferences so far, which may have left nothing."""
        if not is_open:
            self._prove(math.inf, self._r.take_script())
        self._derivations.note(self._r.take_script())

    def _propagate(self) -> None:
        r = self._r
        cutoff = self._gap.cutoff
        if self._is_bounding and self._open_ends:
            # Below the minimum the rows have no solution, and so could not bound a column.
            cutoff += tuning.LOOSE_CUTOFFS[self._convex is not None] * (1 + abs(cutoff))
        r.set_cutoff(min(cutoff, self._assumed, r.cutoff))
        self._prove(-math.inf, np.empty(0))
        for _ in range(4):
            before = r.box.copy()
            self._note(r.propagate(tuning.ROOT_GAIN))
            if (before == r.box).all():
                break

    def _spread_points(self, x: Floats) -> None:
        """Tangents across each side, or around x, so that the first LP is bounded if it can be."""
        r = self._r
        r.estimate()
        lo, hi, centre = r.points[:, :1], r.points[:, 1:2], r.arguments_at(x)[:, None]
        is_bounded = np.isfinite(r.box[:, r.curves.table[:, ARGUMENT]]).all(axis=0)
        is_bounded &= r.curves.table[:, FACTOR] < 0
        around = centre + (1 + np.abs(centre)) * np.array([-4, -0.4, 0.05, 0.4, 4])
        across = lo + np.linspace(0, 1, POINTS - FIRST_POINT + 2)[1:-1] * (hi - lo)
        r.points[:, FIRST_POINT:] = np.where(is_bounded[:, None], across, around)

    def _solve(self) -> None:
        r = self._r
        for _ in range(3):
            self._propagate()
            least_gain = 1e-3 * min(self._open_gap, 1e9) if self.value > -math.inf else 0.0
            value, bound = r.bound(r.solve(2 * tuning.TANGENT_ROUNDS, least_gain))
            self._prove(bound, r.peek_script())
            self.value = value if r.is_optimal else self.value
            outcome = r.fix_by_costs(tuning.FIXING_GAIN) if bound > -math.inf else None
            if outcome not in (MOVED, EMPTY):
                r.take_script()
                return
            self._note(outcome != EMPTY)
        r.solve(0, 0.0)

    def _solve_convex(self) -> Iterator[None]:
        r, lifted, best = self._r, self._lifting.lifted, self._gap.incumbent.best
        if not is_mostly_convex(r, lifted):
            return
        near = np.clip(0.0, *r.box[:, : lifted.n]) if best is None else best.point
        convex = ConvexRelaxation(r, columns_at(lifted, near))
        yield from convex.steps(self._gap.tolerance.at)
        if convex.is_solved:
            self._convex, self.value = convex, convex.value
            self._primal.take(convex.point, convex.value)
            yield from self._bound_by_convex()

    def _bound_by_convex(self) -> Iterator[None]:
        if self._convex is not None:
            self._propagate()
            bound = self._r.bound_from(self._convex.multipliers())
            self._prove(bound, self._r.take_script())
            yield

    def _add(self, rows: list[Rows]) -> None:
        if rows:
            self._r.change_rows(None, rows)

    def _presolve(self) -> None:
        self._propagate()
        for _ in range(3):
            if not tighten_coefficients(self._r, self._derivations):
                break
            self._propagate()
        self._solve()

    def _bound_columns(self, may_assume: bool = False) -> Iterator[None]:
        r = self._r
        self._propagate()
        if may_assume and self._open_ends and r.cutoff == math.inf:
            self._assumed = max(tuning.ASSUMED_CUTOFF, 1e3 * max(self.value, 0.0))
            self._propagate()
        while (count := self._open_ends) and (count, r.cutoff) != self._last_bounding:
            self._last_bounding = count, r.cutoff
            optimum = self._convex.point if self._convex else None
            for is_open in unbounded.bound_all(r, self._derivations, optimum):
                self._note(is_open)
                yield
            self._propagate()
            yield from self._bound_by_convex()

    def _keep_tangents(self) -> None:
        if (best := self._gap.incumbent.best) is not None and best.upper < self._tangents_at:
            self._tangents_at = best.upper
            x = columns_at(self._lifting.lifted, best.point)
            self._add(keep_tangents(self._r, self._derivations, x))
            if self._is_bounding and self._open_ends:
                self._spread_points(x)

    def _find_points(self, is_first: bool) -> Iterator[None]:
        r, primal, incumbent = self._r, self._primal, self._gap.incumbent
        box, warm, x, cutoff = r.box.copy(), warm_state(r), r.lp.x.copy(), r.cutoff
        if not len(r.program.integers):
            primal.refine(x)
            yield
        for turn in range(2):
            if incumbent.best is None or (not turn and len(r.program.integers)):
                primal.dive(r, box, warm)
                yield
        if incumbent.best is None and not is_first and len(r.program.integers):
            r.lp.x[:] = x
            primal.dive_from_relaxed(r, box, warm)
            yield
            if incumbent.best is None:
                primal.search_integers(r, box, warm, tuning.FIRST_MIP_WORK)
                yield
        r.set_cutoff(cutoff)
        restore(r, box, warm)
        self._keep_tangents()
        self._solve()

    def _separate(self) -> Iterator[None]:
        r, values, cycles = self._r, [self.value], Cycles(self._r)
        for _ in range(tuning.CUT_ROUNDS):
            if not r.is_optimal:
                return
            cuts = self._pool.violated() + cycles.cuts(self._derivations)
            if r.is_fractional() and sum(cut.size for cut in cuts) < tuning.CUTS_IN_A_ROUND:
                cuts += Rounding(r).cuts(self._derivations)
                cuts += implied_bounds(r, self._derivations)
            if not cuts:
                return
            self._pool.enter(cuts)
            self._solve()
            values.append(self.value)
            yield
            before = values[-1 - tuning.STALLED_ROUNDS :][0]
            pays = self.value - before > tuning.LEAST_CUT_GAIN * self._open_gap
            if len(values) > tuning.STALLED_ROUNDS and not pays:
                return

    def _tighten(self) -> Generator[None, None, float]:
        """OBBT on the arguments of the relations. Returns the mean share of their sides that it removed."""
        r = self._r
        products, curves = r.curves.products, r.curves.table
        # Tangents do not depend on the box, so only a curve with a secant has much to gain.
        rows = curves[:, FIRST_ROW, None] + np.array([AT_ZERO, POINTS])
        secants = r.matrix.limits[1, rows] < np.inf
        factors = products[products[:, FIRST_ROW] >= 0][:, [ARGUMENT, FACTOR]]
        columns = np.union1d(factors, curves[secants.any(axis=1), ARGUMENT])
        columns = columns[r.box[1, columns] - r.box[0, columns] < np.inf]
        before = r.box[1, columns] - r.box[0, columns]
        if not len(columns):
            return 0.0
        for is_open in obbt.tighten_all(r, columns, tuning.OBBT_WORK, tuning.OBBT_GAIN):
            self._note(is_open)
            yield
        self._solve()
        after = r.box[1, columns] - r.box[0, columns]
        return float(((before - after) / (before + 1e-6)).sum() / len(columns))
