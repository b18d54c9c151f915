"""Complex intermediates, each a pair of real expressions.

The parts are computed as floats compute them, so a part is undefined where theirs is NaN.
"""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable
from typing import Any

from certopt.frontend.expressions.conditions import (
    UNDEFINED,
    as_number,
    both,
    decide,
    merged,
    truth,
    where,
)
from certopt.frontend.expressions.expression import (
    Constraint,
    Expression,
    Modulus,
    Truth,
    apply,
    const,
    is_same,
    negation,
    refuse,
)
from certopt.model.numbers import is_number

_ZERO, _ONE = const(0), const(1)
# How far into a part to look, to see that it is 0 or that it is defined everywhere.
_DEPTH = 6
NOT_REAL = "a complex number stands where a real one is needed: write abs(z), z.real or z.imag"


class Complex:
    """`protocols.py` adds the operators."""

    __slots__ = ("_is_above", "_square", "imag", "real")

    def __init__(
        self,
        real: Expression,
        imag: Expression,
        square: Expression | None = None,
        is_above: bool = False,
    ) -> None:
        """`square` is |z|², where it has a better form than the sum of the parts' squares.

        `is_above` says that the imaginary part is +0.0 on floats, and not perhaps -0.0.
        """
        self.real, self.imag, self._is_above = real, imag, is_above
        self._square = _plus(real**2, imag**2) if square is None else square

    def conjugate(self) -> Complex:
        return Complex(self.real, -self.imag, self._square)

    conj = conjugate

    def __neg__(self) -> Complex:
        return Complex(-self.real, -self.imag, self._square)

    def __pos__(self) -> Complex:
        return self

    def __abs__(self) -> Expression:
        return Modulus("sqrt", (self._square,))

    def __bool__(self) -> bool:
        return decide(not_equal(self, of(0)))

    def __float__(self) -> float:
        refuse(NOT_REAL)

    def __complex__(self) -> complex:
        return complex(float(self.real), float(self.imag))

    def __repr__(self) -> str:
        return f"complex({self.real!r}, {self.imag!r})"


def is_complex(value: object) -> bool:
    return isinstance(value, (Complex, numbers.Complex)) and not is_number(value)


def is_symbolic(value: object) -> bool:
    return isinstance(value, (Expression, Constraint, Complex))


def of(value: Any) -> Complex:
    if isinstance(value, Complex):
        return value
    if not is_complex(value):
        return Complex(as_number(value), _ZERO, is_above=True)
    is_above = value.imag == 0 and math.copysign(1, value.imag) > 0
    return Complex(const(value.real), const(value.imag), is_above=is_above)


def from_parts(real: Any = 0, imag: Any = 0) -> Complex:
    """As Python's `complex`."""
    if is_complex(real) or is_complex(imag):
        return add(of(real), multiply(of(1j), of(imag)))
    is_above = is_number(imag) and imag == 0 and math.copysign(1, imag) > 0
    return Complex(as_number(real), as_number(imag), is_above=is_above)


def number(value: Any) -> Any:
    """An expression or a `Complex`, so that arithmetic on it is exact."""
    return of(value) if is_complex(value) else as_number(value)


def chosen(condition: object, a: Any, b: Any) -> Any:
    """A conditional whose branches may be complex."""
    test = truth(condition)
    if not (is_complex(a) or is_complex(b)):
        return merged(test, a, b)
    a, b = of(a), of(b)
    parts = merged(test, a.real, b.real), merged(test, a.imag, b.imag)
    return Complex(*parts, is_above=a._is_above and b._is_above)


def _is_polynomial(x: Expression, depth: int = _DEPTH) -> bool:
    is_plain = x._op in ("const", "var", "pi", "add", "sub", "mul", "neg")
    return is_plain and all(depth and _is_polynomial(arg, depth - 1) for arg in x._args)


def _vanishes(x: Expression, depth: int = _DEPTH) -> bool:
    if not depth or x._op not in ("add", "sub", "neg", "mul", "div"):
        return is_same(x, _ZERO)
    return (any if x._op in ("mul", "div") else all)(_vanishes(a, depth - 1) for a in x._args)


def _times(a: Expression, b: Expression) -> Expression:
    for factor, other in ((a, b), (b, a)):
        if is_same(factor, _ONE):
            return other
        if is_same(factor, _ZERO) and _is_polynomial(other):
            return _ZERO
    return a * b


def _plus(a: Expression, b: Expression) -> Expression:
    return b if is_same(a, _ZERO) else a if is_same(b, _ZERO) else a + b


def _minus(a: Expression, b: Expression) -> Expression:
    return -b if is_same(a, _ZERO) else a if is_same(b, _ZERO) else a - b


def add(a: Complex, b: Complex) -> Complex:
    return Complex(_plus(a.real, b.real), _plus(a.imag, b.imag), None, a._is_above and b._is_above)


def subtract(a: Complex, b: Complex) -> Complex:
    return Complex(_minus(a.real, b.real), _minus(a.imag, b.imag))


