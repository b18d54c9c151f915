"""A problem's objective and constraints on one chart: proofs/scales.md, "Evaluating a chart"."""

from fractions import Fraction

from certopt.reference.arithmetic import holds_zero, intersection
from certopt.reference.ends import (
    INF,
    MINUS_INF,
    ZERO,
    End,
    Interval,
    finite,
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
from certopt.reference.scales.coefficients import coefficient, enclosed, interval
from certopt.reference.scales.functions import Functions, Quantity, plain
from certopt.reference.scales.problem import Expressions
from certopt.reference.scales.series import constant, magnitude

HIGHEST_ORDER = 8
# Ten times what the charts of textbook problems need.
_MOST_OPERATIONS, _MOST_FOR_A_NODE = 50_000, 100
# A generator whose logarithm is this narrow and this near 0 may be treated as a plain interval.
_NARROW, _MODERATE = 1.5, 3.5


def is_moderate(size: Interval) -> bool:
    return magnitude(size) < _MODERATE and approximately(size[1]) - approximately(size[0]) < _NARROW


def _one_sided(x: Quantity, direction: int) -> Quantity:
    """Its plain interval, if that bounds it on the side that matters and its series cannot."""
    end = direction < 0
    is_vague = not all(finite(interval(c)[end]) for c in x.series.values())
    return plain(x.values) if is_vague and finite(x.values[end]) else x


class Evaluation(Functions):
    """`bound` is at most the objective at each feasible point of the chart."""

    def __init__(
        self, problem: Expressions, chart: Chart, order: int, keeps_all: bool, patience: int = 1
    ) -> None:
        """Unless it `keeps_all`, moderate generators go into the coefficients.

        It gives up after `patience` times the usual limit on its operations.
        """
        super().__init__(order)
        self._most = patience * (_MOST_OPERATIONS + _MOST_FOR_A_NODE * len(problem.order))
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
        for number in problem.order:
            if self.count > self._most:
                raise TooLarge
            found = self._node(problem, number)
            if found is not None and number in problem.implied:
                found = self._within(found, problem.implied[number])
            if found is not None and number in self._chart.signs:
                found = self._with_sign(found, self._chart.signs[number])
            if found is not None and number in problem.directions:
                found = _one_sided(found, problem.directions[number])
            self.quantities[number] = found
            if found is None and number in problem.needed:
                return INF
        objective = self.quantities[problem.roots[0]]
        assert objective is not None
        return greatest(objective.values[0], self.least(objective.series)[0])

    def _within(self, x: Quantity, allowed: Interval) -> Quantity | None:
        """None if it has no value there. Its series stays whole, so that its terms can still cancel."""
        values, sign = intersection(self.refined(x), allowed), self.sign_of(x)
        if (sign > 0 and not positive(allowed[1])) or (sign < 0 and not negative(allowed[0])):
            return None
        return values and Quantity(x.series, values, is_refined=True)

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
