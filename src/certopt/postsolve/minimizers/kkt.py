"""The first-order conditions of one part for a given active set, and Newton's method on them."""

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cache
from typing import Any

from mpmath import MPContext

from certopt.model.derivatives import Differentiator
from certopt.postsolve.minimizers.parts import Part
from certopt.reference.arithmetic import Arithmetic
from certopt.reference.ends import ZERO, End, Interval, finite
from certopt.runtime import tuning

Matrix = list[list[Interval]]


@cache
def _context(bits: int) -> Any:
    """Private, and never changed, so that other threads cannot disturb its precision."""
    context = MPContext()
    context.prec = bits
    return context


class Conditions:
    """∂L/∂xᵢ = 0 for each free variable, and gⱼ = its level for each active constraint.

    The unknowns are the free variables, then the multipliers, which are inputs n, n + 1, ….
    """

    def __init__(self, part: Part, free: Sequence[int], active: Sequence[tuple[int, int]]) -> None:
        task, graph = part.task, part.task.graph
        self._graph, gradient = graph, Differentiator(graph).gradient
        self.unknowns = [*free, *range(task.n, task.n + len(active))]
        lagrangian, excesses = task.objective, []
        for k, (j, end) in enumerate(active):
            level = graph.constant(-Fraction(task.ranges[end, j]))
            excesses.append(graph.plus(task.constraints[j], level))
            weighted = graph.times(graph.variable(task.n + k), task.constraints[j])
            lagrangian = graph.plus(lagrangian, weighted)
        partials = gradient(lagrangian)
        self.slopes = [partials.get(i, graph.zero) for i in range(task.n)]
        self.equations = [*(self.slopes[i] for i in free), *excesses]
        self._jacobian = [
            [row.get(i, graph.zero) for i in self.unknowns] for row in map(gradient, self.equations)
        ]

    def values(self, nodes: Sequence[int], inputs: Sequence[Interval], bits: int) -> list[Interval]:
        graph = self._graph
        found = Arithmetic(bits).evaluate(graph.nodes, graph.reachable(nodes), inputs, {})
        return [found[node] for node in nodes]

    def jacobian(self, inputs: Sequence[Interval], bits: int) -> Matrix:
        flat = iter(self.values([node for row in self._jacobian for node in row], inputs, bits))
        return [[next(flat) for _ in row] for row in self._jacobian]

    def placed(self, inputs: Sequence[Interval], unknowns: Sequence[Interval]) -> list[Interval]:
        """The variables and multipliers, with these values for the unknowns."""
        given = dict(enumerate(inputs)) | dict(zip(self.unknowns, unknowns, strict=True))
        return [given[i] for i in range(len(given))]

    def solve(self, inputs: Sequence[Interval], start: list[End], bits: int) -> list[End] | None:
        """An unverified zero. Each step doubles the correct bits, so the precision doubles too."""
        point, precision = start, tuning.KKT_FIRST_BITS
        while point:
            precision = min(precision, bits)
            better = self._converged(inputs, point, precision)
            if precision == bits:
                return better
            point, precision = better or point, 2 * precision
        return point

    def _converged(
        self, inputs: Sequence[Interval], point: list[End], bits: int
    ) -> list[End] | None:
        context = _context(1 << (bits - 1).bit_length())
        number = context.make_mpf
        # mpmath reports a singular matrix with either error, depending on its version.
        with suppress(ZeroDivisionError, TypeError):
            for _ in range(tuning.KKT_STEPS):
                at = self.placed(inputs, [(x, x) for x in point])
                rows = [self.values(self.equations, at, bits), *self.jacobian(at, bits)]
                if all(x == (ZERO, ZERO) for x in rows[0]):
                    break
                if not all(finite(end) for row in rows for x in row for end in x):
                    return None
                residual, *matrix = ([(number(a) + number(b)) / 2 for a, b in r] for r in rows)
                step = context.lu_solve(context.matrix(matrix), context.matrix(residual))
                moved = [number(x) - d for x, d in zip(point, step, strict=True)]
                size = max(map(abs, moved))
                if size > 1e300:
                    return None
                # A coordinate that tends to 0 would otherwise need ever longer fractions.
                negligible = context.ldexp(min(size, 1) or 1, -2 * bits)
                point = [x._mpf_ if abs(x) > negligible else ZERO for x in moved]
                if max(map(abs, step)) <= context.ldexp(size, -bits // 2 - 8):
                    break
            return point
        return None
