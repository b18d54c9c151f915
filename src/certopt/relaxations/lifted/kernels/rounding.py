"""Mixed-integer rounding (MIR) cuts, after Marchand and Wolsey. Gomory's cuts are a special case.

Nothing here needs to be right. Each cut comes with a split and the multipliers for its two sides,
from which `splits.py` proves a limit for it.

A sum of rows is written as Σ gᵢ·zᵢ = β, where each term z >= 0 is a column's distance from one of
its ends, or a row's slack. `terms` has a column for each of those.
"""

from math import inf, sqrt

import numpy as np

from certopt.engines.fast.compilation import helper
from certopt.relaxations.lifted.kernels.common import entry
from certopt.relaxations.lifted.layout import INTEGER

# Rows of `terms`. z is SIGN·(its column or row) less a constant, and a row's OWNER comes after the columns.
_G, _Z, _RANGE, _IS_WHOLE, _OWNER, _SIGN, _LENGTH, _END = range(8)
# Rows of `facts`, about the rows; and of `work`.
ACTIVITY, LENGTH, IS_WHOLE, SLACK = range(4)
_SUM, _SEEN, _LISTED, _CHOSEN, _WEIGHTS = range(5)
MOST_ROWS = 64
_LEAST_FRACTION, _MOST_DIVISORS, _MOST_STEPS = 0.02, 8, 6


@helper
def _gather(
    starts: np.ndarray, index: np.ndarray, value: np.ndarray, work: np.ndarray, rows: int
) -> int:
    """The sum of the first chosen rows. Returns the number of its columns, which it lists."""
    count = 0
    for k in range(rows):
        r = int(work[_CHOSEN, k])
        for e in range(starts[r], starts[r + 1]):
            j = index[e]
            if not work[_SEEN, j]:
                work[_SEEN, j], work[_SUM, j], work[_LISTED, count] = 1.0, 0.0, j
                count += 1
            before = work[_SUM, j]
            after = before + work[_WEIGHTS, k] * value[e]
            work[_SUM, j] = after if abs(after) > 1e-11 * abs(before) else 0.0
    for k in range(count):
        work[_SEEN, int(work[_LISTED, k])] = 0.0
    return count


@helper
def _write_terms(
    limits: np.ndarray,
    facts: np.ndarray,
    box: np.ndarray,
    flags: np.ndarray,
    x: np.ndarray,
    work: np.ndarray,
    rows: int,
    columns: int,
    direction: float,
    terms: np.ndarray,
) -> tuple[int, float]:
    """Each from its nearer end. Returns their number, and β."""
    count, beta = 0, 0.0
    for k in range(columns + rows):
        if k < columns:
            owner = int(work[_LISTED, k])
            g, level, length = direction * work[_SUM, owner], x[owner], 1.0
            lo, hi, is_whole = box[0, owner], box[1, owner], 1.0 * (flags[owner] & INTEGER)
        else:
            r = int(work[_CHOSEN, k - columns])
            owner, g, level = (
                len(x) + r,
                -direction * work[_WEIGHTS, k - columns],
                facts[ACTIVITY, r],
            )
            lo, hi, is_whole, length = (
                limits[0, r],
                limits[1, r],
                facts[IS_WHOLE, r],
                facts[LENGTH, r],
            )
        if abs(g) * length < 1e-13:
            continue
        is_fixed = hi - lo < 1e-7
        sign = 1.0 if (g > 0 if is_fixed else level - lo <= hi - level and lo > -inf) else -1.0
        end = lo if sign > 0 else hi
        beta -= g * end
        terms[_G, count], terms[_Z, count] = sign * g, max(sign * (level - end), 0.0)
        terms[_RANGE, count], terms[_IS_WHOLE, count] = hi - lo, 0.0 if is_fixed else is_whole
        terms[_OWNER, count], terms[_SIGN, count] = owner, sign
        terms[_LENGTH, count], terms[_END, count] = length, end
        count += 1
    return count, beta


