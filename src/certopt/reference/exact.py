"""Evaluation that stays in exact rationals for as long as it can.

Rounding at any precision cannot show that x/10 - 0.3 is 0 at x = 3; fractions can.
"""

import math
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from certopt.reference.arithmetic import Arithmetic
from certopt.reference.conditionals import decorate, evaluate_lazily, has_conditional
from certopt.reference.decorations import CONTINUOUS, SMOOTH
from certopt.reference.ends import Interval, from_ratio
from certopt.reference.gamma import LAST_EXACT

Nodes = Sequence[tuple[str, Sequence[int], Any]]
_MOST_BITS = 20_000
RATIONAL: dict[str, Callable[..., Fraction]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "powi": operator.pow,
    "neg": operator.neg,
    "abs": abs,
    "min": min,
    "max": max,
    "floor": lambda x: Fraction(math.floor(x)),
    "ceil": lambda x: Fraction(math.ceil(x)),
    "sign": lambda x: Fraction((x > 0) - (x < 0)),
    "less_than": lambda x, y: Fraction(x < y),
    "equal": lambda x, y: Fraction(x == y),
}


def bits(value: Fraction | int) -> int:
    return max(value.numerator.bit_length(), value.denominator.bit_length())


def rational_values(
    nodes: Nodes, order: Iterable[int], point: Sequence[object] | Mapping[int, object]
) -> dict[int, Fraction]:
    """The values of those nodes that are rational by plain arithmetic, and of moderate size."""
    known: dict[int, Fraction] = {}
    for number in order:
        op, args, value = nodes[number]
        if op == "pown" and (k := known.get(args[1])) is not None and k.denominator == 1:
            op, args, value = "powi", args[:1], k.numerator
        if op == "const":
            known[number] = Fraction(*value)
        elif op == "var" and isinstance(x := point[value], Fraction):
            known[number] = x
        elif op == "where":
            if args[0] in known and (taken := args[1 if 2 * known[args[0]] >= 1 else 2]) in known:
                known[number] = known[taken]
        elif op == "gamma":
            if (n := known.get(args[0], 0)).denominator == 1 and 1 <= n <= LAST_EXACT:
                known[number] = Fraction(math.factorial(int(n) - 1))
        elif op in RATIONAL and all(arg in known for arg in args):
            operands = [known[arg] for arg in args]
            size = max(map(bits, operands)) * (abs(value) if op == "powi" else 1)
            divides = op == "div" or (op == "powi" and value < 0)
            if size <= _MOST_BITS and not (divides and operands[-1] == 0):
                known[number] = RATIONAL[op](*operands, *([value] if op == "powi" else []))
    return known


def enclose_exactly(
    nodes: Nodes,
    order: Sequence[int],
    point: Sequence[Any],
    precision: int,
    roots: Iterable[int] | None = None,
) -> tuple[dict[int, Interval], int]:
    """As `Arithmetic.evaluate`, with the decoration. A variable is a rational or an interval."""
    known = rational_values(nodes, order, point)
    values = {k: from_ratio(x.numerator, x.denominator, precision) for k, x in known.items()}
    arithmetic, rest = Arithmetic(precision), [k for k in order if k not in known]
    # A conditional that is known exactly still hides the branch that it does not take.
    if has_conditional(nodes, order):
        evaluate_lazily(arithmetic, nodes, rest, point, values, roots)
    else:
        arithmetic.evaluate_strictly(nodes, rest, point, values)
    return values, arithmetic.decoration


def enclose_with_fixed(
    nodes: Nodes,
    order: Sequence[int],
    fixed: Mapping[int, Any],
    box: Any,
    precision: int,
    roots: Iterable[int],
) -> tuple[dict[int, Interval], int, set[int]]:
    """Enclosures, the roots' decoration in the variables that are not fixed, and the nodes that move.

    A fixed variable is a rational or an interval. A kink in what does not move does no harm.
    """
    moving: set[int] = set()
    for number in order:
        op, args, i = nodes[number]
        if (op == "var" and i not in fixed) or not moving.isdisjoint(args):
            moving.add(number)
    constant, a = [k for k in order if k not in moving], Arithmetic(precision)
    known = rational_values(nodes, constant, fixed)
    values = {k: from_ratio(x.numerator, x.denominator, precision) for k, x in known.items()}
    decorations: dict[int, int] = {}
    decorate(a, nodes, [k for k in constant if k not in known], fixed, values, decorations)
    decorations = {k: own for k, own in decorations.items() if own > CONTINUOUS}
    decorate(a, nodes, sorted(moving), box, values, decorations)
    return values, max(decorations.get(root, SMOOTH) for root in roots), moving
