"""Boxes with what each one keeps from round to round, as the columns of one array."""

from collections.abc import Sequence

import numpy as np

from certopt.engines.base import Floats, Indices, Intervals

# The rows that follow the ends (2n rows) and the scores (n rows). Any more are inherited state.
_BOUND, _GUESS, _DEPTH, _ID, _FIXED = range(5)


def row_count(n: int) -> int:
    """For boxes in n variables that carry no state of a contractor's."""
    return 3 * n + _FIXED


class Boxes:
    __slots__ = ("data", "n")

    def __init__(self, data: Floats, n: int) -> None:
        self.data, self.n = data, n

    @staticmethod
    def of(sides: Intervals) -> "Boxes":
        """With no bound yet, numbered from 0."""
        _, n, count = sides.shape
        boxes = Boxes(np.zeros((row_count(n), count)), n)
        boxes.sides[:], boxes.bound[:], boxes.ids[:] = sides, -np.inf, np.arange(count)
        return boxes

    @staticmethod
    def root(box: Floats) -> "Boxes":
        return Boxes.of(box[:, :, None])

    @staticmethod
    def join(parts: Sequence["Boxes"]) -> "Boxes":
        if len(parts) == 1:
            return parts[0]
        return Boxes(np.concatenate([part.data for part in parts], axis=1), parts[0].n)

    def __len__(self) -> int:
        return self.data.shape[1]

    @property
    def nbytes(self) -> int:
        """Of the whole array that these boxes keep alive."""
        return getattr(self.data.base, "nbytes", self.data.nbytes)

    def take(self, columns: Indices) -> "Boxes":
        return Boxes(self.data.take(columns, axis=1), self.n)

    def between(self, start: int, stop: int | None) -> "Boxes":
        return Boxes(self.data[:, start:stop], self.n)

    def without_variables(self) -> "Boxes":
        return Boxes(self.data[3 * self.n : row_count(self.n)].copy(), 0)

    def inheriting(self, rows: int) -> "Boxes":
        """With exactly this many rows of inherited state. New ones hold zeros."""
        missing = row_count(self.n) + rows - len(self.data)
        if missing > 0:
            return Boxes(np.concatenate((self.data, np.zeros((missing, len(self))))), self.n)
        return Boxes(self.data[:missing], self.n) if missing else self

    def copy(self) -> "Boxes":
        return Boxes(self.data.copy(), self.n)

    @property
    def sides(self) -> Intervals:
        return self.data[: 2 * self.n].reshape(2, self.n, len(self))

    @property
    def scores(self) -> Floats:
        """How much bisecting each variable is expected to gain; 0 where it cannot be bisected."""
        return self.data[2 * self.n : 3 * self.n]

    @property
    def bound(self) -> Floats:
        """A proved lower bound."""
        return self.data[3 * self.n + _BOUND]

    @property
    def guess(self) -> Floats:
        """The value at some point of the box, which breaks ties."""
        return self.data[3 * self.n + _GUESS]

    @property
    def depth(self) -> Floats:
        return self.data[3 * self.n + _DEPTH]

    @property
    def ids(self) -> Floats:
        """Each box's number in the search tree."""
        return self.data[3 * self.n + _ID]

    @property
    def inherited(self) -> Floats:
        """State that contractors hand from a box to its halves, such as an LP basis."""
        return self.data[row_count(self.n) :]
