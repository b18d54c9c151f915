"""Expressions and constraints, as users build them.

Building only folds rational constants, exactly. Nothing else is simplified here, because
a step such as 0*u -> 0 would change where the expression is defined.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Container, Iterable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn, cast

from certopt.model.numbers import exact, fits, is_number
from certopt.reference.exact import RATIONAL
from certopt.runtime.errors import CertoptError
from certopt.runtime.limits import MAX_CONSTANT_BITS, MAX_EXPONENT

_EXACT = {op: function for op, function in RATIONAL.items() if op != "powi"}
# With the names of NumPy's functions for them.
RELATIONS = {
    "<=": "less_equal",
    ">=": "greater_equal",
    "==": "equal",
    "<": "less",
    ">": "greater",
    "!=": "not_equal",
}
_declarations = itertools.count()
# While a function is traced, its refusals are noted here, since it may catch and hide them.
refusals: ContextVar[list[CertoptError] | None] = ContextVar("refusals", default=None)
# The logarithms that were taken of a `Density`. Floats underflow where one is very negative.
logged_densities: ContextVar[list[Expression] | None] = ContextVar("densities", default=None)
# While a function is traced, the places at which it makes a conditional with an infinite branch.
infinite_branches: ContextVar[list[str] | None] = ContextVar("infinite_branches", default=None)


def _comparison(relation: str) -> Callable[[Any, Any], Any]:
    def method(self: Expression, other: object) -> Any:
        if isinstance(other, float) and math.isinf(other) and refusals.get() is not None:
            # As in `if cost < best`, where `best` starts at infinity.
            holds = ("<" if other > 0 else ">") in relation or relation == "!="
            # If it may be infinite itself, the test must stay in the formula, to be refused there.
            return (
                compared(0 * self, "==" if holds else "!=", FALSE)
                if infinite_branches.get()
                else holds
            )
        return compare(self, other)

    compare = _operator(RELATIONS[relation], lambda a, b: Constraint(a, relation, b))
    return method


def _operator(
    ufunc: str, build: Callable[[Expression, Expression], Any], order: int = 1
) -> Callable[[Any, Any], Any]:
    def method(self: Expression, other: object) -> Any:
        if isinstance(other, Expression):
            return build(self, other)
        if is_number(other) or isinstance(other, Constraint):
            return build(self, const(other))
        return self._beside(other, ufunc, order)

    return method


class Expression:
    """A formula over the real numbers. It never changes.

    Build one from `variable`, `const` and the constants `pi` and `e`, with Python's operators and
    with certopt's or NumPy's functions. `certopt.pi` is exactly π, where `math.pi` is a double.

    See Also
    --------
    variable, const, Constraint

    Examples
    --------
    >>> import certopt as co
    >>> r = co.variable("r", 1, 2)
    >>> co.pi * r**2 + co.e
    pi*r**2 + exp(1)
    """

    __slots__ = ("_args", "_op", "_value")

    def __init__(self, op: str, args: tuple[Expression, ...] = (), value: Any = None) -> None:
        self._op = op
        self._args = args
        self._value = value

    __add__ = _operator("add", lambda a, b: apply("add", a, b))
    __radd__ = _operator("add", lambda a, b: apply("add", b, a), -1)
    __sub__ = _operator("subtract", lambda a, b: apply("sub", a, b))
    __rsub__ = _operator("subtract", lambda a, b: apply("sub", b, a), -1)
    __mul__ = _operator("multiply", lambda a, b: apply("mul", a, b))
    __rmul__ = _operator("multiply", lambda a, b: apply("mul", b, a), -1)
    __truediv__ = _operator("divide", lambda a, b: apply("div", a, b))
    __rtruediv__ = _operator("divide", lambda a, b: apply("div", b, a), -1)
    __pow__ = _operator("power", lambda a, b: power(a, b))
    __rpow__ = _operator("power", lambda a, b: power(b, a), -1)
    __le__ = _comparison("<=")
    __ge__ = _comparison(">=")
    __eq__ = _comparison("==")
    __lt__ = _comparison("<")
    __gt__ = _comparison(">")
    __ne__ = _comparison("!=")
    __hash__ = object.__hash__

    def __neg__(self) -> Expression:
        return apply("neg", self)

    def __pos__(self) -> Expression:
        return self

    def __abs__(self) -> Expression:
        return apply("abs", self)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle as a flat list, because a long sum is deeper than Python's stack."""
        places: dict[Expression, int] = {}
        rows: list[tuple[str, list[int], Any]] = []
        for part in walk([self], places):
            places[part] = len(rows)
            rows.append((part._op, [places[arg] for arg in part._args], part._value))
        return _unpickle, (rows,)

    def __deepcopy__(self, memo: object) -> Expression:
        return self

    if TYPE_CHECKING:
        # `protocols.py` has the methods that need the modules built on this one.
        def __float__(self) -> float: ...
        def _beside(self, other: object, ufunc: str, order: int) -> Any: ...


class Truth(Expression):
    """An expression that is 1 where a condition holds, and 0 elsewhere. `conditions.py` makes them."""

    __slots__ = ()


class Modulus(Expression):
    """The root of what is never negative, so that its square needs no root."""

    __slots__ = ()


class Density(Expression):
    """A value that is never negative, with a better form for its logarithm. The domains are equal."""

    __slots__ = ("_log",)

    def __init__(self, value: Expression, log: Expression) -> None:
        super().__init__(value._op, value._args, value._value)
        self._log = log

    def __mul__(self, other: object) -> Any:
        product = Expression.__mul__(self, other)
        return Density(product, self._log + other._log) if isinstance(other, Density) else product


