"""Min-sum messages along the tree of bags, compiled.

Every function here is given by its values at the corners of a box, and is multilinear between
them. So slopes travel with the messages and cancel where they meet: the bound is good to second
order. Bit s of a corner's number says which end it takes in slot s; slot 0 is the bag's own variable.

A message lives on a binary tree of cells over the shared variables. A box is linked to the cell
that is its shadow: link 0 for the bag's own message, then one for each child's.
"""

from functools import partial
from typing import Any

import numpy as np

from certopt.engines.fast.compilation import compiled, helper

# Values are clamped to ±LARGE. Lowering one is sound; raising one voids the bound.
LARGE = 1e150
# An unsigned index spares Numba's test for a negative one.
_at: Any = np.uint64
_inlined = partial(helper, forceinline=True)


@helper
def _down(x: float) -> float:
    """At most the exact result of the one operation that gave x."""
    return x - (abs(x) * 2.0**-52 + 1e-300)


@helper
def _least(x: float, y: float) -> float:
    """One instruction, where `min` branches. Clamping has ruled out NaN."""
    return x if x < y else y


@helper
def _most(x: float, y: float) -> float:
    return x if x > y else y


@_inlined
def _add_children(
    values: np.ndarray,
    box: Any,
    links: np.ndarray,
    link: Any,
    below: np.ndarray,
    shadow: np.ndarray,
    up: np.ndarray,
    corners: int,
    total: np.ndarray,
) -> None:
    """Set `total` to the box's own values plus its children's messages, rounded down."""
    for v in range(corners):
        total[v] = values[box, v]
    for k in range(len(below)):
        cell, c = _at(links[link + _at(k + 1)]), _at(below[k])
        for v in range(corners):
            total[v] = _down(total[v] + up[cell, _at(shadow[c, v])])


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
    for place in range(len(cells)):
        cell = _at(cells[place])
        left, right, bit = _at(child[cell]), _at(child[cell] + 1), 1 << axis[cell]
        for lo in range(corners if left else 0):
            if not lo & bit:
                hi = _at(lo | bit)
                a, b = values[cell, lo], values[cell, hi]
                centre = _down(0.5 * (a + b))
                values[left, lo] = _least(values[left, lo], a)
                values[left, hi] = _least(values[left, hi], centre)
                values[right, lo] = _least(values[right, lo], centre)
                values[right, hi] = _least(values[right, hi], b)
    for place in range(len(cells) - 1, -1, -1):
        cell, lost = _at(cells[_at(place)]), 0.0
        left, right, bit = _at(child[cell]), _at(child[cell] + 1), 1 << axis[cell]
        for lo in range(corners if left else 0):
            if not lo & bit:
                # The line keeps the lower end, and bends down to pass under the middle.
                hi = _at(lo | bit)
                a, b = values[left, lo], values[right, hi]
                centre = _least(values[left, hi], values[right, lo])
                low = _least(_least(a, b), centre)
                high = _most(low, _least(_most(a, b), _down(2 * centre - low)))
                values[cell, lo], values[cell, hi] = (low, high) if a < b else (high, low)
                lost += _most(a, b) - high + _least(a, b) - low
        loss[cell] = lost / corners + 0.5 * (loss[left] + loss[right]) if left else 0.0


@compiled(
    "void(i8[::1], i8[::1], i8[::1], i8[:,::1], i8[::1], i4[::1], i8[::1], i4[::1], f8[:,::1], i8[::1],"
    " i4[::1], i4[::1], i1[::1], f8[:,:,::1], f8[:,::1], f8[::1], f8[::1], f8[::1], i8, i8)",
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
    start: int,
    stop: int,
) -> None:
    """Up the tree, which proves the bound; then down, which only estimates where to bisect.

    One call takes the bags from `start` up to `stop`, or, if that is lower, down to it.
    Bag b has size[b] variables, and its boxes and cells are listed from first_box[b] and
    first_cell[b]. Corner v of its parent's boxes is corner shadow[b, v] of its cells.
    messages[0] goes up, less offset[b], and messages[1] comes down. Each listed box's `excess` is
    how far the best total through it is above the best of its bag. `total` is scratch.
    """
    up, down = messages[0], messages[1]
    for b in range(start, stop):
        corners, below = 1 << size[b], children[first_child[b] : first_child[b + 1]]
        own = cells[first_cell[b] : first_cell[b + 1]]
        for cell in own:
            # A half whose boxes all rest is not listed, and counts as a leaf.
            for k in range(0 if cell == b else 1, 3 if child[cell] else 1):
                half = _at(child[cell] + k - 1 if k else cell)
                losses[0, half] = losses[1, half] = 0.0
                for v in range(up.shape[1]):
                    up[half, v] = down[half, v] = LARGE
        for box in boxes[first_box[b] : first_box[b + 1]]:
            link = _at(first_link[_at(box)])
            _add_children(values, _at(box), links, link, below, shadow, up, corners, total)
            cell = _at(links[link])
            for v in range(corners >> 1):
                up[cell, v] = _least(up[cell, v], _least(total[2 * v], total[2 * v + 1]))
        least = LARGE
        for cell in own:
            for v in range(corners >> 1):
                least = _least(least, up[_at(cell), v])
        for cell in own:
            for v in range(corners >> 1):
                up[_at(cell), v] = _down(up[_at(cell), v] - least)
        offset[b] = least
        _settle(own, child, axis, corners >> 1, up, losses[0])

    for b in range(start - 1, stop - 1, -1):
        corners, below = 1 << size[b], children[first_child[b] : first_child[b + 1]]
        own = cells[first_cell[b] : first_cell[b + 1]]
        if size[b] == 1:
            down[own[0], 0] = 0.0
        _settle(own, child, axis, corners >> 1, down, losses[1])
        least = np.inf
        for place in range(first_box[b], first_box[b + 1]):
            box = _at(boxes[_at(place)])
            link, best = _at(first_link[box]), np.inf
            _add_children(values, box, links, link, below, shadow, up, corners, total)
            cell = _at(links[link])
            for v in range(corners):
                total[v] += down[cell, v >> 1] - offset[b]
                best = _least(best, total[v])
            for k in range(len(below) if best < 0.1 * LARGE else 0):
                cell, c = _at(links[link + _at(k + 1)]), _at(below[k])
                for v in range(corners):
                    w = _at(shadow[c, v])
                    down[cell, w] = _least(down[cell, w], total[v] - up[cell, w])
            excess[_at(place)], least = best, _least(least, best)
        for place in range(first_box[b], first_box[b + 1]):
            excess[place] -= least


@compiled(
    "void(i8[:,::1], i8[::1], i8[::1], i8[:,::1], i8[::1], i4[::1], i8[::1], i4[::1], f8[:,::1], f8[:,::1],"
    " f4[:,::1], f8[:,::1], f8[::1])",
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
                # A flat bound says nothing, and its slack was measured in the middle.
                share = 0.5 if left == right else 0.02 if left < right else 0.98
                least, point[b] = min(left, right), start[box, 0] + length[box, 0] * share
