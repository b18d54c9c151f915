"""Scaling a linear program, and a dual simplex method with a dense inverse, for small ones.

Nothing here needs to be right: `inference.py` verifies the multipliers.

A basis is n active constraints, where constraint j < n is a column's bounds and n + r is row r.
So idle rows cost only their pricing, and a row can be added without touching the inverse.
"""

from functools import partial
from math import inf, sqrt

import numpy as np

from certopt.engines.fast.compilation import helper
from certopt.relaxations.lifted.kernels.common import entry
from certopt.relaxations.lifted.layout import (
    AT_LOWER,
    AT_UPPER,
    BASIC,
    INFEASIBLE,
    OPTIMAL,
    UNFINISHED,
)

# Rows of `numbers`. A column is ORIGIN + SCALE times its scaled value, and a row has a NORM.
ORIGIN, SCALE, NORM, LOWER, UPPER, LOWEST, HIGHEST, COST = range(8)
X, DUAL, SIDE, WEIGHT, _ALPHA, _RATIO, _STEP, _ACTIVITY = range(8, 16)
# Rows of `lists`. The first three give the columns and rows that are loaded, and a column's place.
COLUMNS, ROWS, PLACE, ACTIVE, POSITION, _CANDIDATES, _NONZERO, SIZES = range(8)
# Entries of the row SIZES.
N, M, EFFORT = range(3)
_FEASIBLE, _PIVOT, _DUAL, _FAR = 1e-9, 1e-9, 1e-13, 1e9
_quick = partial(helper, fastmath={"reassoc", "contract"})


@entry("-", "I I F FF B FF B i FF II I I F")
def load(
    starts: np.ndarray,
    index: np.ndarray,
    value: np.ndarray,
    limits: np.ndarray,
    is_used: np.ndarray,
    box: np.ndarray,
    basis: np.ndarray,
    is_new: int,
    numbers: np.ndarray,
    lists: np.ndarray,
    own_starts: np.ndarray,
    own_index: np.ndarray,
    own_value: np.ndarray,
) -> None:
    """Scale the program, without its fixed columns and its redundant rows. Only the rows, unless new."""
    count, n, m, at = box.shape[1], lists[SIZES, N], 0, 0
    if is_new:
        n = 0
        for j in range(count):
            lo, hi = box[0, j], box[1, j]
            numbers[ORIGIN, j] = origin = min(max(0.0, lo), hi)
            lists[PLACE, j], is_fixed = -1, hi - lo <= 1e-13 * (1 + abs(origin))
            if basis[j] == BASIC or not is_fixed:
                usual = max(1.0, abs(origin), min(sqrt(hi - lo), 1e6) if hi - lo < inf else 1.0)
                scale = usual if is_fixed else max(min(hi - lo, usual), 1e-4 * usual)
                lists[PLACE, j], lists[COLUMNS, n], numbers[SCALE, n] = n, j, scale
                numbers[LOWER, n], numbers[UPPER, n] = (lo - origin) / scale, (hi - origin) / scale
                numbers[LOWEST, n] = max(numbers[LOWER, n], -_FAR)
                numbers[HIGHEST, n] = min(numbers[UPPER, n], _FAR)
                n += 1
    for r in range(len(is_used)):
        if not is_used[r] or (
            limits[0, r] == -inf and limits[1, r] == inf and not basis[count + r]
        ):
            continue
        first, offset, size, norm, least, most = at, 0.0, 0.0, 0.0, 0.0, 0.0
        for e in range(starts[r], starts[r + 1]):
            k, term = lists[PLACE, index[e]], value[e] * numbers[ORIGIN, index[e]]
            offset, size = offset + term, size + abs(term)
            if k >= 0 and value[e] != 0:
                own_index[at], own_value[at] = k, value[e] * numbers[SCALE, k]
                a, at = own_value[at], at + 1
                norm = max(norm, abs(a))
                least += a * numbers[LOWEST if a > 0 else HIGHEST, k]
                most += a * numbers[HIGHEST if a > 0 else LOWEST, k]
        # A row that only rounding violates must not make the program infeasible.
        lo, hi = limits[0, r] - offset - 1e-15 * size, limits[1, r] - offset + 1e-15 * size
        is_idle = lo <= least and most <= hi and most - least < 0.5 * _FAR * norm
        if norm == 0 or (is_idle and not basis[count + r]):
            at = first
            continue
        for e in range(first, at):
            own_value[e] /= norm
        lists[ROWS, m], own_starts[m + 1], numbers[NORM, r] = r, at, norm
        numbers[LOWER, n + r], numbers[UPPER, n + r] = lo / norm, hi / norm
        # Limits that never bind, so that any basis can be made dual feasible.
        numbers[LOWEST, n + r] = max(lo / norm, min(least, hi) / norm - 1)
        numbers[HIGHEST, n + r] = min(hi / norm, max(most, lo) / norm + 1)
        m += 1
    lists[SIZES, N], lists[SIZES, M] = n, m


