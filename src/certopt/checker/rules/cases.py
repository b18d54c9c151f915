"""A tree of assumptions on the switches, each leaf of which is bounded: proofs/jumps.md, "Cases"."""

import math
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import chain, islice
from typing import NamedTuple

from certopt.checker.engines import Engine, Row, doubles, row
from certopt.checker.reading import index, require, whole
from certopt.checker.rules.base import Rule, Step, keeps
from certopt.checker.rules.hc4 import revise
from certopt.checker.scalar import Condition
from certopt.checker.subject import Box, Subject, Values, paired, points
from certopt.reference.decorations import DEFINED, EMPTY
from certopt.reference.ends import ZERO, End, Interval

_MOST_ENTRIES = 255
_JUMPS = ("floor", "ceil", "sign", "less_than", "equal")
# The least and the greatest state that a case allows, for the switches that it restricts.
States = dict[int, tuple[float, float]]


class _Switch(NamedTuple):
    # It is this function of the first operand less the second.
    kind: str
    operands: tuple[int, ...]
    nodes: list[int]


def _switches(s: Subject) -> list[_Switch]:
    if "switches" not in s.cache:
        found: dict[tuple[str, frozenset[int]], _Switch] = {}
        for number in s.order(s.roots):
            op, args, _ = s.graph.nodes[number]
            if op in _JUMPS:
                kind, pair = op if op in ("floor", "ceil") else "sign", (*args, 0)[:2]
                found.setdefault((kind, frozenset(pair)), _Switch(kind, pair, [])).nodes.append(
                    number
                )
        s.cache["switches"] = list(found.values())
    return s.cache["switches"]


def _assumed(s: Subject, states: Box) -> Values:
    """What each node that jumps can be, in this case."""
    assumed = {}
    for switch, state in zip(_switches(s), states, strict=True):
        for number in switch.nodes:
            op, args, _ = s.graph.nodes[number]
            own = state if args[0] == switch.operands[0] else s.a.neg(state)
            assumed[number] = getattr(s.a, op)(own, (ZERO, ZERO)) if len(args) == 2 else own
    return assumed


def _chosen_argument(s: Subject) -> int:
    """The sum of the switches' arguments, each taken only if its extra input is 1."""
    if "argument" not in s.cache:
        g, switches = s.graph, _switches(s)
        terms = [
            g("where", s.extra(k), g("sub", *own.operands), 0) for k, own in enumerate(switches)
        ]
        s.cache["argument"] = reduce(g.plus, terms, 0)
    return s.cache["argument"]


def _is_high(s: Subject, sides: Box, assumed: Values, given: Sequence[End]) -> Condition:
    """By the natural bound, or by the mean-value form with every jump frozen."""
    a, nodes, (weight,), allowed = s.a, s.graph.nodes, points(given[:1]), (given[1], given[2])
    centre, mask = points(given[3 : 3 + s.n]), points(given[3 + s.n :])
    region, roots = list(map(s.hull, sides, centre)), [s.roots[0], _chosen_argument(s)]
    values, decorations = s.decorated(roots, [*region, *mask], assumed)
    is_defined, order = a.decoration <= DEFINED, s.order(roots)
    jumps = [k for k in order if nodes[k][0] in _JUMPS]
    frozen = jumps + [nodes[k][1][0] for k in order if nodes[k][0] == "where"]
    at_centre, _ = s.evaluate(roots, [*centre, *mask], {k: values[k] for k in frozen})
    terms = [at_centre[roots[0]], a.mul(weight, a.sub(at_centre[roots[1]], allowed))]
    slopes = [s.slopes(root, [*region, *mask], values) for root in roots]
    for g, d, x, c in zip(*slopes, region, centre, strict=True):
        terms.append(a.mul(a.add(g, a.mul(weight, d)), a.sub(x, c)))
    is_natural = (decorations[roots[0]] >= EMPTY) | s.reaches(values[roots[0]])
    # A jump that is defined, but has no value that the case allows, may lie in a branch, and then
    # it spoils the form. Our box is smaller than the solver's, so we can meet one where it did not.
    is_void = a.any(
        (decorations[k] >= EMPTY) & a.all(decorations[arg] <= DEFINED for arg in nodes[k][1])
        for k in jumps
    )
    return is_void | is_natural | (is_defined & s.reaches(s.total(terms)))


def _leaf(s: Subject, numbers: list[End]) -> list[Interval]:
    """The row is a step whose parameters are the states, μ, a range, a centre and a mask."""
    step, count = Step.of(s.n, numbers), 2 * len(_switches(s))
    assumed = _assumed(s, paired(step.given[:count]))
    sides, first = revise(s, step.box, assumed)
    sides, second = revise(s, sides, assumed)
    is_closed = first | second | _is_high(s, sides, assumed, step.given[count:])
    s.a.require(is_closed | keeps(s, step, sides), "what a case leaves is not covered")
    return []


def _leaves(s: Subject, given: Sequence[float]) -> Iterator[tuple[States, Sequence[float]]]:
    """Each with its entry. The two halves of a split hold every whole number that it did."""
    size, count = s.n + 3, len(_switches(s))
    entries = {given[k]: given[k + 1 : k + size] for k in range(0, len(given), size) if given[k]}
    pending: list[tuple[int, States]] = [(1, {})]
    while pending:
        place, states = pending.pop()
        require(place in entries, "a case is missing")
        if 2 * place not in entries:
            yield states, entries[place]
            continue
        k = index(entries[place][0], count, "a switch")
        point = whole(entries[place][1], -(2**52), 2**52, "a switch's state")
        lo, hi = states.get(k, (-math.inf, math.inf))
        require(lo <= point < hi, "a split misses its case")
        pending += (
            (2 * place, states | {k: (lo, point)}),
            (2 * place + 1, states | {k: (point + 1, hi)}),
        )


def _parameters(s: Subject, states: States, entry: Sequence[float]) -> Row:
    switches, (chosen, weight, *centre) = _switches(s), entry
    ranges = [states.get(k, (-math.inf, math.inf)) for k in range(len(switches))]
    mask, allowed = [0.0] * len(switches), (0.0, 0.0)
    if weight:
        k = index(chosen, len(switches), "a switch")
        mask[k], (lo, hi), kind = 1.0, ranges[k], switches[k].kind
        allowed = lo - (kind == "ceil"), hi + (kind == "floor")
        if kind == "sign":
            allowed = 0.0 if lo >= 0 else -math.inf, 0.0 if hi <= 0 else math.inf
    return row([*chain.from_iterable(ranges), weight, *allowed, *centre, *mask])


def _replay(engine: Engine, rows: list[Row]) -> Iterator[bool]:
    s = engine.subject
    require(bool(_switches(s)), "it needs a function that jumps")
    start = 8 * (1 + 4 * s.n)
    trees = [list(_leaves(s, doubles(given[start:]))) for given in rows]
    leaves = (
        given[:start] + _parameters(s, *leaf)
        for given, tree in zip(rows, trees, strict=True)
        for leaf in tree
    )
    found = engine.run(_leaf, leaves)
    for tree in trees:
        yield None not in list(islice(found, len(tree)))


RULE = Rule(
    "cases", _replay, lambda n, m: range(n + 3, _MOST_ENTRIES * (n + 3) + 1, n + 3), since=2
)
