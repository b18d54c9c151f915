"""Numbered rows in doubles, as a sparse matrix."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from certopt.engines.base import Floats, Indices, Mask
from certopt.model.lifting.polynomials import CONSTANT, Form, Unliftable
from certopt.relaxations.lifted.layout import EPSILON

# Products of these with a script's numbers neither overflow nor underflow.
_LEAST, _MOST = 1e-120, 1e120


def rounded(value: Fraction, direction: float) -> float:
    """The nearest double on the side of `direction`, which is an infinity. It is not tiny."""
    if not abs(value) < _MOST:
        raise Unliftable
    nearest = float(value)
    if nearest != value and (nearest < value) == (direction > 0):
        nearest = math.nextafter(nearest, direction)
    if 0 < abs(nearest) < _LEAST:
        return math.copysign(_LEAST, direction) if nearest * direction > 0 else 0.0
    return nearest


class Rows(NamedTuple):
    """Row r has the entries from starts[r] to starts[r + 1], and lies between its two limits.

    Each true coefficient is within half a unit in the last place of its `value`.
    """

    starts: Indices
    columns: Indices
    value: Floats
    limits: Floats
    # Each one's number in a certificate.
    codes: Floats

    @staticmethod
    def exact(
        rows: Sequence[tuple[Form, Fraction | float, Fraction | float]], codes: Sequence[int]
    ) -> "Rows":
        """From lo <= form <= hi, in fractions."""
        starts, index, value, limits = [0], [], [], []
        for form, lo, hi in rows:
            constant = form.get(CONSTANT, 0)
            index += [j for j in form if j != CONSTANT]
            try:
                value += [c.numerator / c.denominator for j, c in form.items() if j != CONSTANT]
            except OverflowError:
                raise Unliftable from None
            starts.append(len(index))
            for end, direction in ((lo, -math.inf), (hi, math.inf)):
                is_open = isinstance(end, float) and math.isinf(end)
                limits.append(end if is_open else rounded(Fraction(end) - constant, direction))
        sizes = np.abs(value)
        if not ((sizes > _LEAST) & (sizes < _MOST)).all():
            raise Unliftable
        ends = np.array(limits, dtype=float).reshape(-1, 2).T.copy()
        numbers = np.array(starts), np.array(index, dtype=np.int64)
        return Rows(*numbers, np.array(value, dtype=float), ends, np.array(codes, dtype=float))

    @staticmethod
    def one(index: Indices, value: Floats, most: float, code: int) -> "Rows":
        limits = np.array([[-np.inf], [most]])
        return Rows(np.array([0, len(index)]), index, value, limits, np.array([float(code)]))

    @staticmethod
    def join(parts: Sequence["Rows"]) -> "Rows":
        lengths = np.concatenate([[0], *(part.lengths for part in parts)])
        rest: list[Any] = [
            np.concatenate([part[k] for part in parts], axis=-1) for k in (1, 2, 3, 4)
        ]
        return Rows(lengths.cumsum(), *rest)

    @property
    def size(self) -> int:
        return len(self.codes)

    @property
    def lengths(self) -> Indices:
        return self.starts[1:] - self.starts[:-1]

    @property
    def owners(self) -> Indices:
        """The row of each entry."""
        return np.arange(self.size).repeat(self.lengths)

    @property
    def radius(self) -> Floats:
        return EPSILON * np.abs(self.value)

    def take(self, kept: Mask) -> "Rows":
        entries, starts = kept.repeat(self.lengths), np.append(0, self.lengths[kept].cumsum())
        limits = np.ascontiguousarray(self.limits[:, kept])
        return Rows(starts, self.columns[entries], self.value[entries], limits, self.codes[kept])

    def without_zeros(self) -> "Rows":
        kept = self.value != 0
        starts = np.append(0, self.sums(kept).cumsum()).astype(np.int64)
        return self._replace(starts=starts, columns=self.columns[kept], value=self.value[kept])

    def sums(self, entries: np.ndarray) -> np.ndarray:
        """For each row, of a number for each entry."""
        return np.bincount(self.owners, entries, self.size)
