"""Numbers as integers, in units of 2^-160, and rows of them. None stands for an infinite end."""

import math
from fractions import Fraction
from functools import cached_property

from certopt.checker.lifted.algebra import SHORT_BITS, Algebra, bits
from certopt.checker.lifted.columns import CONSTANT, Form
from certopt.checker.reading import require

BITS = 160
ONE = 1 << BITS
SMALLEST, LARGEST = 2.0**-100, 2.0**100
_MOST_REMEMBERED, _MOST_ROW_BITS = 2**18, 2**16
# For n columns: an upper bound on -x for each, and then on x for each.
Box = list[int | None]


def fixed(x: float) -> int:
    """Exact, because so large a double has no finer bit."""
    require(SMALLEST <= abs(x) <= LARGEST or not x, "a number is too large or too small")
    return int(x * 2.0**BITS)


class _Ends(dict[float, int | None]):
    """The same ends recur in box after box, and a lookup is quicker than a call."""

    def __missing__(self, x: float) -> int | None:
        if len(self) > _MOST_REMEMBERED:
            self.clear()
        self[x] = found = None if x == math.inf else fixed(x)
        return found


fixed_end = _Ends().__getitem__


def double(end: int | None) -> float:
    """Exact for an end of a box, which is a double or the floor of one."""
    return math.inf if end is None else end / ONE


class Row:
    """lo <= Σ coefficients·x <= hi, with x and the limits in units. It is `scale` times the true row."""

    def __init__(self, terms: dict[int, int], lo: int | None, hi: int | None, scale: int) -> None:
        self.terms, self.limits, self.scale = terms, (lo, hi), scale

    @staticmethod
    def exact(a: Algebra, form: Form, lo: Fraction | None, hi: Fraction | None) -> "Row":
        terms, scale = {j: c for j, c in form.items() if j != CONSTANT}, 1
        for denominator in {c.denominator for c in terms.values()}:
            scale = math.lcm(scale, denominator)
            require(scale.bit_length() <= _MOST_ROW_BITS, "a row's numbers are too long")
        # One long denominator makes every number of the row long.
        size = (len(terms) + 2) * scale.bit_length() + bits(lo or 0) + bits(hi or 0)
        a.spend(size // SHORT_BITS)
        shift = form.get(CONSTANT, 0)
        least = None if lo is None else math.floor((lo - shift) * scale * ONE)
        most = None if hi is None else math.ceil((hi - shift) * scale * ONE)
        return Row(
            {j: c.numerator * (scale // c.denominator) for j, c in terms.items()},
            least,
            most,
            scale,
        )

    @cached_property
    def negated(self) -> dict[int, int]:
        return {j: -c for j, c in self.terms.items()}