TRUE, FALSE = Truth("const", (), exact(1)), Truth("const", (), exact(0))


def negation(condition: Truth) -> Truth:
    if condition._op == "const":
        return FALSE if condition._value else TRUE
    if condition._op == "sub":
        return cast(Truth, condition._args[1])
    return Truth("sub", (TRUE, condition))


def compared(left: Expression, relation: str, right: Expression) -> Truth:
    """Every comparison is `less_than` or `equal`, or the negation of one."""
    op = "equal" if relation in ("==", "!=") else "less_than"
    sides = (right, left) if relation in (">", "<=") else (left, right)
    if left._op == right._op == "const":
        holds = TRUE if RATIONAL[op](*(side._value for side in sides)) else FALSE
    else:
        holds = Truth(op, sides)
    return negation(holds) if relation in ("<=", ">=", "!=") else holds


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
    """A comparison of two expressions. One that is made with <=, >= or == can be a constraint.

    Any comparison can be the condition of `where`, alone or joined by `&`, `|` and `~`.
    In arithmetic it is 1 where it holds, and 0 elsewhere.

    Attributes
    ----------
    left, right : Expression
    relation : str

    Examples
    --------
    >>> import certopt as co
    >>> x = co.variable("x", 0, 2)
    >>> constraint = x**2 >= 2
    >>> round(co.minimize(x, constraints=constraint).fun, 5)
    1.41421
    """

    left: Expression
    relation: str
    right: Expression

    @cached_property
    def _truth(self) -> Truth:
        return compared(self.left, self.relation, self.right)

    def __repr__(self) -> str:
        return f"{self.left!r} {self.relation} {self.right!r}"


def between(lo: Expression | None, body: Expression, hi: Expression | None) -> list[Constraint]:
    """lo <= body <= hi, where None is an infinite end. Equal ends make one equality."""
    if lo is not None and hi is not None and is_same(lo, hi):
        return [Constraint(body, "==", hi)]
    sides = ((">=", lo), ("<=", hi))
    return [Constraint(body, relation, end) for relation, end in sides if end is not None]


def is_same(a: Expression, b: Expression) -> bool:
    """Whether they are one object, or equal rationals."""
    return a is b or (a._op == b._op == "const" and a._value == b._value)


def refuse(message: str) -> NoReturn:
    """Reject something that was done to an expression."""
    error = CertoptError(message)
    if (noted := refusals.get()) is not None:
        noted.append(error)
    raise error


def walk(roots: Iterable[Expression], done: Container[Expression]) -> Iterator[Expression]:
    """The parts that are not in `done`, arguments first. The caller adds each to `done`."""
    pending = list(roots)[::-1]
    while pending:
        part = pending[-1]
        for arg in part._args:
            if arg not in done:
                pending.append(arg)
                break
        else:
            if pending.pop() not in done:
                yield part


def declarations(roots: Iterable[Expression]) -> list[Declaration]:
    """The variables that occur in the roots, in order of declaration."""
    seen: set[Expression] = set()
    found = set()
    for part in walk(roots, seen):
        seen.add(part)
        if part._op == "var":
            found.add(part._value)
    return sorted(found, key=lambda declaration: declaration.order)


def _unpickle(rows: list[tuple[str, list[int], Any]]) -> Expression:
    parts: list[Expression] = []
    for op, args, value in rows:
        parts.append(Expression(op, tuple([parts[arg] for arg in args]), value))
    return parts[-1]


def const(value: object) -> Expression:
    """An exact constant.

    Parameters
    ----------
    value : number or str
        A float means that very double, and text such as "0.1" or "1/3" means that exact number.

    Returns
    -------
    Expression

    Examples
    --------
    >>> import certopt as co
    >>> co.const("0.1") * 3 - co.const("0.3")
    0
    """
    if isinstance(value, Expression):
        return value
    return value._truth if isinstance(value, Constraint) else Expression("const", (), exact(value))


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
    if op == "log" and isinstance(args[0], Density):
        if (noted := logged_densities.get()) is not None:
            noted.append(args[0]._log)
        return args[0]._log
    return Expression(op, args)


def total(terms: Iterable[Expression]) -> Expression:
    """The sum, which is 0 where there are no terms."""
    result = None
    for term in terms:
        result = term if result is None else apply("add", result, term)
    return const(0) if result is None else result


def power(base: Expression, exponent: Expression) -> Expression:
    """base**exponent; a whole exponent allows negative bases. model/powers.py settles the rest."""
    if exponent._op != "const":
        return Expression("exp", (exponent,)) if base is e else Expression("pow", (base, exponent))
    k, denominator = exponent._value.as_integer_ratio()
    if abs(k) > MAX_EXPONENT * denominator:
        raise CertoptError(f"an exponent is past the limit of ±{MAX_EXPONENT:,}")
    if denominator != 1:
        return Expression("pow", (base, exponent))
    if k == 2 and isinstance(base, Modulus):
        return base._args[0]
    if base._op == "const" and (k >= 0 or base._value != 0):
        size = max(base._value.numerator.bit_length(), base._value.denominator.bit_length())
        if size * abs(k) <= MAX_CONSTANT_BITS:
            return Expression("const", (), base._value**k)
    return Expression("powi", (base,), k)


pi = Expression("pi")
e = Expression("exp", (const(1),))
