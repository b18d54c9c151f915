"""A problem as plain data: what every layer below the user's interface works on."""

from collections.abc import Iterable
from dataclasses import dataclass

from certopt.model.graph import Graph


@dataclass(frozen=True)
class Variable:
    """Each end is the node of a constant expression, or None where it is infinite."""

    name: str
    lo: int | None
    hi: int | None
    integer: bool = False


def bound_nodes(variables: Iterable[Variable]) -> list[int]:
    return [end for v in variables for end in (v.lo, v.hi) if end is not None]


@dataclass(frozen=True)
class Condition:
    """The constraint `node <= 0`, or `node == 0`."""

    node: int
    equality: bool


@dataclass(frozen=True)
class Model:
    """The graph is never extended once a model holds it, so threads can share a model."""

    graph: Graph
    variables: tuple[Variable, ...]
    objective: int
    conditions: tuple[Condition, ...] = ()
    sense: str = "min"
    # The nodes that stay real powers, whatever bounds and integers the model is given later.
    real_powers: frozenset[int] = frozenset()

    @property
    def roots(self) -> list[int]:
        return [self.objective, *(condition.node for condition in self.conditions)]
