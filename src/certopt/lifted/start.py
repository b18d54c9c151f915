"""What the root hands to the tree, and the state that each box hands to its halves."""

from dataclasses import dataclass

import numpy as np

from certopt.boxes.boxes import Boxes
from certopt.engines.base import Floats
from certopt.relaxations.lifted.layout import FIRST_POINT, POINTS
from certopt.relaxations.lifted.program import Program
from certopt.relaxations.lifted.relaxation import Relaxation

# Rows of `Boxes.inherited`: the column to bisect, counted from 1, and where; the LP's value; what
# the gains of the two halves are to be divided by; and whether the column was fractional.
COLUMN, POINT, VALUE, DOWN, UP, IS_FRACTIONAL, _WARM = range(7)
BREAKPOINT = slice(COLUMN, POINT + 1)


@dataclass(frozen=True)
class Start:
    # With the root's box and its cuts.
    program: Program
    # The script that derives them, for any cutoff up to this one.
    script: Floats
    cutoff: float
    # The root's state, for a box that has none.
    warm: Floats


def warm_state(relaxation: Relaxation) -> Floats:
    """The points of the tangents, then the basis with eight entries in a word."""
    basis = np.zeros(-(-len(relaxation.lp.basis) // 8) * 8, np.int8)
    basis[: len(relaxation.lp.basis)] = relaxation.lp.basis
    return np.concatenate((relaxation.points[:, FIRST_POINT:].ravel(), basis.view(np.float64)))


def restore(relaxation: Relaxation, box: Floats, warm: Floats) -> None:
    count, basis = len(relaxation.points) * (POINTS - FIRST_POINT), relaxation.lp.basis
    relaxation.box[:] = box
    relaxation.points[:, FIRST_POINT:] = warm[:count].reshape(-1, POINTS - FIRST_POINT)
    basis[:] = np.ascontiguousarray(warm[count:]).view(np.int8)[: len(basis)]


def inherited_rows(start: Start) -> int:
    return _WARM + len(start.warm)


def state_of(boxes: Boxes, k: int, start: Start) -> Floats:
    """A checkpoint or a cluster keeps no state."""
    own = boxes.inherited[:, k]
    return own[_WARM:] if own[COLUMN] else start.warm


def hand_down(boxes: Boxes, k: int, choice: tuple[float, ...], warm: Floats) -> None:
    boxes.inherited[:_WARM, k], boxes.inherited[_WARM:, k] = choice, warm
