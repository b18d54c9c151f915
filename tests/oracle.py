"""Values at exact points on python-flint, which shares no code with either engine.

A value is a `Fraction` where it is exact, a ball (`arb`) that holds it, `UNDEFINED`, or `UNSURE`
where a ball cannot tell whether the function is defined, or is not finite.
"""

import math
import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from flint import acb, arb, arb_series, ctx, fmpq

from certopt.model.graph import Graph

UNDEFINED, UNSURE = "undefined", "unsure"
PRECISION = 256
# Longer fractions become balls.
_EXACT_BITS = 20_000

Number = Fraction | arb
Value = Number | str


class _NoValue(Exception):
    pass


def ball(x: Number | float) -> arb:
    return arb(fmpq(x.numerator, x.denominator)) if isinstance(x, Fraction) else arb(x)


def _sign(x: Number) -> int:
    for sign, holds in (1, x > 0), (-1, x < 0), (0, x == 0):
        if holds:
            return sign
    raise _NoValue(UNSURE)


def _truth(holds: bool, fails: bool) -> Fraction:
    if not (holds or fails):
        raise _NoValue(UNSURE)
    return Fraction(holds)


def _need(defined: bool) -> None:
    if not defined:
        raise _NoValue(UNDEFINED)


def _bits(x: Fraction) -> int:
    return x.numerator.bit_length() + x.denominator.bit_length()


def _rational(function: Callable[..., Number]) -> Callable[..., Number]:
    """Exact on fractions; on balls as soon as one argument is a ball."""

    def rule(*args: Number) -> Number:
        exact = all(isinstance(arg, Fraction) for arg in args)
        return function(*(args if exact else map(ball, args)))

    return rule


def _on_ball(name: str, domain: Callable[[Any], bool] = lambda x: True) -> Callable[..., Number]:
    def rule(x: Number) -> Number:
        _need(domain(x))
        return getattr(ball(x), name)()

    return rule


def _divide(x: Any, y: Any) -> Number:
    _need(_sign(y) != 0)
    return x / y


def _integer_power(x: Number, k: int) -> Number:
    _need(k >= 0 or _sign(x) != 0)
    if isinstance(x, Fraction) and _bits(x) * abs(k) <= _EXACT_BITS:
        return x**k
    return ball(x) ** k


def _real_power(x: Number, y: Number) -> Number:
    _need(_sign(x) > 0 or (_sign(x) == 0 and _sign(y) > 0))
    return ball(x) ** ball(y) if _sign(x) else Fraction(0)


def _whole_power(x: Number, y: Number) -> Number:
    if isinstance(y, Fraction) and y.denominator == 1:
        return _integer_power(x, y.numerator)
    if isinstance(y, arb) and _sign(x) <= 0 and y.contains_integer():
        raise _NoValue(UNSURE)
    return _real_power(x, y)


def _angle(y: Number, x: Number) -> Number:
    _need(x > 0 or _sign(y) != 0 or _sign(x) != 0)
    return arb.atan2(ball(y), ball(x))


def _x_log_x(x: Number) -> Number:
    _need(_sign(x) > 0)
    return ball(x) * ball(x).log()


def _off_poles(x: Number) -> arb:
    """The argument of a gamma function."""
    if isinstance(x, Fraction):
        _need(x > 0 or x.denominator > 1)
    elif not x > 0 and x.contains_integer():
        raise _NoValue(UNDEFINED if x.is_exact() else UNSURE)
    return ball(x)


def _log_gamma(x: Number) -> Number:
    return acb(_off_poles(x)).lgamma().real


def _derivative(function: Callable[[Any], Any], x: arb, k: int) -> arb:
    # flint gives 0 for each term past its cap.
    cap, ctx.cap = ctx.cap, k + 1
    try:
        return function(arb_series([x, 1]))[k] * math.factorial(k)
    finally:
        ctx.cap = cap


def _polygamma(x: Number, k: int) -> Number:
    """flint's time grows with -x, so a negative x is reflected, with the derivatives of cot πx."""
    x = _off_poles(x)
    if x > 0:
        return acb(x).polygamma(k).real
    cot = _derivative(arb_series.cot_pi, x, k)
    return (-1) ** k * acb(1 - x).polygamma(k).real - arb.pi() * cot


