"""What the trees of cases of one batch prove, and their entries for a certificate."""

from itertools import pairwise

import numpy as np

from certopt.boxes.batch import Batch
from certopt.certificate.steps import Rule
from certopt.engines.base import Floats, Indices, Intervals, Mask, ranks
from certopt.runtime import tuning

# A record is as long as the largest tree beside it, so trees go in by size. The checker allows no larger.
_SIZES = (0, 1, 7, 31, 255)


class CaseTrees:
    """`owners` lists, for each case, its box in the batch."""

    def __init__(self, batch: Batch, owners: Indices) -> None:
        self._batch, self._entries = batch, list[Floats]()
        self._sizes = np.bincount(owners, minlength=len(batch))
        # The least bound among each box's leaves, and the hull of what they leave.
        self._bound = np.full(len(batch), batch.cutoff)
        self._left = np.multiply.outer([np.inf, -np.inf], np.ones(batch.sides.shape[1:]))

    def affordable(self, owners: Indices, wanted: Mask) -> Mask:
        """Those of the wanted splits that there is room for. They are then counted."""
        most = max(tuning.FEWEST_CASES, tuning.CASES_FOR_A_BOX * len(self._batch))
        growth = 2 * np.bincount(owners[wanted], minlength=len(self._batch))
        growth[self._sizes + growth > _SIZES[-1]] = 0
        growth[growth.cumsum() > most] = 0
        self._sizes += growth
        return wanted & (growth[owners] > 0)

    def add_leaves(self, owners: Indices, bound: Floats, sides: Intervals) -> None:
        np.minimum.at(self._bound, owners, bound)
        is_open = bound < self._batch.cutoff
        np.minimum.at(self._left[0].T, owners[is_open], sides[0].T[is_open])
        np.maximum.at(self._left[1].T, owners[is_open], sides[1].T[is_open])

    def add_entries(self, owners: Indices, entries: Floats) -> None:
        if self._batch.steps is not None:
            self._entries.append(np.vstack((owners, entries)))

    def apply(self, rule: Rule) -> None:
        batch, boxes = self._batch, np.arange(len(self._batch))
        for least, most in pairwise(_SIZES):
            if not (chosen := (least < self._sizes) & (self._sizes <= most))[boxes].any():
                continue
            parameters = self._parameters(chosen, boxes)
            survivors = batch.raise_bound(
                rule, np.where(chosen, self._bound, -np.inf)[boxes], parameters
            )
            boxes = survivors(boxes)
            left = np.where(chosen[boxes], self._left[:, :, boxes], batch.sides)
            batch.narrow(rule, left, batch.cutoff, survivors(parameters))

    def _parameters(self, chosen: Mask, boxes: Indices) -> Floats:
        """A column for each of these boxes, with the entries of the chosen ones. Zeros pad them."""
        if not self._entries:
            return np.empty((0, len(boxes)))
        entries = np.hstack(self._entries)
        entries = entries[:, chosen[entries[0].astype(np.intp)]]
        entries = entries[:, entries[0].argsort(kind="stable")]
        columns = np.searchsorted(boxes, entries[0])
        counts = np.bincount(columns, minlength=len(boxes))
        parameters = np.zeros((counts.max(), len(entries) - 1, len(boxes)))
        parameters[ranks(counts), :, columns] = entries[1:].T
        return parameters.reshape(-1, len(boxes))
