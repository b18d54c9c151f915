"""Open boxes at rest. Sorting then moves only their tickets, which are batches with no variables."""

import numpy as np

from certopt.boxes.boxes import Batch


class Store:
    """A ticket has its box's bound, guess and depth; its number is the box's row here."""

    def __init__(self) -> None:
        self._rows = np.empty((0, 0))
        # The first `_spare` entries are the rows not in use.
        self._free = np.empty(0, dtype=np.intp)
        self._spare = 0

    @property
    def nbytes(self) -> int:
        return self._rows.nbytes + self._free.nbytes

    @property
    def used_bytes(self) -> int:
        return (len(self._rows) - self._spare) * 8 * self._rows.shape[1]

    def put(self, batch: Batch) -> Batch:
        if (old := len(self._rows)) == 0 or self._spare < len(batch):
            new = old + max(len(batch), old // 8)
            # In place, so that there are never two copies. No view of either array is kept.
            self._rows.resize((new, len(batch.data)), refcheck=False)
            self._free.resize(new, refcheck=False)
            self._release(np.arange(old, new))
        self._spare -= len(batch)
        places = self._free[self._spare : self._spare + len(batch)]
        self._rows[places] = batch.data.T
        tickets = batch.without_variables()
        tickets.ids[:] = places
        return tickets

    def read(self, tickets: Batch) -> Batch:
        return Batch(self._rows.take(tickets.ids.astype(np.intp), axis=0).T.copy())

    def remove(self, tickets: Batch) -> None:
        self._release(tickets.ids)

    def _release(self, places: np.ndarray) -> None:
        self._free[self._spare : self._spare + len(places)] = places
        self._spare += len(places)