@helper
def _rounded(g: float, is_whole: float, fraction: float) -> tuple[float, float]:
    """A term's coefficient in the cut, and in the split."""
    if not is_whole:
        return min(g, 0.0) / (1 - fraction), 0.0
    whole = np.floor(g + 1e-10)
    if g - whole <= fraction:
        return whole, whole
    return whole + (g - whole - fraction) / (1 - fraction), whole + 1


@helper
def _efficacy(terms: np.ndarray, count: int, beta: float, divisor: float) -> float:
    whole = np.floor(beta / divisor)
    fraction, excess, square = beta / divisor - whole, -whole, 1e-12
    if not (_LEAST_FRACTION < fraction < 1 - _LEAST_FRACTION and abs(whole) < 1e7):
        return 0.0
    for k in range(count):
        c = _rounded(terms[_G, k] / divisor, terms[_IS_WHOLE, k], fraction)[0]
        excess, square = excess + c * terms[_Z, k], square + (c * terms[_LENGTH, k]) ** 2
    return excess / sqrt(square) if excess > 1e-4 else 0.0


@helper
def _complement(terms: np.ndarray, k: int, beta: float) -> float:
    beta -= terms[_G, k] * terms[_RANGE, k]
    terms[_END, k] += terms[_SIGN, k] * terms[_RANGE, k]
    terms[_G, k], terms[_SIGN, k] = -terms[_G, k], -terms[_SIGN, k]
    terms[_Z, k] = terms[_RANGE, k] - terms[_Z, k]
    return beta


@helper
def _best_cut(terms: np.ndarray, count: int, beta: float) -> tuple[float, float, float]:
    """Its efficacy, its divisor and its β, with the terms complemented to suit."""
    best, divisor, tried, largest = _efficacy(terms, count, beta, 1.0), 1.0, 0, 0.0
    for k in range(count + 1):
        size = abs(terms[_G, k]) if k < count else 1.001 * largest
        is_inside = k == count or (terms[_IS_WHOLE, k] > 0 and terms[_Z, k] > 1e-6)
        if is_inside and size > 1e-9 and size != divisor and (tried < _MOST_DIVISORS or k == count):
            tried, found, largest = (
                tried + 1,
                _efficacy(terms, count, beta, size),
                max(largest, size),
            )
            if found > best:
                best, divisor = found, size
    first = divisor
    for halvings in range(1, 4 if best > 0 else 0):
        found = _efficacy(terms, count, beta, first / 2**halvings)
        if found > best:
            best, divisor = found, first / 2**halvings
    for k in range(count if tried else 0):
        if terms[_IS_WHOLE, k] and terms[_Z, k] > 1e-6 and terms[_RANGE, k] < 1e4 and tried < 24:
            tried, beta = tried + 1, _complement(terms, k, beta)
            found = _efficacy(terms, count, beta, divisor)
            if found > best:
                best = found
            else:
                beta = _complement(terms, k, beta)
    return best, divisor, beta


@helper
def _coefficient(starts: np.ndarray, index: np.ndarray, value: np.ndarray, r: int, j: int) -> float:
    for e in range(starts[r], starts[r + 1]):
        if index[e] == j:
            return value[e]
    return inf