def multiply(a: Complex, b: Complex) -> Complex:
    real = _minus(_times(a.real, b.real), _times(a.imag, b.imag))
    imag = _plus(_times(a.real, b.imag), _times(a.imag, b.real))
    return Complex(real, imag, _times(a._square, b._square))


def divide(a: Complex, b: Complex) -> Complex:
    if is_same(b.imag, _ZERO):
        above, below = multiply(a, of(1)), b.real
    elif is_same(b.real, _ZERO):
        above, below = multiply(a, of(-1j)), b.imag
    else:
        above, below = multiply(a, b.conjugate()), b._square
    return Complex(above.real / below, above.imag / below, a._square / b._square)


def power(z: Complex, w: Complex) -> Complex:
    """The principal value."""
    if is_same(w.imag, _ZERO) and w.real._op == "const" and w.real._value.denominator == 1:
        return _whole_power(z, int(w.real._value))
    value, is_zero = exp(multiply(w, log(z))), z._square == 0
    at_zero = where(w.real > 0, 0, where(w._square == 0, 1, UNDEFINED))
    return Complex(where(is_zero, at_zero, value.real), where(is_zero, 0 * at_zero, value.imag))


def _whole_power(z: Complex, k: int) -> Complex:
    if k < 0:
        return divide(of(1), _whole_power(z, -k))
    if k < 2:
        return z if k else of(1)
    half = _whole_power(z, k // 2)
    result = Complex(_minus(half.real**2, half.imag**2), 2 * _times(half.real, half.imag))
    result = multiply(result, z) if k % 2 else result
    return Complex(result.real, result.imag, z._square**k)


def equal(a: Complex, b: Complex) -> Truth:
    return both(a.real == b.real, a.imag == b.imag)


def not_equal(a: Complex, b: Complex) -> Truth:
    return negation(equal(a, b))


def _off_the_cut(z: Complex) -> None:
    """On the negative axis, floats choose a side by the sign of a zero, which no formula has."""
    is_positive = z.real._op == "const" and z.real._value >= 0
    if _vanishes(z.imag) and not (z._is_above or is_positive):
        refuse(
            "the imaginary part of this number is always 0.0 or -0.0, and its root, logarithm or "
            "angle depends on which: write z.real + 0j"
        )


def angle(z: Complex) -> Expression:
    _off_the_cut(z)
    if z._is_above:
        return where(z.real < 0, Expression("pi"), 0)
    return where(z._square == 0, 0, apply("atan2", z.imag, z.real))


def exp(z: Complex) -> Complex:
    size = _ONE if is_same(z.real, _ZERO) else apply("exp", z.real)
    parts = (_times(size, apply(op, z.imag)) for op in ("cos", "sin"))
    return Complex(next(parts), next(parts), size**2 + _times(_ZERO, z.imag))


def log(z: Complex) -> Complex:
    _off_the_cut(z)
    turn = angle(z) if z._is_above else apply("atan2", z.imag, z.real)
    return Complex(apply("log", z._square) / 2, turn)


def sqrt(z: Complex) -> Complex:
    """The clamps change no value. They show on a box that each root is defined."""
    _off_the_cut(z)
    size = abs(z)
    halves = (z.real, -z.real) if z._is_above else ((size + z.real) / 2, (size - z.real) / 2)
    real, imag = (apply("sqrt", apply("max", half, _ZERO)) for half in halves)
    return Complex(real, where(z.imag < 0, -imag, imag), size)


def _wave(first: str, second: str, third: str, fourth: str, sign: int) -> Callable[..., Complex]:
    """By the formula for the sum of two arguments."""
    return lambda z: Complex(
        apply(first, z.real) * apply(second, z.imag),
        sign * apply(third, z.real) * apply(fourth, z.imag),
    )


_sin, _cos = _wave("sin", "cosh", "cos", "sinh", 1), _wave("cos", "cosh", "sin", "sinh", -1)
_sinh, _cosh = _wave("sinh", "cos", "cosh", "sin", 1), _wave("cosh", "cos", "sinh", "sin", 1)
# By NumPy's names. Each takes `Complex` arguments.
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{f.__name__: f for f in (add, subtract, multiply, divide, power, equal, not_equal)},
    **{f.__name__: f for f in (exp, log, sqrt)},
    "negative": Complex.__neg__,
    "positive": Complex.__pos__,
    "conjugate": Complex.conjugate,
    "absolute": Complex.__abs__,
    "square": lambda z: _whole_power(z, 2),
    "reciprocal": lambda z: _whole_power(z, -1),
    "log10": lambda z: divide(log(z), of(apply("log", const(10)))),
    "sin": _sin,
    "cos": _cos,
    "tan": lambda z: divide(_sin(z), _cos(z)),
    "sinh": _sinh,
    "cosh": _cosh,
    "tanh": lambda z: divide(_sinh(z), _cosh(z)),
}


def call(name: str, *args: Any) -> Any:
    if name not in FUNCTIONS:
        refuse(f"{name} is not supported for complex numbers: apply it to abs(z), z.real or z.imag")
    return FUNCTIONS[name](*map(of, args))
