"""How much each variable matters to the bound on a box, for each unit of its width."""

import numpy as np

from certopt.boxes.batch import Batch
from certopt.boxes.evaluator import Evaluator
from certopt.boxes.facts import Relaxed
from certopt.engines.base import Floats, magnitude
from certopt.engines.system import System
from certopt.runtime import tuning


def weights(batch: Batch, evaluator: Evaluator) -> Floats:
    if evaluator.is_constrained:
        return _by_relaxation_error(batch, evaluator)
    return magnitude(batch.gradient) if batch.with_gradient else np.ones_like(batch.sides[0])


def weighing_cost(evaluator: Evaluator) -> int:
    return 20 * len(evaluator.system.rows) if evaluator.is_constrained else 0


def _shares(amounts: Floats) -> Floats:
    return amounts / np.maximum(amounts.sum(axis=0), 1e-300)


def _evenly(system: System, amounts: Floats) -> Floats:
    """By variable, with every function counting the same."""
    totals = np.maximum(system.by_function @ amounts, 1e-300)
    return _shares(system.by_variable @ (amounts / totals[system.rows]))


def _by_relaxation_error(batch: Batch, evaluator: Evaluator) -> Floats:
    """As in LSmear, the relaxation's multipliers say which constraints matter."""
    system, (slopes, undecided) = evaluator.system, batch.jacobian
    width = np.minimum(batch.sides[1] - batch.sides[0], 1e100)
    reach, slopes = width[system.columns] * undecided, np.clip(slopes, -1e100, 1e100)
    error = (slopes[1] - slopes[0]) * ~system.linear[system.rows, None] * reach
    score = tuning.EVEN_CURVATURE * _evenly(system, error)
    score += tuning.EVEN_SLOPE * _evenly(system, magnitude(slopes) * reach)
    if relaxed := batch.known(Relaxed):
        multipliers = np.minimum(np.abs(relaxed.multipliers), 1e100)[system.rows]
        score += _shares(system.by_variable @ (multipliers * error))
        fraction = np.abs(relaxed.point - np.rint(relaxed.point))
        score += np.where(evaluator.task.integer[:, None], fraction, 0.0)
    # The two factors of a product cause the same error; the wider one is the better to bisect.
    relative = width / (np.minimum(magnitude(batch.sides), 1e100) + 1)
    return np.where(width > 0, score * np.sqrt(relative) / width, 0.0)
