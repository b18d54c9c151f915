"""What a recorded function really computes on floats."""

import math
import warnings
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from certopt.engines.base import Floats, Mask
from certopt.engines.points import evaluate_points
from certopt.engines.tape import Tape
from certopt.frontend.execution.results import flat_items
from certopt.frontend.expressions.arrays import keeps_doubles
from certopt.frontend.expressions.expression import Constraint, Expression, Truth, const
from certopt.frontend.expressions.flatten import Flattener
from certopt.frontend.tracing.gauge import Gap, Gauge, keeping_gauges
from certopt.frontend.tracing.recording import Recording

_KEPT_ARGUMENTS = 64


@dataclass(frozen=True)
class Observation:
    """A row for each result, and a column for each point. A comparison's value is its gap."""

    # NaN where the function gave no real number, or only True or False.
    values: Floats
    # Of comparisons; False for numbers.
    holds: Mask
    # Where True or False is all that is known.
    unmeasured: Mask
    # Where the function was called at all.
    asked: Mask
    # What was raised instead, by the first row of the function that raised it and the column.
    errors: dict[tuple[int, int], Exception]

    @staticmethod
    def blank(rows: int, columns: int) -> "Observation":
        no = np.zeros((rows, columns), dtype=bool)
        return Observation(np.full(no.shape, np.nan), no, no.copy(), no.copy(), {})


def is_equality(result: Expression | Constraint) -> bool:
    return isinstance(result, Constraint) and result.relation == "=="


def measure_of(result: Expression | Constraint) -> Expression:
    """The expression that an observed value stands for."""
    if isinstance(result, Expression):
        # As a gap, a condition is negative where it holds.
        return const("1/2") - result if isinstance(result, Truth) else result
    gap = result.right - result.left if result.relation == ">=" else result.left - result.right
    return abs(gap) if result.relation == "==" else gap


class Observer:
    """Calls one function, whose results are these rows of an observation."""

    def __init__(self, recording: Recording, rows: slice) -> None:
        self.function, self._args, self.rows = recording.function, recording.args, rows
        self.watch, self.limits = recording.watch, recording.limits
        self._count = len(recording.results)
        self._has_equality = any(map(is_equality, recording.results))
        self._has_sides = [isinstance(result, Constraint) for result in recording.results]
        self._raising = _raising_float_errors()
        # Whether a gauge needs stand-ins for NumPy's constructors and `math`, to get through this function.
        self._needs_stand_ins = False
        # A function may know its last argument again by its address, so that must not be reused.
        self._given: deque[Floats] = deque(maxlen=_KEPT_ARGUMENTS)

    def observe(self, points: Floats, seen: Observation, gauging: bool) -> None:
        """Without `gauging`, inequalities give only True or False, which is far quicker."""
        token = keeps_doubles.set(True)
        try:
            with np.errstate(all="ignore"):
                for column, point in enumerate(points.T):
                    try:
                        self._observe_at(point, seen, column, gauging or self._has_equality)
                    except MemoryError:
                        raise
                    except Exception as error:
                        seen.errors[self.rows.start, column] = error
        finally:
            keeps_doubles.reset(token)

    def _observe_at(self, point: Floats, seen: Observation, column: int, gauging: bool) -> None:
        items, cells = self._called(point, self.function), (self.rows, column)
        truths = [isinstance(item, (bool, np.bool_)) for item in items]
        values = _numbers(items)
        if not any(truths):
            seen.values[cells], seen.holds[cells] = values, values <= 0
            return
        seen.holds[cells] = np.where(truths, values > 0, values <= 0)
        seen.unmeasured[cells] = truths
        seen.values[cells] = np.where(truths, np.nan, values)
        if gauging:
            self._gauge(point, seen, column)
            if seen.unmeasured[cells].any() and not self._needs_stand_ins:
                self._needs_stand_ins = True
                self._gauge(point, seen, column)

    def _gauge(self, point: Floats, seen: Observation, column: int) -> None:
        """Fills in the gaps that it can. One that belies the plain call is the gauge's own fault."""
        function = keeping_gauges(self.function) if self._needs_stand_ins else self.function
        with suppress(Exception):
            items = zip(self._called(point, function, Gauge), self._has_sides, strict=True)
            for row, (item, has_sides) in enumerate(items, self.rows.start):
                if has_sides and type(item) is Gap and bool(item.holds) == seen.holds[row, column]:
                    seen.values[row, column], seen.unmeasured[row, column] = item.size, False

    def _called(
        self, point: Floats, function: Any, wrapped: Callable[[Floats], Any] = lambda x: x
    ) -> list[Any]:
        def call() -> list[Any]:
            self._given.append(x := point.copy())
            items = flat_items(function(wrapped(x), *self._args))
            if len(items) != self._count:
                raise TypeError(f"it returns {len(items)} results on floats, not {self._count}")
            return items

        # A function may catch the errors that its program asks for. If it lets one out, go on without.
        if self._raising:
            with suppress(FloatingPointError, RuntimeWarning), np.errstate(**self._raising):
                return call()
        return call()


def _raising_float_errors() -> dict[str, Any]:
    """Those of NumPy's present settings that raise, be it by way of a warning."""
    rules = (rule for rule in warnings.filters if issubclass(RuntimeWarning, rule[2]))
    general = next((rule[0] for rule in rules if rule[1] is None and rule[3] is None), None)
    raising = ("raise", "warn") if general == "error" else ("raise",)
    return {kind: action for kind, action in np.geterr().items() if action in raising}


def _numbers(items: list[Any]) -> Floats:
    """A function that uses constants such as certopt.pi returns expressions even on floats."""
    built = [k for k, item in enumerate(items) if isinstance(item, (Expression, Constraint))]
    values = np.array([_real(item) for item in items], dtype=float)
    if built:
        flattener = Flattener()
        roots = [flattener.node(measure_of(items[k])) for k in built]
        values[built] = evaluate_points(python_tape(flattener, roots), np.empty((0, 1)))[:, 0]
    return values


def _real(item: Any) -> float:
    if isinstance(item, complex):
        return math.nan if item.imag else item.real
    return math.nan if isinstance(item, (Expression, Constraint)) else float(item)


def python_tape(flattener: Flattener, roots: list[int]) -> Tape:
    """With every power as Python's floats take it. What `**` means in a model is no tracing fault."""
    nodes = flattener.graph.nodes
    nodes[:] = [("pown", node[1], None) if node[0] == "pow" else node for node in nodes]
    return Tape(flattener.graph, roots)
