"""Where an expression can leave the range of the doubles, or be 0/0, 0·∞ or ∞ − ∞."""

from collections.abc import Sequence
from typing import Any

from certopt.model.graph import Graph

# The argument at whose zero an operation is unbounded or has an unbounded slope.
_CRITICAL_PLACES = {"div": 1} | dict.fromkeys(
    ("powi", "pow", "pown", "sqrt", "log", "xlogx", "gamma", "lgamma"), 0
)
_STEEP = (
    "div",
    "powi",
    "pow",
    "pown",
    "exp",
    "log",
    "tan",
    "sinh",
    "cosh",
    "atanh",
    "gamma",
    "lgamma",
)


def critical_argument(op: str, args: Sequence[int], value: Any) -> int | None:
    is_critical = op in _CRITICAL_PLACES and not (op == "powi" and value >= 0)
    return args[_CRITICAL_PLACES[op]] if is_critical else None


def critical_arguments(graph: Graph, roots: Sequence[int]) -> list[int]:
    """A tangent or an atanh stands for itself, since its enclosure is vague near a pole."""
    found = set()
    for number in graph.reachable(roots):
        op, args, value = graph.nodes[number]
        if (argument := critical_argument(op, args, value)) is not None:
            found.add(argument)
        elif op in ("tan", "atanh"):
            found.add(number)
    return sorted(found)


def steep_nodes(graph: Graph, roots: Sequence[int]) -> list[int]:
    """Those that can be unbounded, or overflow, on arguments of an ordinary size."""
    return [k for k in graph.reachable(roots) if graph.nodes[k][0] in _STEEP]
