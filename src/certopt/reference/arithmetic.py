"""Interval operations at a chosen precision.

The contract: a result holds the operation's value at every point of its arguments where the
operation is defined, and `state` rises to what was proved (certopt.reference.decorations). An interval is a
set of reals, so 0 * inf is 0. mpmath's raw kernels take the precision as an argument, so no
global context is shared between threads.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import Any

from mpmath import libmp
from mpmath.libmp import from_int, mpf_div, mpf_mul, mpf_neg, mpf_shift

from certopt.reference import elementary, gamma, sinc
from certopt.reference.conditionals import Nodes, evaluate_lazily, has_conditional
from certopt.reference.decorations import CONTINUOUS, DEFINED, EMPTY, PARTIAL, SMOOTH
from certopt.reference.ends import (
    DOWN,
    ENTIRE,
    INF,
    MINUS_INF,
    MINUS_ONE,
    ONE,
    UP,
    ZERO,
    End,
    Interval,
    finite,
    from_ratio,
    greatest,
    least,
    less,
    magnitude_bits,
    minus,
    negative,
    plus,
    positive,
)

_UNIT: Interval = (MINUS_ONE, ONE)
_ONE: Interval = (ONE, ONE)
_HALF = mpf_shift(ONE, -1)
_THREE, _SEVEN = from_int(3), from_int(7)
_REACH = 2**128
# These take the value of their node, an exponent or an order, after their argument.
WITH_INTEGER = ("powi", "polygamma", "sinc_derivative")


def holds_zero(x: Interval) -> bool:
    return not positive(x[0]) and not negative(x[1])


def hull(x: Interval, y: Interval) -> Interval:
    return least(x[0], y[0]), greatest(x[1], y[1])


def intersection(x: Interval, y: Interval) -> Interval | None:
    lo, hi = greatest(x[0], y[0]), least(x[1], y[1])
    return None if less(hi, lo) else (lo, hi)


def _to_whole(end: End, rounding: Callable[[End], End]) -> End:
    return end if not finite(end) or end[2] >= 0 else rounding(end)


def _within_reach(x: Interval) -> Interval:
    """A tower of powers would have exponents of any length, so far ends move out to short ones."""

    def outward(end: End, is_upper: bool) -> End:
        sign, _, exponent, _ = end
        if -_REACH < exponent < _REACH:
            return end
        grows = is_upper != bool(sign)
        if exponent > 0:
            size = INF if grows else mpf_shift(ONE, _REACH)
        else:
            size = mpf_shift(ONE, max(magnitude_bits(end), -_REACH)) if grows else ZERO
        return mpf_neg(size) if sign else size

    return outward(x[0], False), outward(x[1], True)


class Arithmetic:
    def __init__(self, precision: int) -> None:
        self.precision = precision
        self.decoration = SMOOTH

    def evaluate(
        self,
        nodes: Nodes,
        order: Sequence[int],
        box: Sequence[Interval],
        values: dict[int, Interval],
        roots: Iterable[int] | None = None,
    ) -> dict[int, Interval]:
        """Fill in `values` for the nodes listed, whose arguments come earlier or are known.

        The decoration is that of the `roots`. Without them it may be worse, but is never EMPTY wrongly.
        """
        if has_conditional(nodes, order):
            evaluate_lazily(self, nodes, order, box, values, roots)
        else:
            self.evaluate_strictly(nodes, order, box, values)
        return values

    def evaluate_strictly(
        self,
        nodes: Nodes,
        order: Iterable[int],
        box: Sequence[Interval],
        values: dict[int, Interval],
    ) -> None:
        for number in order:
            op, args, value = nodes[number]
            if op == "var":
                values[number] = box[value]
            elif op == "const":
                values[number] = from_ratio(value[0], value[1], self.precision)
            else:
                operands = [values[k] for k in args] + [value] * (op in WITH_INTEGER)
                x = values[number] = getattr(self, op)(*operands)
                if not (-_REACH < x[0][2] < _REACH and -_REACH < x[1][2] < _REACH):
                    values[number] = _within_reach(x)

    def note(self, decoration: int) -> None:
        self.decoration = max(self.decoration, decoration)

    def _nonempty(self, x: Interval | None) -> Interval:
        if x is None:
            self.decoration = EMPTY
            return ENTIRE
        return x

    def _increasing(self, bound: Callable[[End, int, str], End], x: Interval) -> Interval:
        return bound(x[0], self.precision, DOWN), bound(x[1], self.precision, UP)

    def _restrict(self, x: Interval, domain: Interval) -> Interval | None:
        """The part of x in a closed domain."""
        if less(x[0], domain[0]) or less(domain[1], x[1]):
            self.note(PARTIAL)
        elif x[0] == domain[0] or (x[1] == domain[1] and x[1] != INF):
            self.note(CONTINUOUS)
        return intersection(x, domain)

    def _positive_part(self, x: Interval) -> Interval | None:
        if not positive(x[0]):
            self.note(PARTIAL)
        return (greatest(x[0], ZERO), x[1]) if positive(x[1]) else None

    def pi(self) -> Interval:
        return elementary.pi(self.precision, DOWN), elementary.pi(self.precision, UP)

    def add(self, x: Interval, y: Interval) -> Interval:
        return plus(x[0], y[0], self.precision, DOWN), plus(x[1], y[1], self.precision, UP)

    def sub(self, x: Interval, y: Interval) -> Interval:
        return minus(x[0], y[1], self.precision, DOWN), minus(x[1], y[0], self.precision, UP)

    def neg(self, x: Interval) -> Interval:
        return mpf_neg(x[1]), mpf_neg(x[0])

    def _product(self, a: End, b: End, direction: str) -> End:
        return ZERO if ZERO in (a, b) else mpf_mul(a, b, self.precision, direction)

    def mul(self, x: Interval, y: Interval) -> Interval:
        (a, b), (c, d), product = x, y, self._product
        if not negative(a):
            return product(b if negative(c) else a, c, DOWN), product(
                a if negative(d) else b, d, UP
            )
        if not positive(b):
            return product(b if negative(d) else a, d, DOWN), product(
                a if negative(c) else b, c, UP
            )
        return (
            least(product(a, d, DOWN), product(b, c, DOWN)),
            greatest(product(a, c, UP), product(b, d, UP)),
        )

    def _quotient(self, a: End, b: End, direction: str) -> End:
        """a / b for b >= 0, where 0 and inf stand for their limits."""
        if a == ZERO or b == INF:
            return ZERO
        if b == ZERO:
            return MINUS_INF if negative(a) else INF
        return mpf_div(a, b, self.precision, direction)

    def div(self, x: Interval, y: Interval) -> Interval:
        if holds_zero(y):
            self.note(PARTIAL)
            if y == (ZERO, ZERO):
                return self._nonempty(None)
            if negative(y[0]) and positive(y[1]):
                return x if x == (ZERO, ZERO) else ENTIRE
        (a, b), (c, d) = (self.neg(x), self.neg(y)) if negative(y[0]) else (x, y)
        return (
            self._quotient(a, c if negative(a) else d, DOWN),
            self._quotient(b, d if negative(b) else c, UP),
        )

    def _magnitude(self, x: Interval) -> Interval:
        if holds_zero(x):
            return ZERO, greatest(mpf_neg(x[0]), x[1])
        return self.neg(x) if negative(x[0]) else x

    def abs(self, x: Interval) -> Interval:
        if holds_zero(x):
            self.note(CONTINUOUS)
        return self._magnitude(x)

    def abs_slope(self, x: Interval) -> Interval:
        """The slopes of abs between points of x."""
        if not negative(x[0]):
            return _ONE
        return _UNIT if positive(x[1]) else (MINUS_ONE, MINUS_ONE)

    def min(self, x: Interval, y: Interval) -> Interval:
        if intersection(x, y):
            self.note(CONTINUOUS)
        return least(x[0], y[0]), least(x[1], y[1])

    def max(self, x: Interval, y: Interval) -> Interval:
        return self.neg(self.min(self.neg(x), self.neg(y)))

    def powi(self, x: Interval, k: int) -> Interval:
        if k <= 0:
            return self.div(_ONE, self.powi(x, -k)) if k else _ONE
        lo, hi = x if k % 2 else self._magnitude(x)
        power = libmp.mpf_pow_int
        return power(lo, k, self.precision, DOWN), power(hi, k, self.precision, UP)

    def pow(self, x: Interval, y: Interval) -> Interval:
        base = self._restrict(x, (ZERO, INF))
        if base is None or (base[1] == ZERO and not positive(y[1])):
            return self._nonempty(None)
        if base[0] == ZERO and not positive(y[0]):
            self.note(PARTIAL)
        if base[1] == ZERO:
            return base
        wide = Arithmetic(self.precision + elementary.GUARD_BITS)
        return self._rounded(wide.exp(wide.mul(y, wide.log(base))))

    def pown(self, x: Interval, y: Interval) -> Interval:
        """As `pow`, but 0**0 is 1, and x may be negative where y is whole (proofs/rules.md, "Powers")."""
        # A separate decoration: each case is taken only where it is defined.
        cases, parts = Arithmetic(self.precision), []
        k = cases.whole(y)
        has_whole = cases.decoration != EMPTY
        if positive(x[1]):
            parts.append(cases.pow(x, y))
        if holds_zero(x):
            parts += [(ZERO, ZERO)] * positive(y[1]) + [_ONE] * holds_zero(y)
        if negative(x[0]) and has_whole:
            size = cases.pow(self.neg(x), k)
            # A mantissa is odd, so a whole number is odd just where its exponent is 0.
            is_odd = k[0] != ZERO and k[0][2] == 0
            parts += (
                [size, self.neg(size)] if k[0] != k[1] else [self.neg(size) if is_odd else size]
            )
        if not positive(x[0]):
            is_fixed = has_whole and y[0] == y[1] and (not negative(y[0]) or negative(x[1]))
            self.note(CONTINUOUS if is_fixed or (x[0] == ZERO and positive(y[0])) else PARTIAL)
        return self._nonempty(reduce(hull, parts) if parts else None)

    def _rounded(self, x: Interval) -> Interval:
        return self._increasing(libmp.mpf_pos, x)

    def sqrt(self, x: Interval) -> Interval:
        inside = self._restrict(x, (ZERO, INF))
        return self._nonempty(inside and self._increasing(libmp.mpf_sqrt, inside))

    def exp(self, x: Interval) -> Interval:
        return self._increasing(elementary.exp, x)

    def log(self, x: Interval) -> Interval:
        inside = self._positive_part(x)
        return self._nonempty(inside and self._increasing(elementary.log, inside))

    def xlogx(self, x: Interval) -> Interval:
        """Convex, with the limit 0 at 0 and the least value -1/e at 1/e."""
        inside = self._positive_part(x)
        if inside is None:
            return self._nonempty(None)
        wide = Arithmetic(self.precision + 8)
        left, right = (
            (end, end) if end in (ZERO, INF) else wide.mul((end, end), wide.log((end, end)))
            for end in inside
        )
        lo, hi = hull(left, right)
        turn = wide.exp((MINUS_ONE, MINUS_ONE))
        return self._rounded((mpf_neg(turn[1]) if intersection(inside, turn) else lo, hi))

    def _arcs(self, x: Interval) -> list[tuple[Interval, Interval]] | None:
        """(cos, sin) at points from end to end of x, less than π apart; None if x is too wide."""
        lo, hi = x
        if any(not finite(v) or magnitude_bits(v) > elementary.ANGLE_BITS for v in x):
            return None
        width = minus(hi, lo, 53, UP)
        if less(_SEVEN, width):
            return None
        points = [lo]
        for step in (_THREE, mpf_shift(_THREE, 1)):
            if less(step, width):
                inner = plus(lo, step, self.precision + max(0, magnitude_bits(lo)) + 8, DOWN)
                points.append(least(inner, hi))
        if hi != lo:
            points.append(hi)
        return [elementary.cos_sin(point, self.precision) for point in points]

    def _wave(self, samples: list[tuple[Interval, Interval]]) -> Interval:
        """The range from (value, slope) samples less than π apart: at most one turn in each gap."""
        result = samples[0][0]
        for (_, before), (value, after) in zip(samples, samples[1:], strict=False):  # noqa: RUF007
            result = hull(result, value)
            if positive(before[0]) and negative(after[1]):
                result = (result[0], ONE)
            if negative(before[1]) and positive(after[0]):
                result = (MINUS_ONE, result[1])
        return result

    def sin(self, x: Interval) -> Interval:
        arcs = self._arcs(x)
        return self._wave([(sin, cos) for cos, sin in arcs]) if arcs else _UNIT

    def cos(self, x: Interval) -> Interval:
        arcs = self._arcs(x)
        return self._wave([(cos, self.neg(sin)) for cos, sin in arcs]) if arcs else _UNIT

    def tan(self, x: Interval) -> Interval:
        wide = Arithmetic(self.precision + 8)
        arcs = wide._arcs(x)
        if not arcs or len({negative(cos[0]) for cos, _ in arcs}) > 1:
            self.note(PARTIAL)
            return ENTIRE
        (cos_lo, sin_lo), (cos_hi, sin_hi) = arcs[0], arcs[-1]
        return self.div(sin_lo, cos_lo)[0], self.div(sin_hi, cos_hi)[1]

    def atan(self, x: Interval) -> Interval:
        return self._increasing(elementary.atan, x)

    def asin(self, x: Interval) -> Interval:
        """asin t = 2 atan(t / (1 + sqrt((1 - t)(1 + t))))."""
        inside = self._restrict(x, _UNIT)
        if inside is None:
            return self._nonempty(None)
        w = Arithmetic(self.precision + 8)
        lo, hi = (
            w.atan(w.div(t, w.add(_ONE, w.sqrt(w.mul(w.sub(_ONE, t), w.add(_ONE, t))))))
            for t in ((end, end) for end in inside)
        )
        return self._rounded((mpf_shift(lo[0], 1), mpf_shift(hi[1], 1)))

    def acos(self, x: Interval) -> Interval:
        """acos t = 2 atan(sqrt((1 - t) / (1 + t)))."""
        inside = self._restrict(x, _UNIT)
        if inside is None:
            return self._nonempty(None)
        if inside[1] == MINUS_ONE:
            return self.pi()
        w = Arithmetic(self.precision + 8)
        lo, hi = w.atan(w.sqrt(w.div(w.sub(_ONE, inside), w.add(_ONE, inside))))
        return self._rounded((mpf_shift(lo, 1), mpf_shift(hi, 1)))

    def _angle(self, y: End, x: End) -> Interval:
        """atan2 at a point other than the origin, of which at most one coordinate is infinite."""
        if negative(y):
            return self.neg(self._angle(mpf_neg(y), x))
        run = libmp.mpf_abs(x)
        acute = self.atan((self._quotient(y, run, DOWN), self._quotient(y, run, UP)))
        return self.sub(self.pi(), acute) if negative(x) else acute

    def atan2(self, y: Interval, x: Interval) -> Interval:
        """In (-π, π]. Unless the box crosses the cut, its extreme angles are at corners."""
        wide = Arithmetic(self.precision + 8)
        if holds_zero(y) and holds_zero(x):
            self.note(PARTIAL)
        if holds_zero(y) and negative(x[0]):
            self.note(CONTINUOUS)
            if negative(y[0]):
                self.note(PARTIAL)
                return self._rounded(hull(wide.neg(wide.pi()), wide.pi()))
        corners = {(b, a) for b in y for a in x if finite(b) or finite(a)} - {(ZERO, ZERO)}
        angles = [wide._angle(*corner) for corner in corners]
        return self._nonempty(self._rounded(reduce(hull, angles)) if angles else None)

    def sinh(self, x: Interval) -> Interval:
        return self._increasing(elementary.sinh, x)

    def cosh(self, x: Interval) -> Interval:
        return self._increasing(elementary.cosh, self._magnitude(x))

    def tanh(self, x: Interval) -> Interval:
        return self._increasing(elementary.tanh, x)

    def asinh(self, x: Interval) -> Interval:
        return self._increasing(elementary.asinh, x)

    def acosh(self, x: Interval) -> Interval:
        inside = self._restrict(x, (ONE, INF))
        return self._nonempty(inside and self._increasing(elementary.acosh, inside))

    def atanh(self, x: Interval) -> Interval:
        if not less(self._magnitude(x)[1], ONE):
            self.note(PARTIAL)
        if not (less(x[0], ONE) and less(MINUS_ONE, x[1])):
            return self._nonempty(None)
        return self._increasing(elementary.atanh, (greatest(x[0], MINUS_ONE), least(x[1], ONE)))

    def erf(self, x: Interval) -> Interval:
        return self._increasing(elementary.erf, x)

    def erfc(self, x: Interval) -> Interval:
        precision = self.precision
        return elementary.erfc(x[1], precision, DOWN), elementary.erfc(x[0], precision, UP)

    def _guarded(self, function: Callable[..., tuple[Interval, int]], *args: Any) -> Interval:
        """A function that is a formula in these operations, and finds its own decoration."""
        value, decoration = function(Arithmetic(self.precision + elementary.GUARD_BITS), *args)
        self.note(decoration)
        return self._rounded(value)

    def gamma(self, x: Interval) -> Interval:
        return self._guarded(gamma.gamma, x)

    def lgamma(self, x: Interval) -> Interval:
        return self._guarded(gamma.lgamma, x)

    def polygamma(self, x: Interval, order: int) -> Interval:
        return self._guarded(gamma.polygamma, x, order)

    def sinc(self, x: Interval) -> Interval:
        return self._guarded(sinc.sinc, x, 0)

    def sinc_derivative(self, x: Interval, order: int) -> Interval:
        return self._guarded(sinc.sinc, x, order)

    # These jump: proofs/jumps.md.

    def _stepped(self, value: Interval, touches: bool) -> Interval:
        self.note(DEFINED if value[0] != value[1] else CONTINUOUS if touches else SMOOTH)
        return value

    def floor(self, x: Interval) -> Interval:
        lo, hi = (_to_whole(end, libmp.mpf_floor) for end in x)
        return self._stepped((lo, hi), lo == x[0])

    def ceil(self, x: Interval) -> Interval:
        return self.neg(self.floor(self.neg(x)))

    def sign(self, x: Interval) -> Interval:
        lo, hi = (MINUS_ONE if negative(end) else ONE if positive(end) else ZERO for end in x)
        return self._stepped((lo, hi), holds_zero(x))

    def _truth(self, surely: bool, perhaps: bool, touches: bool) -> Interval:
        return self._stepped((ONE if surely else ZERO, ONE if perhaps else ZERO), touches)

    def less_than(self, x: Interval, y: Interval) -> Interval:
        return self._truth(less(x[1], y[0]), less(x[0], y[1]), x[0] == y[1])

    def equal(self, x: Interval, y: Interval) -> Interval:
        meets = intersection(x, y) is not None
        return self._truth(x[0] == x[1] == y[0] == y[1], meets, meets)

    def where(
        self, c: Interval, x: Interval, y: Interval, decorations: Sequence[int] = (SMOOTH,) * 3
    ) -> Interval:
        """x where c >= ½, and otherwise y. It alone needs the decorations of its arguments."""
        test, first, second = decorations
        if not less(c[0], _HALF) or less(c[1], _HALF):
            value, taken = (y, second) if less(c[1], _HALF) else (x, first)
            # A jump in the test does not show while the test is decided.
            own = CONTINUOUS if test == DEFINED else test
            decoration = max(own, taken, CONTINUOUS if c[0] == _HALF else SMOOTH)
        else:
            value = y if first == EMPTY else x if second == EMPTY else hull(x, y)
            decoration = max(DEFINED, test, min(first, second), min(max(first, second), PARTIAL))
        self.note(decoration)
        return ENTIRE if decoration == EMPTY else value

    # The rest narrow their first argument, for contraction. They report no decoration but EMPTY.

    def meet(self, x: Interval, y: Interval) -> Interval:
        return self._nonempty(intersection(x, y))

    def at_least(self, x: Interval, y: Interval) -> Interval:
        return self.meet(x, (y[0], INF))

    def at_most(self, x: Interval, y: Interval) -> Interval:
        return self.meet(x, (MINUS_INF, y[1]))

    def _within_either(self, x: Interval, pieces: Iterable[Interval]) -> Interval:
        kept = [part for piece in pieces if (part := intersection(x, piece))]
        return self._nonempty(hull(kept[0], kept[-1]) if kept else None)

    def either_sign(self, x: Interval, size: Interval) -> Interval:
        """The points of x that lie in `size` or in its negation."""
        return self._within_either(x, (size, self.neg(size)))

    def factor(self, x: Interval, product: Interval, other: Interval) -> Interval:
        """The points of x that, times some point of `other`, give a point of `product`."""
        if holds_zero(product) and holds_zero(other):
            return x
        sides = []
        if negative(other[0]):
            sides.append((other[0], least(other[1], ZERO)))
        if positive(other[1]):
            sides.append((greatest(other[0], ZERO), other[1]))
        # A separate decoration: dividing by a side that ends at 0 leaves nothing undefined here.
        divide = Arithmetic(self.precision).div
        return self._within_either(x, [divide(product, side) for side in sides])

    def whole(self, x: Interval) -> Interval:
        """The integers in x."""
        lo, hi = _to_whole(x[0], libmp.mpf_ceil), _to_whole(x[1], libmp.mpf_floor)
        return self._nonempty(None if less(hi, lo) else (lo, hi))
