"""Rules that narrow a box to where a minimizer can be: monotonicity, convexity and Newton.

Each returns new boxes; one that has lo > hi in some variable holds no minimizer.
"""

import numpy as np

from certopt.engines.base import Engine, Floats, Intervals, Mask, middle
from certopt.engines.formula import Formula, stacked
from certopt.engines.function import Pattern
from certopt.reference.decorations import EMPTY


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


def with_boundary(
    boxes: Intervals, stationary: Intervals, domain: Intervals, free: Mask
) -> Intervals:
    """Where a minimizer can be: at a stationary point, or on a face of the whole domain.

    `stationary` is (inf, -inf) where there is none. Only `free` variables are narrowed.
    """
    lo, hi = stationary
    for end in (0, 1):
        on_face = boxes[end] == domain[end]
        lo = np.where(on_face, np.minimum(lo, boxes[end]), lo)
        hi = np.where(on_face, np.maximum(hi, boxes[end]), hi)
    return np.where(free, np.stack((lo, hi)), boxes)


class Newton:
    """One step of interval Newton on each equation ∂f/∂xᵢ = 0, with the convexity test.

    Needs f SMOOTH on the box: proofs/rules.md, "Stationarity".
    """

    def __init__(self, engine: Engine, n: int, pattern: Pattern) -> None:
        self._engine = engine
        formula = Formula()
        residuals, entries, box, centre = (formula.inputs(rows) for rows in (n, len(pattern), n, n))
        diagonal = [formula.zero] * n
        for (i, j), h in zip(pattern, entries, strict=True):
            if i == j:
                diagonal[i] = h
            else:
                residuals[i] += h * (box[j] - centre[j])
                residuals[j] += h * (box[i] - centre[i])
        self._equations = formula.tape([*residuals, *diagonal])
        formula = Formula()
        residual, curvature, x, c = formula.inputs(4)
        self._solve = formula.tape(
            [x.call("meet", c + (x - c).call("factor", -residual, curvature))]
        )

    def stationary(
        self, boxes: Intervals, centre: Floats, slope: Intervals, hessian: Intervals
    ) -> Intervals:
        """For each xᵢ, where ∂f/∂xᵢ can vanish with ∂²f/∂xᵢ² >= 0; (inf, -inf) if nowhere."""
        n = len(centre)
        equations = self._engine.run(self._equations, stacked(slope, hessian, boxes, centre))[0]
        # Each variable of each box is a lane of its own, so that each has its own decoration.
        lanes = stacked(equations, boxes, centre).reshape(2, 4, -1)
        solved, decoration = self._engine.run(self._solve, lanes)
        nowhere = (decoration.reshape(centre.shape) == EMPTY) | (equations[1, n:] < 0)
        return np.where(nowhere, np.array([[[np.inf]], [[-np.inf]]]), solved.reshape(boxes.shape))