@entry("-", "I I F FF FF FF B F II FF I FF FF FFF F")
def aggregate(
    starts: np.ndarray,
    index: np.ndarray,
    value: np.ndarray,
    limits: np.ndarray,
    facts: np.ndarray,
    box: np.ndarray,
    flags: np.ndarray,
    x: np.ndarray,
    partners: np.ndarray,
    distances: np.ndarray,
    firsts: np.ndarray,
    work: np.ndarray,
    terms: np.ndarray,
    sums: np.ndarray,
    efficacies: np.ndarray,
) -> None:
    """From each first row, cancel continuous columns one by one, until the sum gives a cut.

    For each column, `partners` has its variable bound and then its tightest rows, or -1.
    `distances` has how far it is from its ends, and from that bound. `sums` gets rows and weights.
    """
    for t in range(len(firsts)):
        work[_CHOSEN, 0], work[_WEIGHTS, 0], rows = firsts[t], 1 / facts[LENGTH, firsts[t]], 1
        for _ in range(_MOST_STEPS):
            for variant in range(2):
                columns, used = _gather(starts, index, value, work, rows), rows
                for k in range(columns):
                    j = int(work[_LISTED, k])
                    r, is_near = (
                        partners[j, 0],
                        distances[1, j] < distances[0, j] + (variant - 0.5) * 1e-7,
                    )
                    if r >= 0 and r != firsts[t] and is_near and work[_SUM, j] and used < MOST_ROWS:
                        work[_CHOSEN, used] = r
                        work[_WEIGHTS, used] = -work[_SUM, j] / _coefficient(
                            starts, index, value, r, j
                        )
                        used += 1
                if variant and used == rows:
                    continue
                columns = _gather(starts, index, value, work, used)
                for direction in (1.0, -1.0):
                    count, beta = _write_terms(
                        limits, facts, box, flags, x, work, used, columns, direction, terms
                    )
                    found = _best_cut(terms, count, beta)[0]
                    if found > efficacies[t]:
                        efficacies[t] = found
                        for k in range(MOST_ROWS):
                            sums[t, 0, k] = work[_CHOSEN, k] if k < used else 0.0
                            sums[t, 1, k] = direction * work[_WEIGHTS, k] if k < used else 0.0
            if efficacies[t] > 0.02:
                break
            farthest, column, row = 1e-6, -1, -1
            for k in range(_gather(starts, index, value, work, rows)):
                j = int(work[_LISTED, k])
                distance = min(distances[0, j], distances[1, j])
                if work[_SUM, j] and not flags[j] & INTEGER and distance > farthest:
                    for r in partners[j, 1:]:
                        is_new = r >= 0
                        for earlier in range(rows):
                            is_new &= work[_CHOSEN, earlier] != r
                        if is_new:
                            farthest, column, row = distance, j, r
                            break
            if row < 0:
                break
            work[_CHOSEN, rows] = row
            work[_WEIGHTS, rows] = -work[_SUM, column] / _coefficient(
                starts, index, value, row, column
            )
            rows += 1


@entry("f", "I I F FF FF FF B F F FF FF FF FF F")
def round_sum(
    starts: np.ndarray,
    index: np.ndarray,
    value: np.ndarray,
    limits: np.ndarray,
    facts: np.ndarray,
    box: np.ndarray,
    flags: np.ndarray,
    x: np.ndarray,
    weights: np.ndarray,
    work: np.ndarray,
    terms: np.ndarray,
    forms: np.ndarray,
    multipliers: np.ndarray,
    split: np.ndarray,
) -> float:
    """The best cut from this sum of rows. Returns by how much x violates it, or 0.

    `forms` gets the cut and the split, and `multipliers` the rows' on its two sides; both start as
    zeros. `split` gets the lower side's limit, and the split's multiplier on the upper side.
    """
    rows = 0
    for r in range(len(weights)):
        if weights[r] != 0:
            work[_CHOSEN, rows], work[_WEIGHTS, rows] = r, weights[r]
            rows += 1
    columns = _gather(starts, index, value, work, rows)
    count, beta = _write_terms(limits, facts, box, flags, x, work, rows, columns, 1.0, terms)
    efficacy, divisor, beta = _best_cut(terms, count, beta)
    if not efficacy > 0:
        return 0.0
    split[0] = np.floor(beta / divisor)
    fraction, excess = beta / divisor - split[0], -split[0]
    split[1] = fraction / (1 - fraction)
    for k in range(count):
        g, sign, owner = terms[_G, k] / divisor, terms[_SIGN, k], int(terms[_OWNER, k])
        c, whole = _rounded(g, terms[_IS_WHOLE, k], fraction)
        excess, split[0] = excess + c * terms[_Z, k], split[0] + whole * sign * terms[_END, k]
        r = owner - len(x)
        if r < 0:
            forms[0, owner] += sign * c
            forms[1, owner] += sign * whole
            continue
        multipliers[0, r] = -sign * (whole - c)
        multipliers[1, r] = -sign * max((g - fraction * whole) / (1 - fraction) - c, 0.0)
        for e in range(starts[r], starts[r + 1]):
            forms[0, index[e]] += sign * c * value[e]
            forms[1, index[e]] += sign * whole * value[e]
    return excess
