"""Where a minimizer must be stationary, which two contractors use: proofs/rules.md, "Stationarity"."""

import numpy as np

from certopt.boxes.batch import Batch
from certopt.boxes.evaluator import Evaluator
from certopt.engines.base import Mask
from certopt.reference.decorations import SMOOTH


def free_variables(batch: Batch, evaluator: Evaluator) -> Mask:
    """The variables of each box in which a minimizer is stationary, unless it is on a bound."""
    task, sides = evaluator.task, batch.sides
    regular = (batch.values.decoration == SMOOTH) & np.isfinite(sides).all(axis=(0, 1))
    free = regular & ~task.integer[:, None] & batch.freedom.unconstrained
    if evaluator.all_minimizers:
        # A bound that is no double lies between two, and these rules know only the outer one.
        (least, most), inexact = task.inner[:, :, None], (task.inner != task.outer)[:, :, None]
        free &= ~((inexact[0] & (sides[0] <= least)) | (inexact[1] & (sides[1] >= most)))
    return free
