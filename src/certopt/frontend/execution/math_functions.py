"""The functions of `math`, on symbolic arguments. Where one raises an error, the function is undefined."""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from certopt.frontend.execution.choices import is_symbolic
from certopt.frontend.execution.operations import Operations, may_raise
from certopt.frontend.execution.paths import own_error
from certopt.frontend.execution.storage import needs_objects
from certopt.frontend.expressions import functions
from certopt.frontend.expressions.conditions import both, either, truth, where
from certopt.frontend.expressions.expression import (
    Expression,
    apply,
    const,
    negation,
    refuse,
    total,
)
from certopt.frontend.expressions.special import gamma
from certopt.frontend.expressions.staircases import nearest_whole, truncated


def _log(x: Expression, base: Expression | None = None) -> Expression:
    return apply("log", x) if base is None else apply("log", x) / apply("log", base)


def _hypot(*sides: Expression) -> Expression:
    return apply("sqrt", total(side**2 for side in sides))


def _is_close(a: Expression, b: Expression, rel_tol: Any = 1e-9, abs_tol: Any = 0) -> Any:
    return abs(a - b) <= apply("max", rel_tol * apply("max", abs(a), abs(b)), const(abs_tol))


def _is_no_pole(x: Expression) -> Any:
    return either(x > 0, apply("floor", x) != x)


_COMPOSED: dict[str, Callable[..., Any]] = {
    "log": _log,
    "hypot": _hypot,
    "isclose": _is_close,
    "copysign": lambda x, y: where(y < 0, -abs(x), abs(x)),
    "cbrt": lambda x: np.cbrt(x),
    "remainder": lambda x, y: x - y * nearest_whole(x / y),
    "modf": lambda x: (x - truncated(x), truncated(x)),
    "ldexp": lambda x, k: x * 2**k,
    "fma": lambda x, y, z: x * y + z,
    "isqrt": lambda n: apply("floor", apply("sqrt", n)),
    "factorial": lambda n: gamma(n + 1),
    "comb": lambda n, k: where(k <= n, gamma(n + 1) / gamma(k + 1) / gamma(n - k + 1), 0),
    "perm": lambda n, k: where(k <= n, gamma(n + 1) / gamma(n - k + 1), 0),
}
# Where each function that can raise ValueError does not.
_DOMAINS: dict[str, Callable[..., Any]] = {
    "sqrt": lambda x: x >= 0,
    "log": lambda x, base=None: x > 0 if base is None else both(x > 0, base > 0),
    **dict.fromkeys(("log2", "log10"), lambda x: x > 0),
    "log1p": lambda x: x > -1,
    **dict.fromkeys(("asin", "acos"), lambda x: abs(x) <= 1),
    "acosh": lambda x: x >= 1,
    "atanh": lambda x: abs(x) < 1,
    "pow": lambda x, y: where(x == 0, y >= 0, either(x > 0, apply("floor", y) == y)),
    **dict.fromkeys(("fmod", "remainder"), lambda x, y: y != 0),
    **dict.fromkeys(("gamma", "lgamma"), _is_no_pole),
    **dict.fromkeys(("factorial", "isqrt"), lambda n: n >= 0),
    **dict.fromkeys(("comb", "perm"), lambda n, k: both(n >= 0, k >= 0)),
}


def _of_scalars(name: str, run: Operations, *args: Any, **options: Any) -> Any:
    args = tuple(x.item() if isinstance(x, np.ndarray) and x.size == 1 else x for x in args)
    if not any(map(is_symbolic, args)):
        try:
            return getattr(math, name)(*args, **options)
        except ValueError as error:
            raise own_error(error) from None
    run.has_python_numbers, args = True, tuple(map(const, args))
    if name in ("isnan", "isinf", "isfinite"):
        # A formula has no NaN to test for. The comparison on floats shows whether that matters.
        run.tests_for_nan()
        return name == "isfinite"
    build = _COMPOSED.get(name) or functions.find(name)
    if build is None:
        refuse(f"math.{name} is not supported on variables: write it with other functions")
    if name in ("floor", "ceil", "trunc") and run.is_caught(ValueError):
        run.require_defined(args, may_raise(ValueError))
    if name not in _DOMAINS:
        return build(*args, **options)
    run.raise_unless(_DOMAINS[name](*args), ValueError("math domain error"))
    if name == "log" and len(args) == 2:
        run.raise_unless(args[1] != 1, ZeroDivisionError("float division by zero"))
    if name in ("factorial", "comb", "perm"):
        run.forbid(negation(truth(_DOMAINS[name](*args))))
    run.require(value := build(*args))
    return value


def _folded(function: Any, native: Any, run: Operations, items: Any, start: Any) -> Any:
    items = run.call(list, items)
    if type(items) is list and not needs_objects(items):
        return native(items)
    run.has_python_numbers = True
    return run.accumulate(function, items, start)


def _distance(run: Operations, p: Any, q: Any) -> Any:
    return _of_scalars("hypot", run, *(a - b for a, b in zip(p, q, strict=True)))


STAND_INS: dict[Any, Callable[..., Any]] = {
    **{
        f: partial(_of_scalars, name)
        for name, f in vars(math).items()
        if callable(f) and name[0] != "_"
    },
    math.fsum: lambda run, items: _folded(operator.add, math.fsum, run, items, 0.0),
    math.prod: lambda run, items, start=1: _folded(
        operator.mul, partial(math.prod, start=start), run, items, start
    ),
    math.dist: _distance,
}
