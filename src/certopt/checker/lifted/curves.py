"""Claims about a function of one column: proofs/lifting.md, "Estimators".

They are collected, and then proved together, so that the quick arithmetic can take many at once.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from copy import copy
from fractions import Fraction

from certopt.checker.engines import USUAL_BITS, Formula, Precise, Quick, Row, doubles, row
from certopt.checker.lifted.algebra import Exponent
from certopt.checker.operations import HALF
from certopt.checker.reading import Invalid, require
from certopt.checker.rules.hc4 import revise
from certopt.checker.subject import Subject, paired, points
from certopt.reference.decorations import DEFINED, EMPTY
from certopt.reference.ends import End, Interval

# An operation, and its exponent or 0.
Curve = tuple[str, Exponent]
Span = tuple[float, float]
_ALL, _LEFT, _RIGHT, _NONE = (-math.inf, math.inf), (-math.inf, 0), (0, math.inf), (1, 0)
# Where each is convex, and where concave. A span is only used on one side of 0 at a time.
_BENDS: dict[str, tuple[Span, Span]] = {
    **dict.fromkeys(("exp", "cosh", "abs"), (_ALL, _NONE)),
    **dict.fromkeys(("xlogx", "gamma", "lgamma"), (_RIGHT, _NONE)),
    **dict.fromkeys(("log", "sqrt"), (_NONE, _RIGHT)),
    **dict.fromkeys(("sinh", "erfc"), (_RIGHT, _LEFT)),
    **dict.fromkeys(("atan", "tanh", "asinh", "erf"), (_LEFT, _RIGHT)),
    **dict.fromkeys(("asin", "atanh"), ((0, 1), (-1, 0))),
    "acos": ((-1, 0), (0, 1)),
    "acosh": (_NONE, (1, math.inf)),
    "sinc": (_NONE, (-0.66, 0.66)),
}
# The same in quarter turns, with the period.
_WAVES = {
    "sin": (((2, 4), (0, 2)), 4),
    "cos": (((1, 3), (-1, 1)), 4),
    "tan": (((0, 1), (-1, 0)), 2),
}
_QUARTER = (
    Fraction(15707963267948966192313216916, 10**28),
    Fraction(15707963267948966192313216917, 10**28),
)
# With fewer rows, mpmath is quicker.
_FEWEST_QUICK, _MOST_REMEMBERED = 48, 2**18


def _bends(curve: Curve, is_concave: bool, lo: float, hi: float) -> bool:
    op, k = curve
    if op in _WAVES:
        if not math.isfinite(hi - lo):
            return False
        (start, end), period = _WAVES[op][0][is_concave], _WAVES[op][1]
        shift = period * math.floor((Fraction(lo) / _QUARTER[lo >= 0] - start) / period)
        return all((start + shift) * q <= lo and hi <= (end + shift) * q for q in _QUARTER)
    if op == "powi":
        spans = _BENDS["sinh" if k % 2 else "exp"]
    else:
        spans = (
            _BENDS["log" if 0 < k < 1 else "xlogx"]
            if op == "pow"
            else _BENDS.get(op, (_NONE, _NONE))
        )
    return spans[is_concave][0] <= lo and hi <= spans[is_concave][1]


def _tangent(s: Subject, numbers: list[End]) -> list[Interval]:
    (root,), point = s.roots, points(numbers)
    values, decoration = s.evaluate([root], point)
    s.a.require(decoration <= DEFINED, "a function is undefined at the point of its line")
    return [values[root], *s.slopes(root, point, values)]


def _image(s: Subject, numbers: list[End]) -> list[Interval]:
    side, kept = paired(numbers)
    values, decoration = s.evaluate(s.roots, [side])
    s.a.require(
        (decoration >= EMPTY) | s.is_inside(values[s.roots[0]], kept),
        "a function's values are not covered",
    )
    return []


def _preimage(s: Subject, numbers: list[End]) -> list[Interval]:
    side, values, kept = paired(numbers)
    s.ranges = [values]
    (left,), is_empty = revise(s, [side])
    s.a.require(is_empty | s.is_inside(left, kept), "a function's arguments are not covered")
    return []


def _is_above(
    found: Row, sign: int, p: float, a: float, b: float, slope: float, intercept: float
) -> bool:
    """Whether sign times the tangent at p is above the line on all of [a, b]."""
    lo, hi, least, most = doubles(found)
    height, least, most = (lo, least, most) if sign > 0 else (-hi, -most, -least)
    if not math.isfinite(height):
        return False
    terms = [(height, 1.0), (-slope, p), (-intercept, 1.0)]
    worst: list[list[tuple[float, float]]] = [[]]
    for rate, end, falls in ((most, a, most > slope), (least, b, least < slope)):
        if falls and end != p:
            if not (math.isfinite(rate) and math.isfinite(end)):
                return False
            worst.append([(rate, end), (-rate, p), (-slope, end), (slope, p)])
    return all(_sum_of_products(terms + more) >= 0 for more in worst)


def _sum_of_products(pairs: list[tuple[float, float]]) -> int:
    """A positive multiple of it, exactly."""
    ratios = [(*x.as_integer_ratio(), *y.as_integer_ratio()) for x, y in pairs]
    common = max(q * t for _, q, _, t in ratios)
    return sum(p * r * (common // (q * t)) for p, q, r, t in ratios)


class Curves:
    def __init__(self, s: Subject) -> None:
        self._s, self._subjects = s, dict[Curve, Subject]()
        self._lines: dict[Curve, set[tuple]] = defaultdict(set)
        self._narrowings: dict[tuple[Curve, Formula], list[Row]] = defaultdict(list)
        self._tangents: dict[tuple[Curve, float], Row] = {}

    def claim_line(
        self, curve: Curve, sign: int, side: Span, slope: float, intercept: float, p: float
    ) -> None:
        """slope·z + intercept <= sign·φ(z), wherever φ is defined on the side."""
        lo, hi = side
        for a, b in ((lo, 0.0), (0.0, hi)) if lo < 0 < hi else (side,):
            if _bends(curve, sign < 0, a, b):
                self._lines[curve].add((sign, min(max(p, a), b), a, b, slope, intercept))
            else:
                require(
                    _bends(curve, sign > 0, a, b) and b - a < math.inf,
                    "a function may cross its line",
                )
                self._lines[curve].update((sign, end, end, end, slope, intercept) for end in (a, b))

    def claim_image(self, curve: Curve, side: Span, kept: Span) -> None:
        self._narrowings[curve, _image].append(row((*side, *kept)))

    def claim_preimage(self, curve: Curve, side: Span, values: Span, kept: Span) -> None:
        self._narrowings[curve, _preimage].append(row((*side, *values, *kept)))

    def prove(self, is_quick: bool) -> None:
        """All the claims so far."""
        if len(self._tangents) > _MOST_REMEMBERED:
            self._tangents.clear()
        known = self._tangents
        for curve, claims in self._lines.items():
            new = sorted({p for _, p, *_ in claims if (curve, p) not in known})
            found = self._run(curve, _tangent, [row([p]) for p in new], is_quick)
            known.update(zip(((curve, p) for p in new), found, strict=True))
            for claim in claims:
                if not _is_above(known[curve, claim[1]], *claim):
                    (precise,) = self._run(curve, _tangent, [row([claim[1]])], False)
                    require(
                        _is_above(precise, *claim), "a line is not proved to stay off its function"
                    )
        for (curve, formula), rows in self._narrowings.items():
            list(self._run(curve, formula, list(dict.fromkeys(rows)), is_quick))
        self._lines.clear()
        self._narrowings.clear()

    def _run(
        self, curve: Curve, formula: Formula, rows: list[Row], is_quick: bool
    ) -> Iterator[Row]:
        s = self._subject(curve)
        is_quick &= len(rows) >= _FEWEST_QUICK
        found = Quick(s).run(formula, rows) if is_quick else [None] * len(rows)
        for given, result in zip(rows, found, strict=True):
            if result is None:
                try:
                    (result,) = Precise(s, USUAL_BITS).run(formula, [given])
                except Invalid as failure:
                    raise Invalid(f"{failure}: {curve[0]} on {doubles(given)}") from None
            yield result

    def _subject(self, curve: Curve) -> Subject:
        """The curve alone, as a function of one variable."""
        if curve not in self._subjects:
            s, (op, k) = copy(self._s), curve
            graph, s.n, s.integer, s.cache = s.graph, 1, [False], {}
            s.variables, s.position, z = [0], {0: 0}, graph.variable[0]
            if op == "pow":
                s.roots = [graph("sqrt", z) if k == HALF else graph(op, z, Fraction(k))]
            else:
                s.roots = [graph(op, z, value=k if op == "powi" else None)]
            self._subjects[curve] = s
        return self._subjects[curve]
