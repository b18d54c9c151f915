"""SymPy's conditions, and the functions that branch on them: Piecewise and Heaviside."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import sympy

from certopt.frontend.expressions import conditions
from certopt.frontend.expressions.conditions import UNDEFINED, as_number, truth, where
from certopt.frontend.expressions.expression import (
    FALSE,
    TRUE,
    Expression,
    Truth,
    apply,
    compared,
    const,
    negation,
    walk,
)
from certopt.model.graph import is_total_operation
from certopt.runtime.errors import CertoptError

_CONNECTIVES = (sympy.And, sympy.Or, sympy.Not, sympy.Xor, sympy.ITE)


def _is_infinite(part: Any) -> bool:
    return part is sympy.oo or part is sympy.S.NegativeInfinity


def _has_no_value(part: Any) -> bool:
    return _is_infinite(part) or part is sympy.nan or part is sympy.zoo


def is_conditional(part: Any) -> bool:
    return isinstance(part, (sympy.Piecewise, sympy.Heaviside))


def operands(part: Any) -> list[tuple[Any, bool]]:
    """What a condition or a conditional is made of, and whether each must be a condition."""
    if isinstance(part, sympy.Piecewise):
        values = [(value, False) for value, _ in part.args if not _has_no_value(value)]
        return values + [(test, True) for _, test in part.args]
    if isinstance(part, sympy.Heaviside):
        return [(part.args[0], False), *((v, False) for v in part.args[1:] if not _has_no_value(v))]
    if part.is_Relational:
        return [(side, False) for side in part.args if not _is_infinite(side)]
    return [(arg, True) for arg in part.args]


def require_condition(part: Any) -> None:
    is_constant = part is sympy.true or part is sympy.false
    if not (is_constant or part.is_Relational or part.func in _CONNECTIVES):
        raise CertoptError(
            f"SymPy's {type(part).__name__} is not supported as a condition: "
            "write relations such as x > 0, joined by And, Or, Not, Xor or ITE"
        )


class Conditions:
    def __init__(self, converted: Callable[[Any], Expression]) -> None:
        """`converted` gives each of a part's `operands` as ours."""
        self._converted = converted
        self._total: dict[Expression, bool] = {}

    def conditional(self, part: Any) -> Expression:
        if isinstance(part, sympy.Heaviside):
            return _step(self._converted(part.args[0]), self._branch(part.args[1]))
        result = UNDEFINED
        for value, test in reversed(part.args):
            result = where(self._converted(test), self._branch(value), result)
        return result

    def condition(self, part: Any) -> Truth:
        if part.is_Relational:
            return self._relation(part)
        if not part.args:
            return TRUE if part is sympy.true else FALSE
        args = [truth(self._converted(arg)) for arg in part.args]
        if part.func is sympy.Not:
            return negation(args[0])
        if part.func is sympy.ITE:
            return conditions.chosen_truth(*args)
        if part.func is sympy.Xor:
            return reduce(lambda a, b: compared(a, "!=", b), args)
        is_and = part.func is sympy.And
        # SymPy keeps no order, and (x > 0) & (log(x) < 1) is false at x = -1. So conditions that
        # are defined everywhere come first, and the rest matter only where those leave it open.
        groups = [[a for a in args if self._is_total(a) == wanted] for wanted in (True, False)]
        joined = [reduce(conditions.both if is_and else conditions.either, g) for g in groups if g]
        return reduce(conditions.and_then if is_and else conditions.or_else, joined)

    def _branch(self, value: Any) -> Expression:
        return UNDEFINED if _has_no_value(value) else as_number(self._converted(value))

    def _relation(self, part: Any) -> Truth:
        if not any(map(_is_infinite, part.args)):
            return compared(self._converted(part.lhs), part.rel_op, self._converted(part.rhs))
        # Every real number compares with an infinity as 0 does with its sign.
        left, right = (
            const(1 if side is sympy.oo else -1) if _is_infinite(side) else self._zero(side)
            for side in part.args
        )
        return compared(left, part.rel_op, right)

    def _zero(self, side: Any) -> Expression:
        """0, where the side is defined."""
        value = self._converted(side)
        return const(0) if self._is_total(value) else apply("mul", const(0), value)

    def _is_total(self, root: Expression) -> bool:
        total = self._total
        for part in walk([root], total):
            own = is_total_operation(part._op, part._args, part._value)
            total[part] = own and all(total[arg] for arg in part._args)
        return total[root]


def _step(x: Expression, at_zero: Expression) -> Expression:
    zero = const(0)
    if at_zero._op == "const" and at_zero._value in (0, 1):
        return as_number(compared(x, ">=" if at_zero._value else ">", zero))
    if at_zero._op == "const" and 2 * at_zero._value == 1:
        return (1 + apply("sign", x)) / 2
    return where(compared(x, "==", zero), at_zero, as_number(compared(x, ">", zero)))
