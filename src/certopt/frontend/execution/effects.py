"""What a call into a library can change. Anything that is not known here may change anything."""

import logging
import numbers
from collections import deque
from operator import methodcaller
from types import CodeType, ModuleType
from typing import Any

import numpy as np


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_PURE_PACKAGES = _words(
    "builtins math cmath numpy scipy pandas certopt mpmath sympy operator _operator itertools "
    "functools _functools fractions decimal statistics copy collections bisect _bisect time "
    "logging warnings _warnings"
)
_IMPURE_NAMES = _words(
    "setattr delattr setitem delitem iadd isub imul itruediv ifloordiv imod ipow imatmul iconcat iand "
    "ior ixor ilshift irshift call input open exec eval insort insort_left insort_right seterr rvs "
    "sample update insert pop resize setflags setfield byteswap in_place cache_clear"
)
# These change their first argument, or the object whose method they are.
_ARRAY_CHANGERS = _words(
    "sort fill put partition copyto place putmask fill_diagonal put_along_axis at"
)
_CONTAINER_CHANGERS = _words(
    "append extend insert pop remove clear sort reverse update setdefault popitem "
    "__setitem__ __delitem__ __iadd__"
)
_COPYING = _words("sort partition insert resize")
_CONTAINER_READERS = _words(
    "get keys values items copy count index union intersection difference __getitem__ __contains__"
)
_LIBRARY_CHANGERS = _IMPURE_NAMES | _ARRAY_CHANGERS
CHANGING_NAMES = (_LIBRARY_CHANGERS | _CONTAINER_CHANGERS) | _words(
    "add discard appendleft extendleft popleft rotate heappush heappop next __setattr__"
)
_IMMUTABLE = (str, bytes, tuple, frozenset, range, numbers.Number, np.generic, logging.Logger)


def package(function: Any) -> str:
    home = getattr(function, "__module__", None) or type(function).__module__
    return str(home).partition(".")[0]


def _owner(function: Any) -> Any:
    owner = getattr(function, "__self__", None)
    return None if isinstance(owner, (ModuleType, type)) else owner


def changed_by(function: Any, args: list[Any], options: dict[str, Any]) -> Any:
    """The one list, dict, deque or array that a call changes, if it is of that kind."""
    owner, name = _owner(function), getattr(function, "__name__", "")
    if type(owner) in (list, dict):
        # Putting a deleted key back would change the order of a dict.
        is_undoable = type(owner) is list or name in ("update", "setdefault", "__setitem__")
        return owner if name in _CONTAINER_CHANGERS and is_undoable else None
    if type(owner) is deque and name in CHANGING_NAMES:
        return owner
    if isinstance(options.get("out"), np.ndarray):
        return options["out"]
    if isinstance(function, np.ufunc):
        return args[function.nin] if len(args) == function.nin + 1 else None
    if isinstance(owner, np.ndarray):
        return owner if name in _ARRAY_CHANGERS else None
    is_numpys = package(function if owner is None else owner) == "numpy"
    # As functions, these two return a copy.
    if (
        is_numpys
        and name not in ("sort", "partition")
        and args
        and (name in _ARRAY_CHANGERS or options.get("copy") is False)
    ):
        return args[0] if isinstance(args[0], np.ndarray) else None
    return None


def is_pure(function: Any, args: list[Any], options: dict[str, Any]) -> bool:
    """Whether it changes nothing that a function could read again, given that `changed_by` is None."""
    owner, name = _owner(function), getattr(function, "__name__", "")
    if isinstance(function, type) and issubclass(function, (tuple, BaseException)):
        return True
    if isinstance(owner, _IMMUTABLE):
        return True
    if isinstance(function, methodcaller):
        return False
    if owner is not None and package(type(owner)) in ("builtins", "collections"):
        return name in _CONTAINER_READERS
    home = function if owner is None else type(owner)
    changes = options.get("inplace") or options.get("out") is not None
    # NumPy's functions of these names return a copy.
    is_copying = owner is None and package(home) == "numpy" and name in _COPYING
    changes = changes or (name.strip("_") in _LIBRARY_CHANGERS and not is_copying)
    changes = changes or (isinstance(function, np.ufunc) and len(args) > function.nin)
    is_random = "random" in str(getattr(home, "__module__", ""))
    overwrites = any(key.startswith("overwrite") for key in options)
    return package(home) in _PURE_PACKAGES and not (changes or is_random or overwrites)


def is_generated(code: CodeType) -> bool:
    """Whether it is the `__init__` that `dataclass` writes."""
    return (code.co_filename, code.co_qualname) == ("<string>", "__create_fn__.<locals>.__init__")
