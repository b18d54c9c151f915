"""The ranges of gamma, lgamma and sinc, and of the families that their derivatives use."""

from functools import cache

from flint import arb, ctx
from second_checker.intervals import (
    EMPTY,
    HALF,
    INF,
    LINE,
    NINF,
    ONE,
    OPERATIONS,
    PARTIAL,
    POSITIVE,
    SMOOTH,
    UNIT,
    ZERO,
    Interval,
    around,
    down,
    exp,
    hull,
    meet,
    minus,
    pi,
    point,
    precision,
    up,
)

FAMILIES = ("polygamma", "sinc_derivative")  # a node's value is its order
LAST_EXACT = 23  # gamma must be exact at the whole numbers up to this one


def _is_pole(a: arb) -> bool:
    return a.is_finite() and a <= ZERO and a.is_integer()


def _floor(a: arb) -> int:
    mantissa, exponent = map(int, a.man_exp())
    return mantissa << exponent if exponent >= 0 else mantissa >> -exponent


def _psi(k: int, a: arb) -> arb:
    """A ball around derivative k + 1 of lgamma, for k ≥ -1."""
    if k < 0 and a < ZERO:
        return (arb.pi() / abs(a.sin_pi())).log() - (1 - a).lgamma()
    if k <= 0:
        return a.digamma() if k == 0 else a.lgamma()
    if a > ZERO:
        return (-1) ** (k + 1) * arb.fac_ui(k) * arb(k + 1).zeta(a)
    # Reflect, as the zeta function would take a step for each pole. With c = cot(πa), each
    # derivative of c is a polynomial in c.
    terms = [0, 1]
    for _ in range(k):
        slope = [i * t for i, t in enumerate(terms)][1:]
        terms = [-(u + v) for u, v in zip([*slope, 0, 0], [0, 0, *slope], strict=True)]
    c = a.cot_pi()
    cotangent = sum(t * c**i for i, t in enumerate(terms)) * arb.pi() ** (k + 1)
    return (-1) ** k * _psi(k, 1 - a) - cotangent


def _at(k: int, a: arb) -> Interval:
    with precision(max(ctx.prec, a.bits()) + 30):
        return around(_psi(k, a))


@cache
def _valley(k: int, pole: int, bits: int) -> tuple[arb, arb, arb]:
    """Two points around the minimum of the convex ψₖ to the right of a pole, and a lower bound."""
    with precision(bits + abs(pole).bit_length() + 30):
        t, radius = arb(pole) + arb(0.5 if pole else 1.5), arb(2) ** -bits
        for _ in range(bits.bit_length() + 10):
            step = (_psi(k + 1, t) / _psi(k + 2, t)).mid()
            room = min(t - pole, pole + (1 if pole else 2) - t).mid() / 2
            t = (t - max(-room, min(room, step))).mid()
        a, b = down(t - radius), up(t + radius)
        slope = _at(k + 1, a)
        assert slope.hi < ZERO < _at(k + 1, b).lo
        return a, b, (_at(k, a) + slope * Interval(ZERO, up(b - a))).lo


def _convex(k: int, x: Interval) -> Interval:
    """The range of ψₖ, for odd k ≥ -1, on an interval with no pole inside it."""

    def end(a):
        if a == INF:
            return point(0) if k > 0 else Interval(INF, INF)
        return Interval(INF, INF) if _is_pole(a) else _at(k, a)

    ends = hull(end(x.lo), end(x.hi))
    if x.thin or (k > 0 and x.lo >= ZERO):
        return ends
    falls = _is_pole(x.lo) or _at(k + 1, x.lo).lo < ZERO
    rises = x.hi == INF or _is_pole(x.hi) or _at(k + 1, x.hi).hi > ZERO
    if falls and rises:
        return Interval(_valley(k, 0 if x.lo >= ZERO else _floor(x.lo), ctx.prec)[2], ends.hi)
    return ends


def _next_pole(a: arb) -> arb:
    """The first pole above a point, or ∞."""
    return arb(_floor(a) + 1) if a < ZERO else INF


