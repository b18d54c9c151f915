"""Atoms, which are positive quantities; monomials in them; and bounds on sums of monomials.

proofs/scales.md, "Atoms" and "Bounding a series".
"""

import math
from enum import Enum, auto
from fractions import Fraction
from functools import lru_cache, reduce
from typing import NamedTuple

from mpmath.libmp import from_int, mpf_div, mpf_mul, mpf_neg, to_float

from certopt.reference import elementary
from certopt.reference.arithmetic import Arithmetic, hull, intersection
from certopt.reference.ends import (
    DOWN,
    ENTIRE,
    INF,
    MINUS_INF,
    UP,
    ZERO,
    End,
    Interval,
    finite,
    greatest,
    least,
    less,
    minus,
    negative,
    plus,
    positive,
)
from certopt.reference.scales.coefficients import (
    PRECISION,
    Coefficient,
    Coefficients,
    Rational,
    enclosed,
    interval,
    is_short,
    may_vanish,
    simplest,
)

# Pairs of an atom and its exponent, in the order of the atoms.
Monomial = tuple[tuple[int, Rational], ...]
# At each point it stands for the sum of its monomials, each times some number of its coefficient.
Series = dict[Monomial, Coefficient]

UNIT: Monomial = ()
PI: Monomial = ((0, 1),)
# log(L)/√L rises up to L = e², where it is 2/e, and then falls.
_AROUND_THE_PEAK, _ABOVE_THE_PEAK = (from_int(7), from_int(8)), interval(Fraction(3, 4))[1]
# Exponentials of exponentials, each of which costs a level of recursion.
_TALLEST_TOWER = 6
# How far along a half-line, in logarithms, its typical point lies.
_FAR = 1000.0
_exp = lru_cache(4096)(elementary.exp)


class TooLarge(Exception):
    """A series has outgrown a limit, so a plain interval must do."""


class Kind(Enum):
    BASE = auto()
    LOGARITHM = auto()
    EXPONENTIAL = auto()


class Atom(NamedTuple):
    kind: Kind
    # An enclosure of its logarithm.
    size: Interval
    # Its logarithm at one point. It only orders terms, and no bound depends on its accuracy.
    typical: float
    height: int = 0
    # Whether that point stands for one that is as far out as one likes.
    is_far: bool = True


def product(x: Monomial, y: Monomial, p: Rational = 1) -> Monomial:
    """x times y to the power p."""
    if not y or (not x and p == 1):
        return x or y
    exponents = dict(x)
    for atom, exponent in y:
        total = exponents[atom] = simplest(exponents.get(atom, 0) + p * exponent)
        if not is_short(total):
            raise TooLarge
    return tuple(sorted(item for item in exponents.items() if item[1]))


@lru_cache(4096)
def _multiple(size: Interval, p: Rational) -> Interval:
    return Arithmetic(PRECISION).mul(size, interval(p))


@lru_cache(4096)
def approximately(x: End) -> float:
    return max(-1e200, min(to_float(x), 1e200))


