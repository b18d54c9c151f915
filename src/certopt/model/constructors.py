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

from certopt.model.arrays import ExpressionArray
from certopt.model.expression import Expression

_LIBRARIES = ("certopt", "numpy", "scipy")
_replacing = threading.RLock()


def is_users(namespace: dict[str, Any]) -> bool:
    """Whether these are the globals of the user's own code."""
    return str(namespace.get("__name__")).partition(".")[0] not in _LIBRARIES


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


def _stand_in(original: Any, is_active: Callable[[], bool]) -> Callable[..., Any]:
    @wraps(original)
    def constructor(*args: Any, **options: Any) -> Any:
        if len(args) in (1, 2) and is_active() and is_users(sys._getframe(1).f_globals):
            others = dict(options)
            dtype = args[1] if len(args) == 2 else others.pop("dtype", None)
            if np.dtype(dtype) == float:
                result = _BUILDERS[original](original, args[0], others)
                if result is not None:
                    return result
        return original(*args, **options)

    return constructor


@contextmanager
def constructors_for_variables(function: Any) -> Iterator[None]:
    """Also covers names that the function's module has imported from NumPy."""
    tracer: int | None = threading.get_ident()
    stand_ins = {id(f): _stand_in(f, lambda: threading.get_ident() == tracer) for f in _BUILDERS}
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
