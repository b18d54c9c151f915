"""Finding the sums and products in an expression, and which variables their parts share."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from certopt.model.graph import Graph
from certopt.model.numbers import fits
from certopt.model.rewriting import Scaled


def summands(graph: Graph, root: int) -> list[Scaled]:
    """Terms that add up to the root, seen through negation and rational factors."""
    weights, terms = {root: Fraction(1)}, []
    pending = [-root]
    while pending:
        number = -heapq.heappop(pending)
        weight = weights[number]
        op, args, _ = graph.nodes[number]
        if op in ("add", "sub", "neg"):
            last = weight if op == "add" else -weight
            shares = [(args[-1], last), *((arg, weight) for arg in args[:-1])]
        elif (
            op == "mul"
            and args[0] in graph.rationals
            and fits(scaled := weight * graph.rationals[args[0]])
        ):
            shares = [(args[1], scaled)]
        else:
            terms.append((weight, number))
            continue
        for arg, share in shares:
            if arg in weights:
                weights[arg] += share
            else:
                weights[arg] = share
                heapq.heappush(pending, -arg)
    return terms[::-1]


def factors(graph: Graph, root: int) -> list[int]:
    """Nodes whose product is the root. A product that occurs twice is kept whole."""
    found, pending, opened = [], [root], set()
    while pending:
        number = pending.pop()
        op, args, _ = graph.nodes[number]
        if op == "mul" and number not in opened:
            opened.add(number)
            pending += args
        else:
            found.append(number)
    return sorted(found)


def independent_groups(graph: Graph, roots: Sequence[int]) -> tuple[list[list[int]], list[int]]:
    """Positions of the roots, in groups that share no variable; then those of constant roots."""
    leader: dict[int, int] = {}

    def find(number: int) -> int:
        while leader[number] != number:
            leader[number] = leader[leader[number]]
            number = leader[number]
        return number

    for number in graph.reachable(roots):
        op, args, _ = graph.nodes[number]
        varying = [find(arg) for arg in args if arg in leader]
        if varying or op == "var":
            leader[number] = min(varying, default=number)
            leader.update(dict.fromkeys(varying, leader[number]))
    groups: dict[int, list[int]] = {}
    for position, root in enumerate(roots):
        groups.setdefault(find(root) if root in leader else -1, []).append(position)
    constants = groups.pop(-1, [])
    return list(groups.values()), constants


def supports(graph: Graph, roots: Sequence[int], most: int) -> list[frozenset[int] | None]:
    """The variables of each root, or None if there are more than `most`."""
    found: dict[int, frozenset[int] | None] = {}
    for number in graph.reachable(roots):
        op, args, value = graph.nodes[number]
        support: frozenset[int] | None = frozenset([value] if op == "var" else [])
        for arg in args:
            other = found[arg]
            support = None if support is None or other is None else support | other
        found[number] = support if support is not None and len(support) <= most else None
    return [found[root] for root in roots]


@dataclass(frozen=True)
class Bag:
    """A variable, then its neighbours at the time it is eliminated; and the terms that end here."""

    variables: tuple[int, ...]
    terms: list[Scaled]


def eliminate(
    terms: Sequence[Scaled], scopes: Sequence[frozenset[int]], most: int
) -> list[Bag] | None:
    """Bags of at most `most` variables, in an order that takes the fewest neighbours first."""
    neighbours: dict[int, set[int]] = {}
    for scope in scopes:
        for variable in scope:
            neighbours.setdefault(variable, set()).update(scope - {variable})
    queue = sorted((len(others), variable) for variable, others in neighbours.items())
    eliminated: dict[int, set[int]] = {}
    while queue:
        degree, variable = heapq.heappop(queue)
        if variable in eliminated or degree != len(neighbours[variable]):
            continue
        if degree >= most:
            return None
        eliminated[variable] = others = neighbours[variable]
        for other in others:
            neighbours[other] |= others
            neighbours[other] -= {other, variable}
            heapq.heappush(queue, (len(neighbours[other]), other))
    turn = {variable: k for k, variable in enumerate(eliminated)}
    bags = [Bag((v, *sorted(others, key=turn.__getitem__)), []) for v, others in eliminated.items()]
    for term, scope in zip(terms, scopes, strict=True):
        bags[min(turn[variable] for variable in scope)].terms.append(term)
    return bags
