"""Contraction by one forward and one backward pass: proofs/rules.md, "HC4", and proofs/jumps.md."""

from typing import Any

from certopt.checker.operations import NOUGHT, OPERATIONS
from certopt.checker.rules.base import Rule, Step, keeps, stepwise
from certopt.checker.scalar import Condition, Scalar
from certopt.checker.subject import Box, Subject, Values
from certopt.reference.decorations import EMPTY, SMOOTH
from certopt.reference.ends import ENTIRE, INF, MINUS_INF, ONE, Interval, from_doubles, from_ratio

_HALF = from_doubles(0.5, 0.5)[0]


def _root(a: Scalar, r: Interval, x: Interval, k: int) -> Interval:
    if k < 0:
        r, k = a.div((ONE, ONE), r), -k
    if k < 2:
        return r if k else x
    share = a.constant(from_ratio(1, k, a.precision))
    if k % 2:
        return a.sub(a.pow(a.max(r, NOUGHT), share), a.pow(a.max(a.neg(r), NOUGHT), share))
    return a.either_sign(x, a.sqrt(r) if k == 2 else a.pow(r, share))


def _holders(s: Subject, number: int, values: Values) -> dict[int, Interval]:
    """Where some of the node's arguments must lie, by their places."""
    a, graph = s.a, s.graph
    op, args, k = graph.nodes[number]
    result, operands = values[number], [values[arg] for arg in args]
    if op == "powi":
        return {0: _root(a, result, operands[0], k)}
    if op == "pow" and (exponent := graph.rational(args[1])):
        inverse = from_ratio(*(1 / exponent).as_integer_ratio(), a.precision)
        return {0: a.pow(result, a.constant(inverse))}
    return {
        place: preimage(a, result, *operands)
        for place, preimage in enumerate(OPERATIONS[op].preimages)
        if graph.varies[args[place]]
    }


def _branches(
    s: Subject, number: int, values: Values, decorations: dict[int, Any]
) -> tuple[Condition, Condition]:
    """For each branch of a conditional, whether no point that counts can take it."""
    a, (test, *branches), (lo, hi) = s.a, s.graph.nodes[number][1], values[number]
    first, second = (
        (decorations[k] >= EMPTY) | a.less(hi, values[k][0]) | a.less(values[k][1], lo)
        for k in branches
    )
    return first | a.less(values[test][1], _HALF), second | a.no(a.less(values[test][0], _HALF))


def revise(s: Subject, box: Box, assumed: Values | None = None) -> tuple[list[Interval], Condition]:
    """What is left of the box, and whether that is nothing. `assumed` cuts down some nodes."""
    a, graph, (values, decorations) = s.a, s.graph, s.decorated(s.roots, box, assumed)
    for root, allowed in zip(s.roots, s.ranges, strict=True):
        values[root] = a.meet(values[root], allowed)
    # A node is needed if it must be defined at every point that counts. Only such a node narrows others.
    needed: dict[int, Condition] = dict.fromkeys(s.roots, True)
    empty: list[Condition] = []
    for number in reversed(s.order(s.roots)):
        op, args, _ = graph.nodes[number]
        if a.surely(a.no(is_needed := needed.get(number, False))):
            continue
        if is_doubtful := op == "where" or not a.surely(is_needed):
            empty.append(a.decoration >= EMPTY)
            a.decoration = SMOOTH
        uses = [is_needed] * len(args)
        if op == "where":
            not_first, not_second = _branches(s, number, values, decorations)
            empty.append(is_needed & not_first & not_second)
            uses[1:] = is_needed & not_second, is_needed & not_first
            test = a.choose(
                not_second, (_HALF, INF), a.choose(not_first, (MINUS_INF, _HALF), ENTIRE)
            )
            holders = {0: test, 1: values[number], 2: values[number]}
        else:
            holders = _holders(s, number, values)
        for place, holder in holders.items():
            holder = a.choose(uses[place], holder, ENTIRE)
            values[args[place]] = a.meet(values[args[place]], holder)
        for arg, is_used in zip(args, uses, strict=True):
            needed[arg] = a.any([needed.get(arg, False), is_used])
        if is_doubtful:
            empty.append(is_needed & (a.decoration >= EMPTY))
            a.decoration = SMOOTH
    sides = [values.get(graph.variable[i], x) for i, x in zip(s.variables, box, strict=True)]
    sides = [a.whole(side) if flag else side for side, flag in zip(sides, s.integer, strict=True)]
    return sides, a.any([*empty, a.decoration >= EMPTY])


def _proves(s: Subject, step: Step) -> Condition:
    sides, is_empty = revise(s, step.box)
    return is_empty | keeps(s, step, sides)


RULE = Rule("hc4", stepwise(_proves))
