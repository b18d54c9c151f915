"""Scoring the columns that a box could be bisected in. Nothing rests on this."""

from math import inf

import numpy as np

from certopt.engines.fast.compilation import helper
from certopt.relaxations.lifted.kernels.common import entry
from certopt.relaxations.lifted.layout import (
    ARGUMENT,
    CURVE_ROWS,
    FACTOR,
    FIRST_POINT,
    FIRST_ROW,
    INTEGER,
    NEEDS_OVER,
    NEEDS_UNDER,
    PRODUCT_ROWS,
    RESULT,
    SMALLEST,
)

# The entries of a candidate. The two sizes are what the gains of its halves are in proportion to.
COLUMN, POINT, DOWN, UP, SCORE, RECORD = range(6)


@helper
def _is_divisible(lo: float, hi: float) -> bool:
    return hi - lo > 1e-11 * max(min(abs(lo), abs(hi)), 1e-3) and lo < 1e15 and hi > -1e15


@entry("-", "II II FF FF B F F F FFF FF")
def blame(
    products: np.ndarray,
    curves: np.ndarray,
    box: np.ndarray,
    widths: np.ndarray,
    flags: np.ndarray,
    x: np.ndarray,
    multipliers: np.ndarray,
    costs: np.ndarray,
    found: np.ndarray,
    scores: np.ndarray,
) -> None:
    """For each column, what the relations of which it is an argument cost the bound; and in the
    second row, by how much x violates them. Nothing rests on this."""
    for j in range(len(x)):
        scores[0, j] = scores[1, j] = 0.0
    for t in range(len(products) + len(curves)):
        is_curve = t < len(curves)
        own = curves[t] if is_curve else products[t - len(curves)]
        w, a, b = own[RESULT], own[ARGUMENT], own[FACTOR]
        if own[FIRST_ROW] < 0 or (is_curve and b >= 0):
            continue
        true = found[0, t, FIRST_POINT] if is_curve else x[a] * x[b]
        miss = min(abs(true - x[w]), 1e30)
        is_needed = flags[w] & (NEEDS_UNDER if x[w] < true else NEEDS_OVER)
        if not (is_needed and miss > 1e-13 * (abs(x[w]) + 1)):
            continue
        weight = abs(costs[w])
        for r in range(own[FIRST_ROW], own[FIRST_ROW] + (CURVE_ROWS if is_curve else PRODUCT_ROWS)):
            weight += abs(multipliers[r])
        for j in (a, b):
            if j >= 0 and _is_divisible(box[0, j], box[1, j]):
                share = min((box[1, j] - box[0, j]) / widths[0, j], 1.0) ** 0.5
                scores[0, j] += share * weight * miss
                scores[1, j] += share * min(miss / widths[1, w], 1.0)


@entry("i", "I FF F f FF")
def fractional(
    integers: np.ndarray, box: np.ndarray, x: np.ndarray, tolerance: float, candidates: np.ndarray
) -> int:
    """List the integers that are not whole at x, and return their number."""
    count = 0
    for j in integers:
        if abs(x[j] - np.rint(x[j])) > tolerance and box[0, j] < box[1, j] and abs(x[j]) < 1e12:
            own, point = candidates[count], min(max(x[j], box[0, j] + 1e-3), box[1, j] - 1e-3)
            own[COLUMN], own[POINT] = j, point
            own[DOWN], own[UP] = point - np.floor(point) + 1e-3, np.ceil(point) - point + 1e-3
            count += 1
    return count


@entry("i", "FF FF B F f f FF")
def blamed(
    scores: np.ndarray,
    box: np.ndarray,
    flags: np.ndarray,
    x: np.ndarray,
    weight: float,
    pull: float,
    candidates: np.ndarray,
) -> int:
    """List the columns with more than a little blame, to which violations add with this weight."""
    count, most = 0, 0.0
    for j in range(len(x)):
        most = max(most, scores[0, j] + weight * scores[1, j])
    for j in range(len(x)):
        size, lo, hi = scores[0, j] + weight * scores[1, j], box[0, j], box[1, j]
        if size > 0.01 * most and _is_divisible(lo, hi):
            reach = 1e3 * (1 + abs(min(max(0.0, lo), hi))) if hi - lo == inf else inf
            level = min(max(min(max(x[j], -reach), reach) if x[j] == x[j] else 0.0, lo), hi)
            # A side that is far longer than x is large is bisected near x.
            reach = 20 * (1 + abs(level))
            point = level + pull * (max(lo, level - reach) / 2 + min(hi, level + reach) / 2 - level)
            if flags[j] & INTEGER:
                point = min(max(np.floor(point), lo), hi - 1) + 0.5
            own, count = candidates[count], count + 1
            own[COLUMN], own[POINT] = j, point if abs(point) >= SMALLEST else 0.0
            own[DOWN] = own[UP] = size
    return count


@entry("i", "FF FFF f")
def rank(candidates: np.ndarray, pseudocosts: np.ndarray, least: float) -> int:
    """Score each by the product of its halves' expected gains, and return the best one's place."""
    best = 0
    for k in range(len(candidates)):
        own, j = candidates[k], int(candidates[k, COLUMN])
        own[SCORE], own[RECORD] = 1.0, min(pseudocosts[1, 0, j], pseudocosts[1, 1, j])
        for half in range(2):
            # The last column sums all others, and stands in for one with no gains on record.
            usual = (pseudocosts[0, half, -1] + 1e-9) / (pseudocosts[1, half, -1] + 1e-9)
            mean = (pseudocosts[0, half, j] + 0.1 * usual) / (pseudocosts[1, half, j] + 0.1)
            own[SCORE] *= max(mean, least) * own[DOWN + half]
        best = k if own[SCORE] > candidates[best, SCORE] else best
    return best
