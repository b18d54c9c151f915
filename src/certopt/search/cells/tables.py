"""The surviving cells and tuples, laid out for the compiled pass."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from certopt.engines.base import Floats, Indices, Mask, middle
from certopt.search.cells.messages import pass_messages
from certopt.search.cells.terms import BagTerms


@dataclass(frozen=True)
class Messages:
    """What one pass found; see `pass_messages`."""

    bounded: bool
    offset: Floats
    excess: Floats
    slack: Floats
    chosen: Indices
    tilt: Floats
    leader: Indices


class Tables:
    """Bag b eliminates variable b. Variable n, with one cell of no width, fills unused slots.

    Cells are sorted by variable, and tuples by bag.
    """

    def __init__(self, scopes: Sequence[Sequence[int]], box: Floats, terms: BagTerms) -> None:
        self.n = n = len(scopes)
        width = max(map(len, scopes))
        self._terms = terms
        self.scopes = np.array([[*scope, *[n] * (width - len(scope))] for scope in scopes])
        parent = self.scopes[:, 1] if width > 1 else np.full(n, n)
        self._children = parent.argsort(kind="stable")
        self._first_child = np.searchsorted(parent[self._children], np.arange(n + 1))
        self._slot = np.zeros((n, width), dtype=np.int64)
        for b, scope in enumerate(scopes):
            self._slot[b, 1 : len(scope)] = [scopes[scope[1]].index(v) for v in scope[1:]]

        self.sides = np.concatenate((box, np.zeros((2, 1))), axis=1)
        self.variable = np.arange(n + 1)
        # A cell's name in the certificate: its variable at first, then numbers in order of birth.
        self.names = np.arange(n + 1)
        self._next_name = n
        self.bag = np.arange(n, dtype=np.int32)
        self.cells = self.scopes.astype(np.int32)
        self.values = terms.bound(self.bag, self.cells, self.sides)

    @property
    def nbytes(self) -> int:
        return self.values.nbytes + self.cells.nbytes + self.bag.nbytes

    def _key_counts(self) -> Floats:
        """Cells in each slot of each bag's keys."""
        counts = np.bincount(self.variable, minlength=self.n + 1)[self.scopes].astype(float)
        counts[:, 0] = 1
        return counts

    @property
    def keys(self) -> float:
        return float(self._key_counts().prod(axis=1).sum())

    def send(self, at_centres: bool) -> Messages:
        n, width = self.scopes.shape
        sizes = self._key_counts().cumprod(axis=1).astype(np.int64)
        stride = np.roll(sizes, 1, axis=1) * (self.scopes < n)
        stride[:, 0] = 0
        table = np.concatenate(([0], sizes[:, -1].cumsum()))
        rank = np.arange(len(self.variable)) - np.searchsorted(self.variable, self.variable)
        reach = np.abs(self.sides - middle(self.sides)).max(axis=0)
        radius = np.where(reach > 0, np.nextafter(reach, np.inf), 0.0)
        start = np.searchsorted(self.bag, np.arange(n + 1, dtype=np.int32))
        level, tilt = np.empty(table[-1]), np.zeros((table[-1], width - 1))
        leader, chosen = np.full(table[-1], -1), np.zeros(n, dtype=np.int64)
        offset, excess, slack = np.zeros(n), np.empty(len(self.bag)), np.empty(len(self.bag))
        inflow = np.empty((np.diff(start).max(), width + 2))
        tree = self._first_child, self._children, self._slot, stride, table
        outputs = level, tilt, leader, offset, excess, slack, inflow, chosen
        bounded = pass_messages(
            start, self.cells, self.values, rank, radius, *tree, at_centres, *outputs
        )
        return Messages(bounded, offset, excess, slack, chosen, tilt, leader)

    def refine(self, kept: Mask, cut: Mask) -> tuple[Floats, int]:
        """Keep some tuples, and halve some cells at their centres.

        Returns the names of the cells that were cut, and the number of new tuples.
        """
        source = kept.nonzero()[0]
        cells = self.cells[source]
        alive = np.zeros(len(cut), dtype=bool)
        alive[cells.ravel()] = alive[-1] = True
        cut = cut & alive
        copies = alive.astype(np.intp) + cut
        first = (copies.cumsum() - copies).astype(np.int32)
        halved, centres, left = self.names[cut], middle(self.sides[:, cut]), first[cut]
        self.sides = self.sides.repeat(copies, axis=1)
        self.variable, self.names = self.variable.repeat(copies), self.names.repeat(copies)
        self.sides[1, left] = self.sides[0, left + 1] = centres
        self.names[left] = self._next_name + 2 * np.arange(len(left))
        self.names[left + 1] = self.names[left] + 1
        self._next_name += 2 * len(left)

        # A tuple with k cut cells becomes 2**k, numbered so that each bit picks one half.
        splits = cut[cells]
        counts = np.ones(len(cells), dtype=np.intp)
        for s in range(cells.shape[1]):
            counts <<= splits[:, s]
        source, cells = source.repeat(counts), first[cells].repeat(counts, axis=0)
        fresh = (counts > 1).repeat(counts).nonzero()[0]
        parents = (counts > 1).nonzero()[0]
        bits = fresh - (counts.cumsum() - counts)[parents].repeat(counts[parents])
        for s in range(cells.shape[1]):
            split = splits[parents, s].repeat(counts[parents])
            cells[fresh, s] += (bits & split).astype(np.int32)
            bits >>= split
        self.cells, self.bag, self.values = (
            cells,
            self.bag[source],
            self.values.take(source, axis=0),
        )
        self.values[fresh] = self._terms.bound(self.bag[fresh], cells[fresh], self.sides)
        return halved.astype(float), len(fresh)
