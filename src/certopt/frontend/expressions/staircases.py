"""Python's other ways of rounding, written with `floor` and `ceil`.

So `x % 1`, `x // 1` and `floor(x)` share one step, and the search treats its cases once for all three.
"""

from fractions import Fraction

from certopt.frontend.expressions.conditions import where
from certopt.frontend.expressions.expression import Expression, apply, const, is_same

_HALF = Fraction(1, 2)


def floor_divide(x: Expression, y: Expression) -> Expression:
    return apply("floor", x if is_same(y, const(1)) else x / y)


def remainder(x: Expression, y: Expression) -> Expression:
    """With the sign of y. The clamp changes no value; it bounds the result on a box with many steps."""
    steps, zero = floor_divide(x, y), const(0)
    value = x - (steps if is_same(y, const(1)) else y * steps)
    return apply("min", apply("max", value, apply("min", y, zero)), apply("max", y, zero))


def truncated(x: Expression) -> Expression:
    return where(x < 0, apply("ceil", x), apply("floor", x))


def truncated_remainder(x: Expression, y: Expression) -> Expression:
    """With the sign of x, as C's fmod."""
    return where(x < 0, -remainder(-x, abs(y)), remainder(x, abs(y)))


def nearest_whole(x: Expression) -> Expression:
    """A tie goes to the even neighbour: the first term steps after 2k + ½, and the second at 2k + 1½."""
    return apply("ceil", (x - _HALF) / 2) + apply("floor", (x + _HALF) / 2)


def rounded(x: Expression, digits: int | None = None) -> Expression:
    if not digits:
        return nearest_whole(x)
    scale = const(10) ** digits
    return nearest_whole(x * scale) / scale
