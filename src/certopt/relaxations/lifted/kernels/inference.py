"""Bounds from rows, from products, and from multipliers that nobody trusts (Neumaier–Shcherbina).

proofs/lifting.md, "Inferences". A row's true coefficients lie within `radius` of its stored ones.
"""

from math import inf, sqrt

import numpy as np

from certopt.engines.fast.compilation import helper
from certopt.relaxations.lifted.kernels.common import (
    EMPTY,
    MOVED,
    UNCHANGED,
    above,
    entry,
    limit,
    times,
)
from certopt.relaxations.lifted.layout import (
    ARGUMENT,
    CODE,
    CODES,
    COMBINE,
    EPSILON,
    FACTOR,
    FIRST_LINE,
    LARGEST,
    LENGTH,
    NONZERO,
    RELATE,
    RELATION,
    RESULT,
    SMALLEST,
)

_MOST_PASSES = 25


@helper
def _least_term(value: float, radius: float, lo: float, hi: float) -> float:
    """Of a·x, but for one rounding of each coefficient and each product."""
    small, large = value - radius, value + radius
    if small >= 0:
        return times(small if lo >= 0 else large, lo)
    if large <= 0:
        return times(small if hi >= 0 else large, hi)
    return min(times(large, lo), times(small, hi))


@helper
def _tighten(
    index: np.ndarray,
    value: np.ndarray,
    radius: np.ndarray,
    start: int,
    stop: int,
    sign: float,
    most: float,
    box: np.ndarray,
    flags: np.ndarray,
    gain: float,
    script: np.ndarray,
    at: int,
) -> int:
    """From sign·row <= most. The count of moved ends and their pairs go to the script from `at` on."""
    total, size, unbounded, terms, widest = 0.0, abs(most), 0, 4, 0.0
    for e in range(start, stop):
        lo, hi = box[0, index[e]], box[1, index[e]]
        term = _least_term(sign * value[e], radius[e], lo, hi)
        widest = max(widest, times(abs(value[e]), hi - lo))
        if term == -inf:
            unbounded += 1
        elif term != 0:
            total, size, terms = total + term, size + abs(term), terms + 1
    room = most - total + terms * EPSILON * size
    script[at] = count = 0
    if unbounded == 0 and room < 0:
        return EMPTY
    if unbounded > 1 or room >= widest:
        return UNCHANGED
    for e in range(start, stop):
        j, a = index[e], sign * value[e]
        term = _least_term(a, radius[e], box[0, j], box[1, j])
        if abs(a) <= 2 * radius[e] or (unbounded and term > -inf):
            continue
        spare, upper = room if unbounded else room + term, 1 if a > 0 else 0
        bound = above(spare / (abs(a) - radius[e] if spare > 0 else abs(a) + radius[e]))
        # The quotient may have underflowed.
        bound = max(bound, SMALLEST) if spare > 0 else bound
        outcome = limit(box, flags, j, upper, bound, gain)
        if outcome != UNCHANGED:
            count += 1
            script[at] = count
            script[at + 2 * count - 1] = upper * box.shape[1] + j
            script[at + 2 * count] = bound if upper else -bound
            if outcome == EMPTY:
                return EMPTY
    return MOVED if count else UNCHANGED


@helper
def _relate(
    relation: int,
    j: int,
    upper: int,
    most: float,
    box: np.ndarray,
    flags: np.ndarray,
    gain: float,
    script: np.ndarray,
) -> int:
    outcome = limit(box, flags, j, upper, most, gain)
    if outcome != UNCHANGED:
        at = int(script[LENGTH])
        script[at], script[at + 1], script[at + 2] = RELATE, relation, upper * box.shape[1] + j
        script[at + 3], script[LENGTH] = most if upper else -most, at + 4
    return outcome


