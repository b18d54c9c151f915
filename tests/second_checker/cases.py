"""Rule 14: the switches of an expression, the tree of cases, and the bound at a leaf."""

from collections.abc import Iterator
from dataclasses import dataclass

from flint import arb
from second_checker.errors import need
from second_checker.expressions import Box, Graph, enclose
from second_checker.intervals import (
    DEFINED,
    EMPTY,
    INF,
    JUMPS,
    LINE,
    NINF,
    ZERO,
    Interval,
    hull,
    image,
    point,
)

MAX_ENTRIES = 255
States = tuple[Interval, ...]  # for each switch


@dataclass
class Switch:
    kind: str
    u: int
    v: int
    nodes: list[int]


@dataclass
class Leaf:
    states: States
    k: float
    multiplier: float
    centre: tuple[float, ...]


def switches_of(graph: Graph, f: int) -> list[Switch]:
    found: dict[tuple, Switch] = {}
    for i in graph.below(f):
        operation, arguments, _ = graph.nodes[i]
        if operation in JUMPS:
            kind = operation if operation in ("floor", "ceil") else "sign"
            u, v = (*arguments, graph.const(0))[:2]
            found.setdefault((kind, frozenset((u, v))), Switch(kind, u, v, [])).nodes.append(i)
    need(found, "there is no switch")
    return list(found.values())


def _switch_number(word: float, count: int) -> int:
    need(word.is_integer() and 0 <= word < count, "there is no such switch")
    return int(word)


def leaves(words: tuple[float, ...], n: int, switches: int) -> Iterator[Leaf]:
    rows = [words[i : i + n + 3] for i in range(0, len(words), n + 3)]
    entries = {row[0]: row[1:] for row in rows}
    stack = [(1, (LINE,) * switches)]
    while stack:
        place, states = stack.pop()
        need(place in entries, "a case has no entry")
        k, p, *centre = entries[place]
        if 2 * place not in entries:
            yield Leaf(states, k, p, tuple(centre))
            continue
        k = _switch_number(k, switches)
        a, b = states[k].lo, states[k].hi
        need(p.is_integer() and a <= arb(p) < b and abs(p) <= 2**52, "a case is split badly")
        for side, half in enumerate((Interval(a, arb(p)), Interval(arb(p + 1), b))):
            stack.append((2 * place + side, (*states[:k], half, *states[k + 1 :])))


def allowed(graph: Graph, switches: list[Switch], states: States) -> dict[int, Interval]:
    """What a case allows each node that jumps."""
    result = {}
    for switch, own in zip(switches, states, strict=True):
        for i in switch.nodes:
            operation, arguments, _ = graph.nodes[i]
            s = own if arguments[0] == switch.u else -own
            result[i] = s if len(arguments) == 1 else image(operation, s, point(0))
    return result


def _argument_range(kind: str, s: Interval) -> Interval:
    if kind == "sign":
        return Interval(ZERO if s.lo >= ZERO else NINF, ZERO if s.hi <= ZERO else INF)
    step = Interval(ZERO, arb(1))
    return s + step if kind == "floor" else s - step


def _frozen(graph: Graph, roots: list[int], c: Box, on_box: dict, marks: dict) -> dict:
    """The intervals at c, with the jumps and the tests as they are on the box."""
    values = {}
    for i in graph.below(*roots):
        node = graph.nodes[i]
        arguments = [values[a] for a in node.arguments]
        if node.operation == "where":
            arguments[0] = on_box[node.arguments[0]]
        decorations = [marks[a] for a in node.arguments]
        values[i] = (
            on_box[i] if node.operation in JUMPS else enclose(node, arguments, decorations, c)[0]
        )
    return values


def least_value(graph: Graph, f: int, switches: list[Switch], leaf: Leaf, x: Box) -> arb:
    """A lower bound on f at the points of x that belong to a leaf's case."""
    c = {i: point(word) for i, word in zip(x, leaf.centre, strict=True)}
    w = {i: hull(x[i], c[i]) for i in x}
    d, r, mu = graph.const(0), point(0), point(leaf.multiplier)
    if leaf.multiplier:
        k = _switch_number(leaf.k, len(switches))
        d = graph.node("sub", switches[k].u, switches[k].v)
        r = _argument_range(switches[k].kind, leaf.states[k])
    slopes = {i: (graph.partial(f, i), graph.partial(d, i)) for i in x}
    roots = [f, d, *(node for pair in slopes.values() for node in pair)]
    values, marks = graph.decorate(roots, w, allowed(graph, switches, leaf.states))
    jumps = (i for i in graph.below(f) if graph.nodes[i].operation in JUMPS)
    if marks[f] == EMPTY or any(
        marks[i] == EMPTY and min(marks[a] for a in graph.nodes[i].arguments) >= DEFINED
        for i in jumps
    ):
        return INF
    if min(marks[f], marks[d]) < DEFINED:
        return values[f].lo
    at_centre = _frozen(graph, [f, d], c, values, marks)
    bound = at_centre[f] + mu * (at_centre[d] - r)
    for i, (of_f, of_d) in slopes.items():
        bound += (values[of_f] + mu * values[of_d]) * (w[i] - c[i])
    return max(values[f].lo, bound.lo)
