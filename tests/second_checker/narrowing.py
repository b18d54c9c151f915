"""Rule 4: what the interval of a node says about the intervals of its arguments."""

from second_checker.expressions import Graph
from second_checker.intervals import (
    EMPTY,
    HALF,
    INF,
    JUMPS,
    LINE,
    NINF,
    POSITIVE,
    ZERO,
    Interval,
    branches,
    hull,
    image,
    inward,
    meet,
    point,
    root,
)

_INVERSES = {
    "neg": "neg",
    "exp": "log",
    "log": "exp",
    **{name: "a" + name for name in ("sinh", "tanh")},
    **{"a" + name: name for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
}


def factor(x: Interval, r: Interval, y: Interval) -> Interval | None:
    """The points of x whose product with some point of y lies in r."""
    if ZERO in r and ZERO in y:
        return x
    halves = [half for half in (meet(y, POSITIVE), meet(y, -POSITIVE)) if half]
    parts = [meet(x, r / half) for half in halves]
    # A quotient by a half-line is closed at 0, but 0 is a factor only of 0.
    return hull(*(part for part in parts if ZERO in r or part != point(0)))


def _either_sign(x: Interval, s: Interval | None) -> Interval | None:
    return s and hull(meet(x, s), meet(x, -s))


def _base(x: Interval, r: Interval | None, k: int) -> Interval | None:
    if k < 0:
        r, k = point(1) / r, -k
    if k % 2:
        return r and root(r, k)
    r = meet(r, POSITIVE)
    return r and _either_sign(x, root(r, k))


def _before_jump(operation: str, r: Interval, x: Interval, y: Interval) -> list[Interval | None]:
    if (k := inward(r)) is None:
        return [None]
    step, gap = hull(point(0), point(1)), (point(2) * k - point(1)) * POSITIVE
    return {
        "floor": [k + step],
        "ceil": [k - step],
        "sign": [k * POSITIVE],
        "less_than": [y - gap, x + gap],
        "equal": [y, x] if k == point(1) else [],
    }[operation]


def conditional_sets(
    arguments: tuple[int, ...], r: Interval, values: dict[int, Interval], marks: dict[int, int]
) -> list[tuple[int, Interval | None]]:
    """The arguments that a needed conditional needs, each with its set."""
    test = arguments[0]
    possible = [
        k
        for k in branches(values[test])
        if marks[arguments[k]] != EMPTY and meet(values[arguments[k]], r)
    ]
    if len(possible) != 1:
        return [(test, LINE if possible else None)]
    side = Interval(HALF, INF) if possible == [1] else Interval(NINF, HALF)
    return [(test, side), (arguments[possible[0]], r)]


def argument_sets(graph: Graph, i: int, values: dict[int, Interval]) -> list[Interval | None]:
    """A set for each of the first arguments of a node. The other arguments are not narrowed."""
    operation, arguments, k = graph.nodes[i]
    if not arguments:
        return []
    r, x, y = values[i], values[arguments[0]], values[arguments[-1]]
    if operation in JUMPS:
        return _before_jump(operation, r, x, y)
    match operation:
        case "add":
            return [r - y, r - x]
        case "sub":
            return [r + y, x - r]
        case "mul":
            return [factor(x, r, y), factor(y, r, x)]
        case "div":
            return [r * y, factor(y, x, r)]
        case "powi":
            return [_base(x, r, k) if k else LINE]
        case "pow":
            exponent = graph.nodes[arguments[1]]
            if exponent.operation == "const" and exponent.value:
                return [image("pow", r, point(1 / exponent.value))]
            return [POSITIVE]
        case "min":
            return [Interval(r.lo, INF)] * 2
        case "max":
            return [Interval(NINF, r.hi)] * 2
        case "abs":
            return [_either_sign(x, r)]
        case "sqrt":
            return [r**2]
        case "xlogx":
            return [POSITIVE]
        case "cosh":
            return [_either_sign(x, image("acosh", r))]
        case "atan2":
            sin, cos = image("sin", r), image("cos", r)
            return [factor(x, y * sin, cos), factor(y, x * cos, sin)]
    return [image(_INVERSES[operation], r)] if operation in _INVERSES else []
