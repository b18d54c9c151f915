"""A bound from those of earlier lemmas: proofs/rules.md, "Combination"."""

import math
from typing import Any

from certopt.checker.methods.base import Replay, sum_of_terms
from certopt.checker.reading import require
from certopt.checker.statement import enclose
from certopt.checker.subject import Subject
from certopt.reference.conditionals import decorate
from certopt.reference.decorations import EMPTY
from certopt.reference.ends import ENTIRE, INF, MINUS_INF, from_doubles, greatest, least


def learn(s: Subject, replay: Replay) -> None:
    """Note what a proved lemma says. Reversed ends mean that a node has no value."""
    node, at_least = s.roots[0], (enclose(s.bound, s.a.precision)[0], INF)
    op, args, _ = s.graph.nodes[node]
    holders = {node: at_least}
    if op == "neg":
        holders[args[0]] = s.a.neg(at_least)
    for number, holder in holders.items():
        own = replay.known.setdefault(number, {})
        lo, hi = own.get(key := frozenset(s.constraints), ENTIRE)
        own[key] = greatest(lo, holder[0]), least(hi, holder[1])


def prove(s: Subject, replay: Replay) -> None:
    """The natural extension, with each node cut down to what earlier lemmas say of it."""
    if s.bound == -math.inf:
        return
    a, root, assumed = s.a, sum_of_terms(s), set(s.constraints)
    box: Any = {i: from_doubles(*side) for i, side in zip(s.variables, s.domain, strict=True)}
    values: dict[int, Any] = {}
    replay.used["combination"] += 1
    needed, decorations = set(s.graph.strict_order([root])), dict[int, int]()
    for number in s.order([root]):
        decorate(a, s.graph.nodes, [number], box, values, decorations)
        # In a branch that may not be taken, a node with no value proves nothing.
        if number not in needed:
            continue
        for holder in (h for needs, h in replay.known.get(number, {}).items() if needs <= assumed):
            values[number] = a.meet(values[number], holder)
            if holder[0] == INF or holder[1] == MINUS_INF or a.decoration == EMPTY:
                return
    require(
        decorations[root] == EMPTY or s.reaches(values[root]),
        "the parts do not add up to the bound",
    )
