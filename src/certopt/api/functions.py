"""`certopt.sin` and its kin, which are made from the table of primitives; `where`, `minimum`, `maximum`."""

from collections.abc import Callable
from functools import partial, reduce
from inspect import Parameter, Signature
from math import inf
from typing import Any

from certopt.frontend.expressions.expression import Constraint, Expression, apply
from certopt.frontend.expressions.functions import require
from certopt.primitives.entry import Domain
from certopt.primitives.table import FUNCTIONS, PRIMITIVES
from certopt.runtime.errors import CertoptError

_DOCUMENTATION = """{summary}

It applies elementwise.{domain}

Parameters
----------
{parameters} : Expression, number or array of either

Returns
-------
Expression, float or ndarray
    An expression where an argument holds one, and otherwise the unverified floating-point value.

Examples
--------
>>> import certopt as co
>>> x = co.variable("x", {lo}, {hi})
>>> co.{name}({symbols})
{name}({symbols})
>>> span = co.enclose(co.{name}({symbols}))
>>> span.lower <= co.{name}({numbers}) <= span.upper
True
"""


def _call(op: str, *args: Any) -> Any:
    """`op` of expressions, numbers or arrays of either."""
    if all(isinstance(arg, Expression) for arg in args):
        return apply(op, *args)
    from certopt.frontend.expressions.arrays import call_elementwise

    return call_elementwise(require(op), PRIMITIVES[op].on_floats, args)


def _domain_text(domain: Domain | None) -> str:
    if domain is None:
        return ""
    below = "<=" if domain.closed else "<"
    sides = [
        f"{domain.lo} {below} " * (domain.lo > -inf),
        f" {below} {domain.hi}" * (domain.hi < inf),
    ]
    return f" It is defined where {'x'.join(sides)}, and no other point is feasible."


def _named(op: str) -> Callable[..., Any]:
    entry = FUNCTIONS[op]

    def function(*args: Any) -> Any:
        if len(args) != entry.arity:
            raise TypeError(f"{op} takes {entry.arity} argument(s), not {len(args)}")
        return _call(op, *args)

    names, start = ["y", "x"][-entry.arity :], max(0, entry.domain.lo if entry.domain else 0)
    function.__name__ = function.__qualname__ = op
    parameters = [Parameter(name, Parameter.POSITIONAL_ONLY) for name in names]
    vars(function)["__signature__"] = Signature(parameters)
    function.__doc__ = _DOCUMENTATION.format(
        name=op,
        summary=entry.summary,
        domain=_domain_text(entry.domain),
        parameters=", ".join(names),
        lo=start + 0.25,
        hi=start + 0.75,
        symbols=", ".join(["x", "2"][: entry.arity]),
        numbers=", ".join([str(start + 0.5), "2"][: entry.arity]),
    )
    return function


globals().update({op: _named(op) for op in FUNCTIONS})


def where(condition: Any, a: Any, b: Any) -> Any:
    """`a` where the condition holds, and `b` elsewhere, elementwise.

    The result is defined where the condition and the branch that it takes are.

    Parameters
    ----------
    condition : comparison, bool or array of either
        Made with `< <= > >= == !=`, and joined by `&`, `|` and `~`.
    a, b : Expression, number or array of either

    Returns
    -------
    Expression, float or ndarray
        An expression where an argument holds one, and otherwise a number.

    Examples
    --------
    >>> import certopt as co
    >>> x = co.variable("x", -1, 4)
    >>> co.minimize(co.where(x > 0, co.sqrt(x), x)).fun
    -1.0
    """
    if all(isinstance(arg, (Expression, Constraint)) for arg in (condition, a, b)):
        return require("where")(condition, a, b)
    import numpy as np

    from certopt.frontend.expressions.arrays import call_elementwise

    return call_elementwise(require("where"), np.where, (condition, a, b))


def minimum(*args: Any) -> Any:
    """The least of the arguments, elementwise; or the least item of a single sequence.

    Parameters
    ----------
    *args : Expression, number or array of either

    Returns
    -------
    Expression, float or ndarray
        An expression where an argument holds one, and otherwise a number.

    Examples
    --------
    >>> import certopt as co
    >>> co.minimum(co.variable("x"), 1)
    min(x, 1)
    >>> co.minimum([3, 1, 2])
    1.0
    """
    return _extreme("min", args)


def maximum(*args: Any) -> Any:
    """The greatest of the arguments, elementwise; or the greatest item of a single sequence.

    Parameters
    ----------
    *args : Expression, number or array of either

    Returns
    -------
    Expression, float or ndarray
        An expression where an argument holds one, and otherwise a number.

    Examples
    --------
    >>> import certopt as co
    >>> co.maximum(co.variable("x"), 1)
    max(x, 1)
    >>> co.maximum([3, 1, 2])
    3.0
    """
    return _extreme("max", args)


def _extreme(op: str, args: tuple[Any, ...]) -> Any:
    if len(args) == 1 and hasattr(args[0], "__iter__"):
        args = tuple(args[0])
    if not args:
        raise CertoptError(f"the {op}imum of nothing is not defined")
    return reduce(partial(_call, op), args)
