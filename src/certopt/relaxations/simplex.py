"""A small dense dual simplex method, run over a batch of boxes. It only proposes multipliers.

These programs have a few dozen rows and take microseconds, which is far less than a call into
a general solver costs. Nothing here needs to be right: relaxations/x_taylor.py verifies the result.
"""

from functools import partial

import numpy as np

from certopt.engines.fast.compilation import compiled, helper

_FEASIBLE = 1e-10
_PIVOT = 1e-9


@partial(helper, fastmath={"reassoc", "contract"})
def _optimise(
    table: np.ndarray,
    rows: int,
    basic: np.ndarray,
    outside: np.ndarray,
    limits: np.ndarray,
    at: np.ndarray,
    stop: np.ndarray,
) -> int:
    """Minimise row `rows` of the table, whose other rows give basic variables from those outside.

    Every variable has two finite limits, so any basis can start. Returns -1 when done, or a row
    that cannot meet its limit; that row then replaces the cost. `at` gets every variable's value.
    """
    width = len(outside)
    cost, point = table[rows], table[rows + 1]
    for c in range(width):
        if cost[c] != 0 or not point[c] >= limits[outside[c], 1]:
            point[c] = limits[outside[c], int(cost[c] < 0)]
    for _ in range(20 + 3 * (rows + width)):
        leaving, worst, sign = -1, 0.0, 0.0
        for c in range(width):
            at[outside[c]] = point[c]
        for r in range(rows):
            value, norm = 0.0, 1e-3
            for c in range(width):
                value += table[r, c] * point[c]
                norm += table[r, c] * table[r, c]
            at[basic[r]] = value
            over, under = value - limits[basic[r], 1], limits[basic[r], 0] - value
            miss = max(over, under)
            if miss > _FEASIBLE and miss * miss > worst * norm:
                leaving, worst, sign = r, miss * miss / norm, 1.0 if over > under else -1.0
        if leaving < 0 or stop[0]:
            break
        row, entering, best = table[leaving], -1, np.inf
        for c in range(width):
            helps = sign * row[c] * (1.0 if point[c] > limits[outside[c], 0] else -1.0)
            if helps > _PIVOT and limits[outside[c], 0] < limits[outside[c], 1]:
                ratio = (abs(cost[c]) + 1e-13) / helps
                if ratio < best:
                    entering, best = c, ratio
        if entering < 0:
            for c in range(width):
                cost[c] = sign * row[c]
            return leaving
        scale = 1 / row[entering]
        for c in range(width):
            row[c] *= -scale
        row[entering] = scale
        for r in range(rows + 1):
            factor = table[r, entering]
            if r != leaving and factor != 0:
                table[r, entering] = 0.0
                for c in range(width):
                    table[r, c] += factor * row[c]
        basic[leaving], outside[entering] = outside[entering], basic[leaving]
        point[entering] = limits[outside[entering], int(sign > 0)]
    return -1


