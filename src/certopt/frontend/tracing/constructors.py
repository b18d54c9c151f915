"""Letting np.asarray(x, dtype=float) and np.zeros(n) hold variables while a function is traced.

NumPy offers no hook into its array constructors, so they are replaced for the length of one call.
The stand-ins act only for the tracing thread, and only for calls from the user's code. They put
real numbers where doubles were asked for, as tracing does everywhere else.
"""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any

import numpy as np

from certopt.frontend.expressions.arrays import ExpressionArray
from certopt.frontend.expressions.expression import Expression
from certopt.frontend.tracing.places import is_users

# Takes NumPy's own constructor and the arguments of a call. None leaves the call to NumPy.
Builder = Callable[[Any, tuple[Any, ...], dict[str, Any]], Any]
_replacing = threading.RLock()


def _converted(original: Any, source: Any, options: dict[str, Any]) -> Any:
    """None where the source holds no variable, and NumPy's own answer stands."""
    if isinstance(source, np.ndarray) and source.dtype != object:
        return None
    items = original(source, dtype=object, **options)
    if not any(isinstance(item, Expression) for item in items.flat):
        return None
    # As objects, rows of unequal lengths would pass; as floats they are an error.
    if any(isinstance(item, (list, tuple, np.ndarray)) for item in items.flat):
        return None
    return items.view(ExpressionArray)


def _allocated(original: Any, shape: Any, options: dict[str, Any]) -> Any:
    items = original(shape, dtype=object, **options)
    return items.view(ExpressionArray)


_BUILDERS: dict[Any, Callable[..., Any]] = {
    np.array: _converted,
    np.asarray: _converted,
    np.asanyarray: _converted,
    np.ascontiguousarray: _converted,
    np.zeros: _allocated,
    np.ones: _allocated,
    np.empty: _allocated,
}


def holding_variables(original: Any, args: tuple[Any, ...], options: dict[str, Any]) -> Any:
    others = dict(options)
    dtype = args[1] if len(args) == 2 else others.pop("dtype", None)
    if len(args) not in (1, 2) or np.dtype(dtype) != float:
        return None
    return _BUILDERS[original](original, args[0], others)


def _stand_in(original: Any, build: Builder, is_active: Callable[[], bool]) -> Callable[..., Any]:
    @wraps(original)
    def constructor(*args: Any, **options: Any) -> Any:
        applies = is_active() and is_users(sys._getframe(1).f_globals)
        result = build(original, args, options) if applies else None
        return original(*args, **options) if result is None else result

    return constructor


@contextmanager
def replaced_constructors(function: Any, build: Builder) -> Iterator[None]:
    """Also covers names that the function's module has imported from NumPy."""
    tracer: int | None = threading.get_ident()
    stand_ins = {
        id(f): _stand_in(f, build, lambda: threading.get_ident() == tracer) for f in _BUILDERS
    }
    own = getattr(function, "__globals__", {})
    with _replacing:
        places = [
            (namespace, name, value)
            for namespace in (vars(np), own if is_users(own) else {})
            for name, value in list(namespace.items())
            if id(value) in stand_ins
        ]
        try:
            for namespace, name, original in places:
                namespace[name] = stand_ins[id(original)]
            yield
        finally:
            # A module imported meanwhile may have kept a stand-in, which now only passes calls on.
            tracer = None
            for namespace, name, original in places:
                namespace[name] = original
