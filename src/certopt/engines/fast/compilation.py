"""Compiling an entry point once, and finding it in Numba's cache ever after."""

import hashlib
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import event

_PACKAGE = Path(__file__).parents[2]
_SOURCES = (
    "engines/fast/**/*.py",
    "engines/tape.py",
    "primitives/*.py",
    "reference/decorations.py",
    "relaxations/simplex.py",
)
_NO_CACHE = "certopt: no folder can hold the compiled kernels; set NUMBA_CACHE_DIR to keep them"


@cache
def _source_digest(sources: tuple[str, ...] = _SOURCES) -> str:
    """Of all that compiled code is made from. Numba itself watches only the entry point's file."""
    files = sorted(file for pattern in sources for file in _PACKAGE.glob(pattern))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:16]


class _Notice(event.Listener):
    """Says, once, why the first run is slow."""

    shown = threading.Event()

    def on_start(self, _: object) -> None:
        if not self.shown.is_set():
            self.shown.set()
            print(
                "certopt: compiling the interval kernels (once; they are cached)", file=sys.stderr
            )

    def on_end(self, _: object) -> None:
        pass


@contextmanager
def _compilation_on() -> Iterator[None]:
    """NUMBA_DISABLE_JIT is for debugging one's own code. The kernels exist only in compiled form."""
    config: Any = numba.config
    disabled, config.DISABLE_JIT = config.DISABLE_JIT, 0
    try:
        yield
    finally:
        config.DISABLE_JIT = disabled


@_compilation_on()
def helper(function: Callable[..., Any], **options: Any) -> Any:
    """Compile a function that only compiled code calls, and that allocates nothing."""
    private = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return numba.njit(function, error_model="numpy", **private, **options)


def _adapt_cache(dispatcher: Any) -> None:
    """Before it reads its cache, Numba imports all that it could compile, scipy.linalg included.

    That is a third of the command's start-up, and code that allocates nothing needs none of it.
    """
    store = getattr(dispatcher, "_cache", None)
    load = getattr(store, "_load_overload", None)
    if store is None or load is None:
        return

    def load_or_discard(*key: Any) -> Any:
        try:
            return load(*key)
        except Exception:
            # Unpickling a damaged file can raise anything. With a fresh index, Numba compiles again.
            with suppress(OSError):
                store.flush()
            return None

    def save_if_possible(*entry: Any, save: Any = store.save_overload) -> None:
        try:
            save(*entry)
        except Exception:
            print(_NO_CACHE, file=sys.stderr)

    store.load_overload, store.save_overload = load_or_discard, save_if_possible


def compiled(
    signature: str, sources: tuple[str, ...] = _SOURCES
) -> Callable[[Callable[..., Any]], Any]:
    """Compile now, for one signature. Calls release the interpreter lock, and may not allocate.

    Where the install is read-only, Numba keeps its cache in the user's cache folder.
    """

    @_compilation_on()
    def decorate(function: Callable[..., Any]) -> Any:
        function.__qualname__ += "_" + _source_digest(sources)
        dispatcher = numba.njit(
            function, nogil=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=False
        )
        try:
            dispatcher.enable_caching()
            _adapt_cache(dispatcher)
        except RuntimeError:
            print(_NO_CACHE, file=sys.stderr)
        with event.install_listener("numba:compile", _Notice()):
            dispatcher.compile(signature)
        dispatcher.disable_compile()
        return dispatcher

    return decorate
