"""Verifying a witness on mpmath, in the user's own model rather than the rewritten one."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import reduce
from typing import Any

from certopt.certificate.description import number_text
from certopt.model.derivatives import Differentiator
from certopt.model.flat import Model, bound_nodes
from certopt.model.graph import Graph
from certopt.reference.arithmetic import Arithmetic
from certopt.reference.decorations import CONTINUOUS, DEFINED
from certopt.reference.ends import (
    INF,
    MINUS_INF,
    ZERO,
    Interval,
    double_up,
    from_doubles,
    from_ratio,
    less,
)
from certopt.reference.exact import enclose_exactly
from certopt.runtime.halting import pause

# A variable's value: a rational, or None for "exactly its lower bound".
Point = list[Fraction | None]


@dataclass(frozen=True)
class SquareSystem:
    """Equalities that are solved within `radii` of the point, in as many unknowns."""

    equations: Sequence[int] = ()
    unknowns: Sequence[int] = ()
    radii: Sequence[Fraction] = ()
    # An approximate inverse of their Jacobian.
    inverse: Sequence[Sequence[Fraction]] = ()


@dataclass(frozen=True)
class Evidence:
    point: Point
    sides: list[Interval]
    # An enclosure of the value that is minimised, found at `precision` bits.
    value: Interval
    precision: int
    system: SquareSystem = field(default_factory=SquareSystem)

    @property
    def upper(self) -> float:
        return double_up(self.value[1])

    @property
    def description(self) -> dict[str, Any]:
        """As a certificate holds it."""
        return {
            "point": ["lo" if x is None else number_text(x) for x in self.point],
            "precision": self.precision,
            "equations": list(self.system.equations),
            "unknowns": list(self.system.unknowns),
            "radii": list(map(number_text, self.system.radii)),
            "inverse": [list(map(number_text, row)) for row in self.system.inverse],
        }


def enclose(x: Fraction | Interval, precision: int) -> Interval:
    return from_ratio(x.numerator, x.denominator, precision) if isinstance(x, Fraction) else x


class Verifier:
    def __init__(self, model: Model, eq_tol: float) -> None:
        self.model = model
        self.graph = Graph() if model.conditions else model.graph
        self.roots = (
            self.graph.include(model.graph, model.roots) if model.conditions else model.roots
        )
        self._order = self.graph.reachable(self.roots)
        slack = from_doubles(-eq_tol, eq_tol)
        self._ranges = [slack if c.equality else (MINUS_INF, ZERO) for c in model.conditions]
        self._differentiator = Differentiator(self.graph)
        self._gradients: dict[int, dict[int, int]] = {}

    def gradient(self, constraint: int) -> dict[int, int]:
        if constraint not in self._gradients:
            self._gradients[constraint] = self._differentiator.gradient(self.roots[1 + constraint])
        return self._gradients[constraint]

    def verify(
        self, point: Point, precision: int, system: SquareSystem | None = None
    ) -> Evidence | None:
        """proofs/rules.md, "Existence"."""
        system, model = system or SquareSystem(), self.model
        known = model.graph.rationals
        ends = bound_nodes(model.variables)
        bounds, _ = enclose_exactly(model.graph.nodes, model.graph.reachable(ends), [], precision)
        centre: list[Any] = [
            known.get(v.lo, bounds[v.lo]) if x is None and v.lo is not None else x
            for v, x in zip(model.variables, point, strict=True)
        ]
        box = list(centre)
        for i, radius in zip(system.unknowns, system.radii, strict=True):
            box[i] = (
                enclose(centre[i] - radius, precision)[0],
                enclose(centre[i] + radius, precision)[1],
            )
        sides = [enclose(x, precision) for x in box]
        for v, given, x, (lo, hi) in zip(model.variables, point, box, sides, strict=True):
            above = (
                v.lo is None
                or given is None
                or x == known.get(v.lo)
                or not less(lo, bounds[v.lo][1])
            )
            pinned = given is None and v.lo == v.hi
            below = v.hi is None or pinned or x == known.get(v.hi) or not less(bounds[v.hi][0], hi)
            if not (above and below) or (v.integer and getattr(x, "denominator", 0) != 1):
                return None
        values, decoration = enclose_exactly(
            self.graph.nodes, self._order, box, precision, self.roots
        )
        solved = {self.roots[1 + j] for j in system.equations}
        for node, (least, most) in zip(self.roots[1:], self._ranges, strict=True):
            if node not in solved and (less(values[node][0], least) or less(most, values[node][1])):
                return None
        if decoration > DEFINED or (
            solved and not self._has_solution(system, centre, box, precision)
        ):
            return None
        value = values[self.roots[0]]
        if model.sense == "max":
            value = Arithmetic(precision).neg(value)
        return Evidence(point, sides, value, precision, system) if value[1] != INF else None

    def _has_solution(
        self, system: SquareSystem, centre: list[Any], box: list[Any], precision: int
    ) -> bool:
        """Krawczyk's test."""
        graph, a = self.graph, Arithmetic(precision)
        roots = [self.roots[1 + j] for j in system.equations]
        order = graph.reachable(roots)
        if enclose_exactly(graph.nodes, order, box, precision, roots)[1] > CONTINUOUS:
            return False
        residuals, _ = enclose_exactly(graph.nodes, order, centre, precision)
        gradients = [self.gradient(j) for j in system.equations]
        columns = [[(r, g[i]) for r, g in enumerate(gradients) if i in g] for i in system.unknowns]
        entries = graph.reachable(node for column in columns for _, node in column)
        slopes, _ = enclose_exactly(graph.nodes, entries, box, precision)
        steps = [a.sub(box[i], enclose(centre[i], precision)) for i in system.unknowns]
        for k, i in enumerate(system.unknowns):
            pause()
            row = [enclose(-y, precision) for y in system.inverse[k]]
            terms = [enclose(centre[i], precision)]
            terms += (a.mul(y, residuals[root]) for y, root in zip(row, roots, strict=True))
            for j, column in enumerate(columns):
                products = (a.mul(row[r], slopes[node]) for r, node in column)
                terms.append(
                    a.mul(reduce(a.add, products, enclose(Fraction(j == k), 53)), steps[j])
                )
            lo, hi = reduce(a.add, terms)
            if not (less(box[i][0], lo) and less(hi, box[i][1])):
                return False
        return True
