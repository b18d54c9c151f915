"""The bound of the X-Taylor linear relaxation, and optimization-based bound tightening (OBBT) on it."""

import numpy as np

from certopt.boxes.batch import Batch
from certopt.boxes.facts import Need
from certopt.certificate.steps import Rule
from certopt.contractors.base import Contractor

LINEAR = Rule("linear", 9)


class XTaylor(Contractor):
    """It assumes nothing of the whole: a function that is not proved continuous is left out."""

    name, proof, rules = "x-taylor", "X-Taylor", (LINEAR,)
    needs = (Need.VALUES, Need.GRADIENT, Need.RELAXATION)

    def __call__(self, batch: Batch) -> None:
        found, is_recording = batch.relax(), batch.steps is not None
        bounding = found.parameters(len(batch)) if is_recording else None
        survivors = batch.raise_bound(LINEAR, found.bound, bounding)
        sides, integer = survivors(found.boxes), self.evaluator.task.integer
        if integer.any():
            sides[:, integer] = np.ceil(sides[0, integer]), np.floor(sides[1, integer])
        tightening = survivors(found.parameters(len(found.owners))) if is_recording else None
        batch.narrow(LINEAR, sides, batch.cutoff, tightening)
