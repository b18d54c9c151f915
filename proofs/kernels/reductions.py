"""The error of argument reduction, found by running its source on linear forms.

Each input, each rounding and each `nearest_integer` brings in a symbol with a bound. Symbols
cancel as they do in the kernel, and what is left of (computed - true) is the error.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

from balls import U, largest, rebound, require, size
from flint import arb, ctx

from certopt.engines.fast import coefficients as c
from certopt.engines.fast import cores

# exp_core's precondition: |tail| <= EXP_TAIL |x|.
EXP_TAIL = 2.0**-50


@dataclass(eq=False)
class Symbol:
    bound: arb
    # For a rounding error: the number that was rounded.
    source: Form | None = None
    # True of a product's rounding error, and of a double's distance from its nearest integer.
    is_double: bool = False


def _grain(constant: float) -> float:
    """The largest power of two that divides it."""
    numerator, denominator = constant.as_integer_ratio()
    return (numerator & -numerator) / denominator


@dataclass
class Form:
    """A sum of multiples of symbols. It is a multiple of `grain`, and at most `cap` in size."""

    terms: dict[Symbol, arb]
    grain: float = 0.0
    cap: arb = field(default_factory=lambda: arb(2.0**1023))

    def bound(self) -> arb:
        total = sum((size(weight) * symbol.bound for symbol, weight in self.terms.items()), arb(0))
        return min(size(total), self.cap)

    def scaled(self, factor: float | arb) -> Form:
        """Without rounding, like `plus`."""
        grain = self.grain * _grain(float(factor)) if isinstance(factor, float) else 0.0
        return Form({s: w * factor for s, w in self.terms.items()}, grain, size(self.cap * factor))

    def plus(self, other: Form) -> Form:
        terms = dict(self.terms)
        for symbol, weight in other.terms.items():
            terms[symbol] = terms.get(symbol, 0) + weight
        terms = {symbol: weight for symbol, weight in terms.items() if not weight.is_zero()}
        return Form(terms, min(self.grain, other.grain), size(self.bound() + other.bound()))

    def rounded(self, is_product: bool = False) -> Form:
        if self.bound() <= self.grain * 2.0**53:
            return self
        if [(s.is_double, abs(w) == 1) for s, w in self.terms.items()] == [(True, True)]:
            return self
        return self.plus(Form({Symbol(size(U * self.bound()), self, is_product): arb(1)}))

    def __neg__(self) -> Form:
        return self.scaled(-1.0)

    def __add__(self, other: Form) -> Form:
        return self.plus(other).rounded()

    def __sub__(self, other: Form) -> Form:
        return self + -other

    def __mul__(self, constant: float) -> Form:
        return self.scaled(constant).rounded(is_product=True)

    def __abs__(self) -> arb:
        return self.bound()


def _input(bound: float, grain: float) -> Form:
    return Form({Symbol(arb(bound)): arb(1)}, grain)


def _nearest_integer(x: Form) -> Form:
    return Form(x.plus(Form({Symbol(arb(0.5), is_double=True): arb(-1)})).terms, 1.0)


def _two_sum(a: Form, b: Form) -> tuple[Form, Form]:
    total = a + b
    return total, a.plus(b).plus(-total)


def _kernels(**replacements: Any) -> dict[str, Any]:
    return rebound(
        cores,
        fma=lambda a, constant, b: a.scaled(constant).plus(b).rounded(),
        nearest_integer=_nearest_integer,
        two_sum=_two_sum,
        # The same number of quarter turns, up to whole turns.
        modulo_four=lambda k: Form(k.terms, k.grain, arb(3)),
        any_lane=bool,
        **replacements,
    )


@dataclass(frozen=True)
class Reduction:
    """The computed r has |r| <= reach, and is within relative |r| + absolute of the true one."""

    reach: arb
    relative: arb
    absolute: arb


def _compare(r: Form, true: Form) -> Reduction:
    relative = absolute = arb(0)
    for symbol, weight in r.plus(-true).terms.items():
        bound = symbol.bound
        if symbol.source is not None:
            # Rounding a number near r costs U |r| and a little more.
            beyond = U * symbol.source.plus(-r).bound()
            if beyond < bound / 1000:
                relative, bound = relative + U * size(weight), beyond
        absolute += size(weight) * bound
    return Reduction(r.bound(), relative, absolute)


def exp_reduction() -> Reduction:
    """For |x| >= 1/4. Below that k is 0, and r is x + tail rounded once."""
    require(arb(0.25) * c.INVERSE_LN2 * (1 + U) < 0.5, "exp reduces arguments below 1/4")
    x, tail = _input(c.EXP_REACH, math.ulp(0.25)), _input(c.EXP_REACH * EXP_TAIL, 0.0)
    k, r = _kernels(expm1_core=lambda r: r)["exp_core"](x, tail)
    found = _compare(r, x.plus(tail).plus(k.scaled(-arb.const_log2())))
    return Reduction(found.reach, largest([found.relative, U]), found.absolute)


def moderate_angle_reduction() -> Reduction:
    """For |x| >= 3/4. Below that k is 0, and r is x."""
    require(arb(0.75) * c.INVERSE_HALF_PI * (1 + U) < 0.5, "angles below 3/4 are reduced")
    x = _input(math.nextafter(2.0**c.MODERATE_ANGLE_BITS, 0), math.ulp(0.75))
    q, r = _kernels()["reduce_angle"](x)
    return _compare(r, x.plus(q.scaled(-arb.pi() / 2)))


def _huge_binade(e: int) -> Reduction:
    with ctx.workprec(1500):
        turns = arb(2) ** (e - 51) / arb.pi()
        turns -= 4 * (turns / 4 + 0.5).floor()
    m = _input(2.0**53 - 1, 1.0)
    names = _kernels(
        exponent=lambda x: float(e),
        lesser=min,
        greater=max,
        power_of_two=lambda k: 2.0**k,
        gather=lambda table, index: float(table[int(index)]),
    )
    q, r = names["_reduce_huge"](m.scaled(2.0 ** (e - 52)))
    return _compare(r, m.scaled(turns).plus(-q).scaled(arb.pi() / 2))


def huge_angle_reduction() -> Reduction:
    """Every binade from MODERATE_ANGLE_BITS to the largest double."""
    return worst([_huge_binade(e) for e in range(c.MODERATE_ANGLE_BITS, 1024)])


def worst(reductions: list[Reduction]) -> Reduction:
    return Reduction(
        largest(found.reach for found in reductions),
        largest(found.relative for found in reductions),
        largest(found.absolute for found in reductions),
    )
