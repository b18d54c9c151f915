"""Bounding the bags' terms on boxes. Terms that differ only in their constants share a tape."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from certopt.decomposition.cells.messages import LARGE
from certopt.engines.base import Floats, Indices, Intervals, magnitude
from certopt.engines.formula import Formula, stacked
from certopt.engines.function import natural_bound
from certopt.engines.tape import Tape
from certopt.model.graph import Graph
from certopt.model.slopes import SlopeDifferentiator
from certopt.reference.decorations import CONTINUOUS
from certopt.runtime import tuning
from certopt.tree.run import Run

Shape = tuple[tuple[str, tuple[int, ...], Any], ...]


@dataclass(frozen=True)
class Corners:
    """A lower bound on a term over each box. Every array has a row for each box."""

    # At the box's corners; -inf where there is no bound.
    values: Floats
    # Whether that is the mean-value form, rather than the natural bound.
    sloped: np.ndarray
    # How far it is below the term at the centre, shared out among the slots.
    slack_by_slot: Floats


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


def _slope_tape(graph: Graph, root: int, width: int, first_centre: int) -> Tape:
    """From a box, the constants and the centre: the value on each, then the slopes from the centre."""
    differentiator = SlopeDifferentiator(graph, [root], width, first_centre)
    found = differentiator.gradient(root)
    slopes = [found.get(slot, graph.zero) for slot in range(width)]
    return Tape(graph, [root, differentiator.at_point[root], *slopes], watched=[root])


def _placement_tape() -> Tape:
    """From a side, its centre and its radius as shares of a range: enclosures of the three."""
    formula = Formula()
    side, centre, radius, lo, hi = formula.inputs(5)
    extent = hi - lo
    placed = [(lo + extent * share).call("at_most", hi) for share in (side, centre)]
    return formula.tape([*placed, extent * radius])


def _corner_tape(width: int) -> Tape:
    formula = Formula()
    corners, slopes, radii = (formula.inputs(rows) for rows in (1, width, width))
    for slope, radius in zip(slopes, radii, strict=True):
        change = slope * radius
        corners = [*(value - change for value in corners), *(value + change for value in corners)]
    return formula.tape(corners)


class BagTerms:
    def __init__(
        self,
        run: Run,
        graph: Graph,
        roots: Sequence[int],
        scopes: Sequence[Sequence[int]],
        box: Floats,
    ) -> None:
        self._run = run
        self._engine = engine = run.engine
        self._width = width = max(map(len, scopes))
        # The range of each slot of each bag; unused slots are fixed at 0.
        self.ranges = np.zeros((2, width, len(roots)))
        members: dict[Shape, list[tuple[int, list[int]]]] = {}
        for bag, (root, variables) in enumerate(zip(roots, scopes, strict=True)):
            self.ranges[:, : len(variables), bag] = box[:, list(variables)]
            shape, constants = _shape(graph, root, variables, width)
            members.setdefault(shape, []).append((bag, constants))
        self._family = np.empty(len(roots), dtype=np.intp)
        self._member = np.empty(len(roots), dtype=np.intp)
        self._families: list[tuple[Tape, Intervals]] = []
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
            tape = _slope_tape(own, numbers[-1], width, width + parameters.shape[1])
            self._families.append((tape, parameters))
        self._placement, self._corners = _placement_tape(), _corner_tape(width)
        sizes = [len(tape) for tape, _ in self._families]
        self.size = float(np.mean(np.take(sizes, self._family)))
        self.shapes = len(sizes)

    def bound(self, bags: np.ndarray, start: Floats, length: Floats) -> Corners:
        """On boxes whose sides (boxes × slots) are given as exact shares of the variables' ranges."""
        count, width = start.shape
        found = Corners(np.empty((count, 2**width)), np.empty(count, bool), np.empty(start.shape))
        order = self._family[bags].argsort(kind="stable")

        def fill(first: int) -> None:
            rows = order[first : first + tuning.CELL_BOXES_AT_ONCE]
            if first and self._run.halted():
                found.values[rows], found.sloped[rows], found.slack_by_slot[rows] = (
                    -np.inf,
                    False,
                    0.0,
                )
                return
            sides = (
                np.ascontiguousarray(shares.take(rows, axis=0).T) for shares in (start, length)
            )
            values, found.sloped[rows], slack_by_slot = self._bound(bags[rows], *sides)
            found.values[rows], found.slack_by_slot[rows] = values.T, slack_by_slot.T

        self._run.threads.map(fill, range(0, count, tuning.CELL_BOXES_AT_ONCE))
        return found

    def _bound(
        self, bags: Indices, start: Floats, length: Floats
    ) -> tuple[Floats, np.ndarray, Floats]:
        lanes = np.empty((2, 5, *start.shape))
        lanes[0, 0], lanes[1, 0], lanes[:, 1], lanes[:, 2] = (
            start,
            start + length,
            start + length / 2,
            length / 2,
        )
        lanes[:, 3:] = self.ranges.take(bags, axis=2)
        placed = self._engine.run(self._placement, lanes.reshape(2, 5, -1))[0]
        boxes, centre, radius = placed.reshape(2, 3, *start.shape).swapaxes(0, 1)

        natural, regular = np.empty(len(bags)), np.empty(len(bags), dtype=bool)
        at_centre, gradient = np.empty((2, 1, len(bags))), np.empty_like(boxes)
        families, starts = np.unique(self._family[bags], return_index=True)
        for family, first, last in zip(families, starts, [*starts[1:], len(bags)], strict=True):
            (tape, parameters), part = self._families[family], slice(first, last)
            given = parameters.take(self._member[bags[part]], axis=2)
            inputs = stacked(boxes[:, :, part], given, centre[:, :, part])
            rows, decoration = self._engine.run(tape, inputs)
            natural[part], regular[part] = natural_bound(rows, decoration), decoration <= CONTINUOUS
            at_centre[:, :, part], gradient[:, :, part] = rows[:, 1:2], rows[:, 2:]

        corners = self._engine.run(self._corners, stacked(at_centre, gradient, radius))[0][0]
        # A slope is worth keeping even if it costs a little here, because it may cancel later.
        mean = corners.mean(axis=0)
        sloped = regular & ((mean + 2 * corners.min(axis=0)) / 3 > natural)
        slack = np.fmin(np.abs(at_centre[1, 0] - np.where(sloped, mean, natural)), LARGE)
        doubt = np.where(sloped, gradient[1] - gradient[0], magnitude(gradient)) * radius[1]
        total = doubt.sum(axis=0)
        doubt = np.where((total > 0) & (total < np.inf) & regular, doubt, length * (radius[1] > 0))
        slack_by_slot = slack * doubt / np.maximum(doubt.sum(axis=0), 1e-300)
        return np.where(sloped, corners, natural), sloped, slack_by_slot
