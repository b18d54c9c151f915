"""Local improvement of one point within a box.

SciPy's L-BFGS-B stops at the first undefined value and tries one step length at a time. Here
eight points cost the same as one, and objectives are often undefined close to their minimizers.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

from certopt.pso.swarm import Floats, Objective
from certopt.runtime import tuning

_STEPS = np.array([1.0, 0.4, 3.0, 0.1, 20.0, 1e-2, 1e-3, 1e-5])


def _direction(gradient: Floats, history: deque[tuple[Floats, Floats, float]]) -> Floats:
    """The two-loop recursion of L-BFGS."""
    direction = -gradient
    shares = []
    for step, change, curvature in reversed(history):
        shares.append(step @ direction / curvature)
        direction -= shares[-1] * change
    _, change, curvature = history[-1]
    direction *= curvature / (change @ change)
    for (step, change, curvature), share in zip(history, reversed(shares), strict=True):
        direction += (share - change @ direction / curvature) * step
    return direction


def descend(
    value_and_gradient: Objective,
    x: Floats,
    box: Floats,
    negligible: float,
    may_continue: Callable[[], bool],
) -> Floats:
    """Projected quasi-Newton descent, until steps gain less than `negligible`."""
    lo, hi = box
    rows = value_and_gradient(x[:, None])[:, 0]
    history: deque[tuple[Floats, Floats, float]] = deque(maxlen=tuning.LBFGS_MEMORY)
    scale, stalls = 0.01 * (1 + np.abs(x).max(initial=0)), 0
    while stalls < 3 and np.isfinite(rows[0]) and may_continue():
        slope = rows[1:]
        movable = np.isfinite(slope) & np.where(slope > 0, x > lo, x < hi)
        gradient = np.where(movable, slope, 0.0)
        if not gradient.any():
            break
        if history:
            direction = _direction(gradient, history) * movable
        else:
            direction = gradient / np.abs(gradient).max() * -scale
        trials = np.clip(x[:, None] + direction[:, None] * _STEPS, lo[:, None], hi[:, None])
        trials = np.where(np.isfinite(trials), trials, x[:, None])
        results = value_and_gradient(trials)
        best = np.fmin(results[0], np.inf).argmin()
        gain = rows[0] - results[0, best]
        stalls = 0 if gain > negligible else stalls + 1
        if not gain > 0:
            history.clear()
            scale *= 1e-4
            continue
        step, change = trials[:, best] - x, np.where(movable, results[1:, best] - slope, 0.0)
        x, rows, scale = trials[:, best], results[:, best], np.abs(step).max()
        if 0 < (curvature := float(step @ change)) < np.inf:
            history.append((step, change, curvature))
    return x


def descend_all(
    value_and_gradient: Objective, points: Floats, steps: Floats, box: Floats
) -> Floats:
    """Roughly descend from many points at once, and return the best point seen.

    Each coordinate has its own step, which grows while the slope keeps its sign (Rprop).
    """
    best, least, before = points[:, 0], np.inf, np.zeros_like(points)
    for _ in range(tuning.ROUGH_STEPS):
        rows = value_and_gradient(points)
        k = np.fmin(rows[0], np.inf).argmin()
        if rows[0, k] < least:
            best, least = points[:, k], rows[0, k]
        signs = np.sign(np.nan_to_num(rows[1:]))
        steps = steps * np.where(signs * before < 0, 0.45, 1.1)
        points, before = np.clip(points - signs * steps, *box[:, :, None]), signs
    return best


def sweep(objective: Objective, x: Floats, box: Floats, rng: np.random.Generator) -> Floats:
    """Try each variable alone across its finite range, then the best changes together."""
    n = len(x)
    chosen = rng.permutation(n)[: max(1, 2**19 // (n * tuning.SWEEP_SAMPLES))]
    lo, hi = box[:, chosen, None]
    grid = (np.arange(tuning.SWEEP_SAMPLES) + rng.random((len(chosen), 1))) / tuning.SWEEP_SAMPLES
    samples = lo + (hi - lo) * grid
    trials = np.tile(x[:, None, None], (1, *samples.shape))
    trials[chosen, np.arange(len(chosen))] = samples
    values = np.fmin(objective(trials.reshape(n, -1)), np.inf).reshape(samples.shape)
    order = values.min(axis=1).argsort()
    # Column k applies the k best changes.
    combined = np.tile(x[:, None], len(order) + 1)
    applied = np.arange(len(order))[:, None] < np.arange(len(order) + 1)
    moves = samples[order, values[order].argmin(axis=1)]
    combined[chosen[order]] = np.where(applied, moves[:, None], x[chosen[order], None])
    return combined[:, np.fmin(objective(combined), np.inf).argmin()]


def roundings(x: Floats) -> Floats:
    """The point and its shorter decimals, as columns. Kinks and cusps tend to sit on those."""
    scales = 10.0 ** np.array([0, 1, 2, 3, 4, 6, 9])
    rounded = np.rint(x[:, None] * scales) / scales
    return np.column_stack((x, np.where(np.isfinite(rounded), rounded, x[:, None])))
