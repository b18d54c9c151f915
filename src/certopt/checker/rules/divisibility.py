"""A sum of equalities that no integers meet: proofs/rules.md, "Divisibility"."""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import product

from certopt.checker.engines import Engine, Row, doubles
from certopt.checker.implied import Expansion, Polynomial
from certopt.checker.reading import require, whole
from certopt.checker.rules.base import Rule, Step
from certopt.checker.subject import Subject
from certopt.reference.ends import ENTIRE, finite, to_fraction

_MOST_RESIDUES = 100_000
# A whole coefficient, and each factor's node and exponent.
Term = tuple[int, list[tuple[int, int]]]


def _factor(s: Subject, atom: int) -> tuple[int, int]:
    require(atom >= 0, "a term is not whole")
    op, args, k = s.graph.nodes[atom]
    node, exponent = (args[0], k) if op == "powi" and k > 0 else (atom, 1)
    op, _, i = s.graph.nodes[node]
    require(
        op in ("floor", "ceil") or (op == "var" and s.integer[s.position[i]]), "a term is not whole"
    )
    return node, exponent


def _sum(s: Subject, step: Step) -> tuple[Polynomial, Fraction, Fraction]:
    """Of the constraints times their multipliers, and the ends of its range."""
    used = [(j, Fraction(c)) for j, c in enumerate(step.given[1:], 1) if c]
    roots = [s.roots[j] for j, _ in used]
    fixed: list[Fraction | None] = [None] * len(s.graph.variable)
    for i, (lo, hi) in zip(s.variables, step.box, strict=True):
        fixed[i] = Fraction(lo) if lo == hi else None
    expansion = Expansion(s.graph, roots, fixed, dict.fromkeys(s.order(roots), ENTIRE))
    total, least, most = Polynomial(), Fraction(0), Fraction(0)
    for j, multiplier in used:
        require(all(map(finite, s.ranges[j])), "a constraint is no equality")
        expansion.add(total, expansion.of[s.roots[j]], multiplier)
        lo, hi = sorted(multiplier * to_fraction(end) for end in s.ranges[j])
        least, most = least + lo, most + hi
    offset = total.pop((), 0)
    return total, least - offset, most - offset


def _residues(s: Subject, step: Step, terms: list[Term], modulus: int) -> Iterator[int]:
    terms = [(c, factors) for c, factors in terms if c % modulus]
    choices = {}
    for node in {node for _, factors in terms for node, _ in factors}:
        op, _, i = s.graph.nodes[node]
        lo, hi = step.box[s.position[i]] if op == "var" else (-math.inf, math.inf)
        is_short = hi - lo < modulus - 1
        choices[node] = range(math.ceil(lo), math.floor(hi) + 1) if is_short else range(modulus)
    count = math.prod(min(len(values), _MOST_RESIDUES + 1) for values in choices.values())
    spent = s.cache["residues"] = s.cache.get("residues", 0) + count * len(terms)
    is_allowed = count * len(terms) <= _MOST_RESIDUES and spent <= s.graph.allowance.products
    require(is_allowed, "there are too many residues")
    # With an empty side there is no choice, but `product` would still list the other ranges.
    for chosen in product(*choices.values()) if count else ():
        value = dict(zip(choices, chosen, strict=True))
        powers = (c * math.prod(pow(value[k], p, modulus) for k, p in m) for c, m in terms)
        yield sum(powers) % modulus


def _proves(engine: Engine, step: Step) -> bool:
    s, modulus = engine.subject, whole(step.given[0], 1, 2**53, "a modulus")
    total, least, most = _sum(s, step)
    if not total:
        return not least <= 0 <= most
    ratios = [c.as_integer_ratio() for c in total.values()]
    unit = Fraction(math.gcd(*(p for p, _ in ratios)), math.lcm(*(q for _, q in ratios)))
    terms = [(int(c / unit), [_factor(s, atom) for atom in m]) for m, c in total.items()]
    first, last = math.ceil(least / unit), math.floor(most / unit)
    # The least integer from `first` on that has this residue must be too large.
    return all(first + (r - first) % modulus > last for r in _residues(s, step, terms, modulus))


def _replay(engine: Engine, rows: list[Row]) -> Iterator[bool]:
    return (_proves(engine, Step.of(engine.subject.n, doubles(given))) for given in rows)


RULE = Rule("divisibility", _replay, lambda n, m: [1 + m], since=2)
