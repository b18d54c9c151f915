"""The operators of .nl by their codes, each with the meaning that the AMPL Solver Library gives it."""

from functools import partial, reduce

from certopt.frontend.expressions import conditions, functions, staircases
from certopt.frontend.expressions.conditions import truth
from certopt.frontend.expressions.expression import (
    Expression,
    Truth,
    apply,
    compared,
    const,
    negation,
    total,
)
from certopt.frontend.expressions.functions import Function
from certopt.runtime.errors import CertoptError


def _comparison(relation: str) -> Function:
    return Function(relation, 2, lambda a, b: compared(a, relation, b))


def _all(*operands: Expression) -> Truth:
    return reduce(conditions.and_then, map(truth, operands))


def _any(*operands: Expression) -> Truth:
    return reduce(conditions.or_else, map(truth, operands))


def _truncated(x: Expression, digits: Expression) -> Expression:
    if digits._op != "const" or digits._value.denominator != 1:
        raise CertoptError("trunc takes a constant, whole number of digits")
    if not digits._value:
        return staircases.truncated(x)
    scale = const(10) ** digits
    return staircases.truncated(x * scale) / scale


# From 62 on: atleast, atmost, exactly and their negations, which compare a number with a count.
_RELATIONS = {
    22: "<", 23: "<=", 24: "==", 28: ">=", 29: ">", 30: "!=",
    62: "<=", 63: ">=", 66: "==", 67: ">", 68: "<", 69: "!=",
}  # fmt: skip
_OWN = {
    0: Function("+", 2, partial(apply, "add")),
    1: Function("-", 2, partial(apply, "sub")),
    2: Function("*", 2, partial(apply, "mul")),
    3: Function("/", 2, partial(apply, "div")),
    4: Function("mod", 2, staircases.truncated_remainder),
    6: Function("less", 2, lambda a, b: apply("max", apply("sub", a, b), const(0))),
    16: Function("-", 1, partial(apply, "neg")),
    20: Function("or", 2, _any),
    21: Function("and", 2, _all),
    34: Function("not", 1, lambda a: negation(truth(a))),
    35: Function("if", 3, conditions.where),
    54: Function("sum", None, lambda *terms: total(terms)),
    55: Function("div", 2, lambda a, b: staircases.truncated(apply("div", a, b))),
    58: Function("trunc", 2, _truncated),
    59: Function("count", None, lambda *operands: total(map(truth, operands))),
    70: Function("forall", None, _all),
    71: Function("exists", None, _any),
    72: Function("implies", 3, conditions.where),
    73: Function("iff", 2, lambda a, b: compared(truth(a), "==", truth(b))),
    **{code: _comparison(relation) for code, relation in _RELATIONS.items()},
}
# These mean what formula text's function of that name does.
_SHARED = {
    5: "pow", 11: "min", 12: "max", 13: "floor", 14: "ceil", 15: "abs", 37: "tanh", 38: "tan",
    39: "sqrt", 40: "sinh", 41: "sin", 42: "log10", 43: "log", 44: "exp", 45: "cosh", 46: "cos",
    47: "atanh", 48: "atan2", 49: "atan", 50: "asinh", 51: "asin", 52: "acosh", 53: "acos",
    76: "pow", 77: "square", 78: "pow",
}  # fmt: skip
_ROUND = 57
_REFUSED = {
    56: "precision", _ROUND: "round", 60: "numberof", 61: "numberof", 64: "piecewise-linear term",
    65: "symbolic if", 74: "alldiff", 75: "not alldiff",
}  # fmt: skip
# The operators whose count of operands comes next: min, max, sum, count, forall and exists.
COUNTED = (11, 12, 54, 59, 70, 71)


def operator(code: int) -> Function:
    if code in _OWN:
        return _OWN[code]
    if code in _SHARED:
        return functions.require(_SHARED[code])
    message = f"the operator o{code} ({_REFUSED.get(code, 'unknown')}) is not supported"
    if code == _ROUND:
        message += ", since builds of AMPL's library round ties differently: write floor(x + 0.5)"
    raise CertoptError(message)
