"""The monotonicity test: a box on which f slopes one way holds no minimizer inside."""

import numpy as np

from certopt.boxes.batch import Batch
from certopt.boxes.evaluator import Evaluator
from certopt.boxes.facts import Cost, Need
from certopt.certificate.steps import Rule
from certopt.contractors.base import Contractor, Keeps
from certopt.contractors.stationarity import free_variables
from certopt.engines.base import Intervals, Mask, middle
from certopt.reference.decorations import Decoration

FACE, MONOTONICITY = Rule("face", 5), Rule("monotonicity", 6)


def monotone_faces(boxes: Intervals, gradient: Intervals, down: Mask, up: Mask) -> Intervals:
    """Shrink each box to a face on which its least value lies.

    ∂f/∂xᵢ on the box    the box becomes
    >= 0                 its lower face in xᵢ, if that is finite and xᵢ may move `down`
    <= 0                 its upper face in xᵢ, likewise
    0                    any one slice

    Needs f continuous on the box: proofs/rules.md, "Monotonicity".
    """
    lo, hi = boxes
    down, up = down & (gradient[0] >= 0), up & (gradient[1] <= 0)
    face = np.where(down, lo, hi)
    flat = down & up
    if flat.any():
        face = np.where(flat & np.isinf(face), middle(boxes), face)
    return np.where((down | up) & np.isfinite(face), face, boxes)


class Monotonicity(Contractor):
    """Discards the boxes that slope toward a neighbour, and flattens the others to a face."""

    name, proof, rules = "monotonicity", "Monotonicity", (MONOTONICITY, FACE)
    keeps = Keeps.ONE_MINIMIZER
    assumes = Decoration.CONTINUOUS
    needs = (Need.VALUES, Need.GRADIENT)

    def __init__(self, evaluator: Evaluator) -> None:
        super().__init__(evaluator)
        self.cost = Cost(4 * evaluator.task.n)

    def __call__(self, batch: Batch) -> None:
        gradient, room = batch.gradient, batch.sides != self.evaluator.task.outer[:, :, None]
        downhill = ((gradient[0] > 0) & room[0]) | ((gradient[1] < 0) & room[1])
        beaten = (downhill & free_variables(batch, self.evaluator)).any(axis=0)
        batch.raise_bound(MONOTONICITY, np.where(beaten, np.inf, -np.inf))
        continuous, (down, up, _) = self.applies(batch), batch.freedom
        faces = self._faces(batch.sides, batch.gradient, continuous & down, continuous & up)
        batch.narrow(FACE, faces, np.inf)

    def _faces(self, sides: Intervals, gradient: Intervals, down: Mask, up: Mask) -> Intervals:
        return monotone_faces(sides, gradient, down, up)


class StrictMonotonicity(Monotonicity):
    """Flattens a box only where the slope is never 0, so that no tie is lost.

    A bound that is no double lies between two, and a face there keeps both.
    """

    name, proof, keeps = "strict-monotonicity", "Cover", Keeps.EVERY_MINIMIZER

    def _faces(self, sides: Intervals, gradient: Intervals, down: Mask, up: Mask) -> Intervals:
        (lo, hi), (least, most) = sides, self.evaluator.task.inner[:, :, None]
        rising, falling = down & (gradient[0] > 0), up & (gradient[1] < 0)
        return np.stack(
            (
                np.where(falling & (hi < np.inf), np.clip(most, lo, hi), lo),
                np.where(rising & (lo > -np.inf), np.clip(least, lo, hi), hi),
            )
        )