class Atoms(Coefficients):
    def __init__(self) -> None:
        super().__init__()
        self.atoms: list[Atom] = []
        self._logarithms: dict[int, Series] = {}
        self._exponentials: dict[Monomial, Monomial] = {}
        self._sizes: dict[tuple[Monomial, int], End] = {}
        self._ends: dict[tuple[Monomial, int], End] = {}
        # Each series is held, so that no other gets its id. None is changed once it is bounded.
        self._bounds: dict[tuple[int, int], tuple[Series, tuple[End, bool]]] = {}
        # Whether two coefficients have been added to one that may be 0. The search then tries harder.
        self.has_cancelled = False
        size = enclosed("log", self.a.pi())
        self._logarithms[self.base(size)[0][0]] = {UNIT: size}

    def _new(self, atom: Atom) -> Monomial:
        self.atoms.append(atom)
        return ((len(self.atoms) - 1, 1),)

    def base(self, size: Interval) -> Monomial:
        """A new atom, of which only the size is known."""
        lo, hi = map(approximately, size)
        # Atoms get different distances, so that terms seldom tie.
        far = _FAR * (1 + len(self.atoms) / 16)
        if finite(size[0]) == finite(size[1]):
            return self._new(Atom(Kind.BASE, size, (lo + hi) / 2, is_far=False))
        return self._new(Atom(Kind.BASE, size, lo + far if finite(size[0]) else hi - far))

    def exponential(self, exponent: Series) -> Monomial:
        """A new atom that is e to the power of the quantity for which this series stands."""
        height = 1 + max((self.atoms[k].height for m in exponent for k, _ in m), default=0)
        if height > _TALLEST_TOWER:
            raise TooLarge
        typical = sum(
            sum(map(approximately, interval(c))) / 2 * self._typical_value(m)
            for m, c in exponent.items()
        )
        typical = max(-1e200, min(typical * _FAR, 1e200))
        atom = self._new(Atom(Kind.EXPONENTIAL, self.range(exponent), typical, height))
        self._logarithms[atom[0][0]] = exponent
        return atom

    def exponential_of(self, monomial: Monomial) -> Monomial:
        """One atom for each monomial, so that its powers can cancel."""
        if monomial not in self._exponentials:
            self._exponentials[monomial] = self.exponential({monomial: 1})
        return self._exponentials[monomial]

    def typical(self, monomial: Monomial) -> float:
        return sum(self.atoms[atom].typical * p for atom, p in monomial)

    def _typical_value(self, monomial: Monomial) -> float:
        """With the far atoms drawn in, so that it is a double. The others compete with coefficients."""
        atoms = ((self.atoms[k], p) for k, p in monomial)
        return math.exp(min(sum(x.typical * p / (16 if x.is_far else 1) for x, p in atoms), 200))

    def accumulate(self, total: Series, monomial: Monomial, c: Coefficient) -> None:
        if monomial in total:
            c = self.add(total.pop(monomial), c)
            self.has_cancelled |= may_vanish(c)
        if c != 0:
            total[monomial] = c

    def logarithm(self, monomial: Monomial) -> Series:
        total: Series = {}
        for atom, p in monomial:
            if atom not in self._logarithms:
                self._logarithms[atom] = self._logarithm_of(self.atoms[atom])
            for m, c in self._logarithms[atom].items():
                self.accumulate(total, m, self.mul(c, p))
        return total

    def _logarithm_of(self, atom: Atom) -> Series:
        """Of a base atom: ±L plus a whole number, where L >= 1 is a new atom."""
        a, (lo, hi) = self.a, atom.size
        sign = 1 if hi == INF or (lo != MINUS_INF and atom.typical > 0) else -1
        outward = atom.size if sign > 0 else a.neg(atom.size)
        if (start := approximately(outward[0])) < -1e15:
            return {UNIT: atom.size}
        shift = 0 if start > 1.5 else math.ceil(2 - start)
        values = a.add(outward, interval(shift))
        typical = math.log(max(sign * atom.typical + shift, 1.0))
        new = self._new(Atom(Kind.LOGARITHM, enclosed("log", values), typical))
        # log L is √L times a bounded number, so that no chain of logarithms is needed.
        first, last = (
            (ZERO, ZERO)
            if end == INF
            else a.div(enclosed("log", (end, end)), enclosed("sqrt", (end, end)))
            for end in values
        )
        ratio = hull(first, last)
        if intersection(values, _AROUND_THE_PEAK):
            ratio = ratio[0], _ABOVE_THE_PEAK
        self._logarithms[new[0][0]] = {product(UNIT, new, Fraction(1, 2)): ratio}
        self.count += 60
        return {new: sign, UNIT: -sign * shift} if shift else {new: sign}

    def size(self, monomial: Monomial, upper: int) -> End:
        """A lower or an upper bound on its logarithm."""
        if (size := self._sizes.get((monomial, upper))) is None:
            size, direction, kinds = ZERO, UP if upper else DOWN, set()
            for atom, p in monomial:
                size = plus(size, _multiple(self.atoms[atom].size, p)[upper], PRECISION, direction)
                kinds.add(self.atoms[atom].kind if atom else None)
            self.count += len(monomial)
            if len(monomial) > 1 and (len(kinds - {None}) > 1 or Kind.EXPONENTIAL in kinds):
                bound = self.least(self.logarithm(monomial), -1 if upper else 1)[0]
                ends = size, mpf_neg(bound) if upper else bound, self._peak(monomial, upper)
                size = reduce(least if upper else greatest, ends)
            self._sizes[monomial, upper] = size
        return size

    def _peak(self, monomial: Monomial, upper: int) -> End:
        """Its size, if it has a factor mᵖ·exp(−c·m) with p, c > 0. That is at most (p/(c·e))ᵖ.

        With p, c < 0 the factor is the reciprocal of such a one, and has a lower bound.
        """
        a, exponents = self.a, dict(monomial)
        for m, ((atom, _),) in self._exponentials.items():
            if m and (c := -exponents.get(atom, 0)) and (c > 0) == upper:
                p = Fraction(exponents.get(m[0][0], 0)) / m[0][1]
                if p * c > 0:
                    rest = self.size(product(product(monomial, m, -p), ((atom, 1),), c), upper)
                    peak = a.mul(interval(p), a.sub(enclosed("log", interval(p / c)), interval(1)))
                    self.count += 10
                    return plus(peak[upper], rest, PRECISION, UP if upper else DOWN)
        return ENTIRE[upper]

    def _end(self, monomial: Monomial, upper: int) -> End:
        """A lower or an upper bound on its value."""
        if (key := (monomial, upper)) not in self._ends:
            self.count += 5
            exponent = self.size(monomial, upper)
            self._ends[key] = _exp(exponent, PRECISION, UP if upper else DOWN)
        return self._ends[key]

    def values(self, monomial: Monomial) -> Interval:
        return self._end(monomial, 0), self._end(monomial, 1)

    def least(self, series: Series, sign: int = 1) -> tuple[End, bool]:
        """A lower bound on `sign` times the series, and whether that is surely positive.

        Each negative term is paid for by positive ones: c·m <= c·sup(m/m′)·m′.
        """
        if (key := (id(series), sign)) not in self._bounds:
            self._bounds[key] = series, self._least(series, sign)
        return self._bounds[key][1]

    def _least(self, series: Series, sign: int) -> tuple[End, bool]:
        funds, debts = dict[Monomial, End](), dict[Monomial, End]()
        for monomial, c in series.items():
            lo = interval(c)[0] if sign > 0 else mpf_neg(interval(c)[1])
            if lo == MINUS_INF:
                return MINUS_INF, False
            if lo != ZERO:
                (debts if negative(lo) else funds)[monomial] = mpf_neg(lo) if negative(lo) else lo
        bound, is_paid = ZERO, True
        for monomial in sorted(debts, key=self.typical, reverse=True):
            if (debt := self._paid(monomial, debts[monomial], funds)) != ZERO:
                cost = mpf_mul(debt, self._end(monomial, 1), PRECISION, UP)
                bound, is_paid = minus(bound, cost, PRECISION, DOWN), False
        for monomial, fund in funds.items():
            gain = mpf_mul(fund, self._end(monomial, 0), PRECISION, DOWN)
            bound = plus(bound, gain, PRECISION, DOWN)
        self.count += 2 * len(series)
        return bound, positive(bound) or (is_paid and bool(funds))

    def _paid(self, monomial: Monomial, debt: End, funds: dict[Monomial, End]) -> End:
        """What is left of a debt, once the funds that it costs least have paid what they can."""
        ratios = {m: product(monomial, m, -1) for m in funds}
        sizes = {m: self.size(ratio, 1) for m, ratio in ratios.items()}
        self.count += len(funds)
        for payer in sorted(ratios, key=lambda m: approximately(sizes[m])):
            if (rate := self._end(ratios[payer], 1)) == INF:
                break
            fund = funds.pop(payer)
            if less(cost := mpf_mul(debt, rate, PRECISION, UP), fund):
                funds[payer] = minus(fund, cost, PRECISION, DOWN)
                return ZERO
            debt = minus(debt, mpf_div(fund, rate, PRECISION, DOWN), PRECISION, UP)
            if not positive(debt):
                return ZERO
        return debt

    def range(self, series: Series) -> Interval:
        return self.least(series)[0], mpf_neg(self.least(series, -1)[0])
