"""Multiplying a node out, as the checker will: docs/certificates.md, "The reduction"."""

from fractions import Fraction
from typing import NamedTuple

from certopt.model.graph import Graph
from certopt.model.lifting.polynomials import (
    ONE,
    Polynomial,
    Unliftable,
    add_to,
    alone,
    is_long,
    product,
    raised,
)
from certopt.runtime import tuning

EXPANDED = ("const", "add", "sub", "neg", "mul", "div", "powi")
# It belongs to the format.
_HIGHEST_POWER = 8


class Expansion(NamedTuple):
    """An atom is a node that is not multiplied out. Its exponents are whole, and may be negative."""

    polynomial: Polynomial
    # The node is defined just where the first are defined, and the second are not 0.
    atoms: set[int]
    divisors: set[int]
    # The nodes that were multiplied out.
    size: int


def expand(graph: Graph, root: int) -> Expansion:
    """Raises `Unliftable` if it is too large."""
    nodes, divisors = graph.nodes, set[int]()
    leaves = {k for k in graph.reachable([root]) if nodes[k][0] not in EXPANDED}
    order = graph.reachable([root], leaves)
    found: dict[int, Polynomial] = {k: {alone(k): ONE} for k in order if k in leaves}
    if len(atoms := set(found)) > tuning.MOST_EXPANDED_ATOMS:
        raise Unliftable
    for number in (k for k in order if k not in atoms):
        op, args, value = nodes[number]
        if op == "const":
            result = add_to({}, {(): graph.rationals[number]})
        elif op in ("add", "sub", "neg"):
            result = {} if op == "neg" else dict(found[args[0]])
            add_to(result, found[args[-1]], 1 if op == "add" else -1)
        elif op == "mul":
            result = _times(found[args[0]], found[args[1]])
        else:
            result = _power(args[-1], found[args[-1]], -1 if op == "div" else value, divisors)
            result = _times(found[args[0]], result) if op == "div" else result
        if len(result) > tuning.MOST_EXPANDED_TERMS or any(map(is_long, result.values())):
            raise Unliftable
        found[number] = result
    return Expansion(found[root], atoms, divisors, len(order) - len(atoms))


def _times(x: Polynomial, y: Polynomial) -> Polynomial:
    if len(x) * len(y) > 4 * tuning.MOST_EXPANDED_TERMS:
        raise Unliftable
    return product(x, y, ())


def _power(node: int, base: Polynomial, k: int, divisors: set[int]) -> Polynomial:
    if 0 <= k <= _HIGHEST_POWER:
        power: Polynomial = {(): ONE}
        for _ in range(k):
            power = _times(power, base)
        return power
    ((monomial, c),) = base.items() if len(base) == 1 else [(alone(node), Fraction(1))]
    if abs(c) != 1 and abs(k) > _HIGHEST_POWER:
        raise Unliftable
    divisors.update(atom for atom, _ in monomial if k < 0)
    return {raised(monomial, k): c**k}
