"""Telling the user's own code from libraries, and finding the line of it to name in a message."""

import inspect
import os
import sys
import traceback
from collections.abc import Callable, Iterable
from functools import lru_cache
from types import CodeType, FrameType, FunctionType
from typing import Any

HOME = os.path.dirname(os.path.dirname(__file__)) + os.sep
_LIBRARIES = frozenset(("certopt", "numpy", "scipy", "pandas"))


def package_of(namespace: dict[str, Any]) -> str:
    return str(namespace.get("__name__")).partition(".")[0]


def is_users(namespace: dict[str, Any]) -> bool:
    """Whether these are the globals of the user's own code."""
    return package_of(namespace) not in _LIBRARIES


def is_users_function(value: Any) -> bool:
    """Whether it is written in Python, and is neither a library's nor Python's own."""
    if type(value) is not FunctionType:
        return False
    is_own = is_users(value.__globals__) and not _is_standard(value.__globals__)
    return is_own or hasattr(value, "_leads_to_users")


def leading_to_users(wrapper: Callable[..., Any]) -> Callable[..., Any]:
    """Mark a wrapper of certopt's own, so that tracing follows it into the user's function."""
    vars(wrapper)["_leads_to_users"] = True
    return wrapper


def users_frame(frame: FrameType | None) -> FrameType | None:
    """This frame, or the nearest caller, that is neither a library's nor Python's own."""
    while frame and not (is_users(frame.f_globals) and not _is_standard(frame.f_globals)):
        frame = frame.f_back
    return frame


def _is_standard(namespace: dict[str, Any]) -> bool:
    return package_of(namespace) in sys.stdlib_module_names


_CALL = (lambda function, /, *args, **options: function(*args, **options)).__code__


@lru_cache(maxsize=4096)
def _call_on(filename: str, name: str, line: int) -> CodeType:
    return _CALL.replace(co_filename=filename, co_name=name, co_firstlineno=line)


def as_from(function: FunctionType, line: int) -> Callable[..., Any]:
    """`operator.call`, in a frame that stands on this line of the function."""
    code = function.__code__
    return FunctionType(_call_on(code.co_filename, code.co_name, line), function.__globals__)


def is_users_code(frame: FrameType) -> bool:
    """Whether the frame runs the user's own code, and does not merely stand on a line of it."""
    code = frame.f_code
    if code.co_filename.startswith(HOME) or code.co_varnames == _CALL.co_varnames:
        return False
    is_generated = package_of(frame.f_globals).startswith("namedtuple_")
    return not is_generated and users_frame(frame) is frame


def place_here() -> str:
    frame = users_frame(sys._getframe())
    return place_of_frame(frame) if frame else ""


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
