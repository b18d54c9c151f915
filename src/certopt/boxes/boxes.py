"""A batch of boxes with what the search knows about each, as the columns of one array."""

from collections.abc import Sequence

import numpy as np

from certopt.engines.base import Floats, Indices, Intervals

# The rows that follow the ends (2n rows) and the smear (n rows).
_BOUND, _GUESS, _DEPTH, _ID = -4, -3, -2, -1


class Batch:
    __slots__ = ("data", "n")

    def __init__(self, data: Floats) -> None:
        self.data = data
        self.n = (len(data) - 4) // 3

    @staticmethod
    def root(box: Floats) -> "Batch":
        batch = Batch(np.zeros((3 * box.shape[1] + 4, 1)))
        batch.boxes[:, :, 0] = box
        batch.bound[:] = -np.inf
        return batch

    @staticmethod
    def join(batches: Sequence["Batch"]) -> "Batch":
        if len(batches) == 1:
            return batches[0]
        return Batch(np.concatenate([batch.data for batch in batches], axis=1))

    def __len__(self) -> int:
        return self.data.shape[1]

    @property
    def nbytes(self) -> int:
        """Of the whole array that this batch keeps alive."""
        return getattr(self.data.base, "nbytes", self.data.nbytes)

    def take(self, columns: Indices) -> "Batch":
        return Batch(self.data.take(columns, axis=1))

    def between(self, start: int, stop: int | None) -> "Batch":
        return Batch(self.data[:, start:stop])

    def without_variables(self) -> "Batch":
        return Batch(self.data[_BOUND:].copy())

    def copy(self) -> "Batch":
        return Batch(self.data.copy())

    @property
    def boxes(self) -> Intervals:
        return self.data[: 2 * self.n].reshape(2, self.n, len(self))

    @property
    def smear(self) -> Floats:
        """How much a cut in each variable is expected to gain; 0 where none is possible."""
        return self.data[2 * self.n : 3 * self.n]

    @property
    def bound(self) -> Floats:
        """A proved lower bound."""
        return self.data[_BOUND]

    @property
    def guess(self) -> Floats:
        """The value at some point of the box, which breaks ties."""
        return self.data[_GUESS]

    @property
    def depth(self) -> Floats:
        return self.data[_DEPTH]

    @property
    def ids(self) -> Floats:
        """Each box's number in the search tree."""
        return self.data[_ID]
