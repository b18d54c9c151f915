"""Which type NumPy gives a result, where masks or integers go in. An array of objects hides that."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from certopt.frontend.expressions.complexes import is_complex, is_symbolic
from certopt.frontend.expressions.conditions import is_condition
from certopt.frontend.expressions.items import has_complex, is_mask
from certopt.frontend.expressions.selection import Selection


def is_whole(value: Any) -> bool:
    """Whether NumPy is known to see integers or booleans here."""
    if isinstance(value, (list, tuple)):
        return all(map(is_whole, value))
    if isinstance(value, Selection):
        return is_whole(value.items)
    if isinstance(value, np.ndarray):
        is_marked = getattr(value, "_is_whole", False) or value.dtype.kind in "biu"
        return is_marked or (value.dtype == object and is_mask(value))
    return isinstance(value, (int, np.integer)) or is_condition(value)


def _hides_whole(value: Any) -> bool:
    if isinstance(value, (list, tuple)):
        return any(map(_hides_whole, value))
    is_hidden = is_symbolic(value) or (isinstance(value, np.ndarray) and value.dtype == object)
    return is_hidden and is_whole(value)


def _holds_code(value: Any) -> bool:
    if isinstance(value, (list, tuple)):
        return any(map(_holds_code, value))
    return callable(value) and not isinstance(value, type)


def on_floats(value: Any) -> Any:
    """A value of the shape and the type that this one has on floats."""
    if isinstance(value, (list, tuple)):
        return (
            [on_floats(x) for x in value] if isinstance(value, list) else (*map(on_floats, value),)
        )
    if is_symbolic(value):
        return np.True_ if is_condition(value) else 1j if is_complex(value) else np.float64(1)
    if not isinstance(value, np.ndarray):
        return value
    if value.dtype != object:
        return np.array(value)
    kind = bool if is_mask(value) else int if is_whole(value) else float
    return np.ones(value.shape, complex if has_complex(value) else kind)


def kind_of_result(function: Any, args: Sequence[Any], options: dict[str, Any]) -> str:
    """As `dtype.kind`. NumPy itself is asked, with ones in place of the variables."""
    given = [*args, *options.values()]
    if not _hides_whole(given) or function.__module__ == "numpy.linalg" or _holds_code(given):
        return "f"
    with np.errstate(all="ignore"):
        result = function(*on_floats(args), **{k: on_floats(v) for k, v in options.items()})
    return result.dtype.kind if isinstance(result, (np.ndarray, np.generic)) else "f"
