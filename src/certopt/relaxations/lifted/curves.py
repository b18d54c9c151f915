"""The relations as the kernels' tables, and the tapes that enclose the curves among them."""

from collections.abc import Sequence
from fractions import Fraction
from math import inf

import numpy as np

from certopt.engines.base import Engine, Floats, Intervals
from certopt.engines.tape import Tape
from certopt.model.graph import Graph, Term, operands
from certopt.model.lifting.columns import NONE, Relation
from certopt.primitives.entry import EVERYWHERE, NEGATIVE, POSITIVE, Shape
from certopt.primitives.table import PRIMITIVES
from certopt.relaxations.lifted import layout
from certopt.relaxations.lifted.layout import (
    ARGUMENT,
    CURVE_ROWS,
    FACTOR,
    PRODUCT_ROWS,
    RATIO,
    RESULT,
)

_NOWHERE = (inf, -inf)


def shape_of(relation: Relation) -> Shape:
    """The kernels treat the two sides of 0 apart, so a span may reach across a pole there."""
    op, k = relation.op, relation.exponent
    if op == "powi":
        return Shape(convex=POSITIVE, concave=NEGATIVE) if k % 2 else Shape(convex=EVERYWHERE)
    if op == "pow":
        return Shape(concave=POSITIVE) if 0 < k < 1 else Shape(convex=POSITIVE)
    return PRIMITIVES[op].shape or Shape()


def _node(graph: Graph, relation: Relation, row: int) -> int:
    op, k, z = relation.op, relation.exponent, graph.variable(row)
    if op == "pow":
        return (
            graph.add("sqrt", (z,))
            if 2 * k == 1
            else graph.add(op, (z, graph.constant(Fraction(k))))
        )
    return graph.add(op, (z,), int(k) if op == "powi" else None)


def _is_square(relation: Relation) -> bool:
    return (relation.op, relation.exponent, relation.factor) == ("powi", 2, NONE)


class Curves:
    """Each product has four rows, and each other relation has a curve's. They come first in a matrix."""

    def __init__(self, relations: Sequence[Relation], engine: Engine) -> None:
        self._engine = engine
        products, curves, columns, codes = [], [], list[int](), list[int]()
        for number, own in enumerate(relations):
            head, first = [number, own.result, own.argument], len(codes)
            count = PRODUCT_ROWS if own.op == "mul" else CURVE_ROWS
            columns += [own.result, own.argument, max(own.factor, 0)] * count
            codes += [-1 - layout.CODES * number - min(k, layout.FIRST_LINE) for k in range(count)]
            if own.op == "mul":
                products.append([*head, own.factor, first])
                continue
            kind = layout.NO_TANGENTS if own.op == "abs" else layout.SQUARE * _is_square(own)
            curves.append([*head, own.factor, first, own.ratio, kind])
            products += [[*head, own.argument, NONE]] * _is_square(own)
        self.products = np.array(products, dtype=np.int64).reshape(-1, 5)
        self.table = np.array(curves, dtype=np.int64).reshape(-1, 7)
        self.columns, self.codes = np.array(columns, dtype=np.int64), np.array(codes, dtype=float)
        listed = [relations[own[0]] for own in curves]
        self.shapes = np.array(list(map(self._shape_row, listed)), dtype=float).reshape(-1, 6)
        self._tape = self._value_tape(listed)
        narrows = [own.factor == NONE and not _is_square(own) for own in listed]
        self.narrowing = self.table[np.array(narrows, dtype=bool)]
        self._inputs = np.concatenate((self.narrowing[:, ARGUMENT], self.narrowing[:, RESULT]))
        self._revise = self._narrowing_tape([relations[k] for k in self.narrowing[:, 0]])
        self.cost = sum(12 if _is_square(own) else 250 for own in listed)

    def __len__(self) -> int:
        return len(self.table)

    @staticmethod
    def _shape_row(relation: Relation) -> list[float]:
        shape, least = shape_of(relation), -inf if relation[::4] == ("powi", 2) else 0.0
        return [*(shape.convex or _NOWHERE), *(shape.concave or _NOWHERE), shape.period or 0, least]

    @staticmethod
    def _value_tape(relations: Sequence[Relation]) -> Tape:
        graph, values, slopes = Graph(), [], []
        for row, relation in enumerate(relations):
            values.append(node := _node(graph, relation, row))
            rule = PRIMITIVES[graph.nodes[node][0]].partials
            slopes.append(
                graph.plus(
                    graph.zero, (rule(Term(graph, node), *operands(graph, node))[0] * 1).number
                )
            )
        return Tape(graph, values + slopes, watched=[])

    @staticmethod
    def _narrowing_tape(relations: Sequence[Relation]) -> Tape:
        graph, images, preimages = Graph(), [], []
        for row, relation in enumerate(relations):
            images.append(node := _node(graph, relation, row))
            result = Term(graph, graph.variable(len(relations) + row))
            rule = PRIMITIVES[graph.nodes[node][0]].preimage
            found = rule(result, *operands(graph, node))[0].number if rule else graph.variable(row)
            preimages.append(found)
        return Tape(graph, images + preimages, watched=[])

    def sides(self, box: Floats) -> Floats:
        """Of each curve's argument, which for a perspective is the ratio."""
        columns = np.where(self.table[:, FACTOR] < 0, self.table[:, ARGUMENT], self.table[:, RATIO])
        unknown = self.shapes[:, layout.LEAST], np.full(len(self), inf)
        return np.where(columns < 0, unknown, box[:, columns])

    def at(self, points: Floats) -> Intervals:
        """Each curve at its row of points, and then each one's slope."""
        if not len(points):
            return np.empty((2, 0, layout.POINTS))
        return self._engine.run(self._tape, np.array((points, points)))[0]

    def revised(self, box: Floats) -> Intervals:
        """The image of each curve that narrows, and then each one's preimage."""
        return self._engine.run(self._revise, box.take(self._inputs, axis=1)[:, :, None])[0]