@compiled(
    "i8(f8[:,:,:,::1], i8[::1], i8[::1], b1[::1], f8[:,::1], f8[:,:,::1], f8[:,:,::1], f8, b1[::1],"
    " f8[:,::1], f8[:,::1], i8[::1], f8[:,::1], f8[:,::1], f8[::1], i8[:,::1], f8[::1])",
)
def propose(
    found: np.ndarray,
    first_entry: np.ndarray,
    columns: np.ndarray,
    linear: np.ndarray,
    ranges: np.ndarray,
    boxes: np.ndarray,
    corners: np.ndarray,
    cutoff: float,
    tighten: np.ndarray,
    points: np.ndarray,
    multipliers: np.ndarray,
    owners: np.ndarray,
    table: np.ndarray,
    limits: np.ndarray,
    at: np.ndarray,
    lists: np.ndarray,
    stop: np.ndarray,
) -> int:
    """For each box, minimise the relaxation; then tighten the variables marked, if that gains.

    found[end, :, corner, box] holds the values at the corner, then the slopes. Writes each box's
    optimal point, and rows of multipliers (corner by corner) with the box that owns each: the
    first row for every box, then the rest. Returns the number of rows. From `table` to `lists` is
    scratch. Another thread may set stop[0], and gets the multipliers as they then stand.
    Scaled variables 0..n-1 run over [0, 1], n is the objective, and n + 1 + r is row r.
    """
    n, count = boxes.shape[1], boxes.shape[2]
    functions, written = len(linear), count
    basic, outside, source, wanted = lists[0], lists[1, : n + 1], lists[2], lists[3]
    for box in range(count):
        owners[box] = box
        rows, least, most = 0, -np.inf, -np.inf
        for j in range(functions):
            for corner in range(1 if linear[j] else 2):
                for side in range(2):
                    sign = 1.0 - 2 * side
                    room = sign * (
                        (ranges[1 - side, j] if j else 0.0) - found[side, j, corner, box]
                    )
                    if (j == 0 and side) or not abs(room) < 1e100:
                        continue
                    for c in range(n + 1):
                        table[rows, c] = 0.0
                    low, high = 0.0, 0.0
                    for entry in range(first_entry[j], first_entry[j + 1]):
                        i = columns[entry]
                        lo, hi, v = boxes[0, i, box], boxes[1, i, box], corners[i, corner, box]
                        if lo < hi:
                            slope = sign * found[side ^ int(v > lo), functions + entry, corner, box]
                            table[rows, i] = slope * (hi - lo)
                            room += slope * (v - lo)
                            low += min(table[rows, i], 0.0)
                            high += max(table[rows, i], 0.0)
                    if not high - low + abs(room) < 1e100 or (j and high <= room):
                        continue
                    if j == 0:
                        least, most = max(least, low - room), max(most, high - room)
                    limits[n + 1 + rows, 1] = room
                    source[rows] = 2 * (corner * functions + j) + side
                    rows += 1
        span = max(min(most, cutoff) - least, 1e-9 * (most - least), 1e-100)
        for r in range(rows):
            if source[r] // 2 % functions == 0:
                table[r, n] = -span
                limits[n + 1 + r, 1] += least
            size, low = 1e-100, 0.0
            for c in range(n + 1):
                size = max(size, abs(table[r, c]))
            for c in range(n + 1):
                table[r, c] /= size
                low += min(table[r, c], 0.0)
            limits[n + 1 + r, 1] /= size
            limits[n + 1 + r, 0] = min(low, limits[n + 1 + r, 1]) - 1
            limits[n + 1 + r, 2] = (1.0 - 2 * (source[r] & 1)) / size
            basic[r] = n + 1 + r
        for c in range(n + 1):
            outside[c], limits[c, 0], limits[c, 1], table[rows + 1, c] = c, 0.0, 1.0, 0.0
        for i in range(n):
            wanted[2 * i] = wanted[2 * i + 1] = tighten[i] and boxes[0, i, box] < boxes[1, i, box]

        for goal in range(-1, 2 * n):
            if goal >= 0 and not (wanted[goal] and written < len(owners) and not stop[0]):
                continue
            variable, sign = n if goal < 0 else goal // 2, -1.0 if goal >= 0 and goal & 1 else 1.0
            for c in range(n + 1):
                table[rows, c] = sign if outside[c] == variable else 0.0
            for r in range(rows):
                if basic[r] == variable:
                    for c in range(n + 1):
                        table[rows, c] = sign * table[r, c]
            stopped = _optimise(table, rows, basic, outside, limits, at, stop)
            for i in range(n):
                if goal < 0:
                    lo, hi = boxes[0, i, box], boxes[1, i, box]
                    points[i, box] = lo + (hi - lo) * min(max(at[i], 0.0), 1.0)
                # A feasible point near a face shows that tightening there would gain little.
                wanted[2 * i] &= at[i] > 0.05
                wanted[2 * i + 1] &= at[i] < 0.95
            if goal >= 0 and not wanted[goal]:
                continue
            line = box if goal < 0 else written
            owners[line], written = box, written + int(goal >= 0)
            for k in range(2 * functions):
                multipliers[line, k] = 0.0
            for c in range(n + 1):
                if outside[c] > n and table[rows, c] < 0:
                    multipliers[line, source[outside[c] - n - 1] // 2] -= (
                        table[rows, c] * limits[outside[c], 2]
                    )
            if stopped >= 0:
                if basic[stopped] > n:
                    multipliers[line, source[basic[stopped] - n - 1] // 2] += limits[
                        basic[stopped], 2
                    ]
                break
    return written
