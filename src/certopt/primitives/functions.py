"""The entries of the named functions. Each becomes `certopt.<name>`, and a function of formula text."""

from fractions import Fraction
from math import inf
from typing import Any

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


def _angle_preimage(r: Symbol, y: Symbol, x: Symbol) -> tuple[Symbol, Symbol]:
    """From y cos r = x sin r."""
    cos, sin = r.call("cos"), r.call("sin")
    return y.call("factor", x * sin, cos), x.call("factor", y * cos, sin)


sqrt = function(
    "The square root.",
    "sqrt",
    derivative=lambda r, x: Fraction(1, 2) / r,
    inverse=lambda r, x: r**2,
    shape=Shape(increasing=POSITIVE, concave=POSITIVE),
    domain=Domain(0, inf, closed=True),
)
exp = function(
    "The exponential function.",
    "exp",
    derivative=lambda r, x: r,
    inverse=lambda r, x: r.call("log"),
    shape=Shape(increasing=EVERYWHERE, convex=EVERYWHERE),
)
log = function(
    "The natural logarithm.",
    "log",
    derivative=lambda r, x: 1 / x,
    inverse=lambda r, x: r.call("exp"),
    shape=Shape(increasing=POSITIVE, concave=POSITIVE),
    domain=Domain(0, inf, closed=False),
)
sin = function(
    "The sine of an angle in radians.",
    "sin",
    derivative=lambda r, x: x.call("cos"),
    shape=Shape(increasing=(-1, 1), decreasing=(1, 3), convex=(2, 4), concave=(0, 2), period=4),
)
cos = function(
    "The cosine of an angle in radians.",
    "cos",
    derivative=lambda r, x: -x.call("sin"),
    shape=Shape(increasing=(2, 4), decreasing=(0, 2), convex=(1, 3), concave=(-1, 1), period=4),
)
tan = function(
    "The tangent of an angle in radians.",
    "tan",
    derivative=lambda r, x: 1 + r**2,
    shape=Shape(increasing=(-1, 1), convex=(0, 1), concave=(-1, 0), period=2),
    has_poles=True,
)
asin = function(
    "The inverse sine, from -π/2 to π/2.",
    "arcsin",
    derivative=lambda r, x: 1 / (1 - x**2).call("sqrt"),
    inverse=lambda r, x: r.call("sin"),
    shape=Shape(increasing=(-1, 1), convex=(0, 1), concave=(-1, 0)),
    domain=Domain(-1, 1, closed=True),
)
acos = function(
    "The inverse cosine, from 0 to π.",
    "arccos",
    derivative=lambda r, x: -1 / (1 - x**2).call("sqrt"),
    inverse=lambda r, x: r.call("cos"),
    shape=Shape(decreasing=(-1, 1), convex=(-1, 0), concave=(0, 1)),
    domain=Domain(-1, 1, closed=True),
)
atan = function(
    "The inverse tangent, between -π/2 and π/2.",
    "arctan",
    derivative=lambda r, x: 1 / (1 + x**2),
    inverse=lambda r, x: r.call("tan"),
    shape=Shape(increasing=EVERYWHERE, convex=NEGATIVE, concave=POSITIVE),
)
atan2: Any = Primitive(
    2,
    "certopt.primitives.values:polar_angle",
    lambda r, y, x: (x / (x**2 + y**2), -(y / (x**2 + y**2))),
    _angle_preimage,
    total=False,
    summary="The angle of the point (x, y), in (-π, π], called as atan2(y, x). The origin has none.",
)
sinh = function(
    "The hyperbolic sine.",
    "sinh",
    derivative=lambda r, x: x.call("cosh"),
    inverse=lambda r, x: r.call("asinh"),
    shape=Shape(increasing=EVERYWHERE, convex=POSITIVE, concave=NEGATIVE),
)
cosh = function(
    "The hyperbolic cosine.",
    "cosh",
    derivative=lambda r, x: x.call("sinh"),
    inverse=lambda r, x: x.call("either_sign", r.call("acosh")),
    shape=Shape(increasing=POSITIVE, decreasing=NEGATIVE, convex=EVERYWHERE),
)
tanh = function(
    "The hyperbolic tangent.",
    "tanh",
    derivative=lambda r, x: 1 - r**2,
    inverse=lambda r, x: r.call("atanh"),
    shape=Shape(increasing=EVERYWHERE, convex=NEGATIVE, concave=POSITIVE),
)
asinh = function(
    "The inverse hyperbolic sine.",
    "arcsinh",
    derivative=lambda r, x: 1 / (1 + x**2).call("sqrt"),
    inverse=lambda r, x: r.call("sinh"),
    shape=Shape(increasing=EVERYWHERE, convex=NEGATIVE, concave=POSITIVE),
)
acosh = function(
    "The inverse hyperbolic cosine.",
    "arccosh",
    derivative=lambda r, x: 1 / (x**2 - 1).call("sqrt"),
    inverse=lambda r, x: r.call("cosh"),
    shape=Shape(increasing=(1, inf), concave=(1, inf)),
    domain=Domain(1, inf, closed=True),
)
atanh = function(
    "The inverse hyperbolic tangent.",
    "arctanh",
    derivative=lambda r, x: 1 / (1 - x**2),
    inverse=lambda r, x: r.call("tanh"),
    shape=Shape(increasing=(-1, 1), convex=(0, 1), concave=(-1, 0)),
    domain=Domain(-1, 1, closed=False),
)
erf = function(
    "The error function.",
    "scipy.special:erf",
    derivative=lambda r, x: 2 / x.pi.call("sqrt") * (-(x**2)).call("exp"),
    shape=Shape(increasing=EVERYWHERE, convex=NEGATIVE, concave=POSITIVE),
)
erfc = function(
    "The complementary error function, 1 - erf(x), which stays accurate where it is tiny.",
    "scipy.special:erfc",
    derivative=lambda r, x: -2 / x.pi.call("sqrt") * (-(x**2)).call("exp"),
    shape=Shape(decreasing=EVERYWHERE, convex=POSITIVE, concave=NEGATIVE),
    since=2,
)
# On the positive numbers, both are least at 1.46163….
_GAMMA_SHAPE = Shape(decreasing=(0, 1.4616), increasing=(1.4617, inf), convex=POSITIVE)
gamma = function(
    "The gamma function Γ(x), for any x but its poles 0, -1, -2, …, which are not feasible.",
    "scipy.special:gamma",
    derivative=lambda r, x: r * x.of_order("polygamma", 0),
    shape=_GAMMA_SHAPE,
    has_poles=True,
    since=2,
)
lgamma = function(
    "The logarithm of |Γ(x)|, for any x but the poles 0, -1, -2, …, which are not feasible.",
    "scipy.special:gammaln",
    derivative=lambda r, x: x.of_order("polygamma", 0),
    shape=_GAMMA_SHAPE,
    has_poles=True,
    since=2,
)
