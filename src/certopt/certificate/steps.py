"""The steps of a proof, a batch of boxes at a time. Boxes are named by their numbers in the tree."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


# Every later rule needs version 2 of the format.
_LAST_RULE_OF_VERSION_1 = 13


class Rule(NamedTuple):
    """A reason why a region needs no more search. docs/certificates.md gives each one's record."""

    # Its key in a result's `stats`, and its number in a certificate.
    name: str
    code: int


# The one rule of the method `lifted`.
SCRIPT = Rule("lifted", 15)


def version_of(code: int) -> int:
    """The first version of the certificate format that has this rule."""
    return 1 if code <= _LAST_RULE_OF_VERSION_1 else 2


@dataclass(frozen=True)
class Bisection:
    """Of k boxes, the i-th has the children first_id + i and first_id + k + i."""

    ids: Floats
    variable: NDArray[np.intp]
    point: Floats
    first_id: int


@dataclass(frozen=True)
class Bound:
    """The rule closes each box for any claim up to its bound. Parameters have a column a box."""

    rule: int
    ids: Floats
    bound: Floats
    parameters: Floats


@dataclass(frozen=True)
class Narrowing:
    """The rule moved some ends. `counts` says how many for each box; the rest lists them in turn.

    End i is the lower end of variable i, and end n + i its upper end.
    """

    rule: int
    ids: Floats
    parameters: Floats
    counts: NDArray[np.intp]
    ends: NDArray[np.intp]
    values: Floats


Step = Bisection | Bound | Narrowing