def _sinc_derivative(x: Number, k: int) -> Number:
    """From the series of a quotient; near 0, from the hypergeometric series of the integral."""
    x = ball(x)
    if not abs(x) < 1:
        return _derivative(lambda t: t.sin_pi() / t, x, k) / arb.pi()
    turn = acb(0, arb.pi())
    return (turn**k * (turn * x).hypgeom_1f1(k + 1, k + 2)).real / (k + 1)


_RULES: dict[str, Callable[..., Number]] = {
    "add": _rational(operator.add),
    "sub": _rational(operator.sub),
    "mul": _rational(operator.mul),
    "div": _rational(_divide),
    "neg": operator.neg,
    "abs": abs,
    "min": _rational(lambda x, y: x.min(y) if isinstance(x, arb) else min(x, y)),
    "max": _rational(lambda x, y: x.max(y) if isinstance(x, arb) else max(x, y)),
    # At 0 any slope will do, so there is no one value to compare with.
    "abs_slope": lambda x: Fraction(_sign(x)) if _sign(x) else arb("nan"),
    "floor": lambda x: x.floor() if isinstance(x, arb) else Fraction(math.floor(x)),
    "ceil": lambda x: x.ceil() if isinstance(x, arb) else Fraction(math.ceil(x)),
    "sign": lambda x: Fraction(_sign(x)),
    "less_than": _rational(lambda x, y: _truth(x < y, x >= y)),
    "equal": _rational(lambda x, y: _truth(x == y, x != y)),
    "powi": _integer_power,
    "pow": _real_power,
    "pown": _whole_power,
    "atan2": _angle,
    "xlogx": _x_log_x,
    "gamma": lambda x: _off_poles(x).gamma(),
    "lgamma": _log_gamma,
    "polygamma": _polygamma,
    "sinc": lambda x: ball(x).sinc_pi(),
    "sinc_derivative": _sinc_derivative,
    "pi": arb.pi,
    "sqrt": _on_ball("sqrt", lambda x: _sign(x) >= 0),
    "log": _on_ball("log", lambda x: _sign(x) > 0),
    "asin": _on_ball("asin", lambda x: _sign(abs(x) - 1) <= 0),
    "acos": _on_ball("acos", lambda x: _sign(abs(x) - 1) <= 0),
    "acosh": _on_ball("acosh", lambda x: _sign(x - 1) >= 0),
    "atanh": _on_ball("atanh", lambda x: _sign(abs(x) - 1) < 0),
}


def primitive(
    op: str, args: Sequence[Value | float], k: int | None = None, precision: int = PRECISION
) -> Value:
    """One primitive; k is its exponent or order. One with no rule is flint's of the same name."""
    if op == "where":
        fails = primitive("less_than", [args[0], 0.5], None, precision)
        if isinstance(fails, str):
            return fails
        taken = args[2 if fails else 1]
        return taken if isinstance(taken, (arb, str)) else Fraction(taken)
    missing = [arg for arg in args if isinstance(arg, str)]
    if missing:
        return UNDEFINED if UNDEFINED in missing else UNSURE
    numbers = [arg if isinstance(arg, arb) else Fraction(arg) for arg in args]
    with ctx.workprec(precision):
        try:
            result = _RULES.get(op, _on_ball(op))(*numbers, *([] if k is None else [k]))
        except _NoValue as reason:
            return reason.args[0]
        if isinstance(result, Fraction):
            return result if _bits(result) <= _EXACT_BITS else ball(result)
        return result if result.is_finite() else UNSURE


def value(
    graph: Graph, node: int, point: Sequence[Number | float], precision: int = PRECISION
) -> Value:
    """A node of a graph, with variable i at point[i]. A float is that exact double."""
    values: dict[int, Value] = {}
    for number in graph.reachable([node]):
        op, args, payload = graph.nodes[number]
        if op == "var":
            at = point[payload]
            values[number] = at if isinstance(at, arb) else Fraction(at)
        elif op == "const":
            values[number] = Fraction(*payload)
        else:
            values[number] = primitive(op, [values[arg] for arg in args], payload, precision)
    return values[node]


def escapes(found: Value, lo: float | Number, hi: float | Number) -> bool:
    """Whether the value certainly lies outside [lo, hi]. One with no value does not."""
    if isinstance(found, str):
        return False
    if any(isinstance(end, float) and math.isnan(end) for end in (lo, hi)):
        return True
    if isinstance(found, Fraction) and not isinstance(lo, arb) and not isinstance(hi, arb):
        return not lo <= found <= hi
    with ctx.workprec(4 * PRECISION):
        return bool(ball(found) < ball(lo) or ball(found) > ball(hi))
