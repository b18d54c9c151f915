"""Probing: what follows from each value of a binary column, as cuts. proofs/lifting.md, "Splits"."""

from collections.abc import Iterator

import numpy as np

from certopt.engines.base import Floats
from certopt.relaxations.lifted.derivations import Derivations
from certopt.relaxations.lifted.layout import COMBINE, SMALLEST
from certopt.relaxations.lifted.program import OUTWARD
from certopt.relaxations.lifted.relaxation import Relaxation, sum_up
from certopt.relaxations.lifted.rows import Rows
from certopt.relaxations.lifted.splits import record_split
from certopt.runtime import tuning

# The box that propagation leaves for one value, or None if it leaves nothing; and its script.
Outcome = tuple[Floats | None, Floats]


def implied_bounds(relaxation: Relaxation, derivations: Derivations) -> list[Rows]:
    """Those that cut off the LP's point, from the binary columns that are most fractional there."""
    x, (lo, hi), integers = relaxation.lp.x, relaxation.box, relaxation.program.integers
    binaries = integers[(lo[integers] == 0) & (hi[integers] == 1)]
    distance, cuts = np.minimum(x[binaries], 1 - x[binaries]), list[Rows]()
    count = min((distance > 1e-3).sum(), tuning.MOST_PROBES)
    for j in binaries[np.argsort(-distance, kind="stable")[:count]].tolist():
        outcomes = [_probe(relaxation, j, value) for value in (0, 1)]
        for cut in _proposals(x, j, outcomes):
            cuts.append(_prove(relaxation, derivations, j, cut, outcomes))
    return cuts


def _probe(relaxation: Relaxation, j: int, value: int) -> Outcome:
    box = relaxation.box.copy()
    relaxation.box[:, j] = value
    left = relaxation.box.copy() if relaxation.propagate(tuning.NODE_GAIN) else None
    relaxation.box[:] = box
    relaxation.spend(3e4)
    return left, relaxation.take_script()


def _proposals(x: Floats, j: int, outcomes: list[Outcome]) -> Iterator[dict[int, float]]:
    """The left sides of cuts: the line through an end's two values, or the column alone."""
    (off, _), (on, _) = outcomes
    if off is None or on is None:
        yield {j: 1.0 if on is None else -1.0}
        return
    ends, slopes = OUTWARD * off, OUTWARD * (on - off)
    depth = (OUTWARD * x - ends - slopes * x[j]) / np.sqrt(1 + slopes**2)
    depth = np.where((np.abs(ends) < 1e9) & (np.abs(slopes) < tuning.CUT_DYNAMISM), depth, 0.0)
    depth[:, j] = 0.0
    for end in np.argsort(-depth, axis=None, kind="stable")[
        : min((depth > 1e-3).sum(), tuning.CUTS_FROM_A_PROBE)
    ]:
        upper, column = divmod(int(end), len(x))
        slope = float(slopes[upper, column])
        yield {column: 2.0 * upper - 1} | ({j: -slope} if abs(slope) > 1e-9 else {})


def _prove(
    relaxation: Relaxation,
    derivations: Derivations,
    j: int,
    cut: dict[int, float],
    outcomes: list[Outcome],
) -> Rows:
    """Its limit is just above its greatest value on the boxes that are left."""
    code, width, most, sides = derivations.new_code(), len(relaxation.flags), -1e9, list[Floats]()
    for value, (box, script) in enumerate(outcomes):
        if box is not None:
            most = max(most, sum_up(*(c * float(box[int(c > 0), i]) for i, c in cut.items())))
        assumed = [COMBINE, 1, code + 1, 1 - 2 * value, 1, j + width * (1 - value), value]
        sides.append(
            np.concatenate((assumed, script, [] if box is None else [COMBINE, 1, code, -1, 0]))
        )
    most = most if abs(most) >= SMALLEST else SMALLEST
    record = record_split(derivations, code, cut, most, {j: 1}, 0, sides)
    relaxation.spend(1e5 + 200 * len(record))
    return Rows.one(np.array(list(cut)), np.array(list(cut.values())), most, code)
