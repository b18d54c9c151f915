"""The steps of a proof, a batch of boxes at a time. Boxes are named by their numbers in the tree."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class Rule(IntEnum):
    """Why a region needs no more search. The numbers are part of the certificate format."""

    NATURAL = 1
    MEAN_VALUE = 2
    TAYLOR = 3
    CONTRACTION = 4
    FACE = 5
    MONOTONICITY = 6
    NEWTON = 7
    TAILS = 8
    LINEAR = 9
    LAGRANGIAN = 10
    LIPSCHITZ = 11
    PIYAVSKII = 12
    KEPT = 13


@dataclass(frozen=True)
class Cut:
    """Of k boxes, the i-th has the children first_id + i and first_id + k + i."""

    ids: Floats
    variable: NDArray[np.intp]
    point: Floats
    first_id: int


@dataclass(frozen=True)
class Bound:
    """The rule closes each box for any claim up to its bound. Parameters have a column a box."""

    rule: Rule
    ids: Floats
    bound: Floats
    parameters: Floats


@dataclass(frozen=True)
class Narrowing:
    """The rule moved some ends. `counts` says how many for each box; the rest lists them in turn.

    End i is the lower end of variable i, and end n + i its upper end.
    """

    rule: Rule
    ids: Floats
    parameters: Floats
    counts: NDArray[np.intp]
    ends: NDArray[np.intp]
    values: Floats


Step = Cut | Bound | Narrowing
