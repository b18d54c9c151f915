"""A period of every function in one variable: proofs/reductions.md, "Periods"."""

from collections import Counter
from fractions import Fraction
from typing import NamedTuple

from certopt.checker.calculus import MOST_BITS, Graph
from certopt.checker.reading import require
from certopt.checker.reduction.problem import Problem
from certopt.reference.exact import bits


class _Number(NamedTuple):
    """A fraction times powers of atoms, which are nodes with no variable."""

    fraction: Fraction
    powers: tuple[tuple[int, int], ...] = ()


_NOUGHT, _MINUS_ONE = _Number(Fraction(0)), _Number(Fraction(-1))
_MOST_ATOMS = 64


def _product(x: _Number, y: _Number, op: str = "mul") -> _Number:
    k, powers = 1 if op == "mul" else -1, Counter(dict(x.powers))
    powers.update({atom: k * p for atom, p in y.powers})
    fraction, kept = x.fraction * y.fraction**k, sorted(item for item in powers.items() if item[1])
    longest = max([bits(fraction), *map(bits, powers.values())])
    require(longest <= MOST_BITS and len(kept) <= _MOST_ATOMS, "a period is too long to write")
    return _Number(fraction, tuple(kept)) if fraction else _NOUGHT


def _numbers(graph: Graph, roots: list[int]) -> dict[int, _Number]:
    numbers: dict[int, _Number] = {}
    for node in (k for k in graph.order(roots) if not graph.varies[k]):
        op, args, _ = graph.nodes[node]
        if (value := graph.rational(node)) is not None:
            numbers[node] = _Number(value)
        elif op == "neg":
            numbers[node] = _product(numbers[args[0]], _MINUS_ONE)
        elif op == "mul" or (op == "div" and numbers[args[1]].fraction):
            numbers[node] = _product(numbers[args[0]], numbers[args[1]], op)
        else:
            numbers[node] = _Number(Fraction(1), ((node, 1),))
    return numbers


def _shift(
    graph: Graph, node: int, given: list[_Number], numbers: dict[int, _Number]
) -> _Number | None:
    """What is added to the node's value, from what is added to those of its arguments."""
    op, args, _ = graph.nodes[node]
    if all(shift == _NOUGHT for shift in given):
        return _NOUGHT
    x, y = given[0], _product(given[-1], _MINUS_ONE) if op in ("sub", "neg") else given[-1]
    if op == "neg" or (op in ("add", "sub") and _NOUGHT in (x, y)):
        return x if y == _NOUGHT else y
    if op in ("add", "sub") and x.powers == y.powers:
        return _product(_Number(x.fraction + y.fraction, x.powers), _Number(Fraction(1)))
    if op in ("mul", "div") and numbers.get(args[1], _NOUGHT).fraction:
        return _product(x, numbers[args[1]], op)
    if op == "mul" and args[0] in numbers:
        return _product(y, numbers[args[0]])
    if op in ("floor", "ceil") and not x.powers and x.fraction.denominator == 1:
        return x
    turns = {"sin": x.fraction / 2, "cos": x.fraction / 2, "tan": x.fraction}.get(op)
    is_whole = turns is not None and turns.denominator == 1 and x.powers == ((graph("pi"), 1),)
    return _NOUGHT if is_whole else None


def require_period(problem: Problem, i: int, period: int) -> None:
    graph, shifts = problem.graph, dict[int, _Number]()
    numbers = _numbers(graph, [*problem.roots, period])
    for node in graph.order(problem.roots):
        if node == graph.variable[i]:
            shifts[node] = numbers[period]
            continue
        shift = _shift(graph, node, [shifts[arg] for arg in graph.nodes[node][1]], numbers)
        require(
            shift is not None,
            f"a period does not pass through the operation {graph.nodes[node][0]}",
        )
        shifts[node] = shift or _NOUGHT
    require(all(shifts[root] == _NOUGHT for root in problem.roots), "a function is not periodic")
