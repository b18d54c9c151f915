"""Evaluation that stays in exact rationals for as long as it can.

Rounding at any precision cannot show that x/10 - 0.3 is 0 at x = 3; fractions can.
"""

import operator
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any

from certopt.reference.arithmetic import Arithmetic
from certopt.reference.ends import Interval, from_ratio

_MOST_BITS = 20_000
_RATIONAL: dict[str, Callable[..., Fraction]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "powi": operator.pow,
    "neg": operator.neg,
    "abs": abs,
    "min": min,
    "max": max,
}


def _bits(value: Fraction) -> int:
    return max(value.numerator.bit_length(), value.denominator.bit_length())


def enclose_exactly(
    nodes: Sequence[tuple[str, Sequence[int], Any]],
    order: Iterable[int],
    point: Sequence[Fraction | Interval],
    precision: int,
) -> tuple[dict[int, Interval], int]:
    """Enclosures of the nodes listed, and the state. A variable is a rational or an interval."""
    arithmetic = Arithmetic(precision)
    rationals: dict[int, Fraction] = {}
    values: dict[int, Interval] = {}
    for number in order:
        op, args, value = nodes[number]
        result: Fraction | Interval | None = None
        if op in ("const", "var"):
            result = Fraction(*value) if op == "const" else point[value]
        elif op in _RATIONAL and all(arg in rationals for arg in args):
            operands: list[Any] = [rationals[arg] for arg in args]
            size = max(map(_bits, operands)) * (abs(value) if op == "powi" else 1)
            divides = op == "div" or (op == "powi" and value < 0)
            if size <= _MOST_BITS and not (divides and operands[-1] == 0):
                result = _RATIONAL[op](*operands, *([value] if op == "powi" else []))
        if result is None:
            arithmetic.evaluate(nodes, [number], [], values)
        elif isinstance(result, Fraction):
            rationals[number] = result
            values[number] = from_ratio(result.numerator, result.denominator, precision)
        else:
            values[number] = result
    return values, arithmetic.state
