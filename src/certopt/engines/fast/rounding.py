"""Directed rounding from round-to-nearest (proofs/rounding.md, "Directed rounding").

Each function rounds to nearest, finds the sign of the error exactly, and steps one double only
if it must. So an exact result stays exact, and overflow and underflow need no special case.
"""

from certopt.engines.fast.lanes import Lanes, fma, kernel, next_below, root, sign_bit, where


@kernel
def add_down(a: Lanes, b: Lanes) -> Lanes:
    # The difference that removes the larger operand is exact, and the other cannot mislead.
    total = a + b
    return where((total - a > b) | (total - b > a), next_below(total), total)


@kernel
def add_up(a: Lanes, b: Lanes) -> Lanes:
    return -add_down(-a, -b)


@kernel
def _corrected(rounded: Lanes, residual: Lanes) -> Lanes:
    """Step down where the exact residual is negative. It keeps its sign even if it underflows."""
    return where(sign_bit(residual) & (residual <= 0.0), next_below(rounded), rounded)


@kernel
def mul_down(a: Lanes, b: Lanes) -> Lanes:
    """0 * inf is 0."""
    product = a * b
    return where(product == product, _corrected(product, fma(a, b, -product)), 0.0)


@kernel
def mul_up(a: Lanes, b: Lanes) -> Lanes:
    return -mul_down(-a, b)


@kernel
def div_down(a: Lanes, b: Lanes) -> Lanes:
    """For b >= 0, where 0 and inf stand for their limits; 0/0 and inf/inf give 0."""
    quotient = a / abs(b)
    return where(quotient == quotient, _corrected(quotient, fma(-quotient, abs(b), a)), 0.0)


@kernel
def div_up(a: Lanes, b: Lanes) -> Lanes:
    return -div_down(-a, b)


@kernel
def sqrt_down(x: Lanes) -> Lanes:
    rounded = root(abs(x))
    return _corrected(rounded, fma(-rounded, rounded, abs(x)))


@kernel
def sqrt_up(x: Lanes) -> Lanes:
    rounded = root(abs(x))
    return -_corrected(-rounded, fma(rounded, rounded, -abs(x)))


@kernel
def widen(value: Lanes, relative: float) -> tuple[Lanes, Lanes]:
    """The interval value ± relative*|value|, for a finite value."""
    slack = -mul_down(-abs(value), relative)
    return add_down(value, -slack), add_up(value, slack)
