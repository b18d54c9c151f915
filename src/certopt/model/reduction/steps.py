"""One step of a reduction: the task that it leaves, its record, and the way back."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from certopt.model.rounded_bounds import Floats
from certopt.model.task import Task
from certopt.reference.ends import Interval, from_doubles, to_doubles


@dataclass(frozen=True)
class Step:
    """Each feasible point before it has one after it with the same value, and often the reverse."""

    task: Task
    # For a result's `structure`.
    summary: str
    # Its entry in a certificate: plain data and fractions, and nodes.
    record: dict[str, Any]
    nodes: dict[str, int | list[int]] = field(default_factory=dict)
    # From a point after the step, one before it that should be as good. It is only a proposal.
    restore: Callable[[Floats], Floats] = lambda x: x

    @property
    def cited(self) -> list[int]:
        return [k for own in self.nodes.values() for k in (own if isinstance(own, list) else [own])]

    def described(self, places: dict[int, int]) -> dict[str, Any]:
        """Its entry in a certificate, which lists each node at the place given."""
        return self.record | {
            key: [places[k] for k in own] if isinstance(own, list) else places[own]
            for key, own in self.nodes.items()
        }


def side_of(task: Task, i: int) -> Interval:
    return from_doubles(*task.outer[:, i].tolist())


def with_sides(task: Task, sides: dict[int, Interval], integers: tuple[int, ...] = ()) -> Task:
    outer, inner, integer = task.outer.copy(), task.inner.copy(), task.integer.copy()
    for i, side in sides.items():
        outer[:, i] = inner[:, i] = to_doubles(side)
    integer[list(integers)] = True
    return replace(task, outer=outer, inner=inner, integer=integer, inexact_bounds={})


def with_roots(task: Task, roots: list[int]) -> Task:
    return replace(task, objective=roots[0], constraints=tuple(roots[1:]))


def movable(task: Task) -> list[int]:
    """The variables that occur, and that are neither integers nor fixed."""
    is_free = ~task.integer & np.less(*task.outer)
    return [i for i in task.graph.variables(task.roots) if is_free[i]]
