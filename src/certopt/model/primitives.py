"""The table of primitives: one row holds what the model knows about an operation.

Rules take the result r, then the arguments (and, for `powi`, the exponent).
Their arguments are in proofs/rules.md, "Slopes" and "Contraction".
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from certopt.model.graph import Graph, Operand, Term

Rule = Callable[..., tuple[Operand, ...]]


@dataclass(frozen=True)
class Primitive:
    arity: int
    # The NumPy function that computes it at points, as "name" or "module:name".
    ufunc: str
    # The derivative in each argument.
    partials: Rule
    # A set that holds each argument, given that the result lies in r.
    preimage: Rule | None = None
    # Defined for all real arguments.
    total: bool = True
    # Users can call it by this name.
    public: bool = False


def _function(
    ufunc: str, partial: Callable[[Term, Term], Term], inverse: Callable[[Term, Term], Term] | None,
    *, total: bool = True,
) -> Primitive:  # fmt: skip
    preimage = None if inverse is None else lambda r, x: (inverse(r, x),)
    return Primitive(1, ufunc, lambda r, x: (partial(r, x),), preimage, total, True)


def _shares(difference: Term) -> tuple[Term, Term]:
    """(1, 0) where the difference is positive, (0, 1) where negative, and all between at 0."""
    sign = difference.call("sign")
    return (1 + sign) / 2, (1 - sign) / 2


def _root(r: Term, x: Term, k: int) -> Term:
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


def _power_preimage(r: Term, x: Term, y: Term) -> tuple[Term, Term]:
    exponent = y.graph.rationals.get(y.number)
    if exponent:
        return r.call("pow", 1 / exponent), y
    return x.call("at_least", 0), y


def _angle_preimage(r: Term, y: Term, x: Term) -> tuple[Term, Term]:
    """From y cos r = x sin r."""
    cos, sin = r.call("cos"), r.call("sin")
    return y.call("factor", x * sin, cos), x.call("factor", y * cos, sin)


def _erf_slope(r: Term, x: Term) -> Term:
    pi = Term(x.graph, x.graph.add("pi"))
    return 2 / pi.call("sqrt") * (-(x**2)).call("exp")


PRIMITIVES: dict[str, Primitive] = {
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
        "certopt.engines.points:real_power",
        lambda r, x, y: (y * x.call("pow", y - 1), r * x.call("log")),
        _power_preimage,
        total=False,
    ),
    # As `pow`, but with 0**0 = 1, and defined for x < 0 where y is whole: proofs/rules.md, "Powers".
    "pown": Primitive(
        2,
        "certopt.engines.points:whole_power",
        lambda r, x, y: (y * x.call("pown", y - 1), r * x.call("abs").call("log")),
        total=False,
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
    "abs": _function(
        "absolute", lambda r, x: x.call("sign"), lambda r, x: x.call("either_sign", r)
    ),
    "sqrt": _function("sqrt", lambda r, x: Fraction(1, 2) / r, lambda r, x: r**2, total=False),
    "exp": _function("exp", lambda r, x: r, lambda r, x: r.call("log")),
    "log": _function("log", lambda r, x: 1 / x, lambda r, x: r.call("exp"), total=False),
    "sin": _function("sin", lambda r, x: x.call("cos"), None),
    "cos": _function("cos", lambda r, x: -x.call("sin"), None),
    "tan": _function("tan", lambda r, x: 1 + r**2, None, total=False),
    "asin": _function(
        "arcsin", lambda r, x: 1 / (1 - x**2).call("sqrt"), lambda r, x: r.call("sin"), total=False
    ),
    "acos": _function(
        "arccos", lambda r, x: -1 / (1 - x**2).call("sqrt"), lambda r, x: r.call("cos"), total=False
    ),
    "atan": _function("arctan", lambda r, x: 1 / (1 + x**2), lambda r, x: r.call("tan")),
    "atan2": Primitive(
        2,
        "certopt.engines.points:polar_angle",
        lambda r, y, x: (x / (x**2 + y**2), -(y / (x**2 + y**2))),
        _angle_preimage,
        total=False,
        public=True,
    ),
    "sinh": _function("sinh", lambda r, x: x.call("cosh"), lambda r, x: r.call("asinh")),
    "cosh": _function(
        "cosh", lambda r, x: x.call("sinh"), lambda r, x: x.call("either_sign", r.call("acosh"))
    ),
    "tanh": _function("tanh", lambda r, x: 1 - r**2, lambda r, x: r.call("atanh")),
    "asinh": _function(
        "arcsinh", lambda r, x: 1 / (1 + x**2).call("sqrt"), lambda r, x: r.call("sinh")
    ),
    "acosh": _function(
        "arccosh",
        lambda r, x: 1 / (x**2 - 1).call("sqrt"),
        lambda r, x: r.call("cosh"),
        total=False,
    ),
    "atanh": _function(
        "arctanh", lambda r, x: 1 / (1 - x**2), lambda r, x: r.call("tanh"), total=False
    ),
    "erf": _function("scipy.special:erf", _erf_slope, None),
    # x*log(x) as one operation, so that it stays bounded near 0. Only rewriting makes it.
    "xlogx": Primitive(
        1,
        "certopt.engines.points:x_log_x",
        lambda r, x: (x.call("log") + 1,),
        lambda r, x: (x.call("at_least", 0),),
        total=False,
    ),
    # The slope of abs. Only derivatives hold it, and its own is used only away from 0.
    "sign": Primitive(1, "sign", lambda r, x: (0,)),
}


def operands(graph: Graph, number: int) -> list[Term | int]:
    """What a rule takes after the result."""
    op, args, value = graph.nodes[number]
    terms: list[Term | int] = [Term(graph, arg) for arg in args]
    return [*terms, value] if op == "powi" else terms


def is_total(graph: Graph, number: int) -> bool:
    """Whether this one operation is defined for all real arguments."""
    op, args, value = graph.nodes[number]
    return not args or PRIMITIVES[op].total or (op == "powi" and value >= 0)
