"""Private. Spreading a search, or a check, over a Dask cluster."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from certopt.runtime.errors import CertoptError

_CONNECT_SECONDS, _CLOSE_SECONDS = 10, 2


def is_client(workers: object) -> bool:
    return all(hasattr(workers, name) for name in ("submit", "nthreads", "scheduler_info"))


@contextmanager
def connection(address: str | None) -> Iterator[Any]:
    """A client of the scheduler at this address, or None if there is no address."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise CertoptError(
            "--scheduler needs Dask: install certopt with its extra `distributed`"
        ) from None
    # Dask logs a traceback for each call to a lost scheduler. The command says it once, in words.
    for name in ("distributed", "distributed.client", "tornado", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise CertoptError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    try:
        yield client
    finally:
        # A scheduler that is lost must not cost the result, which is in hand by now.
        with suppress(Exception):
            client.close(timeout=_CLOSE_SECONDS)
