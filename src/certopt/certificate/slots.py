"""Small numbers, used again and again, for the boxes that are open at one time."""

import numpy as np

from certopt.engines.base import Indices

_CLOSED = -1


class Slots:
    """Starts with box 0 in slot 0. Boxes must be opened in the order of their numbers."""

    def __init__(self) -> None:
        # Sorted numbers with their slots. Closed boxes stay until room is needed.
        self._ids, self._slots = np.zeros((2, 64), dtype=np.intp)
        self._listed = 1
        self._free = np.zeros(64, dtype=np.intp)
        self._spare = 0
        self.most = 1

    def __len__(self) -> int:
        return self.most - self._spare

    def find(self, ids: np.ndarray, wanted: np.ndarray | bool) -> tuple[Indices, Indices]:
        """Of the wanted boxes that are open: their places here, and their places in `ids`."""
        ids = ids.astype(np.intp)
        places = self._ids[: self._listed].searchsorted(ids, side="right")
        places = np.maximum(places - 1, 0)
        used = (wanted & (self._ids[places] == ids) & (self._slots[places] != _CLOSED)).nonzero()[0]
        return places[used], used

    def at(self, places: Indices) -> Indices:
        return self._slots[places]

    def close(self, places: Indices) -> None:
        if len(places) > len(self):
            raise AssertionError("the search closed a box twice")
        if len(self._free) < self.most:
            self._free = np.resize(self._free, 2 * self.most)
        self._free[self._spare : self._spare + len(places)] = self._slots[places]
        self._spare += len(places)
        self._slots[places] = _CLOSED

    def split(self, places: Indices, lower_ids: Indices, upper_ids: Indices) -> Indices:
        """Each lower half takes over its box's slot. Returns the upper halves' slots."""
        inherited, reused = self._slots[places], min(len(places), self._spare)
        self._slots[places] = _CLOSED
        self._spare -= reused
        unused = np.arange(self.most, self.most + len(places) - reused)
        upper = np.concatenate((self._free[self._spare : self._spare + reused], unused))
        self.most += len(unused)
        self._open(np.concatenate((lower_ids, upper_ids)), np.concatenate((inherited, upper)))
        return upper

    def _open(self, ids: Indices, slots: Indices) -> None:
        if ids[0] <= self._ids[self._listed - 1]:
            raise AssertionError("the search numbered its boxes out of order")
        if self._listed + len(ids) > len(self._ids):
            kept = (self._slots[: self._listed] != _CLOSED).nonzero()[0]
            table = np.zeros((2, 2 * len(kept) + 4 * len(ids)), dtype=np.intp)
            table[:, : len(kept)] = self._ids[kept], self._slots[kept]
            (self._ids, self._slots), self._listed = table, len(kept)
        new = slice(self._listed, self._listed + len(ids))
        self._ids[new], self._slots[new], self._listed = ids, slots, new.stop
