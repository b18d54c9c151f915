"""A branch that is infinite, as in `np.where(mask, x, np.inf)`.

The formula is undefined there. That is what floats compute too, until an operation makes the
infinity finite again. `min` and `max` are rewritten for that, and the rest are refused.
"""

import math
from collections.abc import Iterable
from typing import Any

from certopt.frontend.expressions.conditions import INFINITIES, either, truth, where
from certopt.frontend.expressions.expression import TRUE, Expression, Truth, const, negation, walk
from certopt.frontend.expressions.functions import require
from certopt.model.numbers import is_number

# An infinite operand makes these infinite or NaN.
_SPREADING = ("add", "sub", "mul", "neg", "abs", "sqrt", "log", "sin", "cos", "tan", "sinh", "cosh")


def _finite_part(value: Any, infinity: Expression) -> tuple[Truth, Any]:
    """Where it is not that infinity, and what it is there."""
    if isinstance(value, Expression) and value._op == "where":
        test, a, b = value._args
        if a is infinity or b is infinity:
            return (truth(test), a) if b is infinity else (negation(truth(test)), b)
    return TRUE, value


def extreme(name: str, *pair: Any) -> Any:
    """`min` or `max`. It lets np.clip(x, 0, np.inf) through, though infinity is not a constant."""
    sign = 1 if name == "min" else -1
    others = [value for value in pair if not (is_number(value) and value == sign * math.inf)]
    if len(others) < 2:
        return const(others[0]) if others else sign * math.inf
    (has_a, a), (has_b, b) = (_finite_part(value, INFINITIES[sign]) for value in others)
    if has_a is TRUE and has_b is TRUE:
        return require(name)(a, b)
    found = where(has_a, where(has_b, require(name)(a, b), a), b)
    return (
        found
        if has_a is TRUE or has_b is TRUE
        else where(either(has_a, has_b), found, sign * math.inf)
    )


def may_lose_infinity(roots: Iterable[Expression]) -> bool:
    """Whether an infinite branch reaches an operation that has a finite value for it."""
    is_infinite = dict.fromkeys(INFINITIES.values(), True)
    for part in walk(roots, is_infinite):
        operands = [is_infinite[arg] for arg in part._args]
        is_infinite[part] = any(operands)
        if part._op in ("where", "div"):
            is_lost = operands[part._op == "div"]
        else:
            is_lost = not (part._op in _SPREADING or (part._op == "powi" and part._value > 0))
        if is_lost and is_infinite[part]:
            return True
    return False
