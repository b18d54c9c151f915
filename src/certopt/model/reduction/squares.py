"""Completing the squares of a polynomial: proofs/reductions.md, "Identities".

That shows the valley in x² − 2xy + y², and sums up the data in Σ(xᵢ − m)²/s².
"""

from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from certopt.model.graph import Graph
from certopt.model.lifting.polynomials import (
    ONE,
    Monomial,
    Polynomial,
    Unliftable,
    add_to,
    atoms_of,
    monomial,
    product,
    raised,
    square,
)
from certopt.model.reduction.expansion import EXPANDED, expand
from certopt.model.reduction.steps import Step, with_roots
from certopt.model.rewriting import Scaled, weighted_sum
from certopt.model.structure import summands
from certopt.model.task import Task
from certopt.runtime import tuning

_MOST_TRIED = 20


class _Square(NamedTuple):
    """The weight times the factor times the square of the base."""

    weight: Fraction
    factor: Monomial
    base: Polynomial


def _square_in(terms: Polynomial, atom: int) -> _Square | None:
    """One that takes up every term with this atom, if the terms are a quadratic in a power of it."""
    degrees = {m: dict(m).get(atom, 0) for m in terms}
    highest = max(degrees.values(), default=0)
    leading, *others = (m for m in terms if degrees[m] == highest)
    mixed = [m for m in terms if 0 < degrees[m] < highest]
    if others or not mixed or any(2 * degrees[m] != highest for m in mixed):
        return None
    weight, inverse = terms[leading], raised(leading, -1)
    base = {(): ONE} | {monomial(m + inverse): terms[m] / (2 * weight) for m in mixed}
    divisor = monomial((k, -min(dict(m).get(k, 0) for m in base)) for k in atoms_of(base))
    factor = monomial(leading + raised(divisor, -2))
    is_polynomial = all(p > 0 for _, p in factor)
    return _Square(weight, factor, product(base, {divisor: ONE}, ())) if is_polynomial else None


def _completed(terms: Polynomial) -> tuple[list[_Square], Polynomial]:
    """Squares, and the terms that are left."""
    squares, rest = [], dict(terms)
    for atom in sorted(atoms_of(terms)):
        if rest and (found := _square_in(rest, atom)):
            squares.append(found)
            add_to(rest, product(square(found.base, ()), {found.factor: ONE}, ()), -found.weight)
    return squares, rest


def _product_node(graph: Graph, factors: Monomial) -> int:
    powers = [k if p == 1 else graph.add("powi", (k,), p) for k, p in factors]
    return graph.balanced("mul", powers or [graph.one])


def _terms(graph: Graph, terms: Polynomial) -> list[Scaled]:
    return [(c, _product_node(graph, m)) for m, c in terms.items()]


def _rebuilt(graph: Graph, terms: Polynomial) -> tuple[int, bool]:
    """A node for it; and whether it has fewer squares than they have atoms, and so a valley."""
    numerators: dict[Monomial, Polynomial] = {}
    for m, c in terms.items():
        divisor = tuple((k, -p) for k, p in m if p < 0)
        numerators.setdefault(divisor, {})[monomial(m + divisor)] = c
    parts, has_valley = list[Scaled](), False
    for divisor, numerator in numerators.items():
        squares, rest = _completed(numerator)
        squared = atoms_of(m for found in squares for m in found.base)
        has_valley |= len(squares) < len(squared) and squared.isdisjoint(atoms_of(rest))
        own = _terms(graph, rest)
        for weight, factor, base in squares:
            node = graph.add("powi", (weighted_sum(graph, _terms(graph, base)),), 2)
            own.append((weight, graph.times(_product_node(graph, factor), node)))
        if divisor:
            pair = weighted_sum(graph, own), _product_node(graph, divisor)
            own = [(ONE, graph.add("div", pair))]
        parts += own
    return weighted_sum(graph, parts), has_valley


def _better_form(graph: Graph, node: int) -> int | None:
    old = expand(graph, node)
    made, has_valley = _rebuilt(graph, old.polynomial)
    new = expand(graph, made)
    is_same = new.polynomial == old.polynomial and new.divisors <= old.divisors
    is_short = old.size > tuning.SHRINKAGE * new.size
    is_plainer = has_valley and len(summands(graph, made)) < len(summands(graph, node))
    return made if is_same and (is_short or is_plainer) else None


def by_squares(task: Task) -> Step | None:
    graph = task.graph
    outermost = dict.fromkeys(task.roots)
    for op, args, _ in (graph.nodes[k] for k in reversed(graph.reachable(task.roots))):
        if op not in EXPANDED or op == "div":
            outermost.update(dict.fromkeys(args))
    sums = [k for k in outermost if graph.nodes[k][0] in EXPANDED and graph.nodes[k][1]]
    for node in sums[:_MOST_TRIED]:
        with suppress(Unliftable):
            if (made := _better_form(graph, node)) is not None:
                after = with_roots(task, graph.include(graph, task.roots, {node: made}))
                return Step(
                    after,
                    "completed squares",
                    {"kind": "identity"},
                    {"node": node, "replacement": made},
                )
    return None
