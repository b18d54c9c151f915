"""Functions by name: one vocabulary for users' code, NumPy, SymPy and the file formats."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from importlib import import_module
from typing import Any

from certopt.errors import CertoptError
from certopt.model.expression import Expression, apply, const, pi, power
from certopt.model.powers import EXPLICIT
from certopt.model.primitives import PRIMITIVES


@dataclass(frozen=True)
class Function:
    name: str
    # None where it takes any number of arguments.
    arity: int | None
    build: Callable[..., Expression]

    def __call__(self, *args: object) -> Expression:
        if not args or self.arity not in (None, len(args)):
            wanted = {None: "1 argument or more", 1: "1 argument"}.get(self.arity)
            raise CertoptError(
                f"{self.name} takes {wanted or f'{self.arity} arguments'}, not {len(args)}"
            )
        return self.build(*map(const, args))


def _log(x: object) -> Expression:
    return apply("log", const(x))


# Each is exact, and defined just where the function that it spells out is.
_COMPOSED: dict[str, tuple[int | None, Callable[..., Expression]]] = {
    "min": (None, lambda *args: reduce(partial(apply, "min"), args)),
    "max": (None, lambda *args: reduce(partial(apply, "max"), args)),
    "pow": (2, power),
    # IEEE 754's names, for the powers in a printed model that `**` would misstate.
    "powr": (2, lambda x, y: Expression("pow", (x, y), EXPLICIT)),
    "pown": (2, partial(apply, "pown")),
    "square": (1, lambda x: x**2),
    "reciprocal": (1, lambda x: 1 / x),
    "hypot": (2, lambda x, y: apply("sqrt", x**2 + y**2)),
    "log10": (1, lambda x: _log(x) / _log(10)),
    "log2": (1, lambda x: _log(x) / _log(2)),
    "log1p": (1, lambda x: _log(1 + x)),
    "logaddexp": (2, lambda x, y: _log(apply("exp", x) + apply("exp", y))),
    "exp2": (1, lambda x: 2**x),
    "expm1": (1, lambda x: apply("exp", x) - 1),
    "expit": (1, lambda x: 1 / (1 + apply("exp", -x))),
    "radians": (1, lambda x: x * pi / 180),
    "degrees": (1, lambda x: x * 180 / pi),
}
_ALIASES = {
    "ln": "log",
    "sqr": "square",
    "fabs": "abs",
    "minimum": "min",
    "maximum": "max",
    "power": "pow",
    "float_power": "pow",
    "deg2rad": "radians",
    "rad2deg": "degrees",
    "arcsinh": "asinh",
    "arccosh": "acosh",
    "arctanh": "atanh",
    "arctan2": "atan2",
}


def _numpy_names() -> dict[str, str]:
    return {row.ufunc: op for op, row in PRIMITIVES.items() if row.public and ":" not in row.ufunc}


def find(name: str) -> Function | None:
    """The function with this name, in our spelling or NumPy's."""
    op = _ALIASES.get(name, name)
    if op in _COMPOSED:
        return Function(name, *_COMPOSED[op])
    if op not in PRIMITIVES:
        op = _numpy_names().get(name, op)
    row = PRIMITIVES.get(op)
    return Function(name, row.arity, partial(apply, op)) if row and row.public else None


def require(name: str) -> Function:
    function = find(name)
    if function is None:
        known = [op for op, row in PRIMITIVES.items() if row.public]
        raise CertoptError(
            f"the function {name[:40]!r} is unknown or not supported; "
            f"the functions are {', '.join([*known, 'min', 'max'])}"
        )
    return function


def _call(op: str, *args: Any) -> Any:
    """`op` of expressions, numbers or arrays of either."""
    if all(isinstance(arg, Expression) for arg in args):
        return apply(op, *args)
    from certopt.model.arrays import call_elementwise

    module, _, name = PRIMITIVES[op].ufunc.rpartition(":")
    return call_elementwise(require(op), getattr(import_module(module or "numpy"), name), args)


def _public(op: str) -> Callable[..., Any]:
    def function(*args: Any) -> Any:
        if len(args) != PRIMITIVES[op].arity:
            raise TypeError(f"{op} takes {PRIMITIVES[op].arity} argument(s), not {len(args)}")
        return _call(op, *args)

    function.__name__ = function.__qualname__ = op
    function.__doc__ = f"{op}, elementwise: an expression of expressions, floats of numbers."
    return function


sqrt = _public("sqrt")
exp = _public("exp")
log = _public("log")
sin = _public("sin")
cos = _public("cos")
tan = _public("tan")
asin = _public("asin")
acos = _public("acos")
atan = _public("atan")
sinh = _public("sinh")
cosh = _public("cosh")
tanh = _public("tanh")
atan2 = _public("atan2")
atanh = _public("atanh")
acosh = _public("acosh")
asinh = _public("asinh")
erf = _public("erf")


def minimum(*args: Any) -> Any:
    """The least of the arguments, elementwise; or the least item of a single sequence."""
    return _extreme("min", args)


def maximum(*args: Any) -> Any:
    """The greatest of the arguments, elementwise; or the greatest item of a single sequence."""
    return _extreme("max", args)


def _extreme(op: str, args: tuple[Any, ...]) -> Any:
    if len(args) == 1 and hasattr(args[0], "__iter__"):
        args = tuple(args[0])
    if not args:
        raise CertoptError(f"the {op}imum of nothing is not defined")
    return reduce(partial(_call, op), args)


def _add_numpy_methods() -> None:
    """On a plain array of objects, np.sin calls each item's method `sin`, and so on."""

    def method(name: str) -> Callable[..., Expression]:
        return lambda *args: require(name)(*args)

    for name in {*_numpy_names(), *_COMPOSED, *_ALIASES} - {"min", "max"}:
        setattr(Expression, name, method(name))
    Expression.conjugate = Expression.__pos__  # type: ignore[attr-defined]


_add_numpy_methods()