@helper
def _greatest_quotient(most: float, lo: float, hi: float) -> float:
    """Of w/b, for w <= most and b in [lo, hi] above 0."""
    if hi <= 0:
        return -inf
    if most > 0:
        return most / lo if lo > 0 else inf
    return most / hi


@helper
def _bound_of(box: np.ndarray, flags: np.ndarray, w: int, a: int, b: int, target: int) -> float:
    """For w = a·b: an upper bound on -w, w, -a or a, as `target` is 0, 1, 2 or 3."""
    upper, sign = target & 1, 2.0 * (target & 1) - 1.0
    lo, hi = box[0, b], box[1, b]
    if target < 2:
        if a == b and not upper:
            return -(max(lo, -hi, 0.0) ** 2)
        left, right = sign * box[0, a], sign * box[1, a]
        return max(times(left, lo), times(left, hi), times(right, lo), times(right, hi))
    if a == b:
        own = sign * box[upper, a]
        if box[0, w] > 0 and own * own * (1 + 4 * EPSILON) < box[0, w]:
            return -sqrt(box[0, w])
        return sqrt(max(box[1, w], 0.0))
    if lo <= 0 <= hi and box[0, w] <= 0 <= box[1, w] and not flags[b] & NONZERO:
        return inf
    positive = _greatest_quotient(sign * box[upper, w], lo, hi)
    return max(positive, _greatest_quotient(-sign * box[1 - upper, w], -hi, -lo))


@entry("i", "I I F F FF FF I II FF B f F I")
def propagate(
    starts: np.ndarray,
    index: np.ndarray,
    value: np.ndarray,
    radius: np.ndarray,
    limits: np.ndarray,
    citations: np.ndarray,
    rows: np.ndarray,
    products: np.ndarray,
    box: np.ndarray,
    flags: np.ndarray,
    gain: float,
    script: np.ndarray,
    moved_in: np.ndarray,
) -> int:
    """Narrow the box by the listed rows and by the products. Returns EMPTY, MOVED or UNCHANGED."""
    n, found = box.shape[1], UNCHANGED
    for j in range(n):
        moved_in[j] = 0
    for turn in range(_MOST_PASSES):
        before = script[LENGTH]
        for r in rows:
            is_due = turn == 0
            for e in range(starts[r], starts[r + 1]):
                is_due |= moved_in[index[e]] >= turn
            for upper in range(2 if is_due else 0):
                sign, at = 2.0 * upper - 1.0, int(script[LENGTH])
                most = sign * limits[upper, r]
                if most == inf or 2 * (at + 2 * n) > len(script):
                    continue
                span = starts[r], starts[r + 1]
                outcome = _tighten(
                    index, value, radius, *span, sign, most, box, flags, gain, script, at + 4
                )
                if outcome != UNCHANGED:
                    script[at], script[at + 1] = COMBINE, 1
                    script[at + 2], script[at + 3] = citations[r, CODE], sign
                    script[LENGTH] = at + 5 + 2 * script[at + 4]
                    if outcome == EMPTY:
                        return EMPTY
                    for pair in range(at + 5, int(script[LENGTH]), 2):
                        moved_in[int(script[pair]) % n] = turn + 1
        for own in products:
            w, a, b = own[RESULT], own[ARGUMENT], own[FACTOR]
            if max(moved_in[w], moved_in[a], moved_in[b]) < turn or 2 * script[LENGTH] > len(
                script
            ):
                continue
            for target in range(4 if a == b else 6):
                if target == 4:
                    a, b = b, a
                j = w if target < 2 else a
                most = above(_bound_of(box, flags, w, a, b, min(target, 2 + target % 2)))
                outcome = _relate(own[RELATION], j, target & 1, most, box, flags, gain, script)
                if outcome == EMPTY:
                    return EMPTY
                if outcome == MOVED:
                    moved_in[j] = turn + 1
        if script[LENGTH] == before:
            break
        found = MOVED
    return found


