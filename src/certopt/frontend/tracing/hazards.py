"""Noticing, while a function is traced, what it does to variables that no formula can record.

Each of these uses may be harmless. Only a comparison on floats can tell.
"""

import re
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from enum import Enum
from itertools import islice
from types import BuiltinMethodType, FrameType
from typing import Any

import numpy as np

from certopt.frontend.execution.paths import is_own_error
from certopt.frontend.expressions.arrays import on_foreign_array
from certopt.frontend.expressions.expression import Expression
from certopt.frontend.places import HOME, is_users_code, package_of, place_of_frame, users_frame

_MOST_KEYS = 5_000
# What Python and libraries raise for an argument that is not the number they expect.
_COMPLAINTS = (TypeError, AttributeError, ValueError, NotImplementedError)
# The functions of NumPy and pandas that replace or skip NaN.
_NAN_HANDLERS = frozenset(
    "nan_to_num _reduce _accum_func fillna dropna ffill bfill interpolate isna notna groupby".split()  # noqa: SIM905
)
_HANDOVERS = {("concurrent", "submit"), ("threading", "start"), ("multiprocessing", "_map_async")}
_WATCHED_NAMES = _NAN_HANDLERS | {name for _, name in _HANDOVERS}
_TABLE_DEPTH = 3
# These own the trace function, and complain or stop working if it is replaced.
_DEBUGGERS = ("bdb", "pydevd", "_pydevd")


class Hazard(Enum):
    KEY = "uses a variable as a key of a dict or set, which a formula cannot record"
    CAUGHT = "catches an error that only variables cause, and so takes another path on floats"
    NAN = "replaces or skips NaN, whereas a formula is undefined there"
    THREAD = "hands work to another thread, where what is done to variables cannot be watched"
    CLASS = (
        "combines variables with an array of a class that certopt does not know, which then "
        "acts as a plain array; pass it through np.asarray first"
    )


@dataclass
class Watch:
    """What one call was seen to do."""

    # The first place of each hazard.
    places: dict[Hazard, str] = field(default_factory=dict)
    # Errors that passed through the user's code, by place.
    errors: dict[str, BaseException] = field(default_factory=dict)
    # The keys of tables that were in reach where a variable was used as a key.
    keys: list[Any] = field(default_factory=list)
    # These are told of each call of the user's own code, and of each use of a variable as a key.
    on_users_code: Callable[[FrameType], None] | None = None
    on_key: Callable[[], None] | None = None
    _searched: set[tuple[int, int]] = field(default_factory=set)

    def note(self, hazard: Hazard, frame: FrameType) -> None:
        if hazard not in self.places and (own := users_frame(frame)):
            self.places[hazard] = place_of_frame(own)

    def note_key(self, frame: FrameType) -> None:
        if self.on_key:
            self.on_key()
        if (site := (id(frame.f_code), frame.f_lasti)) not in self._searched:
            self._searched.add(site)
            self.note(Hazard.KEY, frame)
            if own := users_frame(frame):
                self.keys += islice(_keys_in_reach(own), _MOST_KEYS)

    def errors_unlike(self, other: "Watch") -> list[str]:
        """The places of errors that the other call did not have, whatever types their texts name."""

        def gist(error: BaseException | None) -> tuple[type, str]:
            return type(error), re.sub("'[^']*'", "", str(error))

        return [p for p, error in self.errors.items() if gist(error) != gist(other.errors.get(p))]

    def on_call(self, frame: FrameType, event: str, _: object) -> Callable[..., Any] | None:
        code = frame.f_code
        # Nearly every call is certopt's own.
        if code.co_filename.startswith(HOME):
            return None
        if code.co_name in _WATCHED_NAMES:
            if (package_of(frame.f_globals), code.co_name) in _HANDOVERS:
                self.note(Hazard.THREAD, frame)
            elif code.co_name in _NAN_HANDLERS and _handles_objects(frame):
                self.note(Hazard.NAN, frame)
        if self.on_users_code and is_users_code(frame):
            self.on_users_code(frame)
        # Only code that has a handler can catch anything.
        if code.co_exceptiontable and users_frame(frame) is frame:
            frame.f_trace_lines = False
            return self._in_frame
        return None

    def _in_frame(self, frame: FrameType, event: str, details: Any) -> Callable[..., Any]:
        if (
            event == "exception"
            and isinstance(details[1], _COMPLAINTS)
            and not is_own_error(details[1])
        ):
            self.errors.setdefault(place_of_frame(frame), details[1])
        return self._in_frame


def _handles_objects(frame: FrameType) -> bool:
    if package_of(frame.f_globals) in ("numpy", "pandas") and frame.f_code.co_argcount:
        subject = frame.f_locals[frame.f_code.co_varnames[0]]
        with suppress(Exception):
            items = np.asarray(subject)
            return items.dtype == object and any(type(x) is Expression for x in items.flat)
    return False


def _keys_in_reach(frame: FrameType) -> Iterator[Any]:
    code = frame.f_code
    yield from code.co_consts
    level: list[Any] = [
        *code.co_consts,
        *frame.f_locals.values(),
        *map(frame.f_globals.get, code.co_names),
    ]
    for _ in range(_TABLE_DEPTH):
        inner: list[Any] = []
        for value in level[:_MOST_KEYS]:
            # The interpreter's frame holds the method that it calls, such as a table's `get`.
            value = getattr(value, "__self__") if type(value) is BuiltinMethodType else value  # noqa: B009
            if isinstance(value, (dict, set, frozenset)):
                yield from list(islice(value, _MOST_KEYS))
            elif hasattr(type(value), "iloc"):
                yield from value.index[:_MOST_KEYS]
            if isinstance(value, (dict, list, tuple)):
                inner += islice(value.values() if isinstance(value, dict) else value, _MOST_KEYS)
            elif isinstance(own := getattr(value, "__dict__", None), Mapping):
                inner += [own[name] for name in code.co_names if name in own]
        level = inner


_current: ContextVar[Watch | None] = ContextVar("watch", default=None)
_hooking = threading.Lock()
_watches = 0


def _noting_hash(self: Expression) -> int:
    watch, caller = _current.get(), sys._getframe(1)
    if watch is not None and package_of(caller.f_globals) != "certopt":
        watch.note_key(caller)
    return object.__hash__(self)


def _count_watch(change: int) -> None:
    """Hashing in Python would slow every walk of a large model, so it is on only while needed."""
    global _watches
    with _hooking:
        _watches += change
        Expression.__hash__ = _noting_hash if _watches else object.__hash__  # type: ignore[assignment, method-assign]


@contextmanager
def watching() -> Iterator[Watch]:
    watch, earlier = Watch(), sys.gettrace()
    on_call = watch.on_call
    tokens = (
        _current.set(watch),
        on_foreign_array.set(lambda: watch.note(Hazard.CLASS, sys._getframe())),
    )
    _count_watch(1)
    if not str(getattr(earlier, "__module__", "")).startswith(_DEBUGGERS):
        sys.settrace(on_call)
    try:
        yield watch
    finally:
        watch.on_users_code = watch.on_key = None
        # An error in a trace function unsets it.
        if sys.gettrace() in (on_call, None):
            sys.settrace(earlier)
        _count_watch(-1)
        _current.reset(tokens[0])
        on_foreign_array.reset(tokens[1])
