"""Decimal text for bounds, rounded in the direction that keeps them true."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction

from certopt.reference.ends import Interval, double_down, double_up, finite, to_fraction


def _rounded(value: float | Fraction, digits: int, rounding: str) -> str:
    if isinstance(value, float) and math.isinf(value):
        return str(value)
    context = Context(prec=digits, rounding=rounding)
    numerator, denominator = value.as_integer_ratio()
    number = context.divide(Decimal(numerator), Decimal(denominator)).normalize(context)
    return format(number, "f" if -5 <= number.adjusted() < max(digits, 16) else "e")


def text_down(value: float | Fraction, digits: int = 17) -> str:
    return _rounded(value, digits, ROUND_FLOOR)


def text_up(value: float | Fraction, digits: int = 17) -> str:
    return _rounded(value, digits, ROUND_CEILING)


def interval_text(lower: float | Fraction, upper: float | Fraction) -> str:
    """[lower, upper], with a few more digits than the two ends share."""
    digits = 17
    if -math.inf < lower < upper < math.inf:
        lo, hi = Fraction(lower), Fraction(upper)
        ratio = max(-lo, hi) / (hi - lo)
        digits = max(6, int(int(ratio).bit_length() * math.log10(2)) + 4)
    return f"[{text_down(lower, digits)}, {text_up(upper, digits)}]"


def ends_text(interval: Interval) -> list[str]:
    """Both ends, with all the digits that their bits are worth."""
    digits = max(17, int(max(end[3] for end in interval) * math.log10(2)) + 2)
    lo, hi = interval
    return [
        text_down(to_fraction(lo) if finite(lo) else double_down(lo), digits),
        text_up(to_fraction(hi) if finite(hi) else double_up(hi), digits),
    ]
