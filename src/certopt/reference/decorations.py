"""What an evaluation proved about a function on a box, as the decorations of IEEE 1788 say it."""

from enum import IntEnum


class Decoration(IntEnum):
    """A larger one proves less. That of an expression is the largest among its operations.

    The exception is `where`, which ignores a branch that it does not take.
    """

    # Defined, and infinitely differentiable, on an open set that holds the box.
    SMOOTH = 0
    # Defined and continuous on the box, which may touch a kink or the edge of a domain.
    CONTINUOUS = 1
    # Defined on the box, but it may jump: a condition, or the step of a staircase, is undecided.
    DEFINED = 2
    # Perhaps undefined somewhere. The enclosure holds the values at the points where it is defined.
    PARTIAL = 3
    # Defined nowhere on the box. The operation that finds this returns the whole line.
    EMPTY = 4


# As plain numbers, for the compiled kernels and for comparing with arrays.
SMOOTH, CONTINUOUS, DEFINED, PARTIAL, EMPTY = map(int, Decoration)
