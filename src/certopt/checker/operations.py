"""The checker's own table of operations. It shares nothing with the solver's table of primitives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from certopt.reference.ends import INF, ONE, ZERO, Interval

HALF = Fraction(1, 2)
NOUGHT: Interval = (ZERO, ZERO)
_SUM, _PRODUCT, _ELEMENTARY = 5, 400, 10_000
# Estimates from counts of long products: about 2,000 for each of four ends, and for Stirling's
# series about 9,000 for each of the twenty or so sums that a negative interval can need.
_SERIES, _STIRLING = 1_000_000, 20_000_000


@dataclass(frozen=True)
class Operation:
    """Its enclosure is the method of the same name in `reference.arithmetic.Arithmetic`."""

    # The derivative in each argument, from the graph g, the result r and the arguments, which
    # are nodes. Nodes 0 and 1 are the constants 0 and 1.
    partials: Callable[..., tuple[Any, ...]]
    # For each argument, where it must lie, from the arithmetic a, the result r and the arguments,
    # which are intervals. It must be as tight as the solver's, or contraction will not replay.
    preimages: Sequence[Callable[..., Interval]] = ()
    # Whether it is a function that is defined for all real arguments.
    total: bool = False
    # Microseconds at 10,000 bits. The time grows about as the square of the bits.
    cost: int = _ELEMENTARY
    # The first format version that has it.
    since: int = 1
    # False for one that only derivatives hold.
    in_files: bool = True

    @property
    def arity(self) -> int:
        return self.partials.__code__.co_argcount - 2


def _shares(g: Any, x: int, y: int) -> tuple[int, int]:
    sign = g("abs_slope", g("sub", x, y))
    return g.times(g.plus(sign, 1), HALF), g.times(g("sub", 1, sign), HALF)


def _asin(g: Any, x: int) -> int:
    return g("sqrt", g("sub", 1, g.power(x, 2)))


def _switch(partials: Callable[..., Any], *preimages: Callable[..., Interval]) -> Operation:
    return Operation(partials, preimages, total=True, cost=_SUM, since=2)


def _side(a: Any, r: Interval) -> Interval:
    """Where y - x lies, if the truth of x < y lies in r."""
    return a.mul(a.sub(a.add(a.whole(r), a.whole(r)), (ONE, ONE)), (ZERO, INF))


OPERATIONS = {
    "var": Operation(lambda g, r: (), cost=_SUM),
    "const": Operation(lambda g, r: (), cost=_PRODUCT),
    "pi": Operation(lambda g, r: (), cost=_PRODUCT),
    "add": Operation(
        lambda g, r, x, y: (1, 1),
        [lambda a, r, x, y: a.sub(r, y), lambda a, r, x, y: a.sub(r, x)],
        cost=_SUM,
    ),
    "sub": Operation(
        lambda g, r, x, y: (1, Fraction(-1)),
        [lambda a, r, x, y: a.add(r, y), lambda a, r, x, y: a.sub(x, r)],
        cost=_SUM,
    ),
    "mul": Operation(
        lambda g, r, x, y: (y, x),
        [lambda a, r, x, y: a.factor(x, r, y), lambda a, r, x, y: a.factor(y, r, x)],
        cost=_PRODUCT,
    ),
    "div": Operation(
        lambda g, r, x, y: (g("div", 1, y), g.negated(g("div", x, g.power(y, 2)))),
        [lambda a, r, x, y: a.mul(r, y), lambda a, r, x, y: a.factor(y, x, r)],
        cost=_PRODUCT,
    ),
    "pow": Operation(
        lambda g, r, x, y: (
            g.times(y, g("pow", x, g.plus(y, Fraction(-1)))),
            g.times(r, g("log", x)),
        ),
        [lambda a, r, x, y: a.at_least(x, NOUGHT)],
    ),
    "pown": Operation(
        lambda g, r, x, y: (
            g.times(y, g("pown", x, g.plus(y, Fraction(-1)))),
            g.times(r, g("log", g("abs", x))),
        ),
        since=2,
    ),
    "min": Operation(
        lambda g, r, x, y: _shares(g, y, x),
        [lambda a, r, x, y: a.at_least(x, r), lambda a, r, x, y: a.at_least(y, r)],
        total=True,
        cost=_SUM,
    ),
    "max": Operation(
        lambda g, r, x, y: _shares(g, x, y),
        [lambda a, r, x, y: a.at_most(x, r), lambda a, r, x, y: a.at_most(y, r)],
        total=True,
        cost=_SUM,
    ),
    "neg": Operation(lambda g, r, x: (Fraction(-1),), [lambda a, r, x: a.neg(r)], cost=_SUM),
    "powi": Operation(
        lambda g, r, x: (g.times(g.power(x, (k := g.nodes[r][2]) - 1), Fraction(k)),)
    ),
    "abs": Operation(
        lambda g, r, x: (g("abs_slope", x),),
        [lambda a, r, x: a.either_sign(x, r)],
        total=True,
        cost=_SUM,
    ),
    "sqrt": Operation(
        lambda g, r, x: (g("div", HALF, r),), [lambda a, r, x: a.powi(r, 2)], cost=_PRODUCT
    ),
    "exp": Operation(lambda g, r, x: (r,), [lambda a, r, x: a.log(r)], total=True),
    "log": Operation(lambda g, r, x: (g("div", 1, x),), [lambda a, r, x: a.exp(r)]),
    "xlogx": Operation(
        lambda g, r, x: (g.plus(g("log", x), 1),), [lambda a, r, x: a.at_least(x, NOUGHT)]
    ),
    "sin": Operation(lambda g, r, x: (g("cos", x),), total=True),
    "cos": Operation(lambda g, r, x: (g.negated(g("sin", x)),), total=True),
    "tan": Operation(lambda g, r, x: (g.plus(g.power(r, 2), 1),)),
    "asin": Operation(lambda g, r, x: (g("div", 1, _asin(g, x)),), [lambda a, r, x: a.sin(r)]),
    "acos": Operation(
        lambda g, r, x: (g("div", Fraction(-1), _asin(g, x)),), [lambda a, r, x: a.cos(r)]
    ),
    "atan": Operation(
        lambda g, r, x: (g("div", 1, g.plus(g.power(x, 2), 1)),),
        [lambda a, r, x: a.tan(r)],
        total=True,
    ),
    "sinh": Operation(lambda g, r, x: (g("cosh", x),), [lambda a, r, x: a.asinh(r)], total=True),
    "cosh": Operation(
        lambda g, r, x: (g("sinh", x),), [lambda a, r, x: a.either_sign(x, a.acosh(r))], total=True
    ),
    "tanh": Operation(
        lambda g, r, x: (g("sub", 1, g.power(r, 2)),), [lambda a, r, x: a.atanh(r)], total=True
    ),
    "asinh": Operation(
        lambda g, r, x: (g("div", 1, g("sqrt", g.plus(g.power(x, 2), 1))),),
        [lambda a, r, x: a.sinh(r)],
        total=True,
    ),
    "acosh": Operation(
        lambda g, r, x: (g("div", 1, g("sqrt", g.plus(g.power(x, 2), Fraction(-1)))),),
        [lambda a, r, x: a.cosh(r)],
    ),
    "atanh": Operation(
        lambda g, r, x: (g("div", 1, g("sub", 1, g.power(x, 2))),), [lambda a, r, x: a.tanh(r)]
    ),
    "erf": Operation(
        lambda g, r, x: (
            g.times(g("div", Fraction(2), g("sqrt", g("pi"))), g("exp", g.negated(g.power(x, 2)))),
        ),
        total=True,
        cost=400_000,
    ),
    "erfc": Operation(
        lambda g, r, x: (
            g.times(g("div", Fraction(-2), g("sqrt", g("pi"))), g("exp", g.negated(g.power(x, 2)))),
        ),
        total=True,
        # At worst it is erf at 2.5 times the bits, so it costs 2.5² times as much.
        cost=2_500_000,
        since=2,
    ),
    "gamma": Operation(
        lambda g, r, x: (g.times(r, g("polygamma", x, value=0)),), cost=_STIRLING, since=2
    ),
    "lgamma": Operation(lambda g, r, x: (g("polygamma", x, value=0),), cost=_STIRLING, since=2),
    "polygamma": Operation(
        lambda g, r, x: (g("polygamma", x, value=g.nodes[r][2] + 1),),
        cost=_STIRLING,
        since=2,
        in_files=False,
    ),
    "sinc": Operation(
        lambda g, r, x: (g("sinc_derivative", x, value=1),), total=True, cost=_SERIES, since=2
    ),
    "sinc_derivative": Operation(
        lambda g, r, x: (g("sinc_derivative", x, value=g.nodes[r][2] + 1),),
        total=True,
        cost=_SERIES,
        since=2,
        in_files=False,
    ),
    "floor": _switch(lambda g, r, x: (0,), lambda a, r, x: a.add(a.whole(r), (ZERO, ONE))),
    "ceil": _switch(lambda g, r, x: (0,), lambda a, r, x: a.sub(a.whole(r), (ZERO, ONE))),
    "sign": _switch(lambda g, r, x: (0,), lambda a, r, x: a.mul(a.whole(r), (ZERO, INF))),
    "less_than": _switch(
        lambda g, r, x, y: (0, 0),
        lambda a, r, x, y: a.sub(y, _side(a, r)),
        lambda a, r, x, y: a.add(x, _side(a, r)),
    ),
    "equal": _switch(
        lambda g, r, x, y: (0, 0),
        lambda a, r, x, y: a.choose(a.less(ZERO, a.whole(r)[0]), y, x),
        lambda a, r, x, y: a.choose(a.less(ZERO, a.whole(r)[0]), x, y),
    ),
    # Its preimages depend on the branches' decorations, so they are in `rules/hc4.py`.
    "where": Operation(
        lambda g, r, c, x, y: (0, g("sub", 1, fails := g("less_than", c, HALF)), fails),
        cost=_SUM,
        since=2,
    ),
    "atan2": Operation(
        lambda g, r, y, x: (
            g("div", x, square := g.plus(g.power(x, 2), g.power(y, 2))),
            g.negated(g("div", y, square)),
        ),
        [
            lambda a, r, y, x: a.factor(y, a.mul(x, a.sin(r)), a.cos(r)),
            lambda a, r, y, x: a.factor(x, a.mul(y, a.cos(r)), a.sin(r)),
        ],
    ),
}
