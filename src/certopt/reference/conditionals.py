"""Evaluation with a decoration for each node, which `where` needs: proofs/jumps.md, "Conditionals"."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from certopt.reference.decorations import PARTIAL, SMOOTH
from certopt.reference.ends import Interval

Node = tuple[str, Sequence[int], Any]
Nodes = Sequence[Node] | Mapping[int, Node]


def has_conditional(nodes: Nodes, order: Iterable[int]) -> bool:
    return any(nodes[number][0] == "where" for number in order)


def decorate(
    a: Any,
    nodes: Nodes,
    order: Iterable[int],
    box: Any,
    values: dict[int, Interval],
    decorations: dict[int, Any],
    assumed: Mapping[int, Interval] | None = None,
) -> None:
    """Fill in `values` and `decorations` on the arithmetic `a`. A node with none counts as SMOOTH.

    A node in `assumed` is cut down to that interval.
    """
    for number in order:
        op, args, _ = nodes[number]
        inherited = [decorations.get(arg, SMOOTH) for arg in args]
        a.decoration = SMOOTH
        if op == "where":
            values[number] = a.where(*[values[arg] for arg in args], inherited)
        else:
            a.evaluate_strictly(nodes, [number], box, values)
            for decoration in inherited:
                a.note(decoration)
        if assumed and number in assumed:
            values[number] = a.meet(values[number], assumed[number])
        decorations[number] = a.decoration


def evaluate_lazily(
    a: Any,
    nodes: Nodes,
    order: Iterable[int],
    box: Any,
    values: dict[int, Interval],
    roots: Iterable[int] | None,
) -> None:
    """Sets the arithmetic's decoration to that of the roots.

    Without them, any node may be a root, and any may lie in a branch that is not taken.
    """
    decorations: dict[int, Any] = {}
    earlier = a.decoration
    decorate(a, nodes, order, box, values, decorations)
    a.decoration = SMOOTH
    a.note(earlier)
    if roots is None:
        a.note(min(PARTIAL, max(decorations.values(), default=SMOOTH)))
    for root in roots or ():
        a.note(decorations.get(root, SMOOTH))
