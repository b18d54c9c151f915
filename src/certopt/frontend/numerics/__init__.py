"""Private. Stand-ins for the functions of libraries that offer no way to intercept a call.

Nothing is replaced anywhere: whoever is about to call `f` asks `substitute(f)` first. A stand-in
passes a call without variables straight on. No library is imported here that the user has not.
"""

from collections.abc import Callable
from typing import Any

from certopt.frontend.numerics import (
    for_numpy,
    for_pandas,
    for_python,
    for_scipy,
    for_scipy_stats,
)
from certopt.frontend.numerics.stand_ins import home_of, stand_in

_FINDERS = {
    "numpy": for_numpy.find,
    "scipy": for_scipy_stats.find,
    "pandas": for_pandas.find,
    **dict.fromkeys(("builtins", "cmath", "statistics"), for_python.find),
}


def substitute(function: Any) -> Callable[..., Any] | None:
    """What to call in place of this callable, or None to call it as it is."""
    package = home_of(function).partition(".")[0]
    find = _FINDERS.get(package)
    if on_variables := find and find(function):
        return stand_in(function, on_variables)
    return for_scipy.substitute(function) if package == "scipy" else None
