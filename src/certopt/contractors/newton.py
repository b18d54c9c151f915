"""Interval Newton on the gradient, with the test for non-convexity."""

import numpy as np

from certopt.boxes.batch import Batch
from certopt.boxes.facts import Need
from certopt.certificate.steps import Rule
from certopt.contractors.base import Contractor, Keeps
from certopt.contractors.stationarity import free_variables
from certopt.engines.base import Engine, Floats, Intervals, Mask
from certopt.engines.formula import Formula, stacked
from certopt.engines.function import Pattern
from certopt.reference.decorations import EMPTY, Decoration

NEWTON = Rule("newton", 7)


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


class NewtonStep:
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


class Newton(Contractor):
    """Its own tapes are small beside the Hessian's, so it counts no cost for them."""

    name, proof, rules = "newton", "Stationarity", (NEWTON,)
    keeps = Keeps.EVERY_MINIMIZER
    assumes = Decoration.SMOOTH
    needs = (Need.VALUES, Need.GRADIENT, Need.HESSIAN)
    _step: NewtonStep | None = None

    def ready(self, work: float) -> bool:
        if self._step is None and self.evaluator.curvature.ready(work):
            function = self.evaluator.function
            self._step = NewtonStep(function.engine, function.n, function.pattern)
        return self._step is not None

    def __call__(self, batch: Batch) -> None:
        if self._step is None or not self.applies(batch).any():
            return
        sides, (centre, at_centre, hessian) = batch.sides, batch.hessian
        stationary = self._step.stationary(sides, centre, at_centre[:, 1:], hessian)
        domain, free = self.evaluator.task.outer[:, :, None], free_variables(batch, self.evaluator)
        batch.narrow(NEWTON, with_boundary(sides, stationary, domain, free), np.inf, centre)
