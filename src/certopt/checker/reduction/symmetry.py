"""A shift or a scaling that changes nothing: proofs/reductions.md, "Symmetries"."""

from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

from certopt.checker.calculus import MOST_BITS, Graph
from certopt.checker.reading import index, rational, require
from certopt.checker.reduction.problem import Problem
from certopt.reference.arithmetic import Arithmetic, holds_zero, hull
from certopt.reference.ends import ZERO, finite, from_ratio
from certopt.reference.exact import bits

_NOUGHT = Fraction(0)


class _Motion(NamedTuple):
    """At time t, a node's value v has become v + shift·t, or v·exp(growth·t). One of the two is 0."""

    shift: Fraction = _NOUGHT
    growth: Fraction = _NOUGHT


_STILL = _Motion()


def _motion(graph: Graph, number: int, given: list[_Motion]) -> _Motion | None:
    op, args, k = graph.nodes[number]
    if all(x == _STILL for x in given):
        return _STILL
    x, y, sign = given[0], given[-1], -1 if op in ("sub", "div") else 1
    constants = [graph.rational(arg) for arg in args]
    if not any(z.growth for z in given):
        if op in ("add", "sub"):
            return _Motion(x.shift + sign * y.shift)
        if op == "neg":
            return _Motion(-x.shift)
        if op == "mul" and (c := constants[0] or constants[1]):
            return _Motion(c * (x.shift + y.shift))
        if op == "exp":
            return _Motion(growth=x.shift)
    if not any(z.shift for z in given):
        if op in ("mul", "div"):
            return _Motion(growth=x.growth + sign * y.growth)
        if op == "log":
            return _Motion(x.growth)
        powers = {
            "neg": 1,
            "abs": 1,
            "sign": 0,
            "sqrt": Fraction(1, 2),
            "powi": k,
            "pow": constants[-1],
        }
        if (power := powers.get(op)) is not None:
            return _Motion(growth=x.growth * power)
    return _together(op, constants, given)


def _together(op: str, constants: list[Fraction | None], given: list[_Motion]) -> _Motion | None:
    """For an operation that commutes with a motion which its last two arguments share."""
    if op not in ("add", "sub", "min", "max", "where", "less_than", "equal", "atan2"):
        return None
    x, y = given[-2:]
    # The constant 0 also has any growth.
    x, y = (
        (y if constants[-2] == 0 and y.growth else x),
        (x if constants[-1] == 0 and x.growth else y),
    )
    if x != y or (op == "where" and given[0] != _STILL) or (op == "atan2" and x.shift):
        return None
    return _STILL if op in ("less_than", "equal", "atan2") else x


def _rates(
    problem: Problem, step: dict[str, Any], pivot: int, is_scaling: bool
) -> dict[int, Fraction]:
    """The step's, once they are proved to keep each point feasible and on its side of the claim."""
    graph, n = problem.graph, len(problem.sides)
    rates = {index(i, n, "a variable"): rational(rate) for i, rate in step["rates"]}
    require(rates.get(pivot) == 1, "a symmetry does not move its variable at the rate 1")
    require(not rates.keys() & problem.integers, "a symmetry moves an integer variable")
    motions: dict[int, _Motion] = {}
    for number in graph.order(problem.roots):
        op, args, value = graph.nodes[number]
        if op == "var":
            rate = rates.get(value, _NOUGHT)
            motion = _Motion(growth=rate) if is_scaling else _Motion(rate)
        else:
            found = _motion(graph, number, [motions[arg] for arg in args])
            require(found is not None, f"a symmetry does not pass through the operation {op}")
            motion = found or _STILL
        require(max(map(bits, motion)) <= MOST_BITS // 32, "a symmetry's rates are too long")
        motions[number] = motion
    objective, *constraints = (motions[root] for root in problem.roots)
    # A growth keeps the objective's sign, and that is all that a claim of 0 is about.
    keeps_claim = objective == _STILL or (problem.claim == 0 and not objective.shift)
    require(keeps_claim, "a symmetry changes the objective")
    for motion, allowed in zip(constraints, problem.ranges, strict=True):
        is_cone = all(end == ZERO or not finite(end) for end in allowed)
        require(
            motion == _STILL or (is_cone and not motion.shift), "a symmetry changes a constraint"
        )
    return rates


def by_shift(problem: Problem, step: dict[str, Any], pivot: int, a: Arithmetic) -> Problem:
    sides = problem.sides
    moved = {
        i: a.sub(sides[i], a.mul(from_ratio(*rate.as_integer_ratio(), a.precision), sides[pivot]))
        for i, rate in _rates(problem, step, pivot, is_scaling=False).items()
    }
    return problem.with_sides(moved | {pivot: (ZERO, ZERO)})


def by_scaling(problem: Problem, step: dict[str, Any], pivot: int, a: Arithmetic) -> Problem:
    sides, moved = problem.sides, {}
    for i, rate in _rates(problem, step, pivot, is_scaling=True).items():
        factor = a.pow(a.abs(sides[pivot]), from_ratio(*(-rate).as_integer_ratio(), a.precision))
        scaled = a.mul(sides[i], factor)
        # A point at which the pivot is 0 stays where it is.
        moved[i] = hull(scaled, sides[i]) if holds_zero(sides[pivot]) else scaled
    after = problem.with_sides(moved | {pivot: a.sign(sides[pivot])})
    return replace(after, integers=problem.integers | {pivot})
