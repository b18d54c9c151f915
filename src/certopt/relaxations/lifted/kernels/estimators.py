"""The rows that depend on the box: McCormick's for products, and secants and tangents for curves.

proofs/lifting.md, "Estimators". Each of these rows has three entries, and says that their sum is
at most its upper limit. `found` has enclosures of each curve at some points, and then of its slope.
"""

from math import inf, pi

import numpy as np

from certopt.engines.fast.compilation import helper
from certopt.relaxations.lifted.kernels.common import above, entry
from certopt.relaxations.lifted.layout import (
    ARGUMENT,
    AT_ZERO,
    CODE,
    CODES,
    CONCAVE_FROM,
    CONVEX_FROM,
    CURVE_ROWS,
    EPSILON,
    FACTOR,
    FIRST_LINE,
    FIRST_POINT,
    FIRST_ROW,
    INTEGER,
    INTERCEPT,
    KIND,
    LEAST,
    NEEDS_OVER,
    NEEDS_UNDER,
    NO_TANGENTS,
    PERIOD,
    POINT,
    POINTS,
    PRODUCT_ROWS,
    RATIO,
    RELATION,
    RESULT,
    SLOPE,
    SMALLEST,
    SQUARE,
)

# Steeper rows only unsettle a linear program.
_STEEPEST, _FARTHEST = 1e11, 1e18


@helper
def _side(curve: np.ndarray, shape: np.ndarray, box: np.ndarray) -> tuple[float, float]:
    j = curve[ARGUMENT] if curve[FACTOR] < 0 else curve[RATIO]
    return (box[0, j], box[1, j]) if j >= 0 else (shape[LEAST], inf)


@helper
def _bends(shape: np.ndarray, first: int, lo: float, hi: float) -> bool:
    """Whether [lo, hi] lies in the span that starts at this column of the shape."""
    start, end = shape[first], shape[first + 1]
    if shape[PERIOD]:
        if not max(abs(lo), abs(hi)) < 1e9:
            return False
        shift = shape[PERIOD] * np.floor((lo / (pi / 2) - start) / shape[PERIOD])
        start, end = (start + shift) * (pi / 2), (end + shift) * (pi / 2)
        start, end = start + 1e-14 * abs(start), end - 1e-14 * abs(end)
    return start <= lo and hi <= end


@helper
def _fall(rate: float, step: float) -> float:
    """Their product if it is negative. A curve's slope can be so small that this would underflow."""
    return min(rate * step, -1e-300) if (rate < 0 < step or step < 0 < rate) else 0.0


@helper
def _line(
    curve: np.ndarray,
    shape: np.ndarray,
    box: np.ndarray,
    at: np.ndarray,
    found: np.ndarray,
    t: int,
    place: int,
    sign: float,
    slope: float,
) -> float:
    """A lower bound on sign·φ(z) - slope·z over the side, by the tangent at the point `place`."""
    (lo, hi), least, slopes = _side(curve, shape, box), inf, t + found.shape[1] // 2
    is_split, end = lo < 0 < hi, 1 if sign < 0 else 0
    for piece in range(2 if is_split else 1):
        first, last = AT_ZERO if piece else 0, AT_ZERO if is_split and not piece else 1
        a, b = 0.0 if piece else lo, hi if last == 1 else 0.0
        is_convex = _bends(shape, CONCAVE_FROM if end else CONVEX_FROM, a, b)
        is_bounded = max(abs(a), abs(b)) < _FARTHEST
        if not (
            is_convex or (is_bounded and _bends(shape, CONVEX_FROM if end else CONCAVE_FROM, a, b))
        ):
            return -inf
        for turn in range(1 if is_convex else 2):
            k = last if turn else first
            if is_convex:
                k = first if at[place] < a else last if at[place] > b else place
            p, height = at[k], sign * found[end, t, k]
            term, size = height - slope * p, abs(height) + abs(slope * p)
            if is_convex:
                left = _fall(sign * found[1 - end, slopes, k] - slope, a - p)
                change = min(left, _fall(sign * found[end, slopes, k] - slope, b - p))
                term, size = term + change, size - change
            if not (size < inf and (a <= p <= b if is_convex else p == (b if turn else a))):
                return -inf
            least = min(least, term - 8 * EPSILON * size)
    return least


