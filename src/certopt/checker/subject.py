"""One lemma's functions, evaluated with their derivatives on boxes of its own variables."""

from collections.abc import Iterable, Sequence
from functools import cached_property, reduce
from typing import Any, cast

from certopt.checker.operations import NOUGHT
from certopt.checker.reading import index, number
from certopt.checker.statement import Statement, enclose
from certopt.reference.arithmetic import Arithmetic
from certopt.reference.decorations import SMOOTH
from certopt.reference.ends import MINUS_INF, Interval, from_doubles, less

Box = Sequence[Interval]
Values = dict[int, Interval]


def thin(numbers: Iterable[float]) -> list[Interval]:
    return [from_doubles(x, x) for x in numbers]


class Subject:
    """The claim: roots[0] >= bound wherever it is defined and the other roots are in their ranges."""

    def __init__(self, statement: Statement, lemma: dict[str, Any]) -> None:
        self.graph = statement.graph
        self.a = Arithmetic(statement.precision)
        self.constraints = [
            index(j, len(statement.constraints), "a constraint") for j in lemma["constraints"]
        ]
        self.roots = [
            statement.node(lemma["node"]),
            *(statement.constraints[j] for j in self.constraints),
        ]
        self.terms = [statement.node(place) for place in lemma["terms"]]
        self.bound = number(lemma["bound"])
        self.claim = enclose(self.bound, statement.precision)[1]
        self.ranges = [(MINUS_INF, self.claim), *(statement.ranges[j] for j in self.constraints)]
        self.variables = self.graph.variables([*self.roots, *self.terms])
        self.n = len(self.variables)
        self.domain = [statement.box[i] for i in self.variables]
        self.edges = [statement.edges[i] for i in self.variables]
        self.integer = [statement.model.integer[i] for i in self.variables]
        # Further inputs, such as multipliers, take the indices after the model's variables.
        self.first_extra = statement.n
        self._orders: dict[tuple[int, ...], list[int]] = {}
        self._gradients: dict[int, dict[int, int]] = {}

    @cached_property
    def position(self) -> dict[int, int]:
        return {variable: k for k, variable in enumerate(self.variables)}

    def extra(self, k: int) -> int:
        return self.graph("var", value=self.first_extra + k)

    def order(self, roots: Iterable[int]) -> list[int]:
        key = tuple(roots)
        if key not in self._orders:
            self._orders[key] = self.graph.order(key)
        return self._orders[key]

    def evaluate(
        self, roots: Iterable[int], box: Box | Values, values: Values | None = None
    ) -> tuple[Values, int]:
        """Enclosures, and the decoration of the nodes not yet in `values`.

        The box is a dict by the model's indices, or our variables in order, then extra inputs.
        """
        values, inputs = {} if values is None else values, cast(Any, box)
        if not isinstance(box, dict):
            inputs = dict(zip(self.variables, box, strict=False))
            inputs.update(enumerate(box[self.n :], self.first_extra))
        self.a.decoration = SMOOTH
        self.a.evaluate(
            self.graph.nodes, [k for k in self.order(roots) if k not in values], inputs, values
        )
        return values, self.a.decoration

    def gradient(self, root: int) -> dict[int, int]:
        """The node of each partial derivative, by the variable's position in a box."""
        if root not in self._gradients:
            partials = self.graph.gradient(root).items()
            self._gradients[root] = {self.position[i]: d for i, d in partials if i in self.position}
        return self._gradients[root]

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
        return reduce(self.a.add, terms, NOUGHT)

    def reaches(self, value: Interval) -> bool:
        return not less(value[0], self.claim)
