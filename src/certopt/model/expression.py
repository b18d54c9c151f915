"""Expressions and constraints, as users build them.

Building only folds rational constants, exactly. Nothing else is simplified here, because
a step such as 0*u -> 0 would change where the expression is defined.
"""

from __future__ import annotations

import itertools
import operator
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NoReturn

from certopt.errors import CertoptError
from certopt.limits import MAX_CONSTANT_BITS, MAX_EXPONENT
from certopt.model.numbers import exact, fits, is_number

_EXACT: dict[str, Callable[..., Fraction]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "abs": abs,
    "min": min,
    "max": max,
}
_declarations = itertools.count()


def _operator(build: Callable[[Expression, Expression], Any]) -> Callable[[Any, Any], Any]:
    def method(self: Expression, other: object) -> Any:
        if isinstance(other, Expression):
            return build(self, other)
        return build(self, const(other)) if is_number(other) else NotImplemented

    return method


class Expression:
    """A formula over the real numbers. Immutable; build it with operators and functions."""

    __slots__ = ("_args", "_op", "_value")

    def __init__(self, op: str, args: tuple[Expression, ...] = (), value: Any = None) -> None:
        self._op = op
        self._args = args
        self._value = value

    __add__ = _operator(lambda a, b: apply("add", a, b))
    __radd__ = _operator(lambda a, b: apply("add", b, a))
    __sub__ = _operator(lambda a, b: apply("sub", a, b))
    __rsub__ = _operator(lambda a, b: apply("sub", b, a))
    __mul__ = _operator(lambda a, b: apply("mul", a, b))
    __rmul__ = _operator(lambda a, b: apply("mul", b, a))
    __truediv__ = _operator(lambda a, b: apply("div", a, b))
    __rtruediv__ = _operator(lambda a, b: apply("div", b, a))
    __pow__ = _operator(lambda a, b: power(a, b))
    __rpow__ = _operator(lambda a, b: power(b, a))
    __le__ = _operator(lambda a, b: Constraint(a, "<=", b))
    __ge__ = _operator(lambda a, b: Constraint(a, ">=", b))
    __eq__ = _operator(lambda a, b: Constraint(a, "==", b))
    __lt__ = _operator(lambda a, b: Constraint(a, "<", b))
    __gt__ = _operator(lambda a, b: Constraint(a, ">", b))
    __ne__ = _operator(lambda a, b: Constraint(a, "!=", b))
    __hash__ = object.__hash__

    def __neg__(self) -> Expression:
        return apply("neg", self)

    def __pos__(self) -> Expression:
        return self

    def __abs__(self) -> Expression:
        return apply("abs", self)

    def __bool__(self) -> bool:
        _refuse_branch()


@dataclass(frozen=True, eq=False)
class Declaration:
    """What `variable` was told. An end is a constant expression, or None where infinite."""

    name: str
    lo: Expression | None
    hi: Expression | None
    integer: bool
    order: int


@dataclass(frozen=True, eq=False)
class Constraint:
    """A comparison of two expressions. `Problem` accepts <=, >= and ==."""

    left: Expression
    relation: str
    right: Expression

    def __bool__(self) -> bool:
        _refuse_branch()


def _refuse_branch() -> NoReturn:
    raise CertoptError(
        "a comparison of variables is neither true nor false, so it cannot steer `if`, `and`, "
        "`or`, `min` or `max`: write certopt.minimum, certopt.maximum or abs instead "
        "(and a <= x <= b as two constraints)"
    )


def const(value: object) -> Expression:
    """The exact constant: a float is that double, and text such as "0.1" is that decimal."""
    return value if isinstance(value, Expression) else Expression("const", (), exact(value))


def declare(
    name: str, lo: Expression | None = None, hi: Expression | None = None, integer: bool = False
) -> Expression:
    """A new variable, from ends that have already been read."""
    return Expression("var", (), Declaration(name, lo, hi, integer, next(_declarations)))


def apply(op: str, *args: Expression) -> Expression:
    """The primitive `op` of the arguments. For powers, call `power`."""
    if args[0]._op == args[-1]._op == "const" and op in _EXACT:
        if op == "div" and args[1]._value == 0:
            return Expression(op, args)
        value = _EXACT[op](*(arg._value for arg in args))
        if fits(value):
            return Expression("const", (), value)
    return Expression(op, args)


def power(base: Expression, exponent: Expression) -> Expression:
    """base**exponent; an integer exponent makes a power that is defined for negative bases."""
    if exponent._op == "const" and abs(exponent._value) > MAX_EXPONENT:
        raise CertoptError(f"an exponent is past the limit of ±{MAX_EXPONENT:,}")
    if exponent._op != "const" or exponent._value.denominator != 1:
        return Expression("pow", (base, exponent))
    k = int(exponent._value)
    if base._op == "const" and (k >= 0 or base._value != 0):
        size = max(base._value.numerator.bit_length(), base._value.denominator.bit_length())
        if size * abs(k) <= MAX_CONSTANT_BITS:
            return Expression("const", (), base._value**k)
    return Expression("powi", (base,), k)


pi = Expression("pi")
e = Expression("exp", (const(1),))
