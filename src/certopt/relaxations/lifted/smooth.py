"""The relaxation with its convex curves in place of their tangents, for the interior-point method."""

from typing import Any

import numpy as np
from scipy import sparse

from certopt.engines.base import Floats, Mask
from certopt.relaxations.lifted.layout import (
    ARGUMENT,
    AT_ZERO,
    CONCAVE_FROM,
    CONVEX_FROM,
    FACTOR,
    FIRST_POINT,
    FIRST_ROW,
    KIND,
    NEEDS_OVER,
    NEEDS_UNDER,
    NO_TANGENTS,
    PERIOD,
    POINTS,
    RESULT,
)
from certopt.relaxations.lifted.relaxation import Relaxation

# A narrower side or range counts as a point, and a farther end as infinite. Both are relative.
_NARROW, _FAR = 1e-7, 1e9
_TANGENTS = np.delete(np.arange(POINTS), AT_ZERO)
# The middle one, since bounding free columns needs the outer tangents.
_OWN_PLACE = (FIRST_POINT + POINTS) // 2


def convex_sides(relaxation: Relaxation) -> Floats:
    """For each curve: 1 if tangents must bound it from below on its whole side, -1 if from above."""
    table, shapes = relaxation.curves.table, relaxation.curves.shapes
    (lo, hi), signs = relaxation.curves.sides(relaxation.box), np.zeros(len(table))
    is_fit = (table[:, KIND] != NO_TANGENTS) & (shapes[:, PERIOD] == 0) & (lo < hi)
    is_fit &= (table[:, FACTOR] < 0) | (relaxation.box[0, table[:, FACTOR]] >= 0)
    for sign, first, need in ((1, CONVEX_FROM, NEEDS_UNDER), (-1, CONCAVE_FROM, NEEDS_OVER)):
        bends = (shapes[:, first] <= lo) & (hi <= shapes[:, first + 1])
        signs[is_fit & bends & (relaxation.flags[table[:, RESULT]] & need > 0)] = sign
    return signs


