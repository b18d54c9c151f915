import threading
from contextlib import nullcontext

import pytest


@pytest.fixture
def stop(monkeypatch):
    """An event that stops a solve, as Ctrl-C would."""
    requested = threading.Event()
    monkeypatch.setattr("certopt.solving.solve.stop_requests", lambda **_: nullcontext(requested))
    return requested
