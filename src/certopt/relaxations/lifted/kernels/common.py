"""What the kernels share: their margins for rounding, and the script in which they note each inference.

proofs/lifting.md, "Rounding", argues the margins. docs/certificates.md gives the script's records.
"""

from collections.abc import Callable
from math import inf
from typing import Any

import numpy as np

from certopt.engines.fast.compilation import compiled, helper
from certopt.relaxations.lifted.layout import (
    EPSILON,
    INTEGER,
    LARGEST,
    NONZERO,
    SMALLEST,
)

_FOLDER = "relaxations/lifted/"
_TYPES = {
    "F": "f8[::1]",
    "FF": "f8[:,::1]",
    "FFF": "f8[:,:,::1]",
    "I": "i8[::1]",
    "II": "i8[:,::1]",
}
_TYPES |= {"B": "i1[::1]", "f": "f8", "i": "i8", "-": "void"}
UNCHANGED, MOVED, EMPTY = range(3)


def entry(result: str, arguments: str) -> Callable[[Callable[..., Any]], Any]:
    """Compile an entry point. A capital is an array, with one letter for each axis."""

    def decorate(function: Callable[..., Any]) -> Any:
        own = function.__module__.rpartition(".")[2]
        files = "layout", "kernels/common", f"kernels/{own}"
        signature = f"{_TYPES[result]}({', '.join(_TYPES[kind] for kind in arguments.split())})"
        return compiled(signature, tuple(f"{_FOLDER}{file}.py" for file in files))(function)

    return decorate


@helper
def above(value: float) -> float:
    """At least the exact result of the two or three roundings that gave the value."""
    value += 4 * EPSILON * abs(value) if value > -inf else 0.0
    if abs(value) < SMALLEST:
        return SMALLEST if value > 0 else 0.0
    return max(value, -LARGEST) if value <= LARGEST else inf


@helper
def times(a: float, b: float) -> float:
    return 0.0 if a == 0 or b == 0 else a * b


@helper
def limit(box: np.ndarray, flags: np.ndarray, j: int, upper: int, most: float, gain: float) -> int:
    """Impose xⱼ <= most if `upper`, and otherwise -xⱼ <= most, if that gains this share of the side."""
    sign = 2.0 * upper - 1.0
    old, other = sign * box[upper, j], sign * box[1 - upper, j]
    if flags[j] & INTEGER:
        most = np.floor(most)
    if not most < old:
        return UNCHANGED
    if most < other or (most == 0 and other == 0 and flags[j] & NONZERO):
        return EMPTY
    room = old - other if other > -inf else 1 + abs(old)
    is_slight = old - most <= max(gain * room, 1e-11 * abs(most) + 1e-13)
    if old < inf and is_slight and not (flags[j] & INTEGER and room < 1e3):
        return UNCHANGED
    # A bound so large is no help, and sums with it would lose their digits.
    if abs(most) > 1e25:
        return UNCHANGED
    box[upper, j] = sign * most
    return MOVED
