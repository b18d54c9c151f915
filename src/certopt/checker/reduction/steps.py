"""Following a reduction's steps to the problem that the lemmas are about: proofs/reductions.md."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

from certopt.checker.equivalence import require_same
from certopt.checker.reading import LATER, index, rational, require
from certopt.checker.reduction.identity import Identities
from certopt.checker.reduction.period import require_period
from certopt.checker.reduction.problem import Problem
from certopt.checker.reduction.symmetry import by_scaling, by_shift
from certopt.checker.statement import Statement
from certopt.reference.arithmetic import Arithmetic, holds_zero
from certopt.reference.decorations import DEFINED, SMOOTH
from certopt.reference.ends import Interval, finite, from_doubles, less, to_fraction

_KINDS = ("shift", "scaling", "period", "node", "identity", "softplus", "sign")
_MOST_STEPS = 100
# The sides that the steps lead to are compared with doubles.
_PRECISION = 128


def _enclosure(problem: Problem, node: int, a: Arithmetic) -> Interval:
    a.decoration = SMOOTH
    values = a.evaluate(problem.graph.nodes, problem.graph.order([node]), problem.sides, {}, [node])
    require(a.decoration <= DEFINED, "a reduction rests on a node that may be undefined")
    return values[node]


def _by_period(problem: Problem, i: int, period: int, side: Interval, a: Arithmetic) -> Problem:
    require(not problem.graph.varies[period], "a period is not constant")
    require(i not in problem.integers, "an integer variable is given a period")
    length = a.abs(_enclosure(problem, period, a))
    require(not holds_zero(length), "a period may be 0")
    room = a.sub((side[1], side[1]), (side[0], side[0]))[0] if all(map(finite, side)) else None
    require(room is not None and not less(room, length[1]), "a side is shorter than its period")
    require_period(problem, i, period)
    return problem.with_sides({i: side})


def _by_node(problem: Problem, i: int, node: int, a: Arithmetic) -> Problem:
    graph = problem.graph
    others = problem.with_nodes({node: 0}).roots
    require(
        i not in graph.variables(others), "a variable occurs outside the node that it stands for"
    )
    after = problem.with_nodes({node: graph.variable[i]}).with_sides(
        {i: _enclosure(problem, node, a)}
    )
    return replace(after, integers=problem.integers - {i})


def _by_softplus(problem: Problem, shares: dict[int, Fraction], objective: int) -> Problem:
    """log(1 + eᵘ) is also u + log(1 + e⁻ᵘ), and so is any mixture of the two."""
    graph, mixtures = problem.graph, {}
    for u, share in shares.items():
        rising, falling = (
            graph("log", graph("add", graph("exp", v), 1)) for v in (u, graph("neg", u))
        )
        mirrored = graph("mul", share, graph("add", u, falling))
        mixture = graph("add", graph("mul", 1 - share, rising), mirrored)
        mixtures[rising] = mixtures[graph("log", graph("add", 1, graph("exp", u)))] = mixture
    require_same(graph, problem.with_nodes(mixtures).roots[:1], [objective])
    return replace(problem, roots=[objective, *problem.roots[1:]])


def _by_sign(problem: Problem, node: int, level: Fraction) -> Problem:
    graph, (objective, *constraints) = problem.graph, problem.roots
    require_same(graph, [objective], [graph("add", node, level)])
    require(problem.claim <= level, "a sign proves less than is claimed")
    return replace(problem, roots=[node, *constraints], claim=0)


def _after(
    statement: Statement, problem: Problem, step: dict[str, Any], identities: Identities
) -> Problem:
    a, kind = Arithmetic(_PRECISION), step["kind"]
    require(kind in _KINDS, f"this checker has no reduction {str(kind)[:20]!r}{LATER}")
    if kind == "sign":
        return _by_sign(problem, statement.node(step["node"]), rational(step["level"]))
    if kind == "softplus":
        shares = zip(map(statement.node, step["nodes"]), map(rational, step["shares"]), strict=True)
        return _by_softplus(problem, dict(shares), statement.node(step["objective"]))
    if kind == "identity":
        old, new = statement.node(step["node"]), statement.node(step["replacement"])
        identities.require_equal(old, new)
        return problem.with_nodes({old: new})
    i = index(step["variable"], statement.n, "a variable")
    if kind == "node":
        return _by_node(problem, i, statement.node(step["node"]), a)
    if kind == "period":
        side = from_doubles(*map(float.fromhex, step["side"]))
        return _by_period(problem, i, statement.node(step["period"]), side, a)
    return (by_shift if kind == "shift" else by_scaling)(problem, step, i, a)


def check_reduction(
    statement: Statement, reduction: dict[str, Any], objective: int
) -> Fraction | float:
    """Returns a bound on the objective of the lemmas from which the statement's claim would follow."""
    graph, searched = statement.graph, statement.searched
    problem = Problem(
        graph,
        [statement.node(reduction["objective"]), *statement.rewritten.constraints],
        statement.ranges,
        [from_doubles(*side) for side in statement.rewritten.box],
        statement.rewritten.integers,
        statement.least,
    )
    require(len(reduction["steps"]) <= _MOST_STEPS, "a reduction has too many steps")
    identities = Identities(graph)
    for step in reduction["steps"]:
        problem = _after(statement, problem, step, identities)
    stated = [from_doubles(*side) for side in searched.box]
    is_inside = (
        not (less(lo, least) or less(most, hi))
        for (lo, hi), (least, most) in zip(problem.sides, stated, strict=True)
    )
    require(all(is_inside), "the reduced box is too small")
    require(searched.integers <= problem.integers, "a reduced variable need not be whole")
    fixed = {
        graph.variable[i]: graph.node(to_fraction(lo))
        for i, (lo, hi) in enumerate(stated)
        if lo == hi
    }
    require_same(graph, problem.with_nodes(fixed).roots, [objective, *searched.constraints])
    return problem.claim
