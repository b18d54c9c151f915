"""A variable in which everything repeats needs one period alone: proofs/reductions.md, "Periods"."""

import math
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from certopt.model.graph import Graph
from certopt.model.reduction.steps import Step, movable, with_sides
from certopt.model.task import Task
from certopt.reference.arithmetic import Arithmetic
from certopt.reference.decorations import DEFINED
from certopt.reference.ends import from_doubles, to_doubles

# The search would spend more on a common period that is this many times the shortest.
_MOST_TURNS = 10**4


class _Product(NamedTuple):
    """A fraction, times powers of nodes that have no variable."""

    factor: Fraction
    powers: frozenset[tuple[int, int]] = frozenset()

    def times(self, other: "_Product", k: int = 1) -> "_Product":
        powers = dict(self.powers)
        powers.update({node: powers.get(node, 0) + k * p for node, p in other.powers})
        kept = frozenset(item for item in powers.items() if item[1])
        return _Product(self.factor * other.factor**k, kept)


class _Aperiodic(Exception):
    pass


_ONE, _NONE = _Product(Fraction(1)), _Product(Fraction(0))


def _constant(graph: Graph, number: int, known: dict[int, _Product]) -> _Product:
    op, args, _ = graph.nodes[number]
    if op == "const":
        return _Product(graph.rationals[number])
    if op == "neg":
        return known[args[0]].times(_Product(Fraction(-1)))
    if op == "mul" or (op == "div" and known[args[1]].factor):
        return known[args[0]].times(known[args[1]], 1 if op == "mul" else -1)
    return _Product(Fraction(1), frozenset({(number, 1)}))


def _sum(x: _Product, y: _Product, sign: int) -> _Product:
    if x.factor and y.factor and x.powers != y.powers:
        raise _Aperiodic
    return _Product(x.factor + sign * y.factor, x.powers if x.factor else y.powers)


def _periods(task: Task, i: int) -> list[_Product]:
    """In variable i, that of each sine, cosine, tangent, floor and ceiling."""
    graph, periods = task.graph, []
    half_turn = _Product(Fraction(1), frozenset({(graph.add("pi"), 1)}))
    turn = half_turn.times(_Product(Fraction(2)))
    own = {"sin": turn, "cos": turn, "tan": half_turn, "floor": _ONE, "ceil": _ONE}
    constants, slopes = dict[int, _Product](), dict[int, _Product]()
    for number in graph.reachable(task.roots):
        op, args, value = graph.nodes[number]
        given, slope = [slopes[arg] for arg in args], _NONE
        if op == "var":
            slope = _ONE if value == i else _NONE
        elif all(arg in constants for arg in args):
            constants[number] = _constant(graph, number, constants)
        elif not any(x.factor for x in given):
            pass
        elif op in ("add", "sub", "neg"):
            slope = _sum(_NONE if op == "neg" else given[0], given[-1], 1 if op == "add" else -1)
        elif op in ("mul", "div") and constants.get(args[1], _NONE).factor:
            slope = given[0].times(constants[args[1]], 1 if op == "mul" else -1)
        elif op == "mul" and args[0] in constants:
            slope = given[1].times(constants[args[0]])
        elif op in own:
            periods.append(own[op].times(given[0], -1))
            slope = given[0] if own[op] is _ONE else _NONE
        else:
            raise _Aperiodic
        slopes[number] = slope
    if any(slopes[root].factor for root in task.roots):
        raise _Aperiodic
    return periods


def _common_period(task: Task, i: int) -> int | None:
    """Its node."""
    try:
        periods = _periods(task, i)
    except _Aperiodic:
        return None
    if len({period.powers for period in periods}) != 1:
        return None
    sizes = [abs(period.factor) for period in periods]
    numerators, denominators = zip(*(size.as_integer_ratio() for size in sizes), strict=True)
    common = Fraction(math.lcm(*numerators), math.gcd(*denominators))
    if common > _MOST_TURNS * min(sizes):
        return None
    graph = task.graph
    factors = [
        ("mul" if p > 0 else "div", k) for k, p in sorted(periods[0].powers) for _ in range(abs(p))
    ]
    return reduce(lambda node, by: graph.add(by[0], (node, by[1])), factors, graph.constant(common))


def by_period(task: Task) -> Step | None:
    for i in movable(task):
        if (period := _common_period(task, i)) is None:
            continue
        a, (lo, hi) = Arithmetic(53), task.outer[:, i].tolist()
        value = a.evaluate(task.graph.nodes, task.graph.reachable([period]), [], {})[period]
        # A little more, so that a minimizer at one end lies inside at the other.
        length = 1.01 * max(map(abs, to_doubles(value)))
        start = min(max(-length / 2, lo), hi - length)
        if a.decoration <= DEFINED and 1e-9 * abs(start) < length < (hi - lo) / 2:
            stop = start + length
            after = with_sides(task, {i: from_doubles(start, stop)})
            record = {"kind": "period", "variable": i, "side": [start.hex(), stop.hex()]}
            return Step(after, "a period", record, {"period": period})
    return None
