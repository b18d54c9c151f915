"""A condition as constraints. It comes from `and`, `or`, `&`, `|` or an `if` among comparisons."""

from typing import cast

from certopt.frontend.expressions.conditions import where
from certopt.frontend.expressions.expression import (
    Constraint,
    Expression,
    Truth,
    apply,
    const,
    is_same,
    negation,
)
from certopt.frontend.expressions.flatten import check_relation


def constraints_of(condition: Truth) -> list[Constraint]:
    """One for each part that must hold."""
    constraints, pending = [], [condition]
    while pending:
        part = pending.pop()
        op, args = part._op, cast(tuple[Truth, ...], part._args)
        if op == "mul" or (op == "where" and is_same(args[2], const(0))):
            pending += args[1], args[0]
        elif op == "where" and is_same(args[1], const(0)):
            pending += args[2], negation(args[0])
        elif op == "equal":
            constraints.append(Constraint(args[0], "==", args[1]))
        else:
            constraints.append(Constraint(_gap(part), "<=", const(0)))
    return constraints


def _gap(condition: Truth) -> Expression:
    """At most 0 just where the condition holds. Strict inequalities are refused, as they are alone."""
    is_negated = condition._op == "sub"
    core = negation(condition) if is_negated else condition
    op, args = core._op, cast(tuple[Truth, ...], core._args)
    if op == "const":
        return const(1 - core._value)
    if op == "less_than":
        check_relation(">=" if is_negated else "<")
        return args[1] - args[0]
    if op == "equal":
        check_relation("!=" if is_negated else "==")
        return abs(args[0] - args[1])
    first, second = (negation(arg) if is_negated else arg for arg in args[-2:])
    if op == "mul":
        return apply("min" if is_negated else "max", _gap(first), _gap(second))
    # Where a branch is constant, the test itself is what is asked for.
    if first._op == "const" or second._op == "const":
        is_first, constant = (True, first) if first._op == "const" else (False, second)
        _gap(args[0] if is_first == bool(constant._value) else negation(args[0]))
    return where(args[0], _gap(first), _gap(second))
