"""What is left of a problem for a local solver once some variables are fixed. Nothing is verified."""

from dataclasses import dataclass

import numpy as np

from certopt.engines.base import Floats, Mask
from certopt.engines.system import System
from certopt.runtime import tuning


@dataclass(frozen=True)
class Reduced:
    """Minimise from x within the box, subject to the live constraints."""

    x: Floats
    box: Floats
    # For each function. Equalities are exact here, and the objective is not live.
    live: Mask
    equal: Mask
    # The values and entries at x, and the entries that are not 0 throughout the box.
    values: Floats
    entries: Floats
    needed: Mask
    is_linear: bool
    is_feasible: bool = True

    @property
    def free(self) -> Mask:
        return self.box[0] < self.box[1]


def presolve(system: System, ranges: Floats, x: Floats, box: Floats) -> tuple[Reduced, int]:
    """Also returns the number of passes.

    a row that is                            becomes
    in no free variable, or never violated   nothing
    linear in one free variable              a bound
    linear, and met only at a corner         that corner
    """
    rows, columns, tolerance = system.rows, system.columns, tuning.PRESOLVE_TOLERANCE
    equal, live = np.r_[False, ranges[0] > -np.inf], np.arange(len(system.roots)) > 0
    allowed = np.r_[0.0, ranges[1]]
    lo, hi = box.copy()
    for passes in range(1, tuning.PRESOLVE_PASSES + 1):
        x, free = np.clip(x, lo, hi), lo < hi
        values, entries = system.sparse_at(x)
        varying = system.varying(free) | (free[columns] & ~np.isfinite(entries))
        needed = varying | (free[columns] & (entries != 0))
        counts, linear = system.row_sums(needed), system.row_sums(varying) == 0
        is_feasible = True
        if passes == tuning.PRESOLVE_PASSES or not np.isfinite(values).all():
            break
        slopes = np.where(needed & linear[rows], entries, 0.0)
        terms = np.abs(np.nan_to_num(entries, posinf=0.0, neginf=0.0) * x[columns])
        noise = tolerance * (system.row_sums(terms) + 1e-3)
        changes = np.where(slopes != 0, slopes * (np.array((lo, hi)) - x)[:, columns], 0.0)
        least = values + system.row_sums(changes.min(axis=0))
        most = values + system.row_sums(changes.max(axis=0))
        excess = np.maximum(least, np.where(equal, -most, 0.0))
        if not (is_feasible := not (live & linear & (excess > allowed + 1e3 * noise)).any()):
            break
        # +1 where a row forces its terms down, and -1 where it forces them up.
        forced = (live & linear) * np.where(least >= -noise, 1, -1 * (equal & (most <= noise)))
        pushed = forced[rows] * slopes
        single = ((live & linear & (counts == 1) & (forced == 0))[rows] & needed).nonzero()[0]
        ends = x[columns[single]] - values[rows[single]] / slopes[single]
        hi[columns[pushed > 0]] = lo[columns[pushed > 0]]
        lo[columns[pushed < 0]] = hi[columns[pushed < 0]]
        ends = np.clip(ends, lo[columns[single]], hi[columns[single]])
        np.minimum.at(
            hi, columns[single], np.where(equal[rows[single]] | (slopes[single] > 0), ends, np.inf)
        )
        np.maximum.at(
            lo, columns[single], np.where(equal[rows[single]] | (slopes[single] < 0), ends, -np.inf)
        )
        if not (is_feasible := not (lo - hi > 1e3 * tolerance * (np.abs(lo) + 1)).any()):
            lo = np.minimum(lo, hi)
            break
        lo = np.where(hi - lo < 1e-3 * tolerance * np.abs(hi), hi, lo)
        live &= ~(linear & ((counts <= 1) | (forced != 0) | (~equal & (most <= 0))))
        if (free == (lo < hi)).all() and ((lo <= x) & (x <= hi)).all():
            break
    live &= counts > 0
    used = (live | (np.arange(len(live)) == 0))[rows]
    is_linear = not (varying & used).any()
    box = np.array((lo, hi))
    reduced = Reduced(x, box, live, equal, values, entries, needed & used, is_linear, is_feasible)
    return reduced, passes
