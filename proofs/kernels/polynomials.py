"""Truncation and rounding error of the polynomial cores, found by running their source."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from balls import U, rebound, require, size
from flint import arb, arb_poly, arb_series

from certopt.engines.fast import cores

# Past the degree of every core, so that Lagrange's remainder is all that lies beyond.
TERMS = 100


def _envelope(exact: arb_poly, piece: arb) -> arb_poly:
    """A monomial in |t| that bounds the polynomial's size for t in the piece."""
    coefficients = exact.coeffs()
    order = next((n for n, value in enumerate(coefficients) if not value.is_zero()), 0)
    return arb_poly([0] * order + [size(arb_poly(coefficients[order:])(piece))])


@dataclass(frozen=True)
class Rounded:
    """A double computed from the double t: within error(|t|) of exact(t), for t in the piece."""

    piece: arb
    exact: arb_poly
    error: arb_poly

    def constant(self, value: Rounded | float) -> Rounded:
        if isinstance(value, Rounded):
            return value
        return Rounded(self.piece, arb_poly([float(value)]), arb_poly([]))

    def __mul__(self, other: Rounded) -> Rounded:
        return self.fma(other, 0.0)

    def fma(self, factor: Rounded, addend: Rounded | float) -> Rounded:
        piece, addend = self.piece, self.constant(addend)
        exact = self.exact * factor.exact + addend.exact
        carried = (
            self.error * (_envelope(factor.exact, piece) + factor.error)
            + factor.error * _envelope(self.exact, piece)
            + addend.error
        )
        return Rounded(piece, exact, carried + (_envelope(exact, piece) + carried) * U)


@dataclass(frozen=True)
class Accuracy:
    """On a piece: |computed - f(t)| <= error |t|**order, and |computed| >= least |t|**order."""

    error: arb
    least: arb


def accuracy(
    run: Callable[[dict[str, Any], Rounded], Rounded],
    function: Callable[[arb_series], arb_series],
    order: int,
    piece: arb,
    module: Any = cores,
) -> Accuracy:
    """Compare what `run` computes with a function that vanishes to the given order at 0.

    `run` gets the module's names, with its kernels made to work on numbers that track errors.
    """
    t = Rounded(piece, arb_poly([0, 1]), arb_poly([]))
    names = rebound(
        module,
        fma=Rounded.fma,
        spread=t.constant,
        gather=lambda table, index: t.constant(table[index]),
    )
    computed = run(names, t)

    def reduced(polynomial: arb_poly) -> arb_poly:
        coefficients = polynomial.coeffs()
        require(all(value.is_zero() for value in coefficients[:order]), "no relative bound near 0")
        return arb_poly(coefficients[order:])

    taylor = arb_poly(function(arb_series([0, 1], prec=TERMS)).coeffs())
    remainder = function(arb_series([piece.union(0), 1], prec=TERMS + 1))[TERMS]
    truncation = size(reduced(computed.exact - taylor)(piece))
    truncation += size(remainder) * size(piece) ** (TERMS - order)
    rounding = size(reduced(computed.error)(size(piece)))
    least = reduced(computed.exact)(piece).abs_lower() - rounding
    return Accuracy(truncation + rounding, least)
