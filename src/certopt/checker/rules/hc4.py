"""Contraction by one forward and one backward pass: proofs/rules.md, "HC4"."""

from certopt.checker.operations import NOUGHT, OPERATIONS
from certopt.checker.rules.base import Rule, Step, keeps, stepwise
from certopt.checker.scalar import Condition, Scalar
from certopt.checker.subject import Subject
from certopt.reference.decorations import EMPTY
from certopt.reference.ends import ONE, Interval, from_ratio


def _root(a: Scalar, r: Interval, x: Interval, k: int) -> Interval:
    if k < 0:
        r, k = a.div((ONE, ONE), r), -k
    if k < 2:
        return r if k else x
    share = a.constant(from_ratio(1, k, a.precision))
    if k % 2:
        return a.sub(a.pow(a.max(r, NOUGHT), share), a.pow(a.max(a.neg(r), NOUGHT), share))
    return a.either_sign(x, a.sqrt(r) if k == 2 else a.pow(r, share))


def _proves(s: Subject, step: Step) -> Condition:
    a, graph = s.a, s.graph
    values, _ = s.evaluate(s.roots, step.box)
    for root, allowed in zip(s.roots, s.ranges, strict=True):
        values[root] = a.meet(values[root], allowed)
    for number in reversed(s.order(s.roots)):
        op, args, k = graph.nodes[number]
        result, operands = values[number], [values[arg] for arg in args]
        if op == "powi":
            holders = {0: _root(a, result, operands[0], k)}
        elif op == "pow" and (exponent := graph.rational(args[1])):
            inverse = from_ratio(*(1 / exponent).as_integer_ratio(), a.precision)
            holders = {0: a.pow(result, a.constant(inverse))}
        else:
            holders = {
                place: preimage(a, result, *operands)
                for place, preimage in enumerate(OPERATIONS[op].preimages)
                if graph.varies[args[place]]
            }
        for place, holder in holders.items():
            values[args[place]] = a.meet(values[args[place]], holder)
    sides = [values.get(graph.variable[i], x) for i, x in zip(s.variables, step.box, strict=True)]
    sides = [a.whole(side) if flag else side for side, flag in zip(sides, s.integer, strict=True)]
    return (a.decoration >= EMPTY) | keeps(s, step, sides)


RULE = Rule("hc4", stepwise(_proves))
