"""Charts: parts of a box, in coordinates that measure the distance to an edge or to infinity.

proofs/scales.md, "Charts". Each method that splits a chart returns charts that cover it, with
None for one that holds no point.
"""

from dataclasses import dataclass, field, replace
from fractions import Fraction

from certopt.reference.arithmetic import Arithmetic, holds_zero, intersection
from certopt.reference.ends import (
    INF,
    MINUS_INF,
    ZERO,
    Interval,
    finite,
    from_doubles,
    greatest,
    positive,
)
from certopt.reference.scales.atoms import PI, UNIT, Monomial, Series, product
from certopt.reference.scales.coefficients import PRECISION, Rational, coefficient, interval


@dataclass(frozen=True)
class Anchor:
    """A fraction, or a fraction of π."""

    multiple: Rational
    of_pi: bool = False

    @property
    def series(self) -> Series:
        return {PI if self.of_pi else UNIT: coefficient(self.multiple)} if self.multiple else {}

    @property
    def values(self) -> Interval:
        a, multiple = Arithmetic(PRECISION), interval(self.multiple)
        return a.mul(multiple, a.pi()) if self.of_pi else multiple


@dataclass(frozen=True)
class Placement:
    """A variable is its anchor, plus the sign times a monomial in the chart's generators."""

    anchor: Anchor
    sign: int
    distance: Monomial = UNIT


@dataclass(frozen=True)
class Chart:
    sides: tuple[Interval, ...]
    placements: dict[int, Placement] = field(default_factory=dict)
    # Each generator is positive, and has the number of the variable that brought it in.
    # This is the range of its logarithm.
    sizes: dict[int, Interval] = field(default_factory=dict)
    # The nodes whose signs are assumed.
    signs: dict[int, int] = field(default_factory=dict)

    def anchored(self, i: int, anchor: Anchor) -> list["Chart | None"]:
        """Variable i, which has no placement yet, lies below the anchor, at it, or above it."""
        a = Arithmetic(PRECISION)
        offsets = a.sub(self.sides[i], anchor.values)

        def beside(sign: int) -> Chart | None:
            lo, hi = offsets if sign > 0 else a.neg(offsets)
            if not positive(hi):
                return None
            placements = self.placements | {i: Placement(anchor, sign, ((i, 1),))}
            sizes = self.sizes | {i: a.log((greatest(lo, ZERO), hi))}
            return replace(self, placements=placements, sizes=sizes)

        at = replace(self, placements=self.placements | {i: Placement(anchor, 0)})
        return [beside(-1), at if holds_zero(offsets) else None, beside(1)]

    def bisected(self, i: int, point: float) -> list["Chart | None"]:
        """Across the logarithm of generator i if there is one, and otherwise across side i."""
        whole = self.sizes.get(i, self.sides[i])
        halves: list[Chart | None] = []
        for half in (intersection(whole, part) for part in _half_lines(point)):
            if half is None:
                halves.append(None)
            elif i in self.sizes:
                halves.append(replace(self, sizes=self.sizes | {i: half}))
            else:
                halves.append(replace(self, sides=(*self.sides[:i], half, *self.sides[i + 1 :])))
        return halves

    def blown_up(self, i: int, j: int, ratio: Fraction, point: float) -> list["Chart | None"]:
        """Across the logarithm of w = gᵢ·gⱼ^ratio, which replaces one of the two in each part.

        It replaces the factor that may be the extreme one there, so that no chart grows.
        """
        a = Arithmetic(PRECISION)
        whole = a.add(self.sizes[i], a.mul(interval(ratio), self.sizes[j]))
        # Each old generator, as a monomial in the new ones.
        first = product(((i, 1),), ((j, 1),), -ratio)
        second = product(UNIT, product(((j, 1),), ((i, 1),), -1), 1 / ratio)
        below, above = (intersection(whole, part) for part in _half_lines(point))
        choices = [(i, first), (j, second)]
        low, high = choices if finite(self.sizes[i][1]) else reversed(choices)
        return [below and self._replaced(*low, below), above and self._replaced(*high, above)]

    def _replaced(self, old: int, meaning: Monomial, size: Interval) -> "Chart":
        def rewritten(placement: Placement) -> Placement:
            exponents = dict(placement.distance)
            p = exponents.pop(old, 0)
            return replace(placement, distance=product(tuple(exponents.items()), meaning, p))

        placements = {i: rewritten(placement) for i, placement in self.placements.items()}
        return replace(self, placements=placements, sizes=self.sizes | {old: size})

    def signed(self, node: int) -> list["Chart | None"]:
        """The node, which must be defined at every point that matters, is negative, 0 or positive."""
        return [replace(self, signs=self.signs | {node: sign}) for sign in (-1, 0, 1)]


def _half_lines(point: float) -> tuple[Interval, Interval]:
    end = from_doubles(point, point)[0]
    return (MINUS_INF, end), (end, INF)
