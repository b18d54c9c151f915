"""The constraints to first order at a point, scaled, and the linear program for a step from it."""

import numpy as np

from certopt.engines.base import Floats, Indices, Mask
from certopt.engines.system import System
from certopt.primal.linear_programs import LinearProgram
from certopt.runtime import tuning


def snapped(x: Floats, box: Floats, tolerance: float = tuning.NEAR_ACTIVE) -> Floats:
    """With what is very near a bound put on it, and what is rounding away from 0 put at 0."""
    lo, hi = box
    near = np.minimum(tolerance * (1e-2 + np.abs(x)), 1e-3 * (hi - lo))
    x = np.where(x - lo < near, lo, np.where(hi - x < near, hi, x))
    return np.where((np.abs(x) < 1e-4 * tolerance) & (lo < 0) & (hi > 0), 0.0, x)


class Tangent:
    """A variable is measured in its `scale`, and a constraint in the `size` of its terms."""

    def __init__(
        self,
        system: System,
        ranges: Floats,
        x: Floats,
        box: Floats,
        residuals: Floats | None = None,
    ) -> None:
        """`residuals` are the constraints' values, where they are known better than doubles give them."""
        self.x, self.box = x, box
        values, entries = system.sparse_at(x)
        self.value, self.is_defined = float(values[0]), bool(np.isfinite(values).all())
        # A variable with an infinite slope, as under a root at 0, stays where it is.
        steep, self.free = ~np.isfinite(entries), box[0] < box[1]
        self.free[system.columns[steep]] = False
        entries = np.where(steep, 0.0, entries)
        self.scale = np.abs(x) + np.where(system.is_curved, np.minimum(box[1] - box[0], 1.0), 1.0)
        terms = np.abs(entries) * (np.abs(x) + 1e-3 * self.scale * self.free)[system.columns]
        size = system.row_sums(terms)[1:] + np.abs(values[1:])
        size = np.maximum(size, system.rounding_at(x)[1:] / tuning.ROW_NOISE)
        self.size = size = np.where(size > 0, size, 1.0)
        # How far each constraint may fall and rise. A violated one must.
        self.room = (ranges - (values[1:] if residuals is None else residuals)) / size
        self.misses = np.maximum(np.maximum(self.room[0], -self.room[1]), 0.0)
        entries = entries * (self.scale * self.free)[system.columns]
        first = system.rows == 0
        self.gradient = np.bincount(system.columns[first], entries[first], len(x))
        kept = ~first & (entries != 0)
        self.rows, self.columns = system.rows[kept] - 1, system.columns[kept]
        self.entries = entries[kept] / size[self.rows]
        # How far each constraint can move when no variable moves by more than 1.
        self.reach = np.bincount(self.rows, np.abs(self.entries), len(size))

    def near(self, distance: float) -> Mask:
        """The constraints that a step of this length can take to an end of their range."""
        return (self.reach > 0) & (np.minimum(-self.room[0], self.room[1]) <= distance * self.reach)

    def moves(self, unit: float, longest: float) -> Floats:
        """How many units each variable may rise (row 0) and fall (row 1)."""
        room = np.array((self.box[1] - self.x, self.x - self.box[0])) / (self.scale * unit)
        return np.where(self.free, np.minimum(room, longest), 0.0)

    def program(
        self, rows: Mask, ranges: Floats, variables: Indices, signs: Floats, *columns: Floats
    ) -> LinearProgram:
        """Column k moves `variables[k]` in the direction `signs[k]`. `columns` are costs and limits."""
        costs, limits = columns
        kept = rows[self.rows].nonzero()[0]
        kept = kept[np.argsort(self.columns[kept], kind="stable")]
        starts = np.searchsorted(self.columns[kept], np.arange(len(self.x) + 1))
        counts = np.diff(starts)[variables]
        owners = np.arange(len(variables)).repeat(counts)
        taken = kept[
            np.arange(len(owners)) + (starts[variables] - counts.cumsum() + counts)[owners]
        ]
        return LinearProgram(
            costs,
            np.array((np.zeros(len(limits)), limits)),
            ranges[:, rows],
            (rows.cumsum() - 1)[self.rows[taken]],
            owners,
            self.entries[taken] * signs[owners],
        )

    def changes(self, step: Floats) -> Floats:
        """Of the constraints, in a scaled step."""
        return np.bincount(self.rows, self.entries * step[self.columns], len(self.size)).astype(
            float
        )

    def after(self, step: Floats) -> Floats:
        """The point after a scaled step. One that ends within rounding of a bound ends on it."""
        change, (lo, hi) = step * self.scale, self.box
        x, noise = self.x + change, 1e-9 * np.abs(change)
        return np.where(x - lo <= noise, lo, np.where(hi - x <= noise, hi, x))
