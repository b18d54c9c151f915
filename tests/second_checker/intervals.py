"""Intervals of reals, and the range and decoration of each operation on them.

An end is an exact arb, perhaps infinite. Balls serve only to bound a function at one end.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction

from flint import arb, ctx

EMPTY, PARTIAL, DEFINED, CONTINUOUS, SMOOTH = range(5)
JUMPS = ("floor", "ceil", "sign", "less_than", "equal")
ZERO, ONE, INF, NINF = arb(0), arb(1), arb.pos_inf(), arb.neg_inf()
HALF = arb(0.5)
FAR = arb(2**40)  # arb gives up on exponentials of huge arguments, so they are clamped to this


@contextmanager
def precision(bits: int) -> Iterator[None]:
    before, ctx.prec = ctx.prec, bits
    try:
        yield
    finally:
        ctx.prec = before


def minus(a: arb) -> arb:
    """The exact negation of an end. In python-flint 0.7, `arb.neg` does not negate."""
    if a.bits() <= ctx.prec:
        return -a
    with precision(a.bits()):
        return -a


def down(ball: arb) -> arb:
    if ball.is_exact() and not ball.is_nan():
        return ball
    return ball.lower() if ball.is_finite() else NINF


def up(ball: arb) -> arb:
    if ball.is_exact() and not ball.is_nan():
        return ball
    return ball.upper() if ball.is_finite() else INF


def _sum_down(a: arb, b: arb) -> arb:
    if not (a.is_finite() and b.is_finite()):
        return NINF
    # A ball around 1 + tiny reaches below 1, which rounding down would not.
    return max(down(a + b), a if b >= ZERO else NINF, b if a >= ZERO else NINF)


def _product(a: arb, b: arb) -> arb:
    if a.is_zero() or b.is_zero():
        return ZERO
    if a.is_finite() and b.is_finite():
        return a * b
    return INF if (a > ZERO) == (b > ZERO) else NINF


def _quotient_down(a: arb, y: "Interval") -> arb:
    """The infimum of a/y over the positive points of y."""
    if a >= ZERO:
        return down(a / y.hi) if a > ZERO and y.hi < INF else ZERO
    return down(a / y.lo) if a > NINF and y.lo > ZERO else NINF


@dataclass(slots=True)
class Interval:
    """Never empty: None stands for the empty set."""

    lo: arb
    hi: arb

    def __neg__(self):
        return Interval(minus(self.hi), minus(self.lo))

    def __add__(self, other):
        hi = minus(_sum_down(minus(self.hi), minus(other.hi)))
        return Interval(_sum_down(self.lo, other.lo), hi)

    def __sub__(self, other):
        return self + -other

    def __mul__(self, other):
        ends = [_product(a, b) for a in (self.lo, self.hi) for b in (other.lo, other.hi)]
        return Interval(min(map(down, ends)), max(map(up, ends)))

    def __truediv__(self, other):
        def by_positive(x, y):
            if y.hi <= ZERO:
                return None
            return Interval(_quotient_down(x.lo, y), minus(_quotient_down(minus(x.hi), y)))

        return hull(by_positive(self, other), by_positive(-self, -other))

    def __abs__(self):
        return Interval(max(self.lo, minus(self.hi), ZERO), max(self.hi, minus(self.lo)))

    def __pow__(self, k: int):
        if k <= 0:
            return point(1) / self**-k if k else point(1)
        return _odd(lambda a: around(a**k), self if k % 2 else abs(self))

    def __contains__(self, a: arb):
        return self.lo <= a <= self.hi

    @property
    def thin(self) -> bool:
        return self.lo == self.hi

    @property
    def bounded(self) -> bool:
        return self.lo > NINF and self.hi < INF


LINE, POSITIVE, UNIT = Interval(NINF, INF), Interval(ZERO, INF), Interval(arb(-1), ONE)


def around(ball: arb) -> Interval:
    return Interval(down(ball), up(ball))


def point(value: int | float | Fraction) -> Interval:
    if isinstance(value, Fraction):
        return around(arb(value.numerator) / arb(value.denominator))
    return Interval(arb(value), arb(value))


def meet(x: Interval | None, y: Interval | None) -> Interval | None:
    if x is None or y is None:
        return None
    lo, hi = max(x.lo, y.lo), min(x.hi, y.hi)
    return Interval(lo, hi) if lo <= hi and lo < INF and hi > NINF else None


def hull(*parts: Interval | None) -> Interval | None:
    some = [x for x in parts if x is not None]
    return Interval(min(x.lo for x in some), max(x.hi for x in some)) if some else None


def inward(x: Interval) -> Interval | None:
    """An interval that holds the whole numbers of x."""
    lo = down(x.lo.ceil()) if x.lo > NINF else NINF
    hi = up(x.hi.floor()) if x.hi < INF else INF
    return meet(x, Interval(lo, hi))


def _odd(at: Callable[[arb], Interval], x: Interval) -> Interval:
    """The range of an odd, rising, unbounded function, which `at` encloses at positive points."""

    def end(a):
        if a.is_zero() or not a.is_finite():
            return Interval(a, a)
        return at(a) if a > ZERO else -at(minus(a))

    return Interval(end(x.lo).lo, end(x.hi).hi)


def root(x: Interval, k: int) -> Interval:
    def at(a):
        ball = a.root(k)
        double = arb(float(ball.mid()))  # arb does not notice every exact root
        return around(double if double.is_finite() and double**k == a else ball)

    return _odd(at, x)


def _rising(function, x: Interval, limits: Interval, domain=LINE, far=INF) -> Interval:
    """The range of a rising function on a part x of the closure of its domain."""
    lo, hi = limits.lo, limits.hi
    if x.lo > max(domain.lo, minus(far)):
        lo = max(lo, down(function(min(x.lo, far))))
    if x.hi < min(domain.hi, far):
        hi = min(hi, up(function(max(x.hi, minus(far)))))
    return Interval(lo, hi)


def pi() -> Interval:
    return around(arb.pi())


def exp(x: Interval) -> Interval:
    limits = Interval(ONE if x.lo >= ZERO else ZERO, ONE if x.hi <= ZERO else INF)
    return _rising(arb.exp, x, limits, far=FAR)


def cosh(x: Interval) -> Interval:
    return _rising(arb.cosh, abs(x), Interval(ONE, INF), far=FAR)


def _may_hold(x: Interval, offset: float, period: int) -> bool:
    """Whether x may hold π·(offset + period·k) for a whole k."""
    return inward((x / pi() - point(offset)) / point(period)) is not None


def _wave(function, x: Interval, crest: float) -> Interval:
    if not x.bounded:
        return UNIT
    ends = meet(hull(around(function(x.lo)), around(function(x.hi))), UNIT)
    if x.thin:
        return ends
    lo = UNIT.lo if _may_hold(x, crest + 1, 2) else ends.lo
    return Interval(lo, ONE if _may_hold(x, crest, 2) else ends.hi)


def _tan(x):
    return (LINE, PARTIAL) if _may_hold(x, 0.5, 1) else (_rising(arb.tan, x, LINE), SMOOTH)


def _restricted(domain: Interval, closed: bool, function):
    """An operation that is smooth inside its domain, and continuous at its ends if it has them."""

    def operation(x):
        part = meet(x, domain)
        ends = (
            []
            if part is None
            else [e for e in (domain.lo, domain.hi) if e.is_finite() and e in part]
        )
        if part is None or (ends and part.thin and not closed):
            return None, EMPTY
        if part != x or (ends and not closed):
            return function(part), PARTIAL
        return function(part), CONTINUOUS if ends else SMOOTH

    return operation


def _log(x: Interval) -> Interval:
    return _rising(arb.log, x, LINE, POSITIVE)


def _xlogx(x: Interval) -> Interval:
    ends = [around(a * a.log() if ZERO < a < INF else a) for a in (x.lo, x.hi)]
    turn = exp(point(-1))
    return hull(*ends, -turn if meet(x, turn) else None)


def _pow(x, y):
    def corner(a, b):
        if ZERO < a < INF and b.is_finite() and (ball := a**b).is_exact() and ball.is_finite():
            return around(ball)
        logarithm = around(a.log() if ZERO < a < INF else INF if a > ZERO else NINF)
        exponent = Interval(b, b) * logarithm
        if exponent.lo == INF or exponent.hi == NINF:
            return around(max(exponent.lo, ZERO))
        return exp(exponent)

    base = meet(x, POSITIVE)
    if base is None or (base.hi.is_zero() and y.hi <= ZERO):
        return None, EMPTY
    decoration = SMOOTH if x.lo > ZERO else CONTINUOUS if x.lo == ZERO < y.lo else PARTIAL
    if base.hi.is_zero():
        return base, decoration
    return hull(*(corner(a, b) for a in (base.lo, base.hi) for b in (y.lo, y.hi))), decoration


def _pown(x, y):
    value, decoration = _pow(x, y)
    if decoration == SMOOTH:
        return value, SMOOTH
    parts = [value, point(1) if ZERO in x and ZERO in y else None]
    for odd in (0, 1) if x.lo < ZERO else ():
        if halves := inward((y - point(odd)) / point(2)):
            size, _ = _pow(meet(-x, POSITIVE), halves * point(2) + point(odd))
            parts.append(-size if odd else size)
    whole = y.thin and y.lo.is_integer() and (y.lo >= ZERO or ZERO not in x)
    return hull(*parts), CONTINUOUS if whole or decoration == CONTINUOUS else PARTIAL


def _atan2(x, y):
    def angle(a, b):
        if a < ZERO:
            return -angle(minus(a), b)
        if a == INF or not b.is_finite():  # the direction in which the corner recedes
            a, b = arb(int(a == INF)), arb(int(b == INF) - int(b == NINF))
        return around(arb.atan2(a, b))

    if y.lo < ZERO and x.lo < ZERO <= x.hi:
        return hull(-pi(), pi()), PARTIAL
    corners = [(a, b) for a in (x.lo, x.hi) for b in (y.lo, y.hi)]
    value = hull(*(angle(a, b) for a, b in corners if not (a.is_zero() and b.is_zero())))
    if ZERO in x and ZERO in y:
        return value, PARTIAL
    return value, CONTINUOUS if ZERO in x and y.lo < ZERO else SMOOTH


def _extreme(pick):
    return lambda x, y: (
        Interval(pick(x.lo, y.lo), pick(x.hi, y.hi)),
        CONTINUOUS if meet(x, y) else SMOOTH,
    )


def _jump(value: Interval, breaks: object) -> tuple[Interval, int]:
    return value, DEFINED if not value.thin else CONTINUOUS if breaks else SMOOTH


def _floor(x):
    def at(a):
        with precision(max(ctx.prec, a.bits() + 1)):  # so that the result is exact
            return a.floor() if a.is_finite() and not a.is_integer() else a

    value = Interval(down(at(x.lo)), up(at(x.hi)))
    return _jump(value, value.lo in x)


def _ceil(x):
    value, decoration = _floor(-x)
    return -value, decoration


def _sign(x):
    return _jump(Interval(*(arb((a > ZERO) - (a < ZERO)) for a in (x.lo, x.hi))), ZERO in x)


def _less_than(x, y):
    return _jump(Interval(arb(int(x.hi < y.lo)), arb(int(x.lo < y.hi))), meet(x, y))


def _equal(x, y):
    common = meet(x, y) is not None
    return _jump(Interval(arb(int(common and x.thin and y.thin)), arb(int(common))), common)


def branches(test: Interval) -> list[int]:
    """The places, among a conditional's arguments, of the branches that it may take."""
    return [1] if test.lo >= HALF else [2] if test.hi < HALF else [1, 2]


