"""Checking messages between bags: proofs/rules.md, "Cells". It holds only the messages not yet used."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from mpmath.libmp import from_float, mpf_shift

from certopt.checker.operations import NOUGHT
from certopt.checker.reading import Reader, require
from certopt.checker.slopes import slope_nodes
from certopt.checker.subject import Subject, thin
from certopt.checker.tree import USUAL_BITS
from certopt.reference.decorations import CONTINUOUS, EMPTY
from certopt.reference.ends import DOWN, INF, UP, ZERO, End, from_doubles, least, less, minus, plus

MOST_CELLS = 20_000_000
NATURAL, MEAN_VALUE = -1, -2
# Enough for sums of doubles to be exact.
_BITS = 2400
# Each side's start and length, as exact shares of the variable's range.
Cell = tuple[tuple[float, float], ...]


def corner_values(s: Subject, item: tuple[int, list[int], Cell, int]) -> tuple[Cell, list[End]]:
    """Values at the corners whose multilinear interpolation is below the bag's term on the box."""
    bag, scope, cell, rule = item
    a, term, box, radii = s.a, s.terms[bag], {}, []
    # Cells are searched in doubles, whatever precision the header states.
    a.precision = min(a.precision, USUAL_BITS)
    for i, (start, length) in zip(scope, cell, strict=True):
        lo, hi, half = thin([*s.domain[i], length / 2])
        extent = a.sub(hi, lo)
        box[s.variables[i]] = a.at_most(
            a.add(lo, a.mul(extent, from_doubles(start, start + length))), hi
        )
        # The extra inputs hold the centre.
        box[s.first_extra + i] = a.at_most(
            a.add(lo, a.mul(extent, a.add(thin([start])[0], half))), hi
        )
        radii.append(a.mul(extent, half))
    values, decoration = s.evaluate([term], box)
    if rule == NATURAL:
        return cell, [INF if decoration == EMPTY else values[term][0]] * 2 ** len(scope)
    require(decoration <= CONTINUOUS, "the mean-value form needs a continuous function")
    at_centre, slopes = slope_nodes(s, term)
    s.evaluate([at_centre, *slopes.values()], box, values)
    corners = [values[at_centre]]
    for i, radius in zip(scope, radii, strict=True):
        change = a.mul(values[slopes[i]] if i in slopes else NOUGHT, radius)
        corners = [
            *(a.sub(value, change) for value in corners),
            *(a.add(value, change) for value in corners),
        ]
    return cell, [value[0] for value in corners]


def _scopes(s: Subject, order: list[int]) -> list[list[int]]:
    """Each bag's variables, as bag numbers. All but a bag's own pass on to its parent."""
    require(
        sorted(order) == list(range(s.n)) and len(s.terms) == s.n,
        "the bags do not match the variables",
    )
    turn = {s.variables[i]: b for b, i in enumerate(order)}
    found = [{b, *(turn[v] for v in s.graph.variables([term]))} for b, term in enumerate(s.terms)]
    scopes = []
    for b, members in enumerate(found):
        scopes.append(scope := sorted(members))
        require(scope[0] == b and len(scope) <= 8, "a term is in the wrong bag")
        if len(scope) > 1:
            found[scope[1]].update(scope[1:])
    return scopes


def _halves(cell: Cell, axis: int) -> list[Cell]:
    """The upper half, then the lower."""
    start, length = cell[axis]
    require(length > 2.0**-52, "a cell is too small to halve")
    return [
        (*cell[:axis], (at, length / 2), *cell[axis + 1 :]) for at in (start + length / 2, start)
    ]


def _leaves(reader: Reader, size: int) -> Iterator[tuple[Cell, int]]:
    pending: list[Cell] = [((0.0, 1.0),) * size]
    while pending:
        cell, word = pending.pop(), reader.whole(MEAN_VALUE, size - 1, "a slot")
        if word < 0:
            yield cell, word
        else:
            pending += _halves(cell, word)


def _on_halves(values: list[End], axis: int, direction: str) -> list[list[End]]:
    bit = 1 << axis
    middle = [
        mpf_shift(plus(x, values[v ^ bit], _BITS, direction), -1) for v, x in enumerate(values)
    ]
    return [
        [x if v & bit == side else middle[v] for v, x in enumerate(values)] for side in (bit, 0)
    ]


def _read_message(
    reader: Reader, size: int, proved: dict[Cell, list[End]], offset: End
) -> dict[Cell, list[End]]:
    """Each cell's claim must be below its halves' claims, and a leaf's below all boxes over it."""
    message: dict[Cell, list[End]] = {}
    pending: list[tuple[Cell, list[End], list[End]]] = [(((0.0, 1.0),) * size, [INF] * 2**size, [])]
    while pending:
        cell, ceiling, floor = pending.pop()
        ceiling = list(map(least, ceiling, proved.pop(cell, ceiling)))
        message[cell] = claim = list(map(from_float, reader.words(2**size)))
        require(len(message) <= MOST_CELLS, "a message is too large")
        require(not any(map(less, claim, floor)), "a message is higher on a cell than on its half")
        if (axis := reader.whole(-1, size - 1, "an axis")) >= 0:
            pending += zip(
                _halves(cell, axis),
                _on_halves(ceiling, axis, DOWN),
                _on_halves(claim, axis, UP),
                strict=True,
            )
        else:
            room = (minus(x, offset, _BITS, DOWN) for x in ceiling)
            require(not any(map(less, room, claim)), "a message is higher than its boxes prove")
    require(not proved, "a box has no cell in its bag's message")
    return message


def check_cells(
    s: Subject, reader: Reader, spread: Callable[[Any, Iterable[Any]], Iterator[Any]]
) -> None:
    require(
        all(math.isfinite(end) for side in s.domain for end in side), "cells need a bounded box"
    )
    order = [reader.whole(0, s.n - 1, "a variable") for _ in range(s.n)]
    scopes, total = _scopes(s, order), ZERO
    inboxes: list[list[tuple[list[int], list[int], dict[Cell, list[End]]]]] = [[] for _ in scopes]
    for b, scope in enumerate(scopes):
        variables = [order[v] for v in scope]
        items = ((b, variables, *leaf) for leaf in _leaves(reader, len(scope)))
        proved: dict[Cell, list[End]] = {}
        for box, values in spread(corner_values, items):
            for slots, shadow, message in inboxes[b]:
                received = message[tuple(box[slot] for slot in slots)]
                values = [
                    plus(x, received[w], _BITS, DOWN) for x, w in zip(values, shadow, strict=True)
                ]
            values = list(map(least, values[::2], values[1::2]))
            proved[box[1:]] = list(map(least, values, proved.get(box[1:], values)))
            require(len(proved) <= MOST_CELLS, "a message is too large")
        inboxes[b], offset = [], from_float(reader.words(1)[0])
        message = _read_message(reader, len(scope) - 1, proved, offset)
        total = plus(total, offset, _BITS, DOWN)
        if len(scope) == 1:
            total = plus(total, message[()][0], _BITS, DOWN)
        else:
            parent = scopes[scope[1]]
            slots = [parent.index(v) for v in scope[1:]]
            shadow = [
                sum((v >> slot & 1) << k for k, slot in enumerate(slots))
                for v in range(2 ** len(parent))
            ]
            inboxes[scope[1]].append((slots, shadow, message))
    require(s.reaches((total, total)), "the cells do not prove the bound")
