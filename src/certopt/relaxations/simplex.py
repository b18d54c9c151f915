"""A small dense dual simplex method with OBBT, for compiled callers. It only proposes multipliers.

These programs have a few dozen rows and take microseconds, which is far less than a call into
a general solver costs. Nothing here needs to be right: `safe_bounds.py` verifies the result.

A program has `width` variables in [0, 1], and the last is minimised. The caller writes row r, which
says table[r] · x <= limits[width + r, 1]. Its multiplier, times limits[width + r, 2], is added to
the entry lists[PLACES, r] of a line of the output.
"""

from functools import partial

import numpy as np

from certopt.engines.fast.compilation import helper

_FEASIBLE = 1e-10
_PIVOT = 1e-9
# A feasible point this near a face shows that tightening there would gain little.
_NEAR_FACE = 0.05
# The rows of `lists`. WANTED has two entries for each variable: whether to tighten each of its ends.
_BASIC, _OUTSIDE, PLACES, WANTED = range(4)
# Copied into its caller before compiling, so that LLVM optimises the whole just once.
_inlined = partial(helper, inline="always")


def workspace(most_rows: int, width: int) -> tuple[np.ndarray, ...]:
    """`table`, `limits`, `at` and `lists`, since compiled code allocates nothing."""
    size = most_rows + 2 * width
    return (
        np.empty((most_rows + 2, width)),
        np.empty((size, 3)),
        np.empty(size),
        np.empty((4, size), np.int64),
    )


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


@_inlined
def _start(table: np.ndarray, rows: int, limits: np.ndarray, lists: np.ndarray) -> None:
    """Scale the rows, give each a lower limit that never binds, and make their values the basis."""
    width = table.shape[1]
    for r in range(rows):
        size, low = 1e-100, 0.0
        for c in range(width):
            size = max(size, abs(table[r, c]))
        for c in range(width):
            table[r, c] /= size
            low += min(table[r, c], 0.0)
        limits[width + r, 1] /= size
        limits[width + r, 0] = min(low, limits[width + r, 1]) - 1
        limits[width + r, 2] /= size
        lists[_BASIC, r] = width + r
    for c in range(width):
        lists[_OUTSIDE, c], limits[c, 0], limits[c, 1], table[rows + 1, c] = c, 0.0, 1.0, 0.0


@_inlined
def solve_and_tighten(
    table: np.ndarray,
    rows: int,
    limits: np.ndarray,
    at: np.ndarray,
    lists: np.ndarray,
    point: np.ndarray,
    multipliers: np.ndarray,
    first: int,
    written: int,
    stop: np.ndarray,
) -> int:
    """Minimise; then, from that basis on, push each wanted end of a variable as far as it goes.

    The optimum goes to `point`, and its multipliers to line `first`. Each tightening that gains adds
    a line after the `written` ones, while there is room. Returns the new number of lines. Another
    thread may set stop[0], and gets the multipliers as they then stand.
    """
    n = table.shape[1] - 1
    basic, outside, wanted = lists[_BASIC], lists[_OUTSIDE, : n + 1], lists[WANTED]
    _start(table, rows, limits, lists)
    for goal in range(-1, 2 * n):
        if goal >= 0 and not (wanted[goal] and written < len(multipliers) and not stop[0]):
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
                point[i] = min(max(at[i], 0.0), 1.0)
            wanted[2 * i] &= at[i] > _NEAR_FACE
            wanted[2 * i + 1] &= at[i] < 1 - _NEAR_FACE
        if goal >= 0 and not wanted[goal]:
            continue
        line = multipliers[first if goal < 0 else written]
        written += int(goal >= 0)
        for k in range(len(line)):
            line[k] = 0.0
        for c in range(n + 1):
            if outside[c] > n and table[rows, c] < 0:
                line[lists[PLACES, outside[c] - n - 1]] -= table[rows, c] * limits[outside[c], 2]
        if stopped >= 0:
            if basic[stopped] > n:
                line[lists[PLACES, basic[stopped] - n - 1]] += limits[basic[stopped], 2]
            break
    return written
