"""Open boxes at rest. Sorting then moves only their tickets, which are boxes with no variables."""

import numpy as np

from certopt.boxes.boxes import Boxes


class Pool:
    """A ticket has its box's bound, guess and depth; its number is the box's row here."""

    def __init__(self) -> None:
        self._rows, self._n = np.empty((0, 0)), 0
        # The first `_spare` entries are the rows not in use.
        self._free = np.empty(0, dtype=np.intp)
        self._spare = 0

    @property
    def nbytes(self) -> int:
        return self._rows.nbytes + self._free.nbytes

    @property
    def used_bytes(self) -> int:
        return (len(self._rows) - self._spare) * 8 * self._rows.shape[1]

    def put(self, boxes: Boxes) -> Boxes:
        boxes, self._n = self._fitted(boxes), boxes.n
        if (old := len(self._rows)) == 0 or self._spare < len(boxes):
            new = old + max(len(boxes), old // 8)
            # In place, so that there are never two copies. No view of either array is kept.
            self._rows.resize((new, len(boxes.data)), refcheck=False)
            self._free.resize(new, refcheck=False)
            self._release(np.arange(old, new))
        self._spare -= len(boxes)
        places = self._free[self._spare : self._spare + len(boxes)]
        self._rows[places] = boxes.data.T
        tickets = boxes.without_variables()
        tickets.ids[:] = places
        return tickets

    def read(self, tickets: Boxes) -> Boxes:
        return Boxes(self._rows.take(tickets.ids.astype(np.intp), axis=0).T.copy(), self._n)

    def remove(self, tickets: Boxes) -> None:
        self._release(tickets.ids)

    def _fitted(self, boxes: Boxes) -> Boxes:
        """All rows are as long as the longest, though only some boxes may have inherited state."""
        extra = len(boxes.data) - self._rows.shape[1]
        if extra > 0:
            self._rows = np.concatenate((self._rows, np.zeros((len(self._rows), extra))), axis=1)
        return boxes.inheriting(len(boxes.inherited) - extra) if extra < 0 else boxes

    def _release(self, places: np.ndarray) -> None:
        self._free[self._spare : self._spare + len(places)] = places
        self._spare += len(places)
