"""Min-sum messages along the tree of bags, compiled.

Every function here is given by its values at the corners of a box, and is multilinear between
them. So slopes travel with the messages and cancel where they meet: the bound is good to second
order. Bit s of a corner's number says which end it takes in slot s; slot 0 is the bag's own variable.

A message lives on a binary tree of cells over the shared variables. A box is linked to the cell
that is its shadow: link 0 for the bag's own message, then one for each child's.
"""

import numpy as np

from certopt.engines.fast.compilation import compiled, helper

# Values are clamped to ±LARGE. Lowering one is sound; raising one voids the bound.
LARGE = 1e150


@helper
def _down(x: float) -> float:
    """At most the exact result of the one operation that gave x."""
    return x - (abs(x) * 2.0**-52 + 1e-300)


@helper
def _settle(
    cells: np.ndarray,
    child: np.ndarray,
    axis: np.ndarray,
    corners: int,
    values: np.ndarray,
    loss: np.ndarray,
) -> None:
    """From bounds on single cells to, on each cell, one bound for all that overlap it.

    `loss` gets the mean amount by which each cell's bound is below the finest ones.
    """
    for cell in cells:
        left, bit = child[cell], 1 << axis[cell]
        for lo in range(corners if left else 0):
            if not lo & bit:
                a, b = values[cell, lo], values[cell, lo | bit]
                centre = _down(0.5 * (a + b))
                values[left, lo] = min(values[left, lo], a)
                values[left, lo | bit] = min(values[left, lo | bit], centre)
                values[left + 1, lo] = min(values[left + 1, lo], centre)
                values[left + 1, lo | bit] = min(values[left + 1, lo | bit], b)
    for cell in cells[::-1]:
        left, bit, lost = child[cell], 1 << axis[cell], 0.0
        for lo in range(corners if left else 0):
            if not lo & bit:
                # The line keeps the lower end, and bends down to pass under the middle.
                a, b = values[left, lo], values[left + 1, lo | bit]
                centre = min(values[left, lo | bit], values[left + 1, lo])
                low = min(a, b, centre)
                high = max(low, min(max(a, b), _down(2 * centre - low)))
                values[cell, lo], values[cell, lo | bit] = (low, high) if a < b else (high, low)
                lost += max(a, b) - high + min(a, b) - low
        loss[cell] = lost / corners + 0.5 * (loss[left] + loss[left + 1]) if left else 0.0


@compiled(
    "void(i8[::1], i8[::1], i8[::1], i8[:,::1], i8[::1], i4[::1], i8[::1], i4[::1], f8[:,::1], i8[::1],"
    " i4[::1], i4[::1], i1[::1], f8[:,:,::1], f8[:,::1], f8[::1], f8[::1], f8[::1])",
    allocates=False,
)
def pass_messages(
    size: np.ndarray,
    first_child: np.ndarray,
    children: np.ndarray,
    shadow: np.ndarray,
    first_box: np.ndarray,
    boxes: np.ndarray,
    first_link: np.ndarray,
    links: np.ndarray,
    values: np.ndarray,
    first_cell: np.ndarray,
    cells: np.ndarray,
    child: np.ndarray,
    axis: np.ndarray,
    messages: np.ndarray,
    losses: np.ndarray,
    offset: np.ndarray,
    excess: np.ndarray,
    total: np.ndarray,
) -> None:
    """Up the tree, which proves the bound; then down, which only estimates where to cut.

    Bag b has size[b] variables, and its boxes and cells are listed from first_box[b] and
    first_cell[b]. Corner v of its parent's boxes is corner shadow[b, v] of its cells.
    messages[0] goes up, less offset[b], and messages[1] comes down. Each listed box's `excess` is
    how far the best total through it is above the best of its bag. `total` is scratch.
    """
    up, down = messages[0], messages[1]
    for b in range(len(size)):
        corners, below = 1 << size[b], children[first_child[b] : first_child[b + 1]]
        own = cells[first_cell[b] : first_cell[b + 1]]
        for box in boxes[first_box[b] : first_box[b + 1]]:
            link = first_link[box]
            for v in range(corners):
                value = values[box, v]
                for k in range(len(below)):
                    value = _down(value + up[links[link + 1 + k], shadow[below[k], v]])
                up[links[link], v >> 1] = min(up[links[link], v >> 1], value)
        least = LARGE
        for cell in own:
            for v in range(corners >> 1):
                least = min(least, up[cell, v])
        for cell in own:
            for v in range(corners >> 1):
                up[cell, v] = _down(up[cell, v] - least)
        offset[b] = least
        _settle(own, child, axis, corners >> 1, up, losses[0])

    for b in range(len(size) - 1, -1, -1):
        corners, below = 1 << size[b], children[first_child[b] : first_child[b + 1]]
        own = cells[first_cell[b] : first_cell[b + 1]]
        if size[b] == 1:
            down[own[0], 0] = 0.0
        _settle(own, child, axis, corners >> 1, down, losses[1])
        least = np.inf
        for place in range(first_box[b], first_box[b + 1]):
            link, best = first_link[boxes[place]], np.inf
            for v in range(corners):
                total[v] = values[boxes[place], v] + down[links[link], v >> 1] - offset[b]
                for k in range(len(below)):
                    total[v] += up[links[link + 1 + k], shadow[below[k], v]]
                best = min(best, total[v])
            for k in range(len(below)):
                cell = links[link + 1 + k]
                for v in range(corners):
                    w = shadow[below[k], v]
                    if total[v] < 0.1 * LARGE:
                        down[cell, w] = min(down[cell, w], total[v] - up[cell, w])
            excess[place], least = best, min(least, best)
        for place in range(first_box[b], first_box[b + 1]):
            excess[place] -= least


@compiled(
    "void(i8[:,::1], i8[::1], i8[::1], i8[:,::1], i8[::1], i4[::1], i8[::1], i4[::1], f8[:,::1], f8[:,::1],"
    " f4[:,::1], f8[:,::1], f8[::1])",
    allocates=False,
)
def trace_point(
    scopes: np.ndarray,
    first_child: np.ndarray,
    children: np.ndarray,
    shadow: np.ndarray,
    first_box: np.ndarray,
    boxes: np.ndarray,
    first_link: np.ndarray,
    links: np.ndarray,
    values: np.ndarray,
    start: np.ndarray,
    length: np.ndarray,
    up: np.ndarray,
    point: np.ndarray,
) -> None:
    """Choose each variable in turn, from the roots down, where the bound is least given the rest.

    `point` is in shares of the ranges, and its last entry stands for unused slots.
    """
    width = scopes.shape[1]
    for b in range(len(scopes) - 1, -1, -1):
        below, least = children[first_child[b] : first_child[b + 1]], np.inf
        for box in boxes[first_box[b] : first_box[b + 1]]:
            inside = True
            for s in range(1, width):
                inside &= 0 <= point[scopes[b, s]] - start[box, s] <= length[box, s]
            if not inside:
                continue
            left, right = 0.0, 0.0
            for v in range(1 << width):
                value = values[box, v]
                for k in range(len(below)):
                    value += up[links[first_link[box] + 1 + k], shadow[below[k], v]]
                for s in range(1, width):
                    share = (point[scopes[b, s]] - start[box, s]) / length[box, s]
                    value *= share if v >> s & 1 else 1 - share
                left, right = (left, right + value) if v & 1 else (left + value, right)
            if min(left, right) < least:
                # Just inside the box, so that the next bag does not slip into its neighbour.
                least, point[b] = (
                    min(left, right),
                    start[box, 0] + length[box, 0] * (0.02 if left < right else 0.98),
                )
