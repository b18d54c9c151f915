"""Ball arithmetic for the proofs, and running a kernel's own source on a proof's numbers."""

from collections.abc import Iterable
from types import FunctionType
from typing import Any

from flint import arb

# The relative error of one rounding to nearest, and the least positive double.
U = arb(2.0**-53)
LEAST = arb(2.0**-1074)


class Unproved(Exception):
    """A step of a proof does not hold."""


def require(holds: bool, what: str) -> None:
    if not holds:
        raise Unproved(what)


def size(ball: arb) -> arb:
    """An exact number that is at least the size of every point of the ball."""
    require(ball.is_finite(), "a bound is not finite")
    return ball.abs_upper()


def largest(balls: Iterable[arb]) -> arb:
    return max(size(ball) for ball in balls)


def pieces(lo: arb, hi: arb, count: int) -> list[arb]:
    """Balls that cover [lo, hi]."""
    ends = [lo + (hi - lo) * index / count for index in range(count + 1)]
    return [ends[index].union(ends[index + 1]) for index in range(count)]


def rebound(module: Any, **replacements: Any) -> dict[str, Any]:
    """The module's names, with its kernels as plain Python that calls the replacements."""
    names = dict(vars(module))
    for name, value in vars(module).items():
        if hasattr(value, "py_func"):
            names[name] = FunctionType(value.py_func.__code__, names)
    names.update(replacements)
    return names
