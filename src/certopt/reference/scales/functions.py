"""Each operation of an expression, on quantities that have both a series and an interval.

proofs/scales.md, "Operations". A result need only hold at points where the operation is defined.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from certopt.reference.arithmetic import WITH_INTEGER, hull, intersection
from certopt.reference.ends import ENTIRE, ONE, ZERO, Interval, less, negative, positive
from certopt.reference.scales.atoms import PI, UNIT, Series, TooLarge
from certopt.reference.scales.coefficients import (
    Coefficient,
    Rational,
    coefficient,
    enclosed,
    interval,
    natural,
)
from certopt.reference.scales.series import Algebra, Undefined, constant, magnitude

_HALF = Fraction(1, 2)
_UP_TO_ONE: Interval = (ZERO, ONE)
# In a tower of powers, the ends' exponents would grow to any length.
_LONGEST_EXPONENT = 2**64


@dataclass(eq=False)
class Quantity:
    series: Series
    values: Interval
    # Whether `values` has been narrowed to the series' range.
    is_refined: bool = False
    # Its exponential, which sinh, cosh and tanh share with exp.
    _exponential: Series | None = None

    @property
    def is_plain(self) -> bool:
        return self.series.keys() <= {UNIT}

    @property
    def exact(self) -> Rational | None:
        c = self.series.get(UNIT, 0)
        return c if self.is_plain and not isinstance(c, tuple) else None


def plain(c: Coefficient) -> Quantity:
    return Quantity(constant(c), interval(c), True)


class Functions(Algebra):
    def quantity(self, series: Series, values: Interval | None = None) -> Quantity:
        made = Quantity(series, values or self.range(series), values is None)
        if made.is_plain:
            c = series.get(UNIT, 0)
            return plain((intersection(c, made.values) or c) if isinstance(c, tuple) else c)
        return made

    def refined(self, x: Quantity) -> Interval:
        if not x.is_refined:
            x.values, x.is_refined = intersection(x.values, self.range(x.series)) or x.values, True
        return x.values

    def sign_of(self, x: Quantity) -> int:
        """1 or -1 if it is surely positive or surely negative, and otherwise 0."""
        if positive(x.values[0]) or self.least(x.series)[1]:
            return 1
        return -1 if negative(x.values[1]) or self.least(x.series, -1)[1] else 0

    def apply(self, op: str, args: list[Quantity], value: Any = None) -> Quantity | None:
        """None if it is defined nowhere."""
        is_linear = op in ("add", "sub", "neg")
        operands = [x.values if is_linear else self.refined(x) for x in args]
        values = natural(op, *operands, *[value] * (op in WITH_INTEGER))
        self.count += 2 if is_linear or op in ("mul", "div", "powi") else 15
        if values is None:
            return None
        if any(abs(end[2]) > _LONGEST_EXPONENT for end in values):
            return plain(ENTIRE)
        is_exact = all(x.exact is not None for x in args) and op in _EXACT
        if op not in _SERIES or not (is_exact or _has_scale(op, args)):
            return plain(values)
        try:
            series = _SERIES[op](self, *args, *[value] * (op == "powi"))
        except TooLarge:
            series = None
        except Undefined:
            return None
        return plain(values) if series is None else self.quantity(series, values)

    def conditional(
        self, test: Quantity, x: Quantity | None, y: Quantity | None
    ) -> Quantity | None:
        lo, hi = self.refined(test)
        x = None if less(hi, interval(_HALF)[0]) else x
        y = y if less(lo, interval(_HALF)[0]) else None
        if x is None or y is None:
            return x or y
        values = hull(self.refined(x), self.refined(y))
        try:
            return self.quantity(self.one_of(x.series, y.series), values)
        except TooLarge:
            return plain(values)

    def _shifted(self, x: Series, c: Coefficient) -> Series:
        return self.total(x, constant(c))

    def _difference(self, x: Series, y: Series) -> Series:
        return self.total(x, self.scaled(y, -1))

    def _power(self, x: Quantity, p: Rational) -> Series | None:
        if p in (0, 1):
            return x.series if p else constant(1)
        return None if self._is_better_plain(x) else self.raised(x.series, p)

    def _is_better_plain(self, x: Quantity) -> bool:
        """Whether its interval keeps it from 0, and its series does not."""
        lo, hi = x.values
        is_apart = positive(lo) or negative(hi)
        return is_apart and not (self.least(x.series)[1] or self.least(x.series, -1)[1])

    def _div(self, x: Quantity, y: Quantity) -> Series:
        inverse = self._power(y, -1)
        return self.times(
            x.series, constant(self.power(y.values, -1)) if inverse is None else inverse
        )

    def _log(self, x: Quantity) -> Series:
        return (
            constant(enclosed("log", x.values)) if self._is_better_plain(x) else self.log(x.series)
        )

    def _exp(self, x: Quantity) -> Series:
        if x._exponential is None:
            x._exponential = self.exp(x.series)
        return x._exponential

    def _pow(self, x: Quantity, y: Quantity) -> Series | None:
        if y.exact is not None:
            return self._power(x, y.exact)
        result = self.exp(self.times(y.series, self._log(x)))
        # A base of 0 has no logarithm, and gives 0.
        return result if self.sign_of(x) > 0 else self.scaled(result, _UP_TO_ONE)

    def _pown(self, x: Quantity, y: Quantity) -> Series | None:
        return self._pow(x, y) if self.sign_of(x) > 0 else None

    def _abs(self, x: Quantity) -> Series:
        if not negative(x.values[0]) or not positive(x.values[1]):
            return self.scaled(x.series, -1 if negative(x.values[0]) else 1)
        leader, _, values = self.factored(x.series)
        return self.scaled({leader: 1}, self.a.abs(values))

    def _extreme(self, x: Quantity, y: Quantity, sign: int) -> Series:
        """The greater for the sign 1, and the lesser for -1."""
        excess = self._difference(x.series, y.series)
        apart = self.a.sub(x.values, y.values)
        for chosen, side in ((x, sign), (y, -sign)):
            lo = apart[0] if side > 0 else self.a.neg(apart)[0]
            if not negative(lo) or not negative(self.least(excess, side)[0]):
                return chosen.series
        return self.one_of(x.series, y.series)

    def _tan(self, x: Quantity) -> Series:
        return self.times(self.sin(x.series), self.raised(self.sin(x.series, 1), -1))

    def _hyperbolic(self, x: Quantity, sign: int) -> Series:
        rising = self._exp(x)
        return self.scaled(self.total(rising, self.scaled(self.raised(rising, -1), sign)), _HALF)

    def _tanh(self, x: Quantity) -> Series:
        below = self._shifted(self.raised(self._exp(x), 2), 1)
        return self._shifted(self.scaled(self.raised(below, -1), -2), 1)

    def _asin(self, x: Quantity) -> Series:
        """Twice the angle of x over 1 + √(1 − x²), which is never 0."""
        root = self.raised(self._shifted(self.scaled(self.times(x.series, x.series), -1), 1), _HALF)
        return self.scaled(
            self.atan(self.times(x.series, self.raised(self._shifted(root, 1), -1))), 2
        )

    def _acos(self, x: Quantity) -> Series:
        if not positive(x.values[0]):
            return self._difference({PI: _HALF}, self._asin(x))
        above, below = self._shifted(self.scaled(x.series, -1), 1), self._shifted(x.series, 1)
        ratio = self.times(above, self.raised(below, -1))
        return self.scaled(self.atan(self.raised(ratio, _HALF)), 2)

    def _atan2(self, y: Quantity, x: Quantity) -> Series | None:
        return self.atan(self._div(y, x)) if self.sign_of(x) > 0 else None

    def _area(self, x: Quantity, sign: int) -> Series:
        """asinh for the sign 1, which is odd, and acosh for -1."""
        side = 1 if positive(x.values[1]) else -1
        size = self.scaled(x.series, side)
        root = self.raised(self._shifted(self.times(size, size), sign), _HALF)
        return self.scaled(self.log(self.total(size, root)), side)

    def _atanh(self, x: Quantity) -> Series:
        above, below = self._shifted(x.series, 1), self._shifted(self.scaled(x.series, -1), 1)
        return self.scaled(self._difference(self.log(above), self.log(below)), _HALF)

    def _erf(self, x: Quantity) -> Series | None:
        a, (lo, hi) = self.a, x.values
        if magnitude(x.values) <= 1:
            slopes = hull(enclosed("exp", a.neg(a.powi(x.values, 2))), interval(1))
            return self.scaled(x.series, self.mul(slopes, 2), ((PI[0][0], -_HALF),))
        if not (positive(lo) or negative(hi)):
            return None
        # For z > 0, erfc z is exp(−z²)/(z√π) times a number between 1 − 1/(2z²) and 1.
        side = 1 if positive(lo) else -1
        size = self.scaled(x.series, side)
        loss = self.scaled(self.raised(size, -2), (interval(-_HALF)[0], ZERO))
        bell = self.exp(self.scaled(self.times(size, size), -1))
        tail = self.times(self.times(bell, self.raised(size, -1)), self._shifted(loss, 1))
        return self._shifted(self.scaled(tail, -side, ((PI[0][0], -_HALF),)), side)

    def _erfc(self, x: Quantity) -> Series | None:
        return None if (erf := self._erf(x)) is None else self._difference(constant(1), erf)

    def _lgamma(self, x: Quantity) -> Series | None:
        a, series = self.a, x.series
        if self.sign_of(x) <= 0:
            return None
        if magnitude(x.values) <= 1:
            shifted = enclosed("lgamma", a.add(x.values, interval(1)))
            self.count += 200
            return self._difference(constant(shifted), self._log(x))
        # Stirling's formula, whose remainder lies between 0 and 1/(12x).
        main = self._difference(self.times(self._shifted(series, -_HALF), self._log(x)), series)
        remainder = self.scaled(self.raised(series, -1), (ZERO, interval(Fraction(1, 12))[1]))
        offset = a.mul(enclosed("log", a.mul(a.pi(), interval(2))), interval(_HALF))
        return self.total(main, constant(offset), remainder)

    def _gamma(self, x: Quantity) -> Series | None:
        if self.sign_of(x) > 0 and magnitude(x.values) <= 1:
            shifted = enclosed("gamma", self.a.add(x.values, interval(1)))
            return self.scaled(self.raised(x.series, -1), coefficient(shifted))
        return None if (logarithm := self._lgamma(x)) is None else self.exp(logarithm)

    def _sinc(self, x: Quantity) -> Series | None:
        if not self.sign_of(x):
            return None
        angle = self.scaled(x.series, 1, PI)
        return self.times(self.sin(angle), self.raised(angle, -1))

    def _rounded(self, x: Quantity, sign: int) -> Series | None:
        is_far = magnitude(x.values) > 1e3
        return self._shifted(x.series, self.mul(_UP_TO_ONE, sign)) if is_far else None


def _has_scale(op: str, args: list[Quantity]) -> bool:
    """An exponential of a wide interval gets a scale of its own."""
    is_wide = op in ("exp", "sinh", "cosh", "tanh") and magnitude(args[0].values) > 30
    return is_wide or not all(x.is_plain for x in args)


_EXACT = ("add", "sub", "neg", "mul", "div", "powi", "pow", "sqrt", "abs", "min", "max")
_F = Functions
_SERIES: dict[str, Callable[..., Series | None]] = {
    "add": lambda f, x, y: f.total(x.series, y.series),
    "sub": lambda f, x, y: f._difference(x.series, y.series),
    "neg": lambda f, x: f.scaled(x.series, -1),
    "mul": lambda f, x, y: f.times(x.series, y.series),
    "div": _F._div,
    "powi": _F._power,
    "pow": _F._pow,
    "pown": _F._pown,
    "sqrt": lambda f, x: f._power(x, _HALF),
    "abs": _F._abs,
    "min": lambda f, x, y: f._extreme(x, y, -1),
    "max": lambda f, x, y: f._extreme(x, y, 1),
    "exp": _F._exp,
    "log": _F._log,
    "xlogx": lambda f, x: f.times(x.series, f._log(x)),
    "sin": lambda f, x: f.sin(x.series),
    "cos": lambda f, x: f.sin(x.series, 1),
    "tan": _F._tan,
    "asin": _F._asin,
    "acos": _F._acos,
    "atan": lambda f, x: f.atan(x.series),
    "atan2": _F._atan2,
    "sinh": lambda f, x: f._hyperbolic(x, -1),
    "cosh": lambda f, x: f._hyperbolic(x, 1),
    "tanh": _F._tanh,
    "asinh": lambda f, x: f._area(x, 1),
    "acosh": lambda f, x: f._area(x, -1),
    "atanh": _F._atanh,
    "erf": _F._erf,
    "erfc": _F._erfc,
    "lgamma": _F._lgamma,
    "gamma": _F._gamma,
    "sinc": _F._sinc,
    "floor": lambda f, x: f._rounded(x, -1),
    "ceil": lambda f, x: f._rounded(x, 1),
}
