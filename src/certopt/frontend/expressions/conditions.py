"""Conditions and conditionals, as users and tracing build them."""

from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

from certopt.frontend.expressions.expression import (
    FALSE,
    TRUE,
    Constraint,
    Expression,
    Truth,
    apply,
    compared,
    const,
    infinite_branches,
    is_same,
    negation,
    refuse,
)
from certopt.frontend.places import place_here
from certopt.model.numbers import infinite_sign, is_boolean

# What a path that raises an error, or that ends in NaN or an infinity, is worth.
UNDEFINED = Expression("sqrt", (const(-1),))
# The same, for a branch that is infinite, by its sign. `infinities.py` tells them apart.
INFINITIES = {sign: Expression("sqrt", UNDEFINED._args) for sign in (1, -1)}
# While paths are enumerated, this says which way the present one goes at a condition.
decider: ContextVar[Callable[[Truth], bool] | None] = ContextVar("decider", default=None)
# Given a condition and an error: raises it on the paths that fail the condition, if it would be caught.
raiser: ContextVar[Callable[[Any, Exception], None]] = ContextVar("raiser", default=lambda *_: None)
# How many terms two branches may each add to a sum that is still recognised as common to both.
_LONGEST_UPDATE = 200


def is_condition(value: object) -> bool:
    return isinstance(value, (Truth, Constraint)) or is_boolean(value)


def truth(value: object) -> Truth:
    """As Python's `bool`: a number is true where it is not 0."""
    expression = const(value)
    return expression if isinstance(expression, Truth) else compared(expression, "!=", FALSE)


def as_number(value: object) -> Expression:
    """A condition as the number 0 or 1; any other value as it is."""
    expression = const(value)
    if not isinstance(expression, Truth):
        return expression
    return Expression(expression._op, expression._args, expression._value)


def decide(value: object) -> bool:
    condition = truth(value)
    if condition._op == "const":
        return bool(condition._value)
    if (choose := decider.get()) is None:
        refuse(
            "a comparison of variables is neither true nor false, so it cannot steer `if`, `and`, "
            "`or`, `min` or `max` here: write certopt.where, certopt.minimum or certopt.maximum, "
            "join conditions with & and |, and write a <= x <= b as two constraints"
        )
    return choose(condition)


def both(first: object, second: object) -> Truth:
    """As `&`, which needs both conditions to be defined."""
    a, b = truth(first), truth(second)
    for own, other in ((a, b), (b, a)):
        if own._op == "const" and (own._value or other._op == "const"):
            return other if own._value else FALSE
    return Truth("mul", (a, b))


def either(first: object, second: object) -> Truth:
    return negation(both(negation(truth(first)), negation(truth(second))))


def and_then(first: Truth, second: Truth) -> Truth:
    """As `and`: the second condition need be defined only where the first holds."""
    return chosen_truth(first, second, FALSE)


def or_else(first: Truth, second: Truth) -> Truth:
    return chosen_truth(first, TRUE, second)


def chosen_truth(condition: Truth, a: Truth, b: Truth) -> Truth:
    if condition._op == "const":
        return a if condition._value else b
    if a._op == b._op == "const" and a._value != b._value:
        return condition if a._value else negation(condition)
    return Truth("where", (condition, a, b))


def where(condition: object, a: object, b: object) -> Expression:
    """Exactly as written. A branch that is NaN or infinite is undefined."""
    test = truth(condition)
    if is_condition(a) and is_condition(b):
        return chosen_truth(test, truth(a), truth(b))
    first, second = _branch(a), _branch(b)
    if test._op == "const":
        return first if test._value else second
    return Expression("where", (test, first, second))


def _branch(value: Any) -> Expression:
    if isinstance(value, (Expression, Constraint)):
        return as_number(value)
    if sign := infinite_sign(value):
        if (noted := infinite_branches.get()) is not None:
            noted.append(place_here())
        return INFINITIES[sign]
    return UNDEFINED if value != value else const(value)


def merged(condition: Truth, a: object, b: object) -> Expression:
    """As `where`, in a form that is easier to bound. Values and domain stay the same.

    A term that both branches add to stays outside, so that a sum in a loop is still a sum.
    """
    if condition._op == "const" or (is_condition(a) and is_condition(b)):
        return where(condition, a, b)
    first, second = _under(condition, _branch(a), 1), _under(condition, _branch(b), 2)
    if (kink := _kink(condition, first, second)) is not None:
        return kink
    for ops, neutral in ((("add", "sub"), 0), (("mul", "div"), 1)):
        if parts := _common_part(first, second, ops):
            common, *updates = parts
            changes = [_applied(steps, ops[0], const(neutral)) for steps in updates]
            return apply(ops[0], common, where(condition, *changes))
    return where(condition, first, second)


def _under(condition: Truth, value: Expression, place: int) -> Expression:
    """A branch, without a second test of the same condition."""
    return value._args[place] if value._op == "where" and value._args[0] is condition else value


def _kink(condition: Truth, a: Expression, b: Expression) -> Expression | None:
    """`min`, `max` or `abs`, where the conditional spells one out. These are known to be continuous."""
    if condition._op == "sub":
        condition, a, b = negation(condition), b, a
    if condition._op != "less_than":
        return None
    small, large = condition._args
    if is_same(a, small) and is_same(b, large):
        return apply("min", a, b)
    if is_same(a, large) and is_same(b, small):
        return apply("max", a, b)
    for x, zero, if_negative, if_positive in ((small, large, a, b), (large, small, b, a)):
        is_negated = if_negative._op == "neg" and if_negative._args[0] is x
        if is_same(zero, FALSE) and is_negated and if_positive is x:
            return apply("abs", x)
    return None


_Steps = list[tuple[str, Expression]]


def _common_part(
    a: Expression, b: Expression, ops: tuple[str, str]
) -> tuple[Expression, _Steps, _Steps] | None:
    """A value from which each of the two is reached by these operations, and the steps that do so."""
    chains: tuple[_Steps, _Steps] = [], []
    reached: tuple[dict[int, int], dict[int, int]] = {}, {}
    ends = [a, b]
    for _ in range(_LONGEST_UPDATE):
        for side, end in enumerate(ends):
            reached[side].setdefault(id(end), len(chains[side]))
            if id(end) in reached[1 - side] and end._op != "const":
                first, second = (chains[k][: reached[k][id(end)]] for k in (0, 1))
                return (end, first, second) if first or second else None
        if not any(end._op in ops for end in ends):
            break
        for side, end in enumerate(ends):
            if end._op in ops:
                # The common part is on the left, unless the right is known to be it.
                known = id(end._args[1]) in reached[1 - side] or _follows(end, ends[1 - side])
                kept = int(end._op == ops[0] and known)
                chains[side].append((end._op, end._args[1 - kept]))
                ends[side] = end._args[kept]
    return None


def _follows(end: Expression, other: Expression) -> bool:
    """Whether both are `term + total`, with one total and different terms."""
    is_alike = other._op == end._op and other._args[1] is end._args[1]
    return is_alike and other._args[0] is not end._args[0] and end._args[1]._op != "const"


def _applied(steps: _Steps, joining: str, neutral: Expression) -> Expression:
    result = neutral
    for op, operand in reversed(steps):
        result = operand if result is neutral and op == joining else apply(op, result, operand)
    return result
