"""Bounds at high precision: below on a tree of halvings, above at a point (proofs/rules.md, "Digits")."""

from typing import Any

from mpmath.libmp import from_int, mpf_add, mpf_shift, to_int

from certopt.checker.basins import Bounds, inside
from certopt.checker.reading import rational, require, whole
from certopt.checker.statement import MOST_PRECISION, enclose
from certopt.checker.subject import Box, Subject
from certopt.reference.arithmetic import intersection
from certopt.reference.decorations import CONTINUOUS, DEFINED, EMPTY
from certopt.reference.ends import (
    DOWN,
    INF,
    End,
    finite,
    greatest,
    least,
    less,
    negative,
    plus,
    positive,
)
from certopt.reference.exact import enclose_exactly

# The sides on the way to one leaf, times their bits.
_MOST_PENDING_BITS = 2**35


def _middle(lo: End, hi: End) -> End:
    """Exact unless the ends are vastly unlike in size; between them in any case, as 2·lo fits."""
    return mpf_shift(plus(lo, hi, max(2 * MOST_PRECISION, lo[3]), DOWN), -1)


def _leaf_bound(s: Subject, box: Box, bounds: Bounds) -> End:
    pairs = zip(box, bounds, strict=True)
    sides = [side for x, (lo, hi) in pairs if (side := intersection(x, (lo[0], hi[1])))]
    if len(sides) < s.n:
        return INF
    f, (values, decoration) = s.roots[0], s.evaluate(s.roots, sides)
    possible = map(intersection, (values[root] for root in s.roots[1:]), s.ranges[1:])
    if decoration == EMPTY or not all(possible):
        return INF
    if decoration > CONTINUOUS or not all(finite(end) for side in sides for end in side):
        return values[f][0]
    slopes = s.slopes(f, sides, values)
    centre = [
        (lo if positive(g[0]) else hi if negative(g[1]) else _middle(lo, hi),) * 2
        for (lo, hi), g in zip(sides, slopes, strict=True)
    ]
    changes = map(s.a.mul, slopes, map(s.a.sub, sides, centre))
    return greatest(values[f][0], s.total([s.evaluate([f], centre)[0][f], *changes])[0])


def tree_bound(s: Subject, region: Box, records: list[Any], bounds: Bounds) -> End:
    """A lower bound on the feasible points of the region."""
    pending, bound = [list(region)], INF
    for record in records:
        box, i = pending.pop(), whole(record, -1, s.n - 1, "a bisection's variable")
        if i < 0:
            bound = least(bound, _leaf_bound(s, box, bounds))
            continue
        lo, hi = box[i]
        require(finite(lo) and finite(hi), "an unbounded side is halved")
        below = above = mpf_shift(mpf_add(lo, hi), -1)
        size = len(pending) * (below[3] + 64 * s.n)
        require(below[3] <= MOST_PRECISION and size <= _MOST_PENDING_BITS, "the tree is too deep")
        if s.integer[i]:
            below, above = (from_int(to_int(below, DOWN) + k) for k in (0, 1))
        pending += [[*box[:i], side, *box[i + 1 :]] for side in ((above, hi), (lo, below))]
    require(not pending, "a tree of halvings ends before its region is covered")
    return bound


def point_bound(s: Subject, point: list[str], bounds: Bounds, ends: list[Any]) -> End:
    """An upper bound on the value at a point, which must be feasible."""
    inputs: Any = {}
    for i, text, (lo, hi), integer in zip(s.variables, point, bounds, s.integer, strict=True):
        if text in ("lo", "hi"):
            node = ends[i][text == "hi"]
            allowed = node is not None and (ends[i][0] == ends[i][1] or less(lo[1], hi[0]))
            require(allowed and not integer, "a point is out of bounds")
            exact = s.graph.rational(node)
            inputs[i] = (lo, hi)[text == "hi"] if exact is None else exact
        else:
            inputs[i] = x = rational(text)
            require(inside(enclose(x, s.a.precision), (lo[1], hi[0])), "a point is out of bounds")
            require(x.denominator == 1 or not integer, "a point is not integral")
    values, decoration = enclose_exactly(
        s.graph.nodes, s.order(s.roots), inputs, s.a.precision, s.roots
    )
    holds = map(inside, (values[root] for root in s.roots[1:]), s.ranges[1:])
    require(decoration <= DEFINED and all(holds), "a point is not proved feasible")
    return values[s.roots[0]][1]
