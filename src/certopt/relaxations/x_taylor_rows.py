"""The planes of the X-Taylor relaxation as a linear program for each box, compiled. It only proposes."""

import numpy as np

from certopt.engines.fast.compilation import compiled
from certopt.relaxations.simplex import PLACES, WANTED, solve_and_tighten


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
    optimal point, and lines of multipliers (corner by corner) with the box that owns each: the
    first line for every box, then the rest. Returns the number of lines. From `table` on, the
    arguments are the simplex method's. Its last variable stands for the objective.
    """
    n, count = boxes.shape[1], boxes.shape[2]
    functions, written = len(linear), count
    for box in range(count):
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
                    limits[n + 1 + rows, 1], limits[n + 1 + rows, 2] = room, sign
                    lists[PLACES, rows] = corner * functions + j
                    rows += 1
        span = max(min(most, cutoff) - least, 1e-9 * (most - least), 1e-100)
        for r in range(rows):
            if lists[PLACES, r] % functions == 0:
                table[r, n] = -span
                limits[n + 1 + r, 1] += least
        for i in range(n):
            is_wanted = tighten[i] and boxes[0, i, box] < boxes[1, i, box]
            lists[WANTED, 2 * i] = lists[WANTED, 2 * i + 1] = is_wanted
        before, point = written, points[:, box]
        written = solve_and_tighten(
            table, rows, limits, at, lists, point, multipliers, box, written, stop
        )
        owners[box] = box
        for line in range(before, written):
            owners[line] = box
        for i in range(n):
            point[i] = boxes[0, i, box] + (boxes[1, i, box] - boxes[0, i, box]) * point[i]
    return written
