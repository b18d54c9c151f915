"""Odd-cycle inequalities, of which triangles are the shortest: proofs/lifting.md, "Cycles".

Scale each factor to t in [0, 1]. An edge is a product, and its `cut` is t + t' - 2tt'. Around a
cycle, the cuts of an odd set of edges exceed those of the rest by at most the set's size less 1.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise

import numpy as np

from certopt.engines.base import Floats
from certopt.model.lifting.polynomials import CONSTANT, Form, Unliftable, add_to
from certopt.relaxations.lifted.derivations import Derivations
from certopt.relaxations.lifted.layout import ARGUMENT, CYCLE, FACTOR, RELATION, RESULT
from certopt.relaxations.lifted.relaxation import Relaxation
from certopt.relaxations.lifted.rows import Rows
from certopt.runtime import tuning

# Each edge in turn, and whether it is in the odd set.
Cycle = list[tuple[int, bool]]
_LEAST_VIOLATION = 1e-3


class Cycles:
    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation, products = relaxation, relaxation.curves.products
        edges = products[products[:, ARGUMENT] != products[:, FACTOR]]
        # Only the 2-core has cycles.
        while len(edges):
            degrees = np.bincount(edges[:, [ARGUMENT, FACTOR]].ravel())
            is_inner = (degrees[edges[:, [ARGUMENT, FACTOR]]] > 1).all(axis=1)
            if is_inner.all():
                break
            edges = edges[is_inner]
        self._edges = edges
        self._columns, ends = np.unique(edges[:, [ARGUMENT, FACTOR]], return_inverse=True)
        self._ends = ends.reshape(-1, 2).T

    def cuts(self, derivations: Derivations) -> list[Rows]:
        size, box = len(self._columns), self._relaxation.box
        if not 0 < size <= tuning.MOST_CYCLE_NODES:
            return []
        lengths, edge_of = self._lengths()
        self._relaxation.spend(5e5 + 10 * size**3)
        wanted = max(tuning.CUTS_IN_A_ROUND, len(self._edges) // 2)
        cycles = self._triangles(lengths, edge_of, wanted)
        if len(cycles) < size:
            cycles += self._shortest(lengths, edge_of)
        forms: dict[int, Form] = {}
        rows, codes = [], []
        for cycle in {frozenset(cycle): cycle for cycle in cycles}.values():
            total: Form = {}
            for edge, is_odd in cycle:
                forms[edge] = forms.get(edge) or self._cut_of(edge, box)
                add_to(total, forms[edge], 1 if is_odd else -1)
            rows.append((total, -math.inf, sum(is_odd for _, is_odd in cycle) - 1))
            codes.append(code := derivations.new_code())
            pairs = (
                word for edge, is_odd in cycle for word in (self._edges[edge, RELATION], is_odd)
            )
            derivations.add([CYCLE, code, len(cycle), *pairs], code, [])
        self._relaxation.spend(4e4 * len(rows))
        try:
            return [Rows.exact(rows, codes)] if rows else []
        except Unliftable:
            return []

    def _lengths(self) -> tuple[Floats, np.ndarray]:
        """Between two factors: the cut, and 1 less the cut. An inequality says that a path has length 1."""
        x, (lo, hi), size = self._relaxation.lp.x, self._relaxation.box, len(self._columns)
        w, a, b = self._edges[:, [RESULT, ARGUMENT, FACTOR]].T
        width = np.where((hi - lo > 1e-6) & (hi - lo < 1e9), hi - lo, np.nan)
        t = (x - lo) / width
        both = (x[w] - lo[a] * x[b] - lo[b] * x[a] + lo[a] * lo[b]) / (width[a] * width[b])
        cut = np.clip(t[a] + t[b] - 2 * both, 0.0, 1.0)
        lengths, edge_of = np.full((2, size, size), np.inf), np.zeros((size, size), int)
        for i, j in (self._ends, self._ends[::-1]):
            lengths[:, i, j], edge_of[i, j] = (
                np.nan_to_num((cut, 1 - cut), nan=np.inf),
                range(len(w)),
            )
        return lengths, edge_of

    def _triangles(self, lengths: Floats, edge_of: np.ndarray, wanted: int) -> list[Cycle]:
        """The most violated for each edge, so that they spread over the graph."""
        i, j = self._ends
        even, odd = lengths
        totals = np.array((odd[i, j, None] + even[i] + even[j], odd[i, j, None] + odd[i] + odd[j]))
        totals = totals.transpose(1, 0, 2).reshape(len(i), -1)
        best, least = totals.argmin(axis=1), totals.min(axis=1)
        chosen = np.argsort(least, kind="stable")[
            : min(wanted, (least < 1 - _LEAST_VIOLATION).sum())
        ]
        is_odd, k = np.divmod(best[chosen], len(even))
        edges = edge_of[i[chosen], j[chosen]], edge_of[j[chosen], k], edge_of[k, i[chosen]]
        found = zip(*(own.tolist() for own in edges), is_odd.astype(bool).tolist(), strict=True)
        return [
            [(first, True), (second, flag), (third, flag)] for first, second, third, flag in found
        ]

    def _shortest(self, lengths: Floats, edge_of: np.ndarray) -> Iterator[Cycle]:
        """Barahona and Mahjoub: a path to a factor's twin, in two copies that odd edges join."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        (even, odd), size = lengths + 1e-4, len(edge_of)
        doubled = np.block([[even, odd], [odd, even]])
        graph = csr_array(np.where(doubled < 1, doubled, 0.0))
        distances, before = dijkstra(
            graph, indices=range(size), return_predecessors=True, limit=1.0
        )
        self._relaxation.spend(1e6 + 100 * size * graph.nnz)
        for start in np.flatnonzero(distances.diagonal(size) < 1 - _LEAST_VIOLATION).tolist():
            path = [start + size]
            while path[-1] != start:
                path.append(int(before[start, path[-1]]))
            if len({node % size for node in path}) == len(path) - 1 > 2:
                yield [
                    (int(edge_of[i % size, j % size]), i // size != j // size)
                    for i, j in pairwise(path)
                ]

    def _cut_of(self, edge: int, box: Floats) -> Form:
        w, a, b = self._edges[edge, [RESULT, ARGUMENT, FACTOR]].tolist()
        sides = box[:, [a, b]].T.tolist()
        if sides == [[0, 1], [0, 1]]:
            # Integers are fractions too, and much quicker.
            return add_to({a: 1, b: 1}, {w: -2})
        (la, ua), (lb, ub) = ((Fraction(lo), Fraction(hi)) for lo, hi in sides)
        sa, sb = 1 / (ua - la), 1 / (ub - lb)
        total = add_to({}, {a: sa, b: sb, CONSTANT: -la * sa - lb * sb})
        add_to(total, {a: -lb, b: -la, CONSTANT: la * lb}, -2 * sa * sb)
        return add_to(total, {w: Fraction(1)}, -2 * sa * sb)
