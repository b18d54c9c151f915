"""Giving up on large graphs, tapes and proofs of feasibility when a run is halted."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_halted: ContextVar[Callable[[], bool]] = ContextVar("halted", default=lambda: False)


class _Abandoned(BaseException):
    pass


@contextmanager
def abandonable(halted: Callable[[], bool]) -> Iterator[None]:
    """The block may end silently at any `pause`. So it must never hold a search's boxes."""
    token = _halted.set(halted)
    try:
        yield
    except _Abandoned:
        pass
    finally:
        _halted.reset(token)


def is_halted() -> bool:
    """Always false outside an abandonable block."""
    return _halted.get()()


def pause() -> None:
    if is_halted():
        raise _Abandoned
