"""Verifying a witness on mpmath, in the user's own model rather than the rewritten one."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from certopt.certificate.description import number_text
from certopt.model.derivatives import Differentiator
from certopt.model.flat import Model, bound_nodes
from certopt.model.graph import Graph
from certopt.primal.enclosures import Enclosures, enclose
from certopt.primal.existence import krawczyk_steps, newton_steps
from certopt.primal.polynomials import expand
from certopt.primal.redundancy import Combination, combinations
from certopt.reference.arithmetic import Arithmetic, holds_zero
from certopt.reference.decorations import CONTINUOUS, DEFINED
from certopt.reference.ends import (
    INF,
    MINUS_INF,
    ZERO,
    Interval,
    double_up,
    from_doubles,
    less,
)
from certopt.reference.exact import enclose_exactly
from certopt.runtime import tuning

# A variable's value: a rational, or None for "exactly its lower bound".
Point = list[Fraction | None]


@dataclass(frozen=True)
class SquareSystem:
    """Equalities that are solved within `radii` of the point, in as many unknowns."""

    equations: Sequence[int] = ()
    unknowns: Sequence[int] = ()
    radii: Sequence[Fraction] = ()
    # An approximate inverse of their Jacobian, or None if the two orders give pivots for elimination.
    inverse: Sequence[Sequence[Fraction]] | None = ()


@dataclass(frozen=True)
class Evidence:
    point: Point
    sides: list[Interval]
    # An enclosure of the value that is minimised, found at `precision` bits.
    value: Interval
    precision: int
    system: SquareSystem = field(default_factory=SquareSystem)
    # The constraints that hold because the system's equations do.
    implied: dict[int, Combination] = field(default_factory=dict)

    @property
    def upper(self) -> float:
        return double_up(self.value[1])

    @property
    def description(self) -> dict[str, Any]:
        """As a certificate holds it."""
        inverse = self.system.inverse
        description = {
            "point": ["lo" if x is None else number_text(x) for x in self.point],
            "precision": self.precision,
            "equations": list(self.system.equations),
            "unknowns": list(self.system.unknowns),
            "radii": list(map(number_text, self.system.radii)),
            "inverse": None
            if inverse is None
            else [list(map(number_text, row)) for row in inverse],
        }
        if inverse is None:
            description["implied"] = [
                [j, [[k, number_text(multiplier)] for k, multiplier in combination.items()]]
                for j, combination in self.implied.items()
            ]
        return description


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
        self._eq_tol = Fraction(eq_tol)
        self._bounds: dict[int, dict[int, Interval]] = {}
        self.work = 0.0
        # How many boxes have passed everything but the test of existence.
        self.refusals = 0
        self._differentiator = Differentiator(self.graph)
        self._gradients: dict[int, dict[int, int]] = {}

    def gradient(self, constraint: int) -> dict[int, int]:
        if constraint not in self._gradients:
            self._gradients[constraint] = self._differentiator.gradient(self.roots[1 + constraint])
        return self._gradients[constraint]

    def _ends(self, precision: int) -> dict[int, Interval]:
        if precision not in self._bounds:
            graph = self.model.graph
            order = graph.reachable(bound_nodes(self.model.variables))
            self._bounds[precision] = enclose_exactly(graph.nodes, order, [], precision)[0]
        return self._bounds[precision]

    def centre(self, point: Point, precision: int) -> list[Any]:
        """Each coordinate as a fraction, or as the enclosure of a bound that is none."""
        known, bounds = self.model.graph.rationals, self._ends(precision)
        return [
            known.get(v.lo, bounds[v.lo]) if x is None and v.lo is not None else x
            for v, x in zip(self.model.variables, point, strict=True)
        ]

    def verify(
        self, point: Point, precision: int, system: SquareSystem | None = None
    ) -> Evidence | None:
        """proofs/rules.md, "Existence"."""
        system, model = system or SquareSystem(), self.model
        known = model.graph.rationals
        bounds, centre = self._ends(precision), self.centre(point, precision)
        box = list(centre)
        for i, radius in zip(system.unknowns, system.radii, strict=True):
            box[i] = (
                enclose(centre[i] - radius, precision)[0],
                enclose(centre[i] + radius, precision)[1],
            )
        self.work += 6 * tuning.MPMATH_COST * len(box)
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
        values = self.enclosures(self._order, box, precision, self.roots)
        if values.decoration > DEFINED:
            return None
        solved = {self.roots[1 + j] for j in system.equations}
        doubtful = [
            j
            for j, node in enumerate(self.roots[1:])
            if node not in solved and not self._holds(j, values)
        ]
        implied = self._implied(doubtful, system.equations, values) if doubtful else {}
        if implied is None:
            return None
        system = replace(system, inverse=None) if implied else system
        if solved and not self._has_solution(system, centre, box, precision):
            self.refusals += 1
            return None
        value = values[self.roots[0]]
        if model.sense == "max":
            value = Arithmetic(precision).neg(value)
        return (
            Evidence(point, sides, value, precision, system, implied) if value[1] != INF else None
        )

    def enclosures(
        self, order: list[int], box: list[Any], precision: int, roots: list[int] | None = None
    ) -> Enclosures:
        values = Enclosures(self.graph.nodes, order, box, precision, roots)
        self.work += tuning.MPMATH_COST * (len(order) / 2 + 2 * len(values))
        return values

    def residuals(self, point: Point, precision: int) -> list[float]:
        """The constraints' values, with no error that cancellation would magnify."""
        values = self.enclosures(self._order, self.centre(point, precision), precision, self.roots)
        ends = (values[node] for node in self.roots[1:])
        return [0.0 if holds_zero(value) else double_up(value[1]) for value in ends]

    def _allows(self, j: int, value: Fraction) -> bool:
        return abs(value) <= self._eq_tol if self.model.conditions[j].equality else value <= 0

    def _holds(self, j: int, values: Enclosures) -> bool:
        if (node := self.roots[1 + j]) in values.exact:
            return self._allows(j, values.exact[node])
        (least, most), (lo, hi) = self._ranges[j], values[node]
        return not less(lo, least) and not less(most, hi)

    def _implied(
        self, doubtful: list[int], equations: Sequence[int], values: Enclosures
    ) -> dict[int, Combination] | None:
        nodes = {j: self.roots[1 + j] for j in (*doubtful, *equations)}
        if any(nodes[j] in values.exact for j in doubtful):
            return None
        expanded = expand(self.graph.nodes, nodes.values(), values.constant)
        found, operations = combinations(
            *({j: expanded[nodes[j]] for j in rows} for rows in (doubtful, equations))
        )
        self.work += tuning.MPMATH_COST * (len(expanded) + operations)
        if found is None or not all(self._allows(j, rest) for j, (_, rest) in found.items()):
            return None
        return {j: combination for j, (combination, _) in found.items()}

    def _has_solution(
        self, system: SquareSystem, centre: list[Any], box: list[Any], precision: int
    ) -> bool:
        graph, a = self.graph, Arithmetic(precision)
        roots = [self.roots[1 + j] for j in system.equations]
        order = graph.reachable(roots)
        if self.enclosures(order, box, precision, roots).decoration > CONTINUOUS:
            return False
        at_centre = self.enclosures(order, centre, precision)
        residuals = [at_centre[root] for root in roots]
        place = {i: k for k, i in enumerate(system.unknowns)}
        rows = [
            {place[i]: node for i, node in self.gradient(j).items() if i in place}
            for j in system.equations
        ]
        on_box = self.enclosures(
            graph.reachable(k for row in rows for k in row.values()), box, precision
        )
        slopes = [{k: on_box[node] for k, node in row.items()} for row in rows]
        middles = [enclose(centre[i], precision) for i in system.unknowns]
        if system.inverse is None:
            steps, operations = newton_steps(a, slopes, residuals)
        else:
            offsets = [a.sub(box[i], c) for i, c in zip(system.unknowns, middles, strict=True)]
            steps = krawczyk_steps(a, slopes, residuals, system.inverse, offsets)
            operations = 3 * len(roots) ** 2
        self.work += 2 * tuning.MPMATH_COST * operations
        return steps is not None and all(
            less(box[i][0], lo) and less(hi, box[i][1])
            for i, (lo, hi) in zip(system.unknowns, map(a.add, middles, steps), strict=True)
        )