@entry("i", "II FFF FF B f F")
def narrow_curves(
    curves: np.ndarray,
    sides: np.ndarray,
    box: np.ndarray,
    flags: np.ndarray,
    gain: float,
    script: np.ndarray,
) -> int:
    """`sides` has each curve's image, and then each one's preimage."""
    found = UNCHANGED
    for row in range(2 * len(curves)):
        own = curves[row % len(curves)]
        for upper in range(2 if 2 * script[LENGTH] < len(script) else 0):
            most = (2.0 * upper - 1.0) * sides[upper, row, 0]
            if not SMALLEST <= abs(most) <= LARGEST:
                most = above(most)
            j = own[RESULT] if row < len(curves) else own[ARGUMENT]
            found = max(found, _relate(own[RELATION], j, upper, most, box, flags, gain, script))
            if found == EMPTY:
                return EMPTY
    return found


@entry("f", "I I F FF FF F i FF F")
def combine(
    starts: np.ndarray,
    index: np.ndarray,
    value: np.ndarray,
    limits: np.ndarray,
    citations: np.ndarray,
    multipliers: np.ndarray,
    goal: int,
    total: np.ndarray,
    script: np.ndarray,
) -> float:
    """Add up the rows, and begin their record. Returns an upper bound on the sum's limit.

    The limit of the row `goal` is left out. `total` must hold any terms to start from, their sizes,
    and zeros. It then gets the coefficients and their radii.
    """
    first = int(script[LENGTH])
    at, count, most, size = first + 2, 0, 0.0, 0.0
    for r in range(len(multipliers)):
        weight = multipliers[r]
        own = 0.0 if r == goal else weight * limits[1 if weight > 0 else 0, r]
        if not (SMALLEST <= abs(weight) <= LARGEST and abs(own) < inf):
            continue
        count, most, size = count + 1, most + own, size + abs(own)
        for e in range(starts[r], starts[r + 1]):
            j, term = index[e], weight * value[e]
            before = total[0, j]
            total[0, j] = after = before + term
            total[1, j] += abs(term)
            # Knuth's TwoSum gives what that addition lost.
            added = after - before
            total[2, j] += (before - (after - added)) + (term - added)
        script[at], script[at + 1] = citations[r, CODE], weight
        at += 2
        if citations[r, CODE] < 0 and (-1 - int(citations[r, CODE])) % CODES >= FIRST_LINE:
            for k in range(3):
                script[at + k] = citations[r, 1 + k]
            at += 3
    for j in range(total.shape[1]):
        total[0, j] += total[2, j]
        total[1, j] *= (4 + count * count * EPSILON) * EPSILON
    script[first], script[first + 1], script[at], script[LENGTH] = COMBINE, count, 0, at + 1
    return most + (count + 4) * EPSILON * size


@entry("f", "FF FF f")
def least_excess(total: np.ndarray, box: np.ndarray, most: float) -> float:
    """A lower bound on a sum of rows less its limit, over the box."""
    excess, size, terms = -most, abs(most), 4
    for j in range(box.shape[1]):
        term = _least_term(total[0, j], total[1, j], box[0, j], box[1, j])
        if term != 0:
            excess, size, terms = excess + term, size + abs(term), terms + 1
    return -above(terms * EPSILON * size - excess + SMALLEST)


@entry("i", "I FF f FF B f F")
def tighten(
    columns: np.ndarray,
    total: np.ndarray,
    most: float,
    box: np.ndarray,
    flags: np.ndarray,
    gain: float,
    script: np.ndarray,
) -> int:
    """Narrow the box by a sum of rows, and so finish its record. `columns` is 0, 1, 2, …"""
    at, span = int(script[LENGTH]) - 1, (np.int64(0), len(columns))
    outcome = _tighten(columns, total[0], total[1], *span, 1.0, most, box, flags, gain, script, at)
    script[LENGTH] = at + 1 + 2 * script[at]
    return outcome
