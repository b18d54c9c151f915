"""Checking a certificate's obligations on a Dask cluster, whose workers must then be trusted."""

import json
import pickle
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, wait
from typing import Any

from certopt.checker.pool import Job, Server, chunks, complete
from certopt.checker.reading import Invalid
from certopt.checker.subject import Subject
from certopt.cluster.link import WAIT_SECONDS, Link, in_background

_CHUNK = 400
_cached = threading.local()


def _answer(header: str, job: Job, lemma: int, chunk: bytes) -> list[Any]:
    if getattr(_cached, "header", None) != header:
        _cached.server, _cached.header = Server(json.loads(header)), header
    return _cached.server.answer(job, lemma, pickle.loads(chunk))


class ClusterPool:
    """While the cluster has no workers, the checking is done here."""

    def __init__(self, client: Any, header: dict[str, Any], tick: Callable[[], None]) -> None:
        self._link, self._tick = Link(client), tick
        # As the result of a task, the header goes to each worker once, and again if one is lost.
        self._header = self._link.submit(str, json.dumps(header))

    def map(self, lemma: int, subject: Subject, job: Job, items: Iterable[Any]) -> Iterator[Any]:
        pending: deque[tuple[list[Any], Future[Any] | None]] = deque()
        for chunk in chunks(items, _CHUNK):
            self._tick()
            threads, future = self._link.threads(), None
            if threads:
                # Pickled here, or Dask would search every item for futures.
                remote = self._link.submit(_answer, self._header, job, lemma, pickle.dumps(chunk))
                future = in_background(remote.result)
            pending.append((chunk, future))
            while len(pending) > 2 * threads:
                yield from self._answers(subject, job, *pending.popleft())
        while pending:
            yield from self._answers(subject, job, *pending.popleft())

    def _answers(
        self, subject: Subject, job: Job, chunk: list[Any], future: Future[Any] | None
    ) -> list[Any]:
        while future is not None and not wait([future], WAIT_SECONDS).done:
            future = future if self._link.threads() else None
        if future is not None:
            if (error := future.exception()) is None:
                return complete(future.result(), len(chunk))
            if isinstance(error, Invalid):
                raise error
            # Whatever else went wrong, the fault shows here too if it is the file's.
            self._link.threads()
        return [job(subject, item) for item in chunk]

    def close(self) -> None:
        del self._header
