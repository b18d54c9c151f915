"""Bounds on columns from linear programs (OBBT)."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from certopt.relaxations.lifted.kernels.common import EMPTY, UNCHANGED
from certopt.relaxations.lifted.layout import INFEASIBLE, INTEGER, LENGTH
from certopt.relaxations.lifted.program import OUTWARD
from certopt.relaxations.lifted.relaxation import Relaxation


@contextmanager
def below_cutoff(
    relaxation: Relaxation, is_solved: bool = False, may_be_dense: bool = True
) -> Iterator[None]:
    """With the objective as one more row. The basis is then put back."""
    lp, basis = relaxation.lp, relaxation.lp.basis.copy()
    lp.is_used[relaxation.goal] = 1
    try:
        if not is_solved:
            relaxation.estimate()
        lp.load(relaxation.box, not is_solved, may_be_dense)
        yield
    finally:
        lp.is_used[relaxation.goal], lp.basis[:] = 0, basis


def tighten_all(
    relaxation: Relaxation, columns: np.ndarray, budget: float, gain: float, is_solved: bool = False
) -> Iterator[bool]:
    """Push each end of these columns as far as it goes. Yields after each whether anything is left.

    The rows stay as they were for the first box, and hold on any part of it.
    """
    lp, script, until = relaxation.lp, relaxation.script, relaxation.work + budget
    width = relaxation.box[1, columns] - relaxation.box[0, columns]
    near = np.where(
        relaxation.flags[columns] & INTEGER, np.maximum(0.999, gain * width), gain * width
    )
    near, wanted = OUTWARD * near, np.array([(width > 1e-6) & (width < np.inf)] * 2)
    with below_cutoff(relaxation, is_solved):
        while relaxation.work < until and 2 * script[LENGTH] < len(script):
            # An end that some point comes near cannot move far. The nearest needs the fewest pivots.
            distance = (relaxation.box[:, columns] - lp.x[columns]) / near
            wanted &= distance > 1
            upper, k = divmod(int(np.where(wanted, distance, np.inf).argmin()), len(columns))
            if not wanted[upper, k]:
                return
            wanted[upper, k], cost = False, np.zeros(len(lp.x))
            cost[columns[k]] = 1 - 2 * upper
            lp.aim(cost)
            status, length, outcome = lp.solve(np.inf), script[LENGTH], UNCHANGED
            moves = (relaxation.box[upper, columns[k]] - lp.x[columns[k]]) / near[upper, k] > 1
            if moves or status == INFEASIBLE:
                outcome = relaxation.tighten(relaxation.combine(lp.multipliers), gain)
            if outcome == UNCHANGED:
                script[LENGTH] = length
            relaxation.spend(4e4)
            yield outcome != EMPTY
            if outcome == EMPTY or status == INFEASIBLE:
                return
