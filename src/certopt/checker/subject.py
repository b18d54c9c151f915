"""One lemma's functions, evaluated with their derivatives on boxes of its own variables."""

from collections.abc import Iterable, Sequence
from copy import copy
from typing import Any

from certopt.checker.operations import NOUGHT
from certopt.checker.reading import index, number
from certopt.checker.scalar import Condition, Scalar
from certopt.checker.statement import Statement, enclose
from certopt.reference.conditionals import decorate, has_conditional
from certopt.reference.decorations import SMOOTH
from certopt.reference.ends import MINUS_INF, ZERO, End, Interval, from_doubles

Box = Sequence[Interval]
Values = dict[int, Interval]


def thin(numbers: Iterable[float]) -> list[Interval]:
    return [from_doubles(x, x) for x in numbers]


def points(ends: Iterable[End]) -> list[Interval]:
    return [(x, x) for x in ends]


def paired(ends: Sequence[Any]) -> list[Any]:
    """Intervals, from their lower and upper ends in turn."""
    return list(zip(ends[::2], ends[1::2], strict=True))


class Subject:
    """The claim: roots[0] >= bound wherever it is defined and the other roots are in their ranges."""

    def __init__(self, statement: Statement, lemma: dict[str, Any]) -> None:
        self.graph, self.lemma, self.in_cover = statement.graph, lemma, statement.is_cover
        self.a = Scalar(statement.precision)
        searched = statement.searched
        self.constraints = [
            index(j, len(searched.constraints), "a constraint") for j in lemma["constraints"]
        ]
        self.roots = [
            statement.node(lemma["node"]),
            *(searched.constraints[j] for j in self.constraints),
        ]
        self.terms = [statement.node(place) for place in lemma["terms"]]
        self.bound = number(lemma["bound"])
        self.claim = enclose(self.bound, statement.precision)[1]
        self.ranges = [(MINUS_INF, self.claim), *(statement.ranges[j] for j in self.constraints)]
        self.variables = self.graph.variables([*self.roots, *self.terms])
        self.n, self.m = len(self.variables), len(self.constraints)
        self.position = {variable: k for k, variable in enumerate(self.variables)}
        self.domain = [searched.box[i] for i in self.variables]
        self._edges = [statement.edges[i] for i in self.variables]
        self.integer = [i in searched.integers for i in self.variables]
        # Further inputs, such as multipliers, take the indices after the model's variables.
        self.first_extra = statement.n
        # What is worked out once for the lemma. Copies on other arithmetics share it.
        self.cache: dict[Any, Any] = {}

    def on(self, a: Scalar) -> "Subject":
        """The same lemma on another arithmetic, which may round its claim up."""
        other = copy(self)
        other.a, other.ranges = a, [a.constant(self.ranges[0]), *self.ranges[1:]]
        other.claim = other.ranges[0][1]
        return other

    def edges(self, i: int) -> list[Interval]:
        """Enclosures of the two values of a variable at which a minimizer need not be stationary."""
        return [self.a.constant(edge) for edge in self._edges[i]]

    def extra(self, k: int) -> int:
        return self.graph("var", value=self.first_extra + k)

    def order(self, roots: Iterable[int]) -> list[int]:
        if (key := ("order", tuple(roots))) not in self.cache:
            self.cache[key] = self.graph.order(key[1])
        return self.cache[key]

    def evaluate(
        self, roots: Iterable[int], box: Box | Values, values: Values | None = None
    ) -> tuple[Values, Any]:
        """Enclosures, and the decoration of the nodes not yet in `values`.

        The box is a dict by the model's indices, or our variables in order, then extra inputs.
        """
        values, roots = {} if values is None else values, tuple(roots)
        self.a.decoration = SMOOTH
        missing = [k for k in self.order(roots) if k not in values]
        self.a.evaluate(self.graph.nodes, missing, self.inputs(box), values, roots)
        return values, self.a.decoration

    def inputs(self, box: Box | Values) -> Any:
        """By the model's indices."""
        if isinstance(box, dict):
            return box
        return dict(zip(self.variables, box, strict=False)) | dict(
            enumerate(box[self.n :], self.first_extra)
        )

    def decorated(
        self, roots: Sequence[int], box: Box, assumed: Values | None = None
    ) -> tuple[Values, dict[int, Any]]:
        """As `evaluate`, with some nodes cut down; and each node's decoration, if there are jumps."""
        a, nodes, order = self.a, self.graph.nodes, self.order(roots)
        if not (assumed or has_conditional(nodes, order)):
            return self.evaluate(roots, box)[0], {}
        values: Values = {}
        decorations: dict[int, Any] = {}
        decorate(a, nodes, order, self.inputs(box), values, decorations, assumed)
        a.decoration = SMOOTH
        for root in roots:
            a.note(decorations[root])
        return values, decorations

    def value(self, root: int, box: Box) -> Interval:
        return self.evaluate([root], box)[0][root]

    def gradient(self, root: int) -> dict[int, int]:
        """The node of each partial derivative, by the variable's position in a box."""
        if (key := ("gradient", root)) not in self.cache:
            partials = self.graph.gradient(root).items()
            self.cache[key] = {self.position[i]: d for i, d in partials if i in self.position}
        return self.cache[key]

    def slopes(self, root: int, box: Box, values: Values) -> list[Interval]:
        gradient = self.gradient(root)
        self.evaluate(gradient.values(), box, values)
        return [values[gradient[i]] if i in gradient else NOUGHT for i in range(self.n)]

    def hessian(self, root: int, box: Box, values: Values) -> list[dict[int, Interval]]:
        """Row i holds the entries j >= i that are not plainly zero."""
        first = self.gradient(root)
        rows = [
            {j: d for j, d in self.gradient(first.get(i, 0)).items() if d and j >= i}
            for i in range(self.n)
        ]
        self.evaluate((d for row in rows for d in row.values()), box, values)
        return [{j: values[d] for j, d in row.items()} for row in rows]

    def total(self, terms: Iterable[Interval]) -> Interval:
        """In pairs, so that the quick arithmetic can do many of the additions at once."""
        level = list(terms) or [NOUGHT]
        while len(level) > 1:
            level = [*map(self.a.add, level[::2], level[1::2]), *level[len(level) & ~1 :]]
        return level[0]

    def reaches(self, value: Interval) -> Condition:
        return self.a.no(self.a.less(value[0], self.claim))

    def is_positive(self, x: End) -> Condition:
        return self.a.less(ZERO, x)

    def is_negative(self, x: End) -> Condition:
        return self.a.less(x, ZERO)

    def is_bounded(self, x: Interval) -> Condition:
        return self.a.finite(x[0]) & self.a.finite(x[1])

    def is_inside(self, x: Interval, y: Interval) -> Condition:
        return self.a.no(self.a.less(x[0], y[0]) | self.a.less(y[1], x[1]))

    def hull(self, x: Interval, y: Interval) -> Interval:
        return self.a.least(x[0], y[0]), self.a.greatest(x[1], y[1])
