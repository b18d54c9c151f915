"""Functions by name: one vocabulary for users' code, NumPy, SymPy and the file formats."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce

from certopt.frontend.expressions import conditions, staircases
from certopt.frontend.expressions.expression import Expression, apply, const, pi, power
from certopt.model.powers import EXPLICIT
from certopt.primitives.table import PRIMITIVES
from certopt.runtime.errors import CertoptError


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
        return self.build(*(args if self.build is conditions.where else map(const, args)))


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
    "where": (3, conditions.where),
    "floor_divide": (2, staircases.floor_divide),
    "remainder": (2, staircases.remainder),
    "fmod": (2, staircases.truncated_remainder),
    "trunc": (1, staircases.truncated),
    "rint": (1, staircases.nearest_whole),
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
    "mod": "remainder",
    "sqr": "square",
    "fabs": "abs",
    "gammaln": "lgamma",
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
            f"the functions are {', '.join([*known, 'min', 'max', 'where'])}"
        )
    return function


def spellings() -> set[str]:
    """Every name that `find` knows, beside those of the primitives themselves."""
    return {*_numpy_names(), *_COMPOSED, *_ALIASES}
