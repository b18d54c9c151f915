"""What an evaluation proved about a function on a box. A larger state proves less.

The state of an expression is the largest state among its operations.
"""

# Defined, and infinitely differentiable, on an open set that holds the box.
SMOOTH = 0
# Defined and continuous on the box, which may touch a kink or the edge of a domain.
CONTINUOUS = 1
# Perhaps undefined somewhere. The enclosure holds the values at the points where it is defined.
PARTIAL = 2
# Defined nowhere on the box. The operation that finds this returns the whole line.
EMPTY = 3
