"""Sums of rows that would each bound an infinite end, if the other ends in it were finite."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr

from certopt.engines.base import Floats, Indices, Mask
from certopt.relaxations.lifted.convex import ConvexRelaxation
from certopt.relaxations.lifted.layout import OPTIMAL
from certopt.relaxations.lifted.obbt import below_cutoff
from certopt.relaxations.lifted.program import OUTWARD
from certopt.relaxations.lifted.recession import bounded_half_lines
from certopt.relaxations.lifted.relaxation import Relaxation
from certopt.runtime import tuning

_LARGEST_WEIGHT = 1e8


class Push(NamedTuple):
    """For each end: slope·(how far it is out) <= room + Σ size·(how far a leak is out, if it is).

    Ends and leaks are places in the flattened box.
    """

    ends: Indices
    slopes: Floats
    room: float
    leaks: Indices
    sizes: Floats
    rows: Indices
    weights: Floats
    # Whether an LP found it.
    is_optimal: bool

    def multipliers(self, relaxation: Relaxation) -> Floats:
        return np.bincount(self.rows, self.weights, relaxation.matrix.size).astype(float)


class Pusher:
    """Each push may lean on the ends of the others. Nothing is proved until their reaches are."""

    def __init__(self, relaxation: Relaxation) -> None:
        self._r, self.pushes = relaxation, list[Push]()
        relaxation.estimate()
        # The ends that are infinite, and have no push yet.
        self._left: Mask = np.isinf(relaxation.box) & relaxation.is_in_a_row

    def _coefficients(self, multipliers: Floats) -> tuple[Floats, float]:
        """The least that each can be, with its sign toward each end; and the sum's limit."""
        most, (centre, radius, _) = self._r.combine(multipliers), self._r.total
        self._r.take_script()
        return OUTWARD * centre - 1.5 * radius, most

    def _add(self, ends: Indices, multipliers: Floats, is_optimal: bool = False) -> None:
        least, most = self._coefficients(multipliers)
        box, ends = self._r.box, ends[least.ravel()[ends] > 0]
        # A term lowers the sum toward an end if its coefficient can point away from that end.
        pulls, is_open = np.maximum(-least, 0.0), np.isinf(box)
        room = abs(most) + float(
            (pulls * np.where(is_open, 0.0, np.maximum(OUTWARD * box, 0.0))).sum()
        )
        if len(ends) == 1:
            pulls[:, ends % box.shape[1]] = 0.0
        leaks, rows = np.flatnonzero(is_open & (pulls > 0)), np.flatnonzero(multipliers)
        found = least.ravel()[ends], room, leaks, pulls.ravel()[leaks], rows, multipliers[rows]
        self.pushes += [Push(ends, *found, is_optimal)] * bool(len(ends))
        self._left.flat[ends] = False

    def _by_single_rows(self) -> None:
        """As propagation would, for a few passes: a longer chain lets the reaches grow too far."""
        matrix, width = self._r.matrix, len(self._r.flags)
        owners, sizes = matrix.owners, np.abs(matrix.value)
        shares = sizes / np.maximum(matrix.sums(sizes), 1e-300)[owners]
        signs = np.array([[-1], [1]])
        # For each side of each row, the end toward which each entry raises it.
        raised = matrix.columns + width * (signs * matrix.value > 0)
        is_usable = np.isfinite(matrix.limits)[:, owners] & (sizes > 0)
        for _ in range(tuning.PUSH_PASSES):
            lacks = self._left[::-1].ravel()[raised] & is_usable
            others = np.array([matrix.sums(own)[owners] for own in lacks]) - lacks
            sides, entries = (is_usable & (others == 0) & self._left.ravel()[raised]).nonzero()
            order = np.argsort(-shares[entries], kind="stable")
            for k in order[np.unique(raised[sides, entries][order], return_index=True)[1]]:
                multipliers = np.zeros(matrix.size)
                multipliers[owners[entries[k]]] = signs[sides[k], 0]
                self._add(raised[sides[k], entries[k : k + 1]], multipliers)

    def solve_equations(self) -> bool:
        """For free columns that equations determine from the others. Returns whether there were any."""
        matrix, width = self._r.matrix, len(self._r.flags)
        open_ends = self._left[:, matrix.columns].sum(axis=0)
        is_free = open_ends == 2
        is_fit = np.isfinite(matrix.limits).all(axis=0) & (matrix.sums(is_free) > 0)
        is_fit &= matrix.sums(open_ends == 1) == 0
        entries = is_free & is_fit[matrix.owners]
        rows, row_of = np.unique(matrix.owners[entries], return_inverse=True)
        columns, column_of = np.unique(matrix.columns[entries], return_inverse=True)
        if not tuning.FEW_FREE_COLUMNS < len(columns) <= len(rows) <= tuning.MOST_SOLVED_ROWS:
            return False
        table = np.zeros((len(rows), len(columns)))
        table[row_of, column_of] = matrix.value[entries]
        if (found := _left_inverse(table)) is None:
            return False
        for j, weights in zip(columns, found, strict=True):
            for upper in (0, 1):
                multipliers = np.zeros(matrix.size)
                multipliers[rows] = (2 * upper - 1) * weights
                self._add(np.array([j + width * upper]), multipliers)
        return True

    def _by_basis(self) -> Iterator[None]:
        """A row of the optimal tableau, with enough of the optimal multipliers to give each its sign."""
        r, lp, limits = self._r, self._r.lp, self._r.matrix.limits
        lp.aim(r.cost)
        if self._left.all(axis=0).sum() <= tuning.FEW_FREE_COLUMNS or lp.solve(np.inf) != OPTIMAL:
            return
        optimal = lp.multipliers.copy()
        optimal[r.goal] += 1.0
        for end in np.flatnonzero(self._left).tolist():
            if (weights := lp.tableau_row(end % len(r.flags))) is None:
                continue
            weights *= np.sign(self._coefficients(weights)[0].flat[end])
            is_wrong = (weights != 0) & np.isinf(np.where(weights > 0, limits[1], limits[0]))
            needed = -weights[is_wrong] / optimal[is_wrong]
            if ((needed > 0) & (needed < _LARGEST_WEIGHT)).all():
                self._add(np.array([end]), weights + 2 * needed.max(initial=0.0) * optimal)
            yield

    def _by_program(self, ends: Indices) -> None:
        lp, cost = self._r.lp, np.zeros(self._left.shape)
        cost.flat[ends] = 1.0
        lp.aim(cost[0] - cost[1])
        if len(ends) and lp.solve(np.inf) == OPTIMAL:
            least = self._coefficients(lp.multipliers)[0].ravel()
            # The rows lack a column's cost where the LP stopped at the stand-in for an infinite end.
            if (least[ends] > 0.6).all():
                self._add(ends, lp.multipliers.copy(), is_optimal=True)

    def follow_rows(self) -> None:
        """To the ends that those with pushes imply."""
        self._by_single_rows()
        if self.solve_equations():
            self._by_single_rows()

    def _half_lines(self) -> Mask:
        return bounded_half_lines(self._r, self._left & ~self._left.all(axis=0))

    def push_half_lines_from(self, optimum: Floats) -> Iterator[None]:
        """By the convex relaxation, with a small reward for going out along them."""
        ends = self._half_lines()
        for tilt in tuning.HALF_LINE_TILTS if ends.any() else ():
            tilted = ConvexRelaxation(self._r, optimum, tilt * (OUTWARD * ends).sum(axis=0))
            yield from tilted.steps(lambda value: 1e-7 * (1 + abs(value)))
            if tilted.is_solved:
                self._add(np.flatnonzero(ends), tilted.multipliers())
                return

    def push_by_programs(self, is_thorough: bool) -> Iterator[None]:
        """One LP for all half-lines. Any other end gets one too, if it is thorough or has no cheaper way."""
        r, until = self._r, self._r.work + tuning.BOUNDING_WORK
        half_lines = np.flatnonzero(self._half_lines())
        # The compiled method stands in far ends for infinite ones, and would lose its digits here.
        with below_cutoff(r, may_be_dense=False):
            self._by_program(half_lines)
            yield
            if not is_thorough:
                self.follow_rows()
                if self.pushes and not any(self._left.flat[p.leaks].any() for p in self.pushes):
                    return
                yield from self._by_basis()
            for end in np.flatnonzero(self._left & self._left.all(axis=0)):
                if r.work < until:
                    self._by_program(np.array([end]))
                    yield


def _left_inverse(table: Floats) -> Floats | None:
    """From as few rows as will do, which makes a shorter proof, unless that is far the worse one."""
    triangle, order = qr(table.T, mode="r", pivoting=True)
    if not np.abs(triangle.diagonal()).min() > 1e-9 * abs(triangle[0, 0]):
        return None
    chosen, short, spread = order[: table.shape[1]], np.zeros(table.T.shape), np.linalg.pinv(table)
    short[:, chosen] = np.linalg.inv(table[chosen])
    sizes = np.linalg.norm(short, np.inf), np.linalg.norm(spread, np.inf)
    return np.where(sizes[0] > tuning.LOOSEST_SOLUTION * sizes[1], spread, short)
