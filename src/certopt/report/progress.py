"""One line on standard error that is rewritten as work goes on."""

import shutil
import sys
import time

_INTERVAL = 0.2


def _is_watched() -> bool:
    """Whether standard error is a terminal or a notebook, both of which can rewrite a line."""
    stream = sys.stderr
    return stream is not None and (
        stream.isatty() or type(stream).__module__.startswith("ipykernel")
    )


class LiveLine:
    def __init__(self, wanted: bool | None) -> None:
        """With None, the line shows only where someone is watching."""
        self._shown = _is_watched() if wanted is None else wanted
        self._next = time.monotonic() + (0 if wanted else _INTERVAL)
        self._width = 0

    @property
    def due(self) -> bool:
        return self._shown and time.monotonic() >= self._next

    def show(self, text: str) -> None:
        self._next = time.monotonic() + _INTERVAL
        text = text[: shutil.get_terminal_size((120, 24)).columns - 1]
        print("\r" + text.ljust(self._width), end="", file=sys.stderr, flush=True)
        self._width = len(text)

    def clear(self) -> None:
        if self._width:
            print("\r" + " " * self._width, end="\r", file=sys.stderr, flush=True)
            self._width = 0
