"""Calls to a Dask scheduler that never hold up a run, whatever becomes of the cluster."""

import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from threading import Thread
from typing import Any, TypeVar

from certopt.runtime.errors import CertoptError

_Value = TypeVar("_Value")
WAIT_SECONDS = 0.05
# Between questions to the scheduler; for its first answer; and until silence means that it is lost.
_ASKING_SECONDS, _FIRST_SECONDS, _SILENT_SECONDS = 1.0, 1.0, 60.0


class ClusterLost(OSError):
    def __init__(self, cause: object) -> None:
        named = f"{type(cause).__name__}: {cause}" if isinstance(cause, BaseException) else cause
        super().__init__(0, f"the Dask cluster failed ({named})")


def in_background(call: Callable[[], _Value]) -> Future[_Value]:
    """Dask's own timeout would leave a transfer running behind each poll, so a thread waits instead."""
    future: Future[_Value] = Future()

    def run() -> None:
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)

    Thread(target=run, daemon=True).start()
    return future


class Link:
    """Its methods raise `ClusterLost` once the scheduler is gone."""

    def __init__(self, client: Any) -> None:
        if getattr(client, "status", "running") != "running":
            raise CertoptError("the Dask client given as workers is closed")
        self._client, self._threads = client, 0
        self._ask()
        wait([self._answer], _FIRST_SECONDS)

    def _ask(self) -> None:
        self._answer, self._asked = in_background(self._client.nthreads), time.monotonic()

    def threads(self) -> int:
        """Of all workers, when the scheduler last said."""
        waited = time.monotonic() - self._asked
        if getattr(self._client, "status", "running") != "running":
            raise ClusterLost("its scheduler is lost")
        if self._answer.done():
            if error := self._answer.exception():
                raise ClusterLost(error)
            self._threads = sum(self._answer.result().values())
            if waited > _ASKING_SECONDS:
                self._ask()
        elif waited > _SILENT_SECONDS:
            raise ClusterLost("its scheduler does not answer")
        return self._threads

    def submit(self, function: Callable[..., Any], *args: Any, **options: Any) -> Any:
        """Dask's own future."""
        try:
            return self._client.submit(function, *args, pure=False, **options)
        except Exception as error:
            raise ClusterLost(error) from error
