"""The convex relaxation of a continuous problem, solved to the end in one go.

Rounds of tangents only approach its value. If the problem is convex, that value is the minimum, so
the interior-point method's point and multipliers close the gap with no linear program.
"""

from collections.abc import Callable, Iterator

import numpy as np

from certopt.engines.base import Floats
from certopt.model.lifting.columns import Lifted
from certopt.relaxations.lifted.interior import InteriorPoint
from certopt.relaxations.lifted.layout import PERIOD
from certopt.relaxations.lifted.relaxation import Relaxation
from certopt.relaxations.lifted.smooth import Smooth, convex_sides
from certopt.runtime import tuning


def is_mostly_convex(relaxation: Relaxation, lifted: Lifted) -> bool:
    if lifted.integer or lifted.n < tuning.FEWEST_FOR_INTERIOR:
        return False
    if relaxation.curves.shapes[:, PERIOD].any():
        return False
    # A convex form may keep its products too, which then outnumber its squares.
    if any(kind == "polynomial" for kind, _ in lifted.columns):
        return True
    convex = int(np.count_nonzero(convex_sides(relaxation)))
    return convex >= tuning.LEAST_CONVEX_SHARE * len(lifted.relations)


class ConvexRelaxation:
    def __init__(self, relaxation: Relaxation, near: Floats, tilts: Floats | float = 0.0) -> None:
        """Each column is pulled up or down by its tilt, which is a share of the largest cost."""
        self._r, self._smooth = relaxation, Smooth(relaxation, near, tilts)
        self._method = InteriorPoint(self._smooth, self._smooth.start)

    @property
    def is_solved(self) -> bool:
        return self._method.is_converged

    @property
    def point(self) -> Floats:
        return self._smooth.columns(self._method.x)

    @property
    def value(self) -> float:
        """Unverified."""
        return float(self._r.cost @ self.point) + self._r.program.constant

    def steps(self, allowed: Callable[[float], float]) -> Iterator[None]:
        """`allowed` gives the tolerance at a value."""

        def gap() -> float:
            wanted = max(tuning.INTERIOR_GAP * allowed(self.value), 1e-13 * abs(self.value))
            return max(wanted / self._smooth.unit, 1e-14)

        for work in self._method.steps(gap):
            self._r.spend(work)
            yield

    def multipliers(self) -> Floats:
        """For the rows on the box as it is now, and with the objective's."""
        r, matrix, x = self._r, self._r.matrix, self.point
        multipliers = self._smooth.row_multipliers(self._method.x, self._method.multipliers)
        multipliers[r.goal], tiny = 1.0, 1e-7 * self._smooth.unit
        is_idle = np.abs(multipliers) * matrix.sums(np.abs(matrix.value)) < tiny
        is_idle[r.goal] = False
        # No multiplier is ever quite 0, but it must be where its row has a column that runs away.
        for _ in range(tuning.INTERIOR_CLEANINGS):
            r.combine(multipliers)
            r.take_script()
            costs, radii, _ = r.total
            losses = np.fmax((costs + radii) * (x - r.box[0]), (costs - radii) * (x - r.box[1]))
            spoils = is_idle & (matrix.sums((losses > tiny)[matrix.columns]) > 0)
            if not multipliers[spoils].any():
                break
            multipliers[spoils] = 0.0
        return multipliers
