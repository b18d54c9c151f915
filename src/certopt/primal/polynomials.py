"""Expressions as exact polynomials in atoms (docs/certificates.md, "The witness").

An atom is the number of a node that is not expanded, or ~k for the reciprocal of node k.
"""

from collections.abc import Callable, Iterable
from fractions import Fraction

from certopt.reference.exact import Nodes, bits
from certopt.runtime.halting import pause

# A monomial is a sorted tuple of atoms. No coefficient is 0.
Polynomial = dict[tuple[int, ...], Fraction]
# These belong to the format.
_MOST_TERMS, _MOST_DEGREE, _MOST_BITS = 64, 16, 20_000
_ONE = Fraction(1)


def add_term(total: Polynomial, monomial: tuple[int, ...], coefficient: Fraction) -> None:
    if monomial in total:
        coefficient += total.pop(monomial)
    if coefficient:
        total[monomial] = coefficient


def _sum(p: Polynomial, q: Polynomial) -> Polynomial:
    total, rest = (dict(p), q) if len(p) > len(q) else (dict(q), p)
    for monomial, coefficient in rest.items():
        add_term(total, monomial, coefficient)
    return total


def _product(p: Polynomial, q: Polynomial) -> Polynomial | None:
    """None if it is too large."""
    if not p or not q:
        return {}
    if (
        (min(len(p), len(q)) > 1 and len(p) * len(q) > _MOST_TERMS)
        or max(map(len, p)) + max(map(len, q)) > _MOST_DEGREE
        or max(map(bits, (*p.values(), *q.values()))) > _MOST_BITS
    ):
        return None
    total: Polynomial = {}
    for left, a in p.items():
        for right, b in q.items():
            add_term(total, tuple(sorted(left + right)), a * b)
    return total


def expand(
    nodes: Nodes, roots: Iterable[int], constant: Callable[[int], Fraction | None]
) -> dict[int, Polynomial]:
    """The polynomial of each root. `constant` gives the value of a node, if that is known."""
    found: dict[int, Polynomial] = {}
    inner, pending = set(), list(roots)
    while pending:
        if (k := pending.pop()) in found or k in inner:
            continue
        op, args, exponent = nodes[k]
        if (value := constant(k)) is not None:
            found[k] = {(): value} if value else {}
        elif op in ("add", "sub", "neg", "mul", "div") or (op == "powi" and exponent == 2):
            inner.add(k)
            pending += args
        else:
            found[k] = {(k,): _ONE}
    for count, k in enumerate(sorted(inner)):
        if not count % 1024:
            pause()
        op, args, _ = nodes[k]
        p, q = found[args[0]], found[args[-1]]
        if op in ("sub", "neg"):
            q = {monomial: -coefficient for monomial, coefficient in q.items()}
        elif op == "div":
            q = {(): 1 / q[()]} if q.keys() == {()} else {(~args[1],): _ONE}
        result = q if op == "neg" else _sum(p, q) if op in ("add", "sub") else _product(p, q)
        found[k] = {(k,): _ONE} if result is None else result
    return found