def conditional(arguments: list[Interval], decorations: list[int]) -> tuple[Interval, int]:
    taken, test = branches(arguments[0]), decorations[0]
    value = hull(*(arguments[k] for k in taken if decorations[k] != EMPTY))
    if value is None or test == EMPTY:
        return LINE, EMPTY
    if len(taken) == 2:
        return value, min(DEFINED, test, *(max(decorations[k], PARTIAL) for k in taken))
    if test == DEFINED or arguments[0].lo == HALF:
        test = CONTINUOUS if test >= DEFINED else test
    return value, min(test, decorations[taken[0]])


def _smooth(function):
    return lambda *arguments: (function(*arguments), SMOOTH)


def _right_angles() -> Interval:
    return hull(-pi(), pi()) * point(0.5)


def _ends(function):
    return lambda x: hull(around(function(x.lo)), around(function(x.hi)))


OPERATIONS = {
    "pi": _smooth(pi),
    "add": _smooth(Interval.__add__),
    "sub": _smooth(Interval.__sub__),
    "neg": _smooth(Interval.__neg__),
    "mul": _smooth(Interval.__mul__),
    "div": lambda x, y: (x / y, PARTIAL if ZERO in y else SMOOTH),
    "powi": lambda x, k: (x**k, PARTIAL if k < 0 and ZERO in x else SMOOTH),
    "pow": _pow,
    "pown": _pown,
    "abs": lambda x: (abs(x), CONTINUOUS if ZERO in x else SMOOTH),
    "max": _extreme(max),
    "min": _extreme(min),
    "sqrt": _restricted(POSITIVE, True, lambda x: root(x, 2)),
    "exp": _smooth(exp),
    "log": _restricted(POSITIVE, False, _log),
    "xlogx": _restricted(POSITIVE, False, _xlogx),
    "sin": _smooth(lambda x: _wave(arb.sin, x, 0.5)),
    "cos": _smooth(lambda x: _wave(arb.cos, x, 0)),
    "tan": _tan,
    "asin": _restricted(UNIT, True, _ends(arb.asin)),
    "acos": _restricted(UNIT, True, _ends(arb.acos)),
    "atan": _smooth(lambda x: _rising(arb.atan, x, _right_angles())),
    "atan2": _atan2,
    "sinh": _smooth(lambda x: _rising(arb.sinh, x, LINE, far=FAR)),
    "cosh": _smooth(cosh),
    "tanh": _smooth(lambda x: _rising(arb.tanh, x, UNIT, far=FAR)),
    "asinh": _smooth(lambda x: _rising(arb.asinh, x, LINE)),
    "acosh": _restricted(Interval(ONE, INF), True, lambda x: _rising(arb.acosh, x, POSITIVE)),
    "atanh": _restricted(UNIT, False, lambda x: _rising(arb.atanh, x, LINE, UNIT)),
    "erf": _smooth(lambda x: _rising(arb.erf, x, UNIT, far=FAR)),
    "erfc": _smooth(
        lambda x: _rising(lambda a: minus(a).erfc(), -x, Interval(ZERO, arb(2)), far=FAR)
    ),
    "floor": _floor,
    "ceil": _ceil,
    "sign": _sign,
    "less_than": _less_than,
    "equal": _equal,
    "abs_slope": _smooth(
        lambda x: point(1) if x.lo >= ZERO else point(-1) if x.hi <= ZERO else UNIT
    ),
}


def apply(operation: str, *arguments) -> tuple[Interval, int]:
    """An operation's interval and decoration. An exponent or an order is its second argument."""
    value, decoration = OPERATIONS[operation](*arguments)
    return (LINE, EMPTY) if value is None else (value, decoration)


def image(operation: str, *arguments) -> Interval | None:
    return OPERATIONS[operation](*arguments)[0]