@_quick
def _add(target: np.ndarray, weight: float, source: np.ndarray, first: int) -> None:
    own = source[first : first + len(target)]
    for k in range(len(target)):
        target[k] += weight * own[k]


@helper
def _express(
    starts: np.ndarray,
    index: np.ndarray,
    value: np.ndarray,
    i: int,
    inverse: np.ndarray,
    numbers: np.ndarray,
    lists: np.ndarray,
) -> None:
    """Loaded row i, in terms of the active constraints."""
    n = lists[SIZES, N]
    alpha = numbers[_ALPHA, :n]
    for k in range(n):
        alpha[k] = 0.0
    for e in range(starts[i], starts[i + 1]):
        if lists[POSITION, index[e]] >= 0:
            alpha[lists[POSITION, index[e]]] += value[e]
        else:
            _add(alpha, value[e], inverse, index[e] * n)
            lists[SIZES, EFFORT] += n


@helper
def _exchange(
    q: int, entering: int, inverse: np.ndarray, numbers: np.ndarray, lists: np.ndarray
) -> None:
    """The constraint that `_express` gave takes the position q."""
    n, count = lists[SIZES, N], 0
    alpha, nonzero = numbers[_ALPHA], lists[_NONZERO]
    for k in range(n):
        nonzero[count] = k
        count += abs(alpha[k]) > 1e-14
    for j in range(n):
        share = inverse[j * n + q] / alpha[q]
        if abs(inverse[j * n + q]) > 1e-14:
            own = inverse[j * n : j * n + n]
            if 6 * count < n:
                for k in nonzero[:count]:
                    own[k] -= share * alpha[k]
            else:
                _add(own, -share, alpha, 0)
            lists[SIZES, EFFORT] += min(n, 6 * count)
        inverse[j * n + q] = share
    lists[SIZES, EFFORT] += 20 * n
    lists[POSITION, lists[ACTIVE, q]] = -1
    lists[ACTIVE, q], lists[POSITION, entering] = entering, q


@entry("-", "I I F B i F FF II")
def factorize(
    starts: np.ndarray,
    index: np.ndarray,
    value: np.ndarray,
    basis: np.ndarray,
    count: int,
    inverse: np.ndarray,
    numbers: np.ndarray,
    lists: np.ndarray,
) -> None:
    """Make as much of the basis active as is regular. `count` is the number of all columns."""
    n = lists[SIZES, N]
    for k in range(n * n):
        inverse[k] = 0.0
    for c in range(numbers.shape[1]):
        lists[POSITION, c], numbers[WEIGHT, c] = c if c < n else -1, 1.0
    for k in range(n):
        inverse[k * n + k], lists[ACTIVE, k] = 1.0, k
        numbers[SIDE, k] = 1.0 if basis[lists[COLUMNS, k]] == AT_UPPER else -1.0
    for i in range(lists[SIZES, M]):
        status = basis[count + lists[ROWS, i]]
        if status != BASIC:
            _express(starts, index, value, i, inverse, numbers, lists)
            q, best = -1, 1e-8
            for k in range(n):
                size = abs(numbers[_ALPHA, k])
                if size > best and lists[ACTIVE, k] < n and basis[lists[COLUMNS, k]] == BASIC:
                    q, best = k, size
            if q >= 0:
                _exchange(q, n + lists[ROWS, i], inverse, numbers, lists)
                numbers[SIDE, q] = 1.0 if status == AT_UPPER else -1.0


@helper
def _level(numbers: np.ndarray, c: int, side: float) -> float:
    return numbers[HIGHEST if side > 0 else LOWEST, c]


