"""The entries for arithmetic, powers and extremes, and for the operations that users never write."""

from fractions import Fraction
from math import inf

from certopt.primitives.entry import (
    EVERYWHERE,
    NEGATIVE,
    POSITIVE,
    Domain,
    Primitive,
    Shape,
    Symbol,
    function,
)


def _shares(difference: Symbol) -> tuple[Symbol, Symbol]:
    """(1, 0) where the difference is positive, (0, 1) where negative, and all between at 0."""
    sign = difference.call("abs_slope")
    return (1 + sign) / 2, (1 - sign) / 2


def _root(r: Symbol, x: Symbol, k: int) -> Symbol:
    if k == 0:
        return x
    if k < 0:
        r, k = 1 / r, -k
    if k % 2 == 0:
        return x.call("either_sign", r.call("sqrt") if k == 2 else r.call("pow", Fraction(1, k)))
    if k == 1:
        return r
    return r.call("max", 0).call("pow", Fraction(1, k)) - (-r).call("max", 0).call(
        "pow", Fraction(1, k)
    )


def _power_preimage(r: Symbol, x: Symbol, y: Symbol) -> tuple[Symbol, Symbol]:
    exponent = y.rational
    if exponent:
        return r.call("pow", 1 / exponent), y
    return x.call("at_least", 0), y


OPERATORS: dict[str, Primitive] = {
    "add": Primitive(2, "add", lambda r, x, y: (1, 1), lambda r, x, y: (r - y, r - x)),
    "sub": Primitive(2, "subtract", lambda r, x, y: (1, -1), lambda r, x, y: (r + y, x - r)),
    "neg": Primitive(1, "negative", lambda r, x: (-1,), lambda r, x: (-r,)),
    "mul": Primitive(
        2,
        "multiply",
        lambda r, x, y: (y, x),
        lambda r, x, y: (x.call("factor", r, y), y.call("factor", r, x)),
    ),
    "div": Primitive(
        2,
        "divide",
        lambda r, x, y: (1 / y, -(x / y**2)),
        lambda r, x, y: (r * y, y.call("factor", x, r)),
        total=False,
    ),
    "powi": Primitive(
        1,
        "power",
        lambda r, x, k: (k * x ** (k - 1),),
        lambda r, x, k: (_root(r, x, k),),
        total=False,
    ),
    "pow": Primitive(
        2,
        "certopt.primitives.values:real_power",
        lambda r, x, y: (y * x.call("pow", y - 1), r * x.call("log")),
        _power_preimage,
        total=False,
    ),
    # As `pow`, but with 0**0 = 1, and defined for x < 0 where y is whole: proofs/rules.md, "Powers".
    "pown": Primitive(
        2,
        "certopt.primitives.values:whole_power",
        lambda r, x, y: (y * x.call("pown", y - 1), r * x.call("abs").call("log")),
        total=False,
        since=2,
    ),
    "min": Primitive(
        2,
        "minimum",
        lambda r, x, y: _shares(y - x),
        lambda r, x, y: (x.call("at_least", r), y.call("at_least", r)),
    ),
    "max": Primitive(
        2,
        "maximum",
        lambda r, x, y: _shares(x - y),
        lambda r, x, y: (x.call("at_most", r), y.call("at_most", r)),
    ),
    "abs": function(
        "The absolute value.",
        "absolute",
        derivative=lambda r, x: x.call("abs_slope"),
        inverse=lambda r, x: x.call("either_sign", r),
        shape=Shape(increasing=POSITIVE, decreasing=NEGATIVE, convex=EVERYWHERE),
    ),
    # x*log(x) as one operation, so that it stays bounded near 0. Only rewriting makes it.
    "xlogx": Primitive(
        1,
        "certopt.primitives.values:x_log_x",
        lambda r, x: (x.call("log") + 1,),
        lambda r, x: (x.call("at_least", 0),),
        total=False,
        domain=Domain(0, inf, closed=False),
        shape=Shape(convex=POSITIVE),
    ),
    # The slope of abs. Only derivatives hold it, and its own is used only away from 0.
    "abs_slope": Primitive(1, "sign", lambda r, x: (0,)),
}
