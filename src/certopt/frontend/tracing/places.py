"""Finding the line of the user's own code to name in a message."""

import inspect
import sys
import traceback
from collections.abc import Iterable
from types import CodeType, FrameType
from typing import Any

_LIBRARIES = frozenset(("certopt", "numpy", "scipy", "pandas"))


def package_of(namespace: dict[str, Any]) -> str:
    return str(namespace.get("__name__")).partition(".")[0]


def is_users(namespace: dict[str, Any]) -> bool:
    """Whether these are the globals of the user's own code."""
    return package_of(namespace) not in _LIBRARIES


def users_frame(frame: FrameType | None) -> FrameType | None:
    """This frame, or the nearest caller, that is neither a library's nor Python's own."""
    while frame and not (is_users(frame.f_globals) and not _is_standard(frame)):
        frame = frame.f_back
    return frame


def _is_standard(frame: FrameType) -> bool:
    return package_of(frame.f_globals) in sys.stdlib_module_names


def _place(code: CodeType, line: int) -> str:
    return f" at {code.co_filename}, line {line}"


def place_of_frame(frame: FrameType) -> str:
    return _place(frame.f_code, frame.f_lineno)


def place_of(function: Any, errors: Iterable[BaseException] = ()) -> str:
    """The innermost line of the user's own code in a traceback, else where the function starts."""
    for error in errors:
        for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
            if is_users(frame.f_globals):
                return _place(frame.f_code, line)
    inner = inspect.unwrap(function)
    # A partial, or an object that can be called.
    for holder in (inner, getattr(inner, "func", None), type(inner).__call__):
        if code := getattr(holder, "__code__", None):
            return _place(code, code.co_firstlineno)
    return ""