def _with_poles(function):
    def operation(x, *order):
        if x.thin and _is_pole(x.lo):
            return None, EMPTY
        holds_pole = x.lo == NINF or _is_pole(x.lo) or (x.lo < ZERO and _next_pole(x.lo) <= x.hi)
        return function(x, holds_pole, *order), PARTIAL if holds_pole else SMOOTH

    return operation


def _lgamma(x: Interval, _: bool) -> Interval:
    if x.lo == NINF:
        return LINE
    # |Γ(t - 1)| = |Γ(t)|/|t - 1|, so for t < 0 each whole valley is lower than the next one.
    parts, lo = [], x.lo
    while (pole := _next_pole(lo)) < x.hi and len(parts) < 2:
        parts.append(Interval(lo, pole))
        lo = pole
    last = Interval(lo, x.hi) if pole >= x.hi else meet(x, POSITIVE)
    parts += [last] if last and not (last.thin and _is_pole(last.lo)) else []
    return hull(*(_convex(-1, part) for part in parts))


def _gamma(x: Interval, holds_pole: bool) -> Interval:
    if x.lo == NINF or _next_pole(x.lo) < x.hi:
        return LINE
    size = exp(_lgamma(x, holds_pole))
    if x.lo >= ONE:
        # arb is exact at whole numbers, and from 1 on Γ is greatest at an end.
        ends = hull(*(around(a.gamma()) if a <= LAST_EXACT else LINE for a in (x.lo, x.hi)))
        lo = down(min(x.lo, arb(LAST_EXACT)).gamma()) if x.lo >= 2 else ZERO
        size = meet(size, Interval(lo, ends.hi))
    return -size if x.lo < ZERO and _floor(x.lo) % 2 else size


def _polygamma(x: Interval, holds_pole: bool, k: int) -> Interval:
    if holds_pole:
        return LINE
    if k % 2:
        return _convex(k, x)
    return Interval(_at(k, x.lo).lo, _at(k, x.hi).hi if x.hi < INF else ZERO if k else INF)


def _sinc_series(k: int, a: arb) -> Interval:
    """Sₖ at a point of [-½, ½], where the terms alternate and fall."""
    total, z = ZERO, arb.pi() * a
    for n in range(k + k % 2, 10**6, 2):
        term = (-1) ** (n // 2) * z ** (n - k) / (arb.fac_ui(n - k) * (n + 1))
        if abs(term) <= abs(total) * arb(2) ** -ctx.prec or term.is_zero():
            break
        total += term
    return around((total + term * arb(0, 1)) * arb.pi() ** k)


def _sine(x: Interval, k: int) -> Interval:
    """The range of sin(πx + kπ/2)."""
    if not x.bounded:
        return UNIT
    values = [around(a.cos_pi() if k % 2 else a.sin_pi()) for a in (x.lo, x.hi)]
    # Twice x is whole where the sine is 0, 1 or -1.
    with precision(max(x.lo.bits(), x.hi.bits(), 2)):
        first, last = -_floor(-2 * x.lo), _floor(2 * x.hi)
    values += [
        point((0, 1, 0, -1)[(n + k % 2) % 4]) for n in range(first, min(last, first + 3) + 1)
    ]
    value = meet(hull(*values), UNIT)
    return -value if k % 4 > 1 else value


def _sinc(x: Interval, k: int = 0) -> tuple[Interval, int]:
    parts = []
    if near := meet(x, Interval(minus(HALF), HALF)):
        # Each Sₖ is monotone on either side of 0.
        parts += [_sinc_series(k, a) for a in (near.lo, near.hi, ZERO) if a in near]
    for side in (Interval(HALF, INF), Interval(NINF, minus(HALF))):
        if far := meet(x, side):
            value = _sine(far, 0) / pi() / far
            for j in range(1, k + 1):
                value = (pi() ** (j - 1) * _sine(far, j) - point(j) * value) / far
            parts.append(value)
    return meet(hull(*parts), LINE if k else Interval(NINF, ONE)), SMOOTH


OPERATIONS |= {
    "gamma": _with_poles(_gamma),
    "lgamma": _with_poles(_lgamma),
    "polygamma": _with_poles(_polygamma),
    "sinc": _sinc,
    "sinc_derivative": _sinc,
}
