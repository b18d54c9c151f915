"""The rules that need no derivatives: HC4, and removing tails (proofs/rules.md)."""

from collections.abc import Sequence

from certopt.checker.operations import NOUGHT, OPERATIONS
from certopt.checker.reading import require, whole
from certopt.checker.subject import Box, Subject
from certopt.reference.arithmetic import Arithmetic, intersection
from certopt.reference.decorations import EMPTY
from certopt.reference.ends import ENTIRE, ONE, Interval, from_doubles, from_ratio, to_doubles

_MOST_PIECES = 4096


def _root(a: Arithmetic, r: Interval, x: Interval, k: int) -> Interval:
    if k < 0:
        r, k = a.div((ONE, ONE), r), -k
    if k < 2:
        return r if k else x
    share = from_ratio(1, k, a.precision)
    if k % 2:
        return a.sub(a.pow(a.max(r, NOUGHT), share), a.pow(a.max(a.neg(r), NOUGHT), share))
    return a.either_sign(x, a.sqrt(r) if k == 2 else a.pow(r, share))


def contraction(s: Subject, box: Box, given: Sequence[float]) -> Box | None:
    a, graph = s.a, s.graph
    values, _ = s.evaluate(s.roots, box)
    for root, allowed in zip(s.roots, s.ranges, strict=True):
        values[root] = a.meet(values[root], allowed)
    for number in reversed(s.order(s.roots)):
        if a.decoration == EMPTY:
            return None
        op, args, k = graph.nodes[number]
        result, operands = values[number], [values[arg] for arg in args]
        holders: tuple[Interval, ...] = ()
        if op == "powi":
            holders = (_root(a, result, operands[0], k),)
        elif op == "pow" and (exponent := graph.rational(args[1])):
            holders = (a.pow(result, from_ratio(*(1 / exponent).as_integer_ratio(), a.precision)),)
        elif preimage := OPERATIONS[op].preimage:
            holders = preimage(a, result, *operands)
        for arg, holder in zip(args, holders, strict=False):
            values[arg] = a.meet(values[arg], holder)
    sides = [values.get(graph.variable[i], side) for i, side in zip(s.variables, box, strict=True)]
    sides = [a.whole(side) if flag else side for side, flag in zip(sides, s.integer, strict=True)]
    return None if a.decoration == EMPTY else sides


def _far_value(s: Subject, u: Box, weights: list[int], small: Interval) -> Interval | None:
    """The objective where xᵢ = uᵢ / s^wᵢ and s is in `small`. Each node is a value / s^degree."""
    a = Arithmetic(s.a.precision)
    values: dict[int, Interval] = {}
    degrees: dict[int, int] = {}
    for number in s.order(s.roots[:1]):
        op, args, k = s.graph.nodes[number]
        d, operands = [degrees[arg] for arg in args], [values[arg] for arg in args]
        if op == "var":
            values[number], degrees[number] = u[s.position[k]], weights[s.position[k]]
            continue
        if op in ("mul", "div", "powi"):
            degree = d[0] * k if op == "powi" else d[0] + d[1] if op == "mul" else d[0] - d[1]
        elif op == "sqrt" and d[0] % 2 == 0:
            degree = d[0] // 2
        else:
            degree = max(d) if op in ("add", "sub", "neg", "abs", "min", "max") else 0
            operands = [
                a.mul(x, a.powi(small, degree - own)) for x, own in zip(operands, d, strict=True)
            ]
        degrees[number] = whole(degree, -(10**6), 10**6, "a degree")
        values[number] = a.evaluate(
            s.graph.nodes, [number], [], dict(zip(args, operands, strict=True))
        )[number]
    value = a.mul(values[s.roots[0]], a.powi(small, -degrees[s.roots[0]]))
    return None if a.decoration == EMPTY else value


def tails(s: Subject, box: Box, given: Sequence[float]) -> Box | None:
    require(len(given) == s.n + 1, "wrong parameters for tails")
    bits = whole(given[0], 1, 1000, "the reach")
    weights = [whole(w, 0, 1000 // bits, "a weight") for w in given[1:]]
    sides = [to_doubles(side) for side in box]
    cube = [
        (-float(lo < 0), float(hi > 0)) if w else (lo, hi)
        for (lo, hi), w in zip(sides, weights, strict=True)
    ]
    pieces = [
        [*cube[:i], (sign, sign), *cube[i + 1 :]]
        for i, w in enumerate(weights)
        for end, sign in zip(sides[i], (-1.0, 1.0), strict=True)
        if w and sign * end > 2 ** (bits * w)
    ]
    budget = _MOST_PIECES + len(pieces)
    while pieces:
        require((budget := budget - 1) >= 0, "the tails are not proved to be above the bound")
        u = pieces.pop()
        value = _far_value(
            s, [from_doubles(*side) for side in u], weights, from_doubles(0.0, 2.0**-bits)
        )
        if value is not None and not s.reaches(value):
            i = max(range(s.n), key=lambda i: u[i][1] - u[i][0] if weights[i] else -1)
            lo, hi = u[i]
            pieces += [
                [*u[:i], half, *u[i + 1 :]] for half in ((lo, (lo + hi) / 2), ((lo + hi) / 2, hi))
            ]
    limits = [
        from_doubles(-(2.0 ** (bits * w)), 2.0 ** (bits * w)) if w else ENTIRE for w in weights
    ]
    kept = [
        part for side, limit in zip(box, limits, strict=True) if (part := intersection(side, limit))
    ]
    return kept if len(kept) == s.n else None
