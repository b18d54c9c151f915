"""Giving up on building large graphs and tapes, which can take seconds, when a run is halted."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_halted: ContextVar[Callable[[], bool]] = ContextVar("halted", default=lambda: False)


class _Abandoned(BaseException):
    pass


@contextmanager
def abandonable(halted: Callable[[], bool]) -> Iterator[None]:
    """The block may end silently at any walk of a graph. So it must never hold a search's boxes."""
    token = _halted.set(halted)
    try:
        yield
    except _Abandoned:
        pass
    finally:
        _halted.reset(token)


def pause() -> None:
    if _halted.get()():
        raise _Abandoned
