"""Decimal text for bounds, rounded in the direction that keeps them true."""

import math
import sys
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from itertools import zip_longest
from typing import Any

from certopt.reference.ends import (
    End,
    Interval,
    double_down,
    double_up,
    finite,
    to_doubles,
    to_fraction,
)

_LARGEST = Fraction(sys.float_info.max)


def exact_end(x: End) -> Any:
    """A fraction, or an infinite float."""
    return to_fraction(x) if finite(x) else double_down(x)


def nearest_double(interval: Interval) -> float:
    """To the middle of a bounded interval; past the range of doubles, the largest one."""
    below, above = to_doubles(interval)
    if below == above:
        return below
    centre = (to_fraction(interval[0]) + to_fraction(interval[1])) / 2
    return float(max(-_LARGEST, min(centre, _LARGEST)))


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


def shared_digits(interval: Interval) -> str:
    """A number's proved digits, then "…"; a short exact number in full; otherwise both ends."""
    lo, hi = map(exact_end, interval)
    texts = ends_text(interval)
    if texts[0] == texts[1]:
        return texts[0]
    first, last = map(Decimal, texts)
    if first.is_finite() and last.is_finite() and first.adjusted() == last.adjusted():
        (sign, ours, _), (other_sign, theirs, _) = first.as_tuple(), last.as_tuple()
        pairs = enumerate(zip_longest(ours, theirs, fillvalue=0))
        count = next(k for k, (a, b) in pairs if a != b) if ours != theirs else 0
        # Where the ends straddle a round number, few digits are shared, and the ends say more.
        is_sharp = lo == hi or (hi - lo) * 10 ** (count + 6) >= abs(hi)
        if sign == other_sign and count and is_sharp and 0 <= first.adjusted() + 5 < count + 4:
            digits = (*ours, *[0] * count)[:count]
            return format(Decimal((sign, digits, first.adjusted() + 1 - count)), "f") + "…"
    return interval_text(lo, hi)


def ends_text(interval: Interval) -> list[str]:
    """Both ends, with all the digits that their bits are worth."""
    digits = max(17, int(max(end[3] for end in interval) * math.log10(2)) + 2)
    lo, hi = interval
    return [
        text_down(to_fraction(lo) if finite(lo) else double_down(lo), digits),
        text_up(to_fraction(hi) if finite(hi) else double_up(hi), digits),
    ]
