"""Bounding the bags' terms on tuples of cells. Terms that differ only in constants share a tape."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from certopt.bounds.formula import stacked
from certopt.bounds.function import Function
from certopt.engines.base import Engine, Floats, Intervals, middle
from certopt.engines.tape import Tape
from certopt.model.graph import Graph
from certopt.search.cells.messages import CENTRE_HI, CENTRE_LO, NATURAL, SLOPES
from certopt.search.stages import natural_bound
from certopt.states import CONTINUOUS

Shape = tuple[tuple[str, tuple[int, ...], Any], ...]
_AT_ONCE = 2**14


def _shape(
    graph: Graph, root: int, variables: Sequence[int], width: int
) -> tuple[Shape, list[int]]:
    """The expression with slots for its variables, and further inputs for its rational constants."""
    shape: list[tuple[str, tuple[int, ...], Any]] = []
    constants: list[int] = []
    places: dict[int, int] = {}

    def place(number: int) -> int:
        if number in graph.rationals:
            shape.append(("var", (), width + len(constants)))
            constants.append(number)
            return len(shape) - 1
        return places[number]

    pending = [root] if root not in graph.rationals else []
    while pending:
        op, args, value = graph.nodes[pending[-1]]
        missing = [arg for arg in args if arg not in places and arg not in graph.rationals]
        if missing:
            pending += missing
        elif (number := pending.pop()) not in places:
            operands = tuple(map(place, args))
            shape.append((op, operands, variables.index(value) if op == "var" else value))
            places[number] = len(shape) - 1
    if not shape:
        place(root)
    return tuple(shape), constants


class BagTerms:
    def __init__(
        self, engine: Engine, graph: Graph, roots: Sequence[int], scopes: Sequence[Sequence[int]]
    ) -> None:
        self._width = width = max(map(len, scopes))
        members: dict[Shape, list[tuple[int, list[int]]]] = {}
        for bag, (root, variables) in enumerate(zip(roots, scopes, strict=True)):
            shape, constants = _shape(graph, root, variables, width)
            members.setdefault(shape, []).append((bag, constants))
        self._family = np.empty(len(roots), dtype=np.intp)
        self._member = np.empty(len(roots), dtype=np.intp)
        self._families: list[tuple[Function, Intervals]] = []
        for shape, bags in members.items():
            own = Graph()
            numbers: list[int] = []
            for op, args, value in shape:
                numbers.append(own.add(op, tuple(numbers[arg] for arg in args), value))
            listed = [number for _, constants in bags for number in constants]
            enclosed = engine.run(Tape(graph, listed), np.zeros((2, 0, 1)))[0]
            parameters = enclosed.reshape(2, len(bags), len(bags[0][1])).transpose(0, 2, 1)
            self._family[[bag for bag, _ in bags]] = len(self._families)
            self._member[[bag for bag, _ in bags]] = np.arange(len(bags))
            self._families.append((Function(engine, own, numbers[-1], width), parameters))
        sizes = [len(f.gradient_tape) + len(f.value_tape) for f, _ in self._families]
        self.size = float(np.mean(np.take(sizes, self._family)))
        self.shapes = len(sizes)

    def bound(self, bags: np.ndarray, cells: np.ndarray, sides: Floats) -> Floats:
        """A row of `messages.values` for each tuple of cells, given its bag."""
        values = np.empty((len(bags), SLOPES + 2 * self._width))
        family = self._family[bags]
        order = family.argsort(kind="stable")
        ends = np.bincount(family, minlength=len(self._families)).cumsum().tolist()
        for (function, parameters), start, end in zip(
            self._families, [0, *ends], ends, strict=False
        ):
            for first in range(start, end, _AT_ONCE):
                rows = order[first : min(first + _AT_ONCE, end)]
                boxes = sides.take(cells[rows].T, axis=1)
                given = parameters.take(self._member[bags[rows]], axis=2)
                over = function.first_order(stacked(boxes, given))
                at_centre, state = function.natural(stacked(middle(boxes), given))
                block = np.empty((values.shape[1], len(rows)))
                block[NATURAL] = natural_bound(over.value, over.state)
                block[CENTRE_LO] = np.where(over.state <= CONTINUOUS, at_centre[0, 0], -np.inf)
                block[CENTRE_HI] = np.where(state <= CONTINUOUS, at_centre[1, 0], np.inf)
                block[SLOPES::2], block[SLOPES + 1 :: 2] = over.gradient
                values[rows] = block.T
        return values