class Smooth:
    """Its constraints are the equations, the other rows, the curves and the bounds, in that order."""

    def __init__(self, relaxation: Relaxation, near: Floats, tilts: Floats | float) -> None:
        self._r, box = relaxation, relaxation.box
        relaxation.estimate()
        signs = convex_sides(relaxation)
        (self._chosen,) = signs.nonzero()
        self._signs, self._table = signs[self._chosen], relaxation.curves.table[self._chosen]
        near, width = np.clip(near, *box), box[1] - box[0]
        (self._free,) = (width > _NARROW * np.minimum(1 + np.abs(near), 1e3)).nonzero()
        scale = np.minimum(1 + np.abs(near), width)
        self._origin = np.clip(near, box[0] + scale / 50, box[1] - scale / 50)
        self._scale = scale[self._free]
        self._spread = sparse.diags(scale, format="csc")[:, self._free]
        cost = relaxation.cost[self._free] * self._scale
        self.unit = float(np.abs(cost).max(initial=0.0)) or 1.0
        self.cost = cost / self.unit - np.broadcast_to(tilts, near.shape)[self._free]
        self.start = np.zeros(len(cost))
        self._choose_rows()
        self._choose_bounds()
        self._curve_sizes = np.ones(len(self._chosen))
        self._curve_sizes = _largest(self._curves(self.start)[1])

    def _choose_rows(self) -> None:
        matrix = self._r.matrix
        shape = matrix.size, len(self._origin)
        rows = sparse.csr_matrix((matrix.value, matrix.columns, matrix.starts), shape, copy=True)
        levels, rows = matrix.limits - rows @ self._origin, (rows @ self._spread).tocsr()
        levels /= (sizes := _largest(rows))
        is_used: Mask = np.abs(levels) < _FAR
        is_used[:, self._r.goal] = is_used[:, self._table[:, FIRST_ROW, None] + _TANGENTS] = False
        is_used &= rows.getnnz(axis=1) > 0
        is_equation = is_used.all(axis=0) & (levels[1] - levels[0] < _NARROW)
        upper, others = (is_used & ~is_equation).nonzero()
        self.equations, self._rows = is_equation.sum(), np.append(is_equation.nonzero(), others)
        signs = np.append(np.ones(self.equations), 2.0 * upper - 1)
        self._weights = signs / sizes[self._rows]
        self._linear = sparse.diags(self._weights) @ rows[self._rows]
        self._levels = signs * np.append(levels[:, is_equation].mean(axis=0), levels[upper, others])

    def _choose_bounds(self) -> None:
        ends = (self._r.box - self._origin)[:, self._free] / self._scale
        upper, columns = (np.abs(ends) < _FAR).nonzero()
        self.bounds, signs = len(columns), 2.0 * upper - 1
        places = np.arange(self.bounds), columns
        self._bounds = sparse.csr_matrix((signs, places), (self.bounds, len(self._free)))
        self._ends = signs * ends[upper, columns]

    def columns(self, x: Floats) -> Floats:
        found = self._origin.copy()
        found[self._free] += self._scale * x
        return found

    def _tangents(self, x: Floats) -> tuple[Floats, ...]:
        """Each curve's argument, slope, intercept and second derivative."""
        r, chosen = self._r, self._chosen
        v, (lo, hi) = r.arguments_at(x), r.curves.sides(r.box)
        step = 1e-6 * np.minimum(1 + np.abs(v), np.minimum(v - lo, hi - v))
        points = np.tile(np.array([v, v - step, v + step, v]).T, POINTS // 4)
        values, slopes = np.split(r.curves.at(points)[0], 2)
        r.spend(5e4 + r.curves.cost)
        bend = np.nan_to_num((slopes[:, 2] - slopes[:, 1]) / (2 * step), posinf=0.0, neginf=0.0)
        found = np.array([v, slopes[:, 0], values[:, 0] - v * slopes[:, 0], bend])[:, chosen]
        return tuple(np.clip(found, -1e100, 1e100))

    def _in_columns(self, *coefficients: Floats) -> Any:
        """Rows from a coefficient for each curve's argument, its factor and its result."""
        table, count = self._table, len(self._table)
        entries = np.array(coefficients) * (table[:, [ARGUMENT, FACTOR, RESULT]].T >= 0)
        columns = np.maximum(table[:, [ARGUMENT, FACTOR, RESULT]], 0).ravel()
        parts = entries.T.ravel(), columns, 3 * np.arange(count + 1)
        return sparse.csr_matrix(parts, (count, len(self._origin))) @ self._spread

    def _factors(self, x: Floats) -> Floats:
        return np.where(self._table[:, FACTOR] < 0, 1.0, x[self._table[:, FACTOR]])

    def values(self, x: Floats) -> Floats:
        at, table = self.columns(x), self._table
        _, slope, intercept, _ = self._tangents(at)
        above = (
            slope * at[table[:, ARGUMENT]] + intercept * self._factors(at) - at[table[:, RESULT]]
        )
        curves = self._signs * above / self._curve_sizes
        linear = self._linear @ x - self._levels
        return np.concatenate((linear, curves, self._bounds @ x - self._ends))

    def _curves(self, x: Floats) -> tuple[Floats, Any, Any]:
        """The second derivatives, the Jacobian, and the direction in which each one bends."""
        at, weights = self.columns(x), self._signs / self._curve_sizes
        v, slope, intercept, bend = self._tangents(at)
        jacobian = self._in_columns(weights * slope, weights * intercept, -weights)
        bend = np.maximum(weights * bend, 0.0) / np.maximum(self._factors(at), 1e-9)
        return bend, jacobian, self._in_columns(np.ones(len(v)), -v, np.zeros(len(v)))

    def derivatives(self, x: Floats, multipliers: Floats) -> tuple[Any, Any]:
        bend, jacobian, directions = self._curves(x)
        own = multipliers[len(self._rows) :][: len(bend)]
        hessian = directions.T @ sparse.diags(own * bend) @ directions
        return sparse.vstack((self._linear, jacobian, self._bounds), format="csr"), hessian

    def row_multipliers(self, x: Floats, multipliers: Floats) -> Floats:
        """For the relaxation's rows as they are now. Each curve gets a tangent at x to carry its own."""
        r, count = self._r, len(self._rows)
        found = np.zeros(r.matrix.size)
        np.add.at(found, self._rows, self._weights * multipliers[:count])
        r.estimate()
        v = r.points[self._chosen, _OWN_PLACE] = r.arguments_at(self.columns(x))[self._chosen]
        r.estimate()
        # A point at an end of the side has that end's tangent.
        places = _TANGENTS[(r.points[self._chosen][:, _TANGENTS] == v[:, None]).argmax(axis=1)]
        own = multipliers[count:][: len(v)] / self._curve_sizes
        found[self._table[:, FIRST_ROW] + places] = own
        return self.unit * found


def _largest(rows: Any) -> Floats:
    """The size of each row's largest entry, or 1."""
    sizes = abs(rows).max(axis=1).toarray().ravel() if rows.shape[1] else np.zeros(rows.shape[0])
    return np.where(sizes > 0, sizes, 1.0)
