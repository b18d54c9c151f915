"""Narrowing the minimum of each part, and so their sum, with as many bits as the tolerance needs."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import reduce

from mpmath.libmp import from_float, from_man_exp, mpf_shift, to_int

from certopt.postsolve.digits.bisection import Bisection, Candidate
from certopt.postsolve.minimizers.cover import BASIN_BITS, Cover
from certopt.postsolve.minimizers.parts import Coordinate
from certopt.reference.arithmetic import Arithmetic
from certopt.reference.ends import (
    DOWN,
    INF,
    MINUS_INF,
    UP,
    ZERO,
    End,
    Interval,
    finite,
    from_ratio,
    least,
    less,
    magnitude_bits,
    to_fraction,
)
from certopt.runtime import tuning
from certopt.tree.run import Run

_MOST_BITS = 40_000


class PartDigits:
    """The bounds on one part's minimum, given a closed cover."""

    def __init__(self, cover: Cover, start: list[Coordinate] | None) -> None:
        self.cover, self._start = cover, start
        self.bisection: Bisection | None = None
        self._unproved = [region.box for region in cover.regions if region.basin is None]

    @property
    def best(self) -> Candidate | None:
        found = [Candidate(r.basin.sides, r.basin.value) for r in self.cover.regions if r.basin]
        if self.bisection and self.bisection.best:
            found.append(self.bisection.best)
        return (
            reduce(lambda x, y: y if less(y.value[1], x.value[1]) else x, found) if found else None
        )

    @property
    def lower(self) -> End:
        ends = [region.basin.value[0] for region in self.cover.regions if region.basin]
        if self._unproved:
            ends.append(self.bisection.lower if self.bisection else MINUS_INF)
        cutoff = self.cover.cutoff
        return reduce(least, ends, from_float(cutoff) if cutoff > -float("inf") else INF)

    def steps(self, gap: End, bits: int, run: Run) -> Iterator[None]:
        best = self.best
        for region in self.cover.regions:
            if (basin := region.basin) and not (best and less(best.value[1], basin.value[0])):
                region.basin = self.cover.prover.prove(region.box, bits, basin) or basin
                yield
        if not self._unproved:
            return
        search, best = Bisection(self.cover.part, self._unproved, bits), self.best
        search.best = best
        if point := (best.point if best else self._start):
            search.offer(point)
        try:
            yield from search.steps(
                gap,
                tuning.PRECISE_BOXES + tuning.PRECISE_BOXES_PER_BIT * bits * self.cover.part.task.n,
            )
        finally:
            run.counts["precise_boxes"] += search.box_count
            # A pass that is stopped early must not undo the one before.
            if self.bisection is None or not less(search.lower, self.bisection.lower):
                self.bisection = search
            else:
                self.bisection.best, self.bisection.needs_bits = search.best, search.needs_bits


class Refinement:
    def __init__(
        self, parts: Sequence[PartDigits], atol: Fraction, rtol: Fraction, run: Run
    ) -> None:
        self.parts, self._atol, self._rtol, self._run = parts, atol, rtol, run
        self.bits = BASIN_BITS
        # The bounds are rounded outward to multiples of 2**_grain.
        self._grain = -BASIN_BITS // 2

    @property
    def value(self) -> Interval | None:
        """Of the best point."""
        values = [best.value for part in self.parts if (best := part.best)]
        total = reduce(Arithmetic(self.bits).add, values, (ZERO, ZERO))
        return total if len(values) == len(self.parts) else None

    @property
    def bounds(self) -> Interval:
        """A grain further out than proved, which leaves the checker room to round differently."""
        lowers = [part.lower for part in self.parts]
        lower = MINUS_INF
        if all(map(finite, lowers)):
            lower = reduce(Arithmetic(self.bits).add, ((x, x) for x in lowers))[0]
        upper = value[1] if (value := self.value) else INF
        return self._coarse(lower, DOWN, MINUS_INF), self._coarse(upper, UP, INF)

    def _coarse(self, x: End, direction: str, infinity: End) -> End:
        if not finite(x) or (x != ZERO and magnitude_bits(x) > _MOST_BITS):
            return infinity
        grains = to_int(mpf_shift(x, -self._grain), direction)
        return from_man_exp(grains + (1 if direction == UP else -1), self._grain)

    def _allowed(self, upper: End) -> Fraction:
        return max(self._atol, self._rtol * abs(to_fraction(upper if finite(upper) else ZERO)))

    def steps(self, upper: End) -> Iterator[None]:
        """`upper` is the bound so far, which sizes a relative tolerance."""
        for spare in tuning.SPARE_BITS:
            allowed = (self._allowed(upper) or self._rtol / 2**spare) / (4 * len(self.parts))
            gap = from_ratio(allowed.numerator, allowed.denominator, 53)[0]
            size = magnitude_bits(upper) if finite(upper) and upper != ZERO else 0
            self.bits = min(max(self.bits, max(size, 0) - magnitude_bits(gap) + spare), _MOST_BITS)
            self._grain = max(min(self._grain, magnitude_bits(gap) - 24), -_MOST_BITS)
            for part in self.parts:
                yield from part.steps(gap, self.bits, self._run)
            lower, found = self.bounds
            upper = least(upper, found)
            is_bounded = finite(lower) and finite(upper)
            if is_bounded and to_fraction(upper) - to_fraction(lower) <= self._allowed(upper):
                return
            searches = [part.bisection for part in self.parts if part.bisection]
            rescaled = self._allowed(upper) < 2 * len(self.parts) * allowed and finite(lower)
            if searches and not rescaled and not any(search.needs_bits for search in searches):
                return
