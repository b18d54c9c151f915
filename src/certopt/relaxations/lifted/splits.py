"""Cuts that hold on both sides of a split: proofs/lifting.md, "Splits"."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from certopt.engines.base import Floats
from certopt.relaxations.lifted.derivations import Derivations, cited
from certopt.relaxations.lifted.layout import COMBINE, INTEGER, LARGEST, SMALLEST, SPLIT
from certopt.relaxations.lifted.relaxation import Relaxation, sum_up
from certopt.relaxations.lifted.rows import Rows


class Split(NamedTuple):
    """Either split · x <= level, or split · x >= level + 1. The rest is a proposal for each side."""

    cut: Floats
    split: Floats
    level: float
    # On each side, the multiplier of that side's inequality, and those of the rows.
    weights: tuple[float, float]
    multipliers: Floats


def _is_writable(numbers: Floats) -> bool:
    sizes = np.abs(numbers[numbers != 0])
    return bool(((sizes >= SMALLEST) & (sizes <= LARGEST)).all())


def _pairs(coefficients: Floats) -> dict[int, float]:
    (columns,) = coefficients.nonzero()
    return dict(zip(columns.tolist(), coefficients[columns].tolist(), strict=True))


def record_split(
    derivations: Derivations,
    code: int,
    cut: dict[int, float],
    most: float,
    split: dict[int, float],
    level: float,
    sides: list[Floats],
) -> Floats:
    """Note that the two scripts prove cut <= most, each on its side. Returns the record."""
    cut_words, split_words = ([len(own), *chain(*own.items())] for own in (cut, split))
    head = [SPLIT, code, *cut_words, most, *split_words, level]
    record = np.concatenate((head, [len(sides[0])], sides[0], [len(sides[1])], sides[1]))
    derivations.add(record, code, cited(np.concatenate(sides)))
    return record


def prove(relaxation: Relaxation, derivations: Derivations, proposal: Split) -> Rows | None:
    """The cut, with the least limit that the multipliers prove. It need not be violated."""
    cut, split, level, weights, multipliers = proposal
    numbers = np.concatenate((cut, split, weights, [level]))
    is_whole = (split == np.rint(split)).all() and (relaxation.flags[split != 0] & INTEGER).all()
    if not (is_whole and level == np.rint(level) and abs(level) < 1e15 and _is_writable(numbers)):
        return None
    code, most, sides = derivations.new_code(), -np.inf, []
    for upper, weight in enumerate((abs(weights[0]), -abs(weights[1]))):
        start = np.array((weight * split - cut, np.abs(weight * split) + np.abs(cut)))
        own = sum_up(relaxation.combine(multipliers[upper], start=start), weight * (level + upper))
        most, words = max(most, sum_up(-relaxation.excess(own))), relaxation.take_script()
        assumed = [code, -1.0, code + 1, weight] if weight else [code, -1.0]
        sides.append(np.concatenate(([COMBINE, words[1] + len(assumed) // 2], assumed, words[2:])))
    most = most if abs(most) >= SMALLEST else SMALLEST
    if not abs(most) < LARGEST:
        return None
    record_split(derivations, code, _pairs(cut), most, _pairs(split), level, sides)
    (columns,) = cut.nonzero()
    relaxation.spend(1.5e5)
    return Rows.one(columns, cut[columns], most, code)


def tighten_coefficients(relaxation: Relaxation, derivations: Derivations) -> int:
    """Lower each big M to what the box needs, and replace its row. Returns how many were."""
    matrix, box, width = relaxation.matrix, relaxation.box, len(relaxation.flags)
    is_whole = ((relaxation.flags & INTEGER) > 0) & (box[0] < box[1])
    kept, added = np.ones(matrix.size, bool), []
    for upper, sign in enumerate((-1.0, 1.0)):
        value = sign * matrix.value
        ends = np.where(value == 0, 0.0, box[(value > 0).astype(int), matrix.columns])
        excess = matrix.sums(value * ends) - sign * matrix.limits[upper]
        is_open = np.isinf(matrix.limits[1 - upper]) & (np.arange(matrix.size) > relaxation.goal)
        room = np.where(is_open & (excess > 1e-6), excess, np.inf)[matrix.owners]
        is_large = is_whole[matrix.columns] & (0.99 * np.abs(value) > room)
        for r in np.flatnonzero(matrix.sums(is_large)):
            own = slice(matrix.starts[r], matrix.starts[r + 1])
            columns, large = matrix.columns[own], is_large[own]
            cut, split, multipliers = np.zeros(width), np.zeros(width), np.zeros((2, matrix.size))
            split[columns] = large * np.sign(value[own])
            cut[columns] = np.where(large, excess[r] * split[columns], value[own])
            multipliers[1, r] = sign
            # Below the greatest value of the split, the box alone implies the cut.
            weights = excess[r], np.abs(value[own][large]).max() - excess[r]
            level = float(split[columns] @ np.where(large, ends[own], 0.0)) - 1
            if row := prove(
                relaxation, derivations, Split(cut, split, level, weights, multipliers)
            ):
                kept[r] = False
                added.append(row)
    if added:
        relaxation.change_rows(kept, added)
    return len(added)
