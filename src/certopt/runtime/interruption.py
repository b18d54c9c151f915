"""Turning signals into requests, so that a run stops between steps with its bounds intact."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def stop_requests(on_termination: bool = False) -> Iterator[threading.Event]:
    """An event that Ctrl-C sets, and SIGTERM if asked. A second Ctrl-C raises KeyboardInterrupt.

    A handler that the program installed itself is left alone.
    """
    requested = threading.Event()

    def on_signal(number: int, _: object) -> None:
        if requested.is_set() and number == signal.SIGINT:
            raise KeyboardInterrupt
        requested.set()

    defaults: dict[signal.Signals, Any] = {signal.SIGINT: signal.default_int_handler}
    if on_termination:
        defaults[signal.SIGTERM] = signal.SIG_DFL
    is_main = threading.current_thread() is threading.main_thread()
    ours = [
        number
        for number, usual in defaults.items()
        if is_main and signal.getsignal(number) == usual
    ]
    for number in ours:
        signal.signal(number, on_signal)
    try:
        yield requested
    finally:
        for number in ours:
            signal.signal(number, defaults[number])