@helper
def _write(
    curve: np.ndarray,
    r: int,
    sign: float,
    slope: float,
    intercept: float,
    point: float,
    value: np.ndarray,
    limits: np.ndarray,
    citations: np.ndarray,
) -> None:
    """The row slope·z + intercept·y <= sign·w, where y is 1 unless the curve is a perspective."""
    intercept, is_plain = -above(-intercept), curve[FACTOR] < 0
    if abs(slope) < _STEEPEST and abs(intercept) < (_FARTHEST if is_plain else _STEEPEST):
        value[3 * r], value[3 * r + 1] = -sign, slope
        value[3 * r + 2], limits[1, r] = (0.0, -intercept) if is_plain else (intercept, 0.0)
        citations[r, CODE] = -1 - CODES * curve[RELATION] - FIRST_LINE - (sign < 0)
        citations[r, SLOPE], citations[r, INTERCEPT], citations[r, POINT] = slope, intercept, point


@helper
def _tangent(
    curve: np.ndarray,
    shape: np.ndarray,
    box: np.ndarray,
    flags: np.ndarray,
    at: np.ndarray,
    found: np.ndarray,
    t: int,
    place: int,
) -> tuple[float, float, float]:
    """The sign of the side that it is on, its slope and its intercept."""
    (lo, hi), p, slopes = _side(curve, shape, box), at[place], t + found.shape[1] // 2
    inside = p + 1e-9 * (min(hi, p + 1) + max(lo, p - 1) - 2 * p)
    sign = 1.0 if _bends(shape, CONVEX_FROM, inside, inside) else -1.0
    if curve[KIND] == NO_TANGENTS or not flags[curve[RESULT]] & (
        NEEDS_UNDER if sign > 0 else NEEDS_OVER
    ):
        return sign, 0.0, -inf
    if curve[KIND] == SQUARE and flags[curve[ARGUMENT]] & INTEGER and abs(p) < 1e7:
        # No whole number lies between k and k + 1, so their chord is below the square.
        k = min(np.floor(p), hi - 1)
        return sign, 2 * k + 1, -k * (k + 1)
    # Toward an infinite end, the line must not rise faster than the curve does.
    is_low = hi == inf and not (lo == -inf and p < 0)
    slope = sign * found[1 if is_low == (sign < 0) else 0, slopes, place]
    slope = slope if abs(slope) >= SMALLEST else 0.0
    return sign, slope, _line(curve, shape, box, at, found, t, place, sign, slope)


@entry("-", "II FF FF FF")
def place_points(
    curves: np.ndarray, shapes: np.ndarray, box: np.ndarray, points: np.ndarray
) -> None:
    """Put each curve's first points at its side's ends and at 0, and move its others inside."""
    for t in range(len(curves)):
        lo, hi = _side(curves[t], shapes[t], box)
        points[t, 0], points[t, 1], points[t, AT_ZERO] = lo, hi, 0.0
        for k in range(POINTS):
            if k != AT_ZERO:
                p = points[t, k] if SMALLEST <= abs(points[t, k]) < _FARTHEST else 0.0
                points[t, k] = min(max(p, lo), hi)


@entry("-", "II II FF FF B B FF FFF F FF FF")
def estimate(
    products: np.ndarray,
    curves: np.ndarray,
    shapes: np.ndarray,
    box: np.ndarray,
    flags: np.ndarray,
    basis: np.ndarray,
    points: np.ndarray,
    found: np.ndarray,
    value: np.ndarray,
    limits: np.ndarray,
    citations: np.ndarray,
) -> None:
    """Write all the rows. `basis` is that of the rows, and keeps a repeated tangent that binds."""
    for own in products:
        for corner in range(PRODUCT_ROWS if own[FIRST_ROW] >= 0 else 0):
            r, sign = own[FIRST_ROW] + corner, 1.0 if corner in (0, 3) else -1.0
            a, b = box[corner >> 1, own[ARGUMENT]], box[corner & 1, own[FACTOR]]
            limits[1, r] = inf
            is_needed = flags[own[RESULT]] & (NEEDS_UNDER if sign > 0 else NEEDS_OVER)
            if is_needed and max(abs(a), abs(b)) < _STEEPEST:
                value[3 * r], value[3 * r + 1], value[3 * r + 2] = -sign, sign * b, sign * a
                limits[1, r] = sign * a * b
    for t in range(len(curves)):
        curve, shape, at = curves[t], shapes[t], points[t]
        for k in range(CURVE_ROWS):
            r = curve[FIRST_ROW] + k
            limits[1, r] = inf
            if curve[FACTOR] >= 0 and box[0, curve[FACTOR]] < 0:
                continue
            if k in (AT_ZERO, POINTS):
                sign = 1.0 if k == AT_ZERO else -1.0
                lo, hi = _side(curve, shape, box)
                is_needed = flags[curve[RESULT]] & (NEEDS_UNDER if sign > 0 else NEEDS_OVER)
                if not is_needed or _bends(
                    shape, CONVEX_FROM if sign > 0 else CONCAVE_FROM, lo, hi
                ):
                    continue
                slope = sign * (found[0, t, 1] - found[0, t, 0]) / (hi - lo)
                slope, place = slope if abs(slope) >= SMALLEST else 0.0, 1
                # Across a bend, the convex part lies at one end.
                if _bends(shape, CONVEX_FROM if sign > 0 else CONCAVE_FROM, lo, lo):
                    place = 0
                intercept = _line(curve, shape, box, at, found, t, place, sign, slope)
            else:
                is_repeated, place = False, k
                for earlier in range(k):
                    is_repeated |= earlier != AT_ZERO and at[earlier] == at[k]
                if is_repeated and not basis[r]:
                    continue
                sign, slope, intercept = _tangent(curve, shape, box, flags, at, found, t, k)
            _write(curve, r, sign, slope, intercept, at[place], value, limits, citations)


