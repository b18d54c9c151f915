"""Choosing MIR and Gomory cuts that cut off the LP's point."""

from collections.abc import Iterator

import numpy as np

from certopt.engines.base import Floats, Indices
from certopt.relaxations.lifted import splits
from certopt.relaxations.lifted.derivations import Derivations
from certopt.relaxations.lifted.kernels import rounding
from certopt.relaxations.lifted.kernels.rounding import ACTIVITY, IS_WHOLE, LENGTH, MOST_ROWS, SLACK
from certopt.relaxations.lifted.layout import INTEGER
from certopt.relaxations.lifted.relaxation import Relaxation
from certopt.relaxations.lifted.rows import Rows
from certopt.runtime import tuning

_PARTNERS = 3


class Rounding:
    """For one point of the relaxation, which must have just been solved."""

    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation, matrix, self._x = relaxation, relaxation.matrix, relaxation.lp.x.copy()
        self._is_whole = (relaxation.flags & INTEGER) > 0
        self._moves = relaxation.box[1] - relaxation.box[0] > 1e-7
        self._limits = limits = matrix.limits.copy()
        self._facts = facts = np.empty((4, matrix.size))
        facts[ACTIVITY] = matrix.sums(matrix.value * self._x[matrix.columns])
        facts[LENGTH] = np.sqrt(matrix.sums(matrix.value**2)) + 1e-100
        room = np.minimum(facts[ACTIVITY] - limits[0], limits[1] - facts[ACTIVITY])
        facts[SLACK] = np.maximum(room, 0.0) / facts[LENGTH]
        facts[SLACK, relaxation.goal] = np.inf
        is_whole = (matrix.value == np.rint(matrix.value)) & self._is_whole[matrix.columns]
        has_whole_limits = (limits == np.rint(limits)).all(axis=0)
        facts[IS_WHOLE] = has_whole_limits & (matrix.sums(~is_whole & (matrix.value != 0)) == 0)
        size = len(self._x) + matrix.size + MOST_ROWS
        self._work, self._terms = np.zeros((5, size)), np.zeros((8, size))
        self._known = *matrix[:3], limits, facts, relaxation.box, relaxation.flags, self._x

    def cuts(self, derivations: Derivations) -> list[Rows]:
        relaxation, x, found = self._relaxation, self._x, list[Rows]()
        proposals = [*filter(None, map(self._rounded, self._sums()))]
        proposals.sort(key=lambda pair: -pair[0])
        taken = np.zeros((tuning.CUTS_IN_A_ROUND, len(x)))
        for _, proposal in proposals:
            direction = proposal.cut / np.linalg.norm(proposal.cut)
            if len(found) == len(taken) or relaxation.halted():
                break
            if (taken[: len(found)] @ direction).max(initial=0.0) > tuning.MOST_PARALLEL:
                continue
            row = splits.prove(relaxation, derivations, proposal)
            if row and proposal.cut @ x > row.limits[1, 0] + 1e-6:
                taken[len(found)] = direction
                found.append(row)
        return found

    def _sums(self) -> Iterator[np.ndarray]:
        """Weights for the rows: from the tableau, and from cancelling continuous columns."""
        relaxation, x, size = self._relaxation, self._x, self._relaxation.matrix.size
        distance = np.where(self._is_whole, np.abs(x - np.rint(x)), 0.0)
        for j in np.argsort(-distance, kind="stable")[
            : min((distance > 0.02).sum(), tuning.CUTS_IN_A_ROUND)
        ]:
            if (weights := relaxation.lp.tableau_row(j)) is not None:
                yield weights
        slack = self._facts[SLACK]
        firsts = np.argsort(slack, kind="stable")[
            : min((slack < 0.1).sum(), tuning.MOST_FIRST_ROWS)
        ]
        sums, efficacies = np.zeros((len(firsts), 2, MOST_ROWS)), np.zeros(len(firsts))
        rounding.aggregate(
            *self._known, *self._partners(), firsts, self._work, self._terms, sums, efficacies
        )
        relaxation.spend(1e6 + 2e4 * len(firsts))
        count = min((efficacies > 1e-4).sum(), 2 * tuning.CUTS_IN_A_ROUND)
        for rows, weights in sums[np.argsort(-efficacies, kind="stable")[:count]]:
            yield np.bincount(rows.astype(int), weights, size)

    def _partners(self) -> tuple[Indices, Floats]:
        matrix, x, box = self._relaxation.matrix, self._x, self._relaxation.box
        owners, columns, slack = matrix.owners, matrix.columns, self._facts[SLACK]
        counts = (matrix.value != 0) & self._moves[columns]
        lengths, wholes = matrix.sums(counts), matrix.sums(counts & self._is_whole[columns])
        usable = counts & ~self._is_whole[columns] & (slack[owners] < np.inf)
        is_bound = usable & (lengths[owners] == 2) & (wholes[owners] == 1)
        partners = np.full((len(x), 1 + _PARTNERS), -1)
        distances = np.array((np.minimum(x - box[0], box[1] - x), np.full(len(x), np.inf)))
        (bounds,) = is_bound.nonzero()
        gaps = (slack * self._facts[LENGTH])[owners[bounds]] / np.abs(matrix.value[bounds])
        order = np.argsort(-gaps, kind="stable")
        partners[columns[bounds[order]], 0] = owners[bounds[order]]
        distances[1, columns[bounds[order]]] = gaps[order]
        (others,) = (usable & ~is_bound & (slack[owners] < 0.1)).nonzero()
        keys = lengths[owners[others]], np.round(slack[owners[others]], 6), columns[others]
        others = others[np.lexsort(keys)]
        rank = np.arange(len(others)) - columns[others].searchsorted(columns[others])
        first = rank < _PARTNERS
        partners[columns[others[first]], 1 + rank[first]] = owners[others[first]]
        return partners, distances

    def _rounded(self, weights: Floats) -> tuple[float, splits.Split] | None:
        forms, multipliers, split = (
            np.zeros((2, len(self._x))),
            np.zeros((2, len(weights))),
            np.zeros(2),
        )
        excess = rounding.round_sum(
            *self._known, weights, self._work, self._terms, forms, multipliers, split
        )
        self._relaxation.spend(4e4 + 10 * len(weights))
        if not excess > 1e-4:
            return None
        cut = forms[0]
        cut[~self._moves | (np.abs(cut) * tuning.CUT_DYNAMISM < np.abs(cut).max())] = 0.0
        length = np.count_nonzero(cut)
        if not 0 < length <= 20 + tuning.DENSEST_CUT * len(cut):
            return None
        proposal = splits.Split(
            cut, np.rint(forms[1]), np.rint(split[0]), (1.0, split[1]), multipliers
        )
        return excess / float(np.linalg.norm(cut)) / length**0.15, proposal
