"""A problem's objective and constraints on one chart: proofs/scales.md, "Evaluating a chart"."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

from certopt.reference.arithmetic import holds_zero, intersection
from certopt.reference.conditionals import Nodes
from certopt.reference.ends import (
    INF,
    MINUS_INF,
    ZERO,
    End,
    Interval,
    greatest,
    less,
    negative,
    positive,
)
from certopt.reference.scales.atoms import (
    PI,
    UNIT,
    Monomial,
    Series,
    TooLarge,
    approximately,
    product,
)
from certopt.reference.scales.charts import Chart
from certopt.reference.scales.coefficients import coefficient, enclosed
from certopt.reference.scales.functions import Functions, Quantity, plain
from certopt.reference.scales.series import constant, magnitude

HIGHEST_ORDER = 8
# A generator whose logarithm is this narrow and this near 0 may be treated as a plain interval.
_NARROW, _MODERATE = 1.5, 3.5


class Expressions:
    """The first root is the objective. Each other one has a range, and each variable a position."""

    def __init__(
        self,
        nodes: Nodes,
        roots: Sequence[int],
        ranges: Sequence[Interval],
        positions: dict[int, int],
    ) -> None:
        self.nodes, self.roots, self.ranges, self.positions = nodes, roots, ranges, positions
        # Depth first, so that it does not depend on how the nodes happen to be numbered.
        self.order = self._walk(enters_branches=True)

    @cached_property
    def needed(self) -> set[int]:
        """The nodes that are defined wherever the roots are."""
        return set(self._walk(enters_branches=False))

    def _walk(self, enters_branches: bool) -> list[int]:
        order: dict[int, None] = {}
        pending = [(root, False) for root in reversed(self.roots)]
        while pending:
            number, is_ready = pending.pop()
            if is_ready:
                order[number] = None
            elif number not in order:
                op, args, _ = self.nodes[number]
                args = args if enters_branches or op != "where" else args[:1]
                pending += [(number, True), *((arg, False) for arg in reversed(args))]
        return list(order)


def is_moderate(size: Interval) -> bool:
    return magnitude(size) < _MODERATE and approximately(size[1]) - approximately(size[0]) < _NARROW


class Evaluation(Functions):
    """`bound` is at most the objective at each feasible point of the chart."""

    def __init__(self, problem: Expressions, chart: Chart, order: int, keeps_all: bool) -> None:
        """Unless it `keeps_all`, moderate generators go into the coefficients."""
        super().__init__(order)
        self._chart = chart
        kept = {i: size for i, size in chart.sizes.items() if keeps_all or not is_moderate(size)}
        self.generators = {i: self.base(size) for i, size in sorted(kept.items())}
        # None for a node that is defined nowhere on the chart.
        self.quantities: dict[int, Quantity | None] = {}
        try:
            self.bound = self._bound(problem)
        except TooLarge:
            self.bound = MINUS_INF

    def _bound(self, problem: Expressions) -> End:
        ranges: dict[int, list[Interval]] = {}
        for root, allowed in zip(problem.roots[1:], problem.ranges, strict=True):
            ranges.setdefault(root, []).append(allowed)
        for number in problem.order:
            found = self._node(problem, number)
            if found is not None and number in self._chart.signs:
                found = self._with_sign(found, self._chart.signs[number])
            self.quantities[number] = found
            if found is None:
                if number in problem.needed:
                    return INF
            elif any(self._misses(found, allowed) for allowed in ranges.get(number, ())):
                return INF
        objective = self.quantities[problem.roots[0]]
        assert objective is not None
        return greatest(objective.values[0], self.least(objective.series)[0])

    def _misses(self, x: Quantity, allowed: Interval) -> bool:
        if intersection(self.refined(x), allowed) is None:
            return True
        sign = self.sign_of(x)
        return (sign > 0 and not positive(allowed[1])) or (sign < 0 and not negative(allowed[0]))

    def _node(self, problem: Expressions, number: int) -> Quantity | None:
        op, args, value = problem.nodes[number]
        if op == "var":
            return self._variable(problem.positions[value])
        if op == "const":
            return plain(coefficient(Fraction(*value)))
        if op == "pi":
            return self.quantity({PI: 1}, self.a.pi())
        operands = [self.quantities[arg] for arg in args]
        if op == "where":
            return operands[0] and self.conditional(operands[0], operands[1], operands[2])
        known = [x for x in operands if x is not None]
        return self.apply(op, known, value) if len(known) == len(args) else None

    def _variable(self, i: int) -> Quantity | None:
        side, placement = self._chart.sides[i], self._chart.placements.get(i)
        if placement is None:
            return plain(side)
        series = self.total(
            placement.anchor.series, self._distance(placement.distance, placement.sign)
        )
        values = intersection(side, self.range(series))
        return values and self.quantity(series, values)

    def _distance(self, distance: Monomial, sign: int) -> Series:
        monomial, series = UNIT, constant(sign)
        for i, p in distance:
            if i in self.generators:
                monomial = product(monomial, self.generators[i], p)
            else:
                series = self.scaled(series, self.power(enclosed("exp", self._chart.sizes[i]), p))
        return self.scaled(series, 1, monomial)

    def _with_sign(self, x: Quantity, sign: int) -> Quantity | None:
        """Unless it is 0, it becomes a new atom."""
        values = self.refined(x)
        if (known := self.sign_of(x)) and known != sign:
            return None
        if not sign:
            return plain(0) if holds_zero(values) else None
        lo, hi = values if sign > 0 else self.a.neg(values)
        if not less(ZERO, hi):
            return None
        return self.quantity({self.base(enclosed("log", (greatest(lo, ZERO), hi))): sign})