@entry("-", "II FF FF F FF FF")
def aim(
    curves: np.ndarray,
    shapes: np.ndarray,
    box: np.ndarray,
    x: np.ndarray,
    points: np.ndarray,
    aimed: np.ndarray,
) -> None:
    """As `points`, but with each curve's argument at x, and then a point a little further inside."""
    for t in range(len(curves)):
        curve, (lo, hi) = curves[t], _side(curves[t], shapes[t], box)
        z = x[curve[ARGUMENT]] / (max(x[curve[FACTOR]], 1e-9) if curve[FACTOR] >= 0 else 1.0)
        z = min(max(min(max(z, -1e15), 1e15) if abs(z) >= SMALLEST else 0.0, lo), hi)
        nearest = z + (1.0 if z < hi else -1.0) * (1 + abs(z))
        for k in range(POINTS):
            aimed[t, k] = p = points[t, k]
            if k != AT_ZERO and p != z and abs(p - z) < abs(nearest - z):
                nearest = p
        beside = z + 0.05 * (nearest - z)
        aimed[t, FIRST_POINT] = z
        aimed[t, FIRST_POINT + 1] = min(max(beside if abs(beside) >= SMALLEST else 0.0, lo), hi)


@entry("i", "II FF FF B B F f FF FF FFF F FF FF")
def separate(
    curves: np.ndarray,
    shapes: np.ndarray,
    box: np.ndarray,
    flags: np.ndarray,
    basis: np.ndarray,
    x: np.ndarray,
    depth: float,
    points: np.ndarray,
    aimed: np.ndarray,
    found: np.ndarray,
    value: np.ndarray,
    limits: np.ndarray,
    citations: np.ndarray,
) -> int:
    """Give each curve a tangent that cuts x off, in place of an idle one. Returns their number."""
    count = 0
    for t in range(len(curves)):
        curve = curves[t]
        w, z = x[curve[RESULT]], x[curve[ARGUMENT]]
        y = x[curve[FACTOR]] if curve[FACTOR] >= 0 else 1.0
        if curve[FACTOR] >= 0 and box[0, curve[FACTOR]] < 0:
            continue
        for place in range(FIRST_POINT, FIRST_POINT + 2):
            sign, slope, intercept = _tangent(
                curve, shapes[t], box, flags, aimed[t], found, t, place
            )
            if abs(slope) < _STEEPEST and intercept > -_FARTHEST:
                break
        if not slope * z + intercept * y - sign * w > depth * (abs(w) + abs(slope * z)) + 1e-12:
            continue
        p, idle, farthest = aimed[t, place], -1, -1.0
        for k in range(FIRST_POINT, POINTS):
            r = curve[FIRST_ROW] + k
            distance = abs(points[t, k] - p) if limits[1, r] < inf else inf
            if not basis[r] and distance > farthest:
                idle, farthest = k, distance
        if idle >= 0:
            points[t, idle], count = p, count + 1
            _write(
                curve, curve[FIRST_ROW] + idle, sign, slope, intercept, p, value, limits, citations
            )
    return count
