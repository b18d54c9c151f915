"""HiGHS's MIP solver as a source of points."""

from typing import Any

import numpy as np

from certopt.engines.base import Floats
from certopt.relaxations.lifted.relaxation import Relaxation
from certopt.runtime import tuning
from certopt.runtime.highs import new_highs, run_highs


def integer_point(r: Relaxation, work: float) -> Floats | None:
    """Of the relaxation and below its cutoff, within about this much work. It must follow `solve`."""
    lp, integer, calls = r.lp, np.zeros(len(r.flags), bool), 0
    integer[r.program.integers] = True
    each = tuning.MIP_CALL_COST * (len(integer) + r.matrix.size + len(r.matrix.columns) / 8) / 1.4

    def count(event: Any) -> None:
        # It reports no effort while it runs, but it asks at the same places in every run.
        nonlocal calls
        calls += 1
        event.interrupt(r.halted() or calls * each > work)

    highs = new_highs(
        mip_max_improving_sols=tuning.MIP_POINTS, mip_rel_gap=1e-3, mip_heuristic_effort=0.3
    )
    highs.cbMipInterrupt += count
    lp.is_used[r.goal] = 1
    lp.load(r.box, False)
    lp.is_used[r.goal] = 0
    lp.pass_to(highs, integer)
    run_highs(highs)
    r.spend(each * (calls + 5))
    solution = highs.getSolution()
    return lp.point_from(solution.col_value, integer) if solution.value_valid else None