@_quick
def _start(inverse: np.ndarray, numbers: np.ndarray, lists: np.ndarray, noise: float) -> None:
    """The duals and the point of this basis, with each constraint at the end that its dual asks for."""
    n = lists[SIZES, N]
    dual, levels = numbers[DUAL, :n], numbers[_STEP, :n]
    for k in range(n):
        dual[k] = 0.0
    for j in range(n):
        if numbers[COST, j] != 0:
            _add(dual, numbers[COST, j], inverse, j * n)
    for k in range(n):
        c, side = lists[ACTIVE, k], numbers[SIDE, k]
        is_far = _level(numbers, c, side) != numbers[UPPER if side > 0 else LOWER, c]
        if side * dual[k] > (-10 * _DUAL if is_far else 10 * _DUAL):
            numbers[SIDE, k] = side = -side
        # Perturbing the costs breaks ties, which could otherwise make the method cycle.
        dual[k] -= side * noise * (1 + (k * 0.618034) % 1)
        levels[k] = _level(numbers, c, side)
    for j in range(n):
        if lists[POSITION, j] >= 0:
            numbers[X, j] = levels[lists[POSITION, j]]
        else:
            total, own = 0.0, inverse[j * n : j * n + n]
            for k in range(n):
                total += own[k] * levels[k]
            numbers[X, j] = total
    lists[SIZES, EFFORT] += n * n


@helper
def _price(
    starts: np.ndarray,
    index: np.ndarray,
    value: np.ndarray,
    numbers: np.ndarray,
    lists: np.ndarray,
    weight: float,
) -> tuple[int, float]:
    """The constraint that is most violated by Devex's measure, and by how much, with its sign.

    A row is given as n + its loaded place. `_STEP` is the last direction, which had this weight.
    """
    n, chosen, excess, best = lists[SIZES, N], -1, 0.0, 0.0
    x, step = numbers[X], numbers[_STEP]
    for i in range(n + lists[SIZES, M]):
        c = i if i < n else n + lists[ROWS, i - n]
        if lists[POSITION, c] >= 0:
            continue
        if i < n:
            level, rate = x[i], step[i]
        else:
            level = rate = 0.0
            for e in range(np.uint64(starts[i - n]), np.uint64(starts[i - n + 1])):
                j = np.uint64(index[e])
                level, rate = level + value[e] * x[j], rate + value[e] * step[j]
        numbers[WEIGHT, c] = own = max(numbers[WEIGHT, c], rate * rate * weight)
        miss = max(level - numbers[HIGHEST, c], numbers[LOWEST, c] - level)
        if miss > _FEASIBLE + 1e-14 * abs(level) and miss * miss > best * own:
            chosen, best = i, miss * miss / own
            excess = miss if level > numbers[HIGHEST, c] else -miss
    lists[SIZES, EFFORT] += 8 * (starts[lists[SIZES, M]] + 3 * (n + lists[SIZES, M]))
    return chosen, excess


@helper
def _ratio_test(
    inverse: np.ndarray, numbers: np.ndarray, lists: np.ndarray, excess: float
) -> tuple[int, float]:
    """The position that leaves, and the excess that remains once cheaper ones have changed ends."""
    n, count, sign = lists[SIZES, N], 0, 1.0 if excess > 0 else -1.0
    alpha, ratio, candidates = numbers[_ALPHA], numbers[_RATIO], lists[_CANDIDATES]
    for k in range(n):
        helps, c = sign * alpha[k] * numbers[SIDE, k], lists[ACTIVE, k]
        if helps > _PIVOT and numbers[LOWEST, c] < numbers[HIGHEST, c]:
            ratio[k] = max(-numbers[SIDE, k] * numbers[DUAL, k], 0.0) / helps
            candidates[count] = k
            count += 1
    left, waiting = abs(excess), count
    while waiting:
        reach, q, gain = inf, -1, 0.0
        for k in candidates[:waiting]:
            reach = min(reach, ratio[k] + _DUAL / abs(alpha[k]))
        rest = waiting
        for place in range(waiting - 1, -1, -1):
            k = candidates[place]
            if ratio[k] <= reach:
                c, rest = lists[ACTIVE, k], rest - 1
                gain += abs(alpha[k]) * (numbers[HIGHEST, c] - numbers[LOWEST, c])
                q = k if q < 0 or abs(alpha[k]) > abs(alpha[q]) else q
                candidates[place], candidates[rest] = candidates[rest], k
        if q < 0:
            break
        if gain >= left - 0.5 * _FEASIBLE:
            for k in candidates[waiting:count]:
                c, numbers[SIDE, k] = lists[ACTIVE, k], -numbers[SIDE, k]
                change = numbers[SIDE, k] * (numbers[HIGHEST, c] - numbers[LOWEST, c])
                for j in range(n):
                    numbers[X, j] += change * inverse[j * n + k]
            return q, sign * left
        left, waiting = left - gain, rest
    return -1, excess


