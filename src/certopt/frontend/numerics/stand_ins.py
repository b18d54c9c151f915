"""What the stand-ins of all libraries share."""

from collections.abc import Callable, Iterator
from types import BuiltinMethodType, MethodType, ModuleType
from typing import Any

import numpy as np

from certopt.frontend.expressions.arrays import wrapped
from certopt.frontend.expressions.items import objects
from certopt.frontend.expressions.labelled import as_expression_series, is_labelled
from certopt.frontend.expressions.routines import holds_variables
from certopt.frontend.expressions.selection import Selection, aligned_items

OnVariables = Callable[..., Any]


def owner_of(function: Any) -> Any:
    """The object of a bound method, or None."""
    is_method = isinstance(function, (MethodType, BuiltinMethodType))
    owner = function.__self__ if is_method else None
    return None if isinstance(owner, ModuleType) else owner


def home_of(function: Any) -> str:
    """The module of a function, or of the class of a method's object."""
    if isinstance(function, np.ufunc):
        return "numpy"
    owner = owner_of(function)
    home = getattr(function, "__module__", None) if owner is None else type(owner).__module__
    return home if isinstance(home, str) else ""


def is_frozen(value: Any) -> bool:
    return type(value).__module__.startswith("scipy.stats") and hasattr(value, "kwds")


def _reads_all(function: Any, args: Any, options: dict[str, Any]) -> bool:
    """Whether it reads an iterator to its end, so that a list of the items does as well."""
    if function is np.fromiter:
        return len(args) < 3 and "count" not in options
    return home_of(function) == "statistics"


def stand_in(function: Any, on_variables: OnVariables) -> Callable[..., Any]:
    owner = owner_of(function)
    # A frozen distribution holds its parameters.
    held = [owner.args, *owner.kwds.values()] if is_frozen(owner) else owner

    def call(*args: Any, **options: Any) -> Any:
        if args and isinstance(args[0], Iterator) and _reads_all(function, args, options):
            args = (list(args[0]), *args[1:])
        has_variables = holds_variables([held, args, *options.values()])
        return (on_variables if has_variables else function)(*args, **options)

    return call


def lifted(value: Any) -> Any:
    """A list or a plain array that holds variables, as an array that NumPy asks what to do."""
    is_plain = type(value) in (list, tuple, np.ndarray, np.matrix) or is_labelled(value)
    if not (is_plain and holds_variables(value)):
        return value
    if is_labelled(value):
        return as_expression_series(value) if value.ndim == 1 else value
    if isinstance(value, np.ndarray):
        return wrapped(value)
    items = objects(value)
    # As objects, rows of unequal lengths would pass; as floats they are an error.
    if any(isinstance(item, (list, tuple, np.ndarray, Selection)) for item in items.flat):
        raise ValueError(
            "the rows of an array must have one length, but its shape is inhomogeneous"
        )
    return wrapped(items)


def elementwise(build: Callable[..., Any], *args: Any) -> Any:
    """With broadcasting. Selections by the same conditions give a selection."""
    if aligned := aligned_items(args):
        guards, parts = aligned
        return Selection(guards, elementwise(build, *parts))
    return wrapped(np.frompyfunc(build, len(args), 1)(*map(objects, args)))
