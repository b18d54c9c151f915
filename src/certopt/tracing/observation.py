"""What a recorded function really computes on floats."""

import inspect
import math
import warnings
from collections import deque
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from certopt.engines.base import Floats, Mask
from certopt.engines.points import evaluate_points
from certopt.engines.tape import Tape
from certopt.model.expression import Constraint, Expression
from certopt.model.flatten import Flattener
from certopt.tracing.constructors import replaced_constructors
from certopt.tracing.gauge import Gap, Gauge, passed_on
from certopt.tracing.recording import Recording, flat_items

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
    # What was raised instead, by the first row of the function that raised it and the column.
    errors: dict[tuple[int, int], Exception]

    @staticmethod
    def blank(rows: int, columns: int) -> "Observation":
        no = np.zeros((rows, columns), dtype=bool)
        return Observation(np.full(no.shape, np.nan), no, no.copy(), {})


def is_equality(result: Expression | Constraint) -> bool:
    return isinstance(result, Constraint) and result.relation == "=="


def measure_of(result: Expression | Constraint) -> Expression:
    """The expression that an observed value stands for."""
    if isinstance(result, Expression):
        return result
    gap = result.right - result.left if result.relation == ">=" else result.left - result.right
    return abs(gap) if result.relation == "==" else gap


class Observer:
    """Calls one function, whose results are these rows of an observation."""

    def __init__(self, recording: Recording, rows: slice) -> None:
        self.function, self._args, self.rows = recording.function, recording.args, rows
        self.watch, self.limits = recording.watch, recording.limits
        self._count = len(recording.results)
        self._equalities = np.array(list(map(is_equality, recording.results)), dtype=bool)
        # A function may know its last argument again by its address, so that must not be reused.
        self._given: deque[Floats] = deque(maxlen=_KEPT_ARGUMENTS)

    def observe(self, points: Floats, seen: Observation, gauging: bool) -> None:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            for column, point in enumerate(points.T):
                cells = self.rows, column
                try:
                    found = self._observed(point, gauging)
                    seen.values[cells], seen.holds[cells], seen.unmeasured[cells] = found
                except MemoryError:
                    raise
                except Exception as error:
                    seen.errors[self.rows.start, column] = error

    def _called(self, point: Floats, gauging: bool = False) -> list[Any]:
        self._given.append(x := point.copy())
        returned = self.function(Gauge(x) if gauging else x, *self._args)
        # A pandas object on floats may have been a plain array on variables.
        parts = (np.asarray(p) if hasattr(p, "iloc") else p for p in flat_items(returned))
        items = flat_items(list(parts))
        if len(items) != self._count:
            raise TypeError(f"it returns {len(items)} results on floats, not {self._count}")
        return items

    def _observed(self, point: Floats, gauging: bool) -> tuple[Floats, Mask, Mask]:
        items = self._called(point)
        unmeasured = np.array([isinstance(item, (bool, np.bool_)) for item in items], dtype=bool)
        values = _numbers(items)
        holds = np.where(unmeasured, values > 0, values <= 0)
        values[unmeasured] = np.nan
        if gauging and unmeasured.any():
            self._gauge(point, values, holds, unmeasured, nullcontext())
            if (unmeasured & self._equalities).any():
                stand_ins = replaced_constructors(inspect.unwrap(self.function), passed_on)
                self._gauge(point, values, holds, unmeasured, stand_ins)
        return values, holds, unmeasured

    def _gauge(
        self,
        point: Floats,
        values: Floats,
        holds: Mask,
        unmeasured: Mask,
        context: AbstractContextManager[None],
    ) -> None:
        """Fills in the gaps that it can. One that belies the plain call is the gauge's own fault."""
        with suppress(Exception), context:
            for k, item in enumerate(self._called(point, gauging=True)):
                if type(item) is Gap and unmeasured[k] and bool(item.holds) == holds[k]:
                    values[k], unmeasured[k] = item.size, False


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
