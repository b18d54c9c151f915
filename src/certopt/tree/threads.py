"""The threads of one run."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from certopt.runtime.environment import require_ieee_defaults

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def _guarded(job: Callable[[_Item], _Result], item: _Item) -> _Result:
    require_ieee_defaults()
    with np.errstate(all="ignore"):
        return job(item)


class Threads:
    """They start when first needed."""

    def __init__(self, workers: int = 1) -> None:
        self.workers = workers
        self._pool: ThreadPoolExecutor | None = None

    def map(self, job: Callable[[_Item], _Result], items: Sequence[_Item]) -> list[_Result]:
        """The results in order."""
        if self.workers > 1 and len(items) > 1:
            return self.start(job, items)()
        return [_guarded(job, item) for item in items]

    def start(
        self, job: Callable[[_Item], _Result], items: Sequence[_Item]
    ) -> Callable[[], list[_Result]]:
        """Hand the items to the threads. Returns a function that waits for the results."""
        self._pool = self._pool or ThreadPoolExecutor(self.workers, "certopt")
        futures = [self._pool.submit(_guarded, job, item) for item in items]
        return lambda: [future.result() for future in futures]

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)
