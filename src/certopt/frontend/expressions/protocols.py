"""How an expression answers `float`, `repr` and NumPy.

The answers come from modules that are built on `Expression`, so the class gets them from here.
"""

from collections.abc import Callable
from typing import Any

from certopt.frontend.expressions.expression import Expression, declarations, refuse
from certopt.frontend.expressions.flatten import nearest_double
from certopt.frontend.expressions.functions import require, spellings
from certopt.frontend.expressions.printing import expression_text


def _as_float(self: Expression) -> float:
    if declarations([self]):
        refuse(
            "a variable has no single value, so it cannot go into float(), a function of "
            "`math` or an array of floats: write np.sin or certopt.sin for math.sin, "
            "certopt.erf for math.erf (and so on), leave out float(), and fill a list or "
            "np.zeros_like(x)"
        )
    return nearest_double(self)


def _array_ufunc(self: Expression, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
    # Not at the top, so that a problem in text never loads NumPy.
    from certopt.frontend.expressions.arrays import call_ufunc

    return call_ufunc(ufunc, method, inputs, options)


def _array_function(self: Expression, function: Any, types: Any, args: Any, options: Any) -> Any:
    from certopt.frontend.expressions.arrays import call_function

    return call_function(function, args, options)


def _method(name: str) -> Callable[..., Expression]:
    return lambda *args: require(name)(*args)


METHODS: dict[str, Callable[..., Any]] = {
    "__float__": _as_float,
    "__repr__": expression_text,
    "__array_ufunc__": _array_ufunc,
    "__array_function__": _array_function,
    # On a plain array of objects, np.sin calls each item's method `sin`, and so on.
    **{name: _method(name) for name in spellings() - {"min", "max"}},
    "conjugate": Expression.__pos__,
}
