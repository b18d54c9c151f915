"""How expressions and comparisons answer `float`, `bool`, `round`, `&`, `repr` and NumPy.

The answers come from modules that are built on `Expression`, so the classes get them from here.
"""

import operator
from collections.abc import Callable
from typing import Any

from certopt.frontend.expressions import complexes, conditions, staircases
from certopt.frontend.expressions.complexes import Complex, is_complex, is_symbolic
from certopt.frontend.expressions.conditions import as_number, is_condition, truth
from certopt.frontend.expressions.expression import (
    Constraint,
    Expression,
    Truth,
    apply,
    compared,
    const,
    declarations,
    negation,
    refusals,
    refuse,
)
from certopt.frontend.expressions.flatten import nearest_double
from certopt.frontend.expressions.functions import require, spellings
from certopt.frontend.expressions.printing import expression_text
from certopt.model.numbers import is_number

_Methods = dict[str, Any]
_UFUNCS = {"add": "add", "sub": "subtract", "mul": "multiply", "truediv": "divide", "pow": "power"}
_UFUNCS |= {"mod": "remainder", "floordiv": "floor_divide", "divmod": "divmod"}


def _as_float(self: Expression) -> float:
    if declarations([self]):
        refuse(
            "a variable has no single value, so it cannot go into float(), a function of "
            "`math`, compiled code or an array of floats here: write np.sin or certopt.sin for "
            "math.sin, certopt.erf for math.erf (and so on), leave out float(), and fill a list or "
            "np.zeros_like(x)"
        )
    return nearest_double(self)


def _as_int(self: Expression) -> int:
    refuse(
        "a variable has no single value, so it cannot go into int() or an array of integers here: "
        "write np.trunc, or declare an integer variable"
    )


