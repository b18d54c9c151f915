"""Finite ends for unbounded columns, all at once: proofs/lifting.md, "Unbounded columns".

Rounding leaves a little of every column in a sum of rows, so none can be bounded before the others are.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from certopt.engines.base import Floats
from certopt.relaxations.lifted.derivations import Derivations, cited
from certopt.relaxations.lifted.kernels.common import EMPTY, UNCHANGED
from certopt.relaxations.lifted.layout import BOUND_ALL, INTEGER
from certopt.relaxations.lifted.program import OUTWARD
from certopt.relaxations.lifted.pushes import Push, Pusher
from certopt.relaxations.lifted.relaxation import Relaxation
from certopt.runtime import tuning

_FARTHEST = 1e20


def _reaches(pushes: list[Push], count: int) -> Floats:
    """How far each end is proved to lie at most, or inf.

    The factor 1.001 is far more than the rounding of these sums, whose terms are all positive.
    """
    lengths = np.cumsum([0, *(len(push.leaks) for push in pushes)])
    parts = (np.concatenate([getattr(push, key) for push in pushes]) for key in ("sizes", "leaks"))
    leaks = sparse.csr_matrix((*parts, lengths), (len(pushes), count))
    owners = np.repeat(np.arange(len(pushes)), [len(push.ends) for push in pushes])
    ends, slopes = (np.concatenate([push[k] for push in pushes]) for k in (0, 1))
    rooms, reaches = np.array([push.room for push in pushes]), np.full(count, np.inf)

    def needed() -> Floats:
        return (rooms + leaks @ reaches)[owners] / slopes

    reaches[ends] = 0.0
    for _ in range(tuning.REACH_ROUNDS):
        reaches[ends] = 1.01 * needed() + 1e-3
    while True:
        fails = ~((1.001 * needed() < reaches[ends]) & (reaches[ends] < _FARTHEST))
        if not np.isfinite(reaches[ends[fails]]).any():
            return reaches
        reaches[ends[fails]] = np.inf


def _attempts(relaxation: Relaxation, optimum: Floats | None) -> Iterator[list[Push] | None]:
    """Sets of pushes, the cheapest first. None is only a pause."""
    pusher = Pusher(relaxation)
    if pusher.solve_equations():
        yield pusher.pushes
    if optimum is not None:
        pusher = Pusher(relaxation)
        yield from pusher.push_half_lines_from(optimum)
        pusher.follow_rows()
        yield pusher.pushes
    for is_thorough in (False, True):
        pusher = Pusher(relaxation)
        yield from pusher.push_by_programs(is_thorough)
        yield pusher.pushes


def bound_all(
    relaxation: Relaxation, derivations: Derivations, optimum: Floats | None
) -> Iterator[bool]:
    """Give finite ends to the columns that the rows and the cutoff bound. Yields whether anything is left.

    `optimum` is that of the convex relaxation, if it is known.
    """
    box = relaxation.box
    for pushes in _attempts(relaxation, optimum):
        if pushes and (is_proved := np.isfinite(reaches := _reaches(pushes, box.size))).any():
            break
        yield True
    else:
        return
    pushes = [p._replace(ends=own) for p in pushes if len(own := p.ends[is_proved[p.ends]])]
    words, uses = list[float]([BOUND_ALL, len(pushes)]), list[int]()
    for push in pushes:
        relaxation.combine(push.multipliers(relaxation))
        uses += cited(script := relaxation.take_script())
        pairs = np.array((push.ends, reaches[push.ends])).T.ravel()
        words += [*script[1:-1].tolist(), len(push.ends), *pairs.tolist()]
    derivations.add(words, None, uses)
    reaches = reaches.reshape(box.shape)
    reaches = np.where(relaxation.flags & INTEGER, np.floor(reaches), reaches)
    box[:] = np.where(np.isfinite(reaches), OUTWARD * reaches, box)
    if (box[0] > box[1]).any():
        yield False
        return
    for push in pushes:
        # A reach is positive and counts no term that helps, so the sum itself may prove far more.
        if not push.is_optimal:
            continue
        outcome = relaxation.tighten(relaxation.combine(push.multipliers(relaxation)), 0.5)
        if outcome == UNCHANGED:
            relaxation.take_script()
        yield outcome != EMPTY
