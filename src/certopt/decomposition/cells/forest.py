"""The bags' trees of boxes and of cells, laid out for the compiled pass."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from certopt.decomposition.cells.messages import LARGE, pass_messages, trace_point
from certopt.decomposition.cells.terms import BagTerms
from certopt.engines.base import Floats, Indices, ranks
from certopt.runtime import tuning
from certopt.tree.saved_records import Inconsistent

# Sides are shares of a range, and halving one this short would no longer be exact.
SHORTEST_SIDE = 2.0**-51


class Table:
    """Columns that grow together, with room to spare so that appending is cheap."""

    def __init__(self, **columns: np.ndarray) -> None:
        self._room = columns
        self.count = len(next(iter(columns.values())))

    def __getattr__(self, name: str) -> Any:
        return self._room[name][: self.count]

    @property
    def nbytes(self) -> int:
        """Of the rows in use: spare room is never touched, so it takes no memory."""
        return sum(column[: self.count].nbytes for column in self._room.values())

    def grow(self, count: int) -> slice:
        """Append rows of zeros, and return their places."""
        rows = slice(self.count, self.count + count)
        for name, column in self._room.items():
            if rows.stop > len(column):
                self._room[name] = np.zeros((3 * rows.stop, *column.shape[1:]), column.dtype)
                self._room[name][: self.count] = column[: self.count]
        self.count = rows.stop
        return rows


@dataclass(frozen=True)
class Messages:
    """What one pass found; see `pass_messages`. It covers the boxes and cells that then existed."""

    offset: Floats
    up: Floats
    losses: Floats
    excess: Floats
    box_count: int


def _distinct(values: np.ndarray) -> np.ndarray:
    """np.unique hashes, which is several times slower here."""
    values = np.sort(values)
    return values[np.diff(values, prepend=-1) != 0]


class Forest:
    """Bag b eliminates variable b, and box b and cell b are the roots of its two trees.

    In either tree, `child` is the first of two neighbouring halves, or 0 at a leaf.
    """

    def __init__(self, scopes: Sequence[Sequence[int]], terms: BagTerms) -> None:
        self.n = n = len(scopes)
        self.scopes, self._terms = scopes, terms
        self.width = width = max(map(len, scopes))
        self.size = np.array([len(scope) for scope in scopes])
        self._padded_scopes = np.array([[*scope, *[n] * (width - len(scope))] for scope in scopes])
        parent = np.array([scope[1] if len(scope) > 1 else n for scope in scopes])
        self.children = parent.argsort(kind="stable")
        self.first_child = np.searchsorted(parent[self.children], np.arange(n + 1))
        self.degree = 1 + np.diff(self.first_child)
        self.first_edge = self.degree.cumsum() - self.degree
        # An edge is a bag's link to a message. This is each slot's axis there, or -1 if not shared.
        self.axes = np.full((self.degree.sum(), width), -1, dtype=np.int8)
        self.shadow = np.zeros((n, 2**width), dtype=np.int64)
        owners: list[int] = []
        for b, scope in enumerate(scopes):
            for c in [b, *self.children[self.first_child[b] : self.first_child[b + 1]].tolist()]:
                slots = [scope.index(variable) for variable in scopes[c][1:]]
                self.axes[len(owners), slots] = range(len(slots))
                owners.append(c)
                if c != b:
                    self.shadow[c] = sum(
                        (np.arange(2**width) >> s & 1) << k for k, s in enumerate(slots)
                    )
        roots = np.arange(n, dtype=np.int32)
        self.links = Table(cell=np.array(owners, dtype=np.int32))
        self.cells = Table(
            bag=roots.copy(),
            parent=roots.copy(),
            listed=np.ones(n, bool),
            child=np.zeros(n, np.int32),
            axis=np.zeros(n, np.int8),
        )
        self.boxes = Table(
            bag=roots.copy(),
            child=np.zeros(n, np.int32),
            slot=np.zeros(n, np.int8),
            first_link=self.first_edge.copy(),
            start=np.zeros((n, width)),
            length=np.ones((n, width), np.float32),
            values=np.zeros((n, 2**width)),
            sloped=np.zeros(n, bool),
            slack_by_slot=np.zeros((n, width)),
        )
        self._unbounded = np.empty(0, dtype=np.int32)
        self.wake()
        self.evaluate(roots)

    def _by_bag(self, rows: Indices, bags: np.ndarray) -> tuple[np.ndarray, Indices]:
        """The rows in the order of their bags, and where each bag starts."""
        keys = bags[rows].astype(np.min_scalar_type(self.n))
        starts = np.concatenate(([0], np.bincount(keys, minlength=self.n).cumsum()))
        return rows[keys.argsort(kind="stable")].astype(np.int32), starts

    def wake(self) -> None:
        """Take every leaf box into the passes, and every cell, parents first."""
        boxes, cells = self.boxes, self.cells
        self.leaves, self.first_box = self._by_bag((boxes.child == 0).nonzero()[0], boxes.bag)
        self._cell_order, self._first_cell = self._by_bag(np.arange(cells.count), cells.bag)
        cells.listed[:] = self.is_awake = True

    def rest(self, kept: Indices) -> None:
        """Keep only the leaves at these places in the passes, which then prove nothing until `wake`."""
        self.leaves, self.first_box = self.leaves[kept], np.searchsorted(kept, self.first_box)
        used = self.cells.listed
        used[self._cell_order] = False
        level = self.edges(self.leaves)[2]
        while len(level := level[~used[level]]):
            used[level] = True
            level = self.cells.parent[level]
        places = used[self._cell_order].nonzero()[0]
        self._cell_order = self._cell_order[places]
        self._first_cell = np.searchsorted(places, self._first_cell)
        self.is_awake = False

    @property
    def nbytes(self) -> int:
        """With what a pass needs besides."""
        passing = 40 * len(self.leaves) + (24 + 8 * 2**self.width) * self.cells.count
        return self.boxes.nbytes + self.cells.nbytes + self.links.nbytes + passing

    @property
    def is_bounded(self) -> bool:
        return bool(self.boxes.child[self._unbounded].all())

    def evaluate(self, rows: np.ndarray) -> None:
        boxes = self.boxes
        found = self._terms.bound(
            boxes.bag[rows], boxes.start[rows], boxes.length[rows].astype(float)
        )
        boxes.values[rows] = np.clip(found.values, -LARGE, LARGE)
        boxes.sloped[rows], boxes.slack_by_slot[rows] = found.sloped, found.slack_by_slot
        if not (found.values >= -LARGE).all():
            self._unbounded = np.append(
                self._unbounded, rows[~(found.values >= -LARGE).all(axis=1)]
            )

    def send(self, halted: Callable[[], bool]) -> Messages | None:
        """One pass, unless the run is halted on the way."""
        boxes, cells = self.boxes, self.cells
        messages = np.empty((2, cells.count, 2 ** (self.width - 1)))
        losses, offset, excess = (
            np.empty((2, cells.count)),
            np.empty(self.n),
            np.empty(len(self.leaves)),
        )
        pauses = np.searchsorted(
            self.first_box, range(0, len(self.leaves), tuning.CELL_LEAVES_AT_ONCE)
        ).tolist()
        for start, stop in pairwise([*pauses, self.n, *pauses[::-1]]):
            if start and len(pauses) > 1 and halted():
                return None
            pass_messages(
                *(self.size, self.first_child, self.children, self.shadow),
                *(self.first_box, self.leaves, boxes.first_link, self.links.cell, boxes.values),
                *(self._first_cell, self._cell_order, cells.child, cells.axis),
                *(messages, losses, offset, excess, np.empty(2**self.width), start, stop),
            )
        return Messages(offset, messages[0], losses, excess, boxes.count)

    def best_point(self, messages: Messages) -> Floats:
        """Where the bound is least, as each variable's share of its range."""
        boxes, point = self.boxes, np.full(self.n + 1, 0.5)
        trace_point(
            *(self._padded_scopes, self.first_child, self.children, self.shadow),
            *(self.first_box, self.leaves, boxes.first_link, self.links.cell, boxes.values),
            *(boxes.start, boxes.length, messages.up, point),
        )
        return point[:-1]

    def edges(self, rows: np.ndarray) -> tuple[Indices, Indices, Indices]:
        """For each link of each of these boxes: the box's place in `rows`, the edge, the cell."""
        bags = self.boxes.bag[rows]
        counts = self.degree[bags]
        owner, rank = np.arange(len(rows)).repeat(counts), ranks(counts)
        cell = self.links.cell[self.boxes.first_link[rows][owner] + rank]
        return owner, self.first_edge[bags][owner] + rank, cell

    def halve(self, places: Indices, slots: Indices) -> Indices:
        """Halve the leaves at these places, and the cells under them. Returns the halves' places.

        They are not yet evaluated, and inherit their parent's slack.
        """
        boxes, rows, count = self.boxes, self.leaves[places], len(places)
        owner, edge, cell = self.edges(rows)
        axis = self.axes[edge, slots[owner]]
        self._halve_cells(cell[axis >= 0], axis[axis >= 0])
        left = np.where(axis >= 0, self.cells.child[cell], cell)
        added = self.links.grow(2 * len(cell))
        self.links.cell[added] = np.concatenate((left, left + (axis >= 0)))

        new = boxes.grow(2 * count)
        first = new.start + 2 * np.arange(count)
        boxes.child[rows], boxes.slot[rows] = first, slots
        for column in (boxes.bag, boxes.start, boxes.length, boxes.slack_by_slot):
            column[new] = column[rows].repeat(2, axis=0)
        degree = self.degree[boxes.bag[rows]]
        for half in (0, 1):
            boxes.first_link[first + half] = (
                added.start + half * len(cell) + degree.cumsum() - degree
            )
            boxes.length[first + half, slots] /= 2
            boxes.slack_by_slot[first + half, slots] /= 3
        boxes.start[first + 1, slots] += boxes.length[first, slots]

        self.leaves[places] = first
        self.leaves = np.insert(self.leaves, places + 1, first + 1)
        self.first_box = self.first_box + np.searchsorted(places, self.first_box)
        return ((places + np.arange(count))[:, None] + [0, 1]).ravel()

    def bisections(self) -> np.ndarray:
        """The boxes' trees: for each box its first half, and the slot halved."""
        return np.stack((self.boxes.child, self.boxes.slot))

    def regrow(self, bisections: np.ndarray) -> None:
        """Make the same bisections again, a level at a time, and bound the leaves afresh."""
        child, slot = bisections
        saved = np.arange(self.n)
        while len(places := child[saved].nonzero()[0]):
            slots, rows = slot[saved[places]].astype(np.intp), self.leaves[places]
            exist = ((slots >= 0) & (slots < self.size[self.boxes.bag[rows]])).all()
            if not (exist and (self.boxes.length[rows, slots] >= SHORTEST_SIDE).all()):
                raise Inconsistent("it halves a side that cannot be halved")
            halves = self.halve(places, slots)
            lower = child[saved[places]]
            saved = saved.repeat(1 + (child[saved] > 0))
            saved[halves] = (lower[:, None] + [0, 1]).ravel()
        self.evaluate(self.leaves)

    def _halve_cells(self, wanted: Indices, axes: np.ndarray) -> None:
        cells = self.cells
        whole = cells.child[wanted] == 0
        cells.axis[wanted[whole]] = axes[whole]
        if (cells.axis[wanted] != axes).any():
            raise AssertionError("two boxes bisect one cell in different directions")
        parents = _distinct(wanted[whole])
        new = cells.grow(2 * len(parents))
        cells.child[parents] = np.arange(new.start, new.stop, 2)
        cells.bag[new], cells.parent[new] = cells.bag[parents].repeat(2), parents.repeat(2)
        unlisted = _distinct(cells.child[wanted])
        unlisted = np.concatenate((unlisted, unlisted + 1))
        unlisted = unlisted[~cells.listed[unlisted]]
        unlisted = unlisted[cells.bag[unlisted].argsort(kind="stable")]
        cells.listed[unlisted], bags = True, cells.bag[unlisted]
        self._cell_order = np.insert(self._cell_order, self._first_cell[bags + 1], unlisted)
        self._first_cell = self._first_cell + np.searchsorted(bags, np.arange(self.n + 1))
