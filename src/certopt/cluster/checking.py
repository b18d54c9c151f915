"""Checking a certificate's steps on a Dask cluster, whose workers must then be trusted."""

import json
import pickle
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, wait
from typing import Any

from certopt.checker.pool import Job, Server
from certopt.checker.reading import Invalid
from certopt.checker.subject import Subject
from certopt.cluster.link import WAIT_SECONDS, Link, in_background

_cached = threading.local()


def _answer(header: str, job: Job, lemma: int, batch: bytes) -> Any:
    if getattr(_cached, "header", None) != header:
        _cached.server, _cached.header = Server(json.loads(header)), header
    return _cached.server.answer(job, lemma, pickle.loads(batch))


class ClusterPool:
    """While the cluster has no workers, the checking is done here."""

    def __init__(self, client: Any, header: dict[str, Any], tick: Callable[[], None]) -> None:
        self._link, self._tick = Link(client), tick
        # As the result of a task, the header goes to each worker once, and again if one is lost.
        self._header = self._link.submit(str, json.dumps(header))

    def map(self, lemma: int, subject: Subject, job: Job, batches: Iterable[Any]) -> Iterator[Any]:
        pending: deque[tuple[Any, Future[Any] | None]] = deque()
        for batch in batches:
            self._tick()
            threads, future = self._link.threads(), None
            if threads:
                # Pickled here, or Dask would search every row for futures.
                remote = self._link.submit(_answer, self._header, job, lemma, pickle.dumps(batch))
                future = in_background(remote.result)
            pending.append((batch, future))
            while len(pending) > 2 * threads:
                yield self._answer(subject, job, *pending.popleft())
        while pending:
            yield self._answer(subject, job, *pending.popleft())

    def _answer(self, subject: Subject, job: Job, batch: Any, future: Future[Any] | None) -> Any:
        while future is not None and not wait([future], WAIT_SECONDS).done:
            future = future if self._link.threads() else None
        if future is not None:
            if (error := future.exception()) is None:
                return future.result()
            if isinstance(error, Invalid):
                raise error
            # Whatever else went wrong, the fault shows here too if it is the file's.
            self._link.threads()
        return job(subject, batch)

    def close(self) -> None:
        del self._header