@entry("i", "I I F F FF II i f i")
def optimize(
    starts: np.ndarray,
    index: np.ndarray,
    value: np.ndarray,
    inverse: np.ndarray,
    numbers: np.ndarray,
    lists: np.ndarray,
    pivots: int,
    cutoff: float,
    passes: int,
) -> int:
    """Minimise, for at most this many pivots, or until the scaled objective passes the cutoff.

    Later passes start afresh from the inverse, which removes the perturbation and any drift. If the
    program is infeasible, `_ALPHA` has the violated row's place among the others, and DUAL is kept.
    """
    n, alpha, x = lists[SIZES, N], numbers[_ALPHA], numbers[X]
    for turn in range(passes):
        _start(inverse, numbers, lists, 1e-10 if turn == 0 else 0.0 if turn == 1 else 1e-13)
        weight, before = 0.0, pivots
        while True:
            objective = 0.0
            for j in range(n):
                objective += numbers[COST, j] * x[j]
            i, excess = _price(starts, index, value, numbers, lists, weight)
            if i < 0 or objective > cutoff or not pivots:
                break
            c = i if i < n else n + lists[ROWS, i - n]
            if i < n:
                for k in range(n):
                    alpha[k] = inverse[i * n + k]
            else:
                _express(starts, index, value, i - n, inverse, numbers, lists)
            q, excess = _ratio_test(inverse, numbers, lists, excess)
            if q < 0:
                lists[_CANDIDATES, 0], numbers[_RATIO, 0] = c, np.sign(excess)
                if turn + 1 < passes and before - pivots > 50:
                    break
                return INFEASIBLE
            pivots, share = pivots - 1, numbers[DUAL, q] / alpha[q]
            _add(numbers[DUAL, :n], -share, alpha, 0)
            numbers[DUAL, q], numbers[SIDE, q] = share, np.sign(excess)
            for j in range(n):
                numbers[_STEP, j] = inverse[j * n + q] / alpha[q]
                x[j] -= excess * numbers[_STEP, j]
            weight = min(numbers[WEIGHT, c], 1e8)
            numbers[WEIGHT, lists[ACTIVE, q]] = 1.0
            _exchange(q, c, inverse, numbers, lists)
        if turn and (before == pivots or not pivots):
            break
    return OPTIMAL if i < 0 else UNFINISHED


@entry("-", "I I F F FF II i F F B")
def unload(
    starts: np.ndarray,
    index: np.ndarray,
    value: np.ndarray,
    inverse: np.ndarray,
    numbers: np.ndarray,
    lists: np.ndarray,
    is_ray: int,
    x: np.ndarray,
    multipliers: np.ndarray,
    basis: np.ndarray,
) -> None:
    """The point, the basis, and the rows' multipliers: of the optimum, or of an infeasibility."""
    n, count, left = lists[SIZES, N], len(x), numbers[_STEP]
    violated, sign = lists[_CANDIDATES, 0] if is_ray else -1, numbers[_RATIO, 0]
    dual = numbers[_ACTIVITY, :n]
    for k in range(n):
        dual[k] = sign * numbers[_ALPHA, k] if is_ray else numbers[DUAL, k]
        left[k] = (sign if k == violated else 0.0) if is_ray else numbers[COST, k]
    # One step of iterative refinement, since what is left is multiplied by the sides' lengths.
    for i in range(lists[SIZES, M]):
        c = n + lists[ROWS, i]
        weight = -dual[lists[POSITION, c]] if lists[POSITION, c] >= 0 else sign * (c == violated)
        for e in range(starts[i], starts[i + 1] if weight else 0):
            left[index[e]] += weight * value[e]
    for j in range(n):
        if lists[POSITION, j] < 0 and left[j] != 0:
            _add(dual, left[j], inverse, j * n)
    for j in range(count):
        k = lists[PLACE, j]
        x[j] = numbers[ORIGIN, j] + (numbers[SCALE, k] * numbers[X, k] if k >= 0 else 0.0)
        basis[j] = BASIC if k >= 0 else AT_LOWER
    for r in range(len(multipliers)):
        multipliers[r], basis[count + r] = 0.0, BASIC
    for k in range(n):
        c = lists[ACTIVE, k]
        basis[lists[COLUMNS, c] if c < n else count + c - n] = (
            AT_UPPER if numbers[SIDE, k] > 0 else AT_LOWER
        )
        if c >= n and abs(dual[k]) > 1e-14:
            multipliers[c - n] = -dual[k] / numbers[NORM, c - n]
    if violated >= n:
        multipliers[violated - n] = sign / numbers[NORM, violated - n]