def _array_ufunc(self: Expression, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
    # Not at the top, so that a problem in text never loads NumPy.
    from certopt.frontend.expressions.arrays import call_ufunc

    return call_ufunc(ufunc, method, inputs, options)


def _array_function(self: Expression, function: Any, types: Any, args: Any, options: Any) -> Any:
    from certopt.frontend.expressions.arrays import call_function

    return call_function(function, args, options)


def _beside(self: Any, other: Any, ufunc: str, order: int = 1) -> Any:
    """An operator, where an operand is complex, or the other is no scalar. Order -1 reflects it."""
    if is_complex(other) or is_symbolic(other) or is_number(other):
        return complexes.call(ufunc, *(self, other)[::order])
    if not (isinstance(other, (list, tuple)) or hasattr(other, "__array_ufunc__")):
        return NotImplemented
    from certopt.frontend.expressions.arrays import beside

    return beside(self, other, ufunc, order)


def _method(name: str) -> Callable[..., Expression]:
    return lambda *args: require(name)(*args)


def _as_an_array(name: str) -> Callable[..., Any]:
    """A method that an np.float64 has, as an array of no dimension."""

    def method(self: Any, *args: Any, **options: Any) -> Any:
        from certopt.frontend.expressions.arrays import ExpressionArray, objects, wrapped

        return wrapped(getattr(objects(self).view(ExpressionArray), name)(*args, **options))

    return method


def _binary(name: str, build: Callable[[Expression, Expression], Any]) -> _Methods:
    """An operator and its reflection, for another operand that is a scalar."""

    def method(self: Any, other: Any, order: int = 1) -> Any:
        if not (isinstance(other, (Expression, Constraint)) or is_number(other)):
            return _beside(self, other, _UFUNCS.get(name, f"bitwise_{name}"), order)
        return build(*[truth(x) if is_condition(x) else const(x) for x in (self, other)[::order]])

    return {f"__{name}__": method, f"__r{name}__": lambda self, other: method(self, other, -1)}


def _logic(symbol: str, build: Callable[..., Truth], advice: str = "") -> Callable[..., Truth]:
    def join(*operands: Expression) -> Truth:
        if not all(isinstance(x, Truth) for x in operands):
            refuse(advice or f"{symbol} takes conditions: put each comparison in parentheses")
        return build(*operands)

    return join


def _sum(a: Expression, b: Expression) -> Expression:
    if isinstance(a, Truth) and isinstance(b, Truth) and refusals.get() is not None:
        refuse(
            "the sum of two comparisons is `or` in NumPy, and a count in Python: "
            "write a | b, or 1*a + 1*b"
        )
    return apply("add", a, b)


def _product(a: Expression, b: Expression) -> Expression:
    return (
        conditions.both(a, b)
        if isinstance(a, Truth) and isinstance(b, Truth)
        else apply("mul", a, b)
    )


def _equality(relation: str) -> Callable[[Constraint, Any], Any]:
    def method(self: Constraint, other: Any) -> Any:
        # Outside a traced function, a constraint is still found in a list by its identity.
        if refusals.get() is None:
            return NotImplemented
        return (operator.eq if relation == "==" else operator.ne)(as_number(self), other)

    return method


def _as_a_number(name: str) -> Callable[..., Any]:
    return lambda self, *others: getattr(as_number(self), name)(*others)


def _mixed(ufunc: str, order: int = 1) -> Callable[[Any, Any], Any]:
    return lambda self, other: _beside(self, other, ufunc, order)


_OF_ITEMS: _Methods = {
    "__array_ufunc__": _array_ufunc,
    "__array_function__": _array_function,
    # Above a DataFrame's, so that pandas leaves its operators to `_beside`.
    "__pandas_priority__": 5000,
    **{
        name: _as_an_array(name)
        for name in ("astype", "item", "sum", "any", "all", "clip", "round")
    },
}
_OF_COMPLEXES: _Methods = {
    **_OF_ITEMS,
    **{f"__{name}__": _mixed(ufunc) for name, ufunc in _UFUNCS.items()},
    **{f"__r{name}__": _mixed(ufunc, -1) for name, ufunc in _UFUNCS.items()},
    "__eq__": _mixed("equal"),
    "__ne__": _mixed("not_equal"),
    **{f"__{name}__": lambda *_: refuse(complexes.NOT_REAL) for name in ("lt", "le", "gt", "ge")},
    **{name: complexes.FUNCTIONS[name] for name in spellings() & complexes.FUNCTIONS.keys()},
    # As a key, it would differ from an equal number.
    "__hash__": None,
}
_SHARED: _Methods = {
    **_OF_ITEMS,
    "__bool__": conditions.decide,
    "__invert__": lambda self: _logic("~", negation)(const(self)),
    **_binary("and", _logic("&", conditions.both)),
    **_binary("or", _logic("|", conditions.either)),
    **_binary(
        "xor",
        _logic("^", lambda a, b: compared(a, "!=", b), "^ is not a power in Python: write **"),
    ),
}
_OF_EXPRESSIONS: _Methods = {
    **_SHARED,
    "__float__": _as_float,
    "__int__": _as_int,
    "__repr__": expression_text,
    "__round__": staircases.rounded,
    "__trunc__": staircases.truncated,
    "__floor__": lambda self: apply("floor", self),
    "__ceil__": lambda self: apply("ceil", self),
    **_binary("mod", staircases.remainder),
    **_binary("floordiv", staircases.floor_divide),
    **_binary("divmod", lambda x, y: (staircases.floor_divide(x, y), staircases.remainder(x, y))),
    # On a plain array of objects, np.sin calls each item's method `sin`, and so on.
    **{name: _method(name) for name in spellings() - {"min", "max", "where"}},
    "conjugate": Expression.__pos__,
    "conj": Expression.__pos__,
    "real": property(Expression.__pos__),
    "imag": property(lambda self: const(0)),
    "_beside": _beside,
}
_OF_CONDITIONS: _Methods = {**_binary("add", _sum), **_binary("mul", _product)}
_NUMERIC = "sub rsub truediv rtruediv pow rpow mod rmod floordiv rfloordiv neg pos abs lt le gt ge float int"
METHODS: dict[type, _Methods] = {
    Expression: _OF_EXPRESSIONS,
    Truth: _OF_CONDITIONS,
    Complex: _OF_COMPLEXES,
    Constraint: {
        **{f"__{name}__": _as_a_number(f"__{name}__") for name in _NUMERIC.split()},
        **_SHARED,
        **_OF_CONDITIONS,
        "__eq__": _equality("=="),
        "__ne__": _equality("!="),
    },
}
