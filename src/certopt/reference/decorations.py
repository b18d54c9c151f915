"""What an evaluation proved about a function on a box, as the decorations of IEEE 1788 say it."""

from enum import IntEnum


class Decoration(IntEnum):
    """A larger one proves less. That of an expression is the largest among its operations."""

    # Defined, and infinitely differentiable, on an open set that holds the box.
    SMOOTH = 0
    # Defined and continuous on the box, which may touch a kink or the edge of a domain.
    CONTINUOUS = 1
    # Perhaps undefined somewhere. The enclosure holds the values at the points where it is defined.
    PARTIAL = 2
    # Defined nowhere on the box. The operation that finds this returns the whole line.
    EMPTY = 3


# As plain numbers, for the compiled kernels and for comparing with arrays.
SMOOTH, CONTINUOUS, PARTIAL, EMPTY = map(int, Decoration)
