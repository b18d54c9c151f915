"""Checking a certificate's obligations on a Dask cluster, whose workers must then be trusted."""

import json
import pickle
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any

from certopt.checker.pool import Job, Server
from certopt.checker.subject import Subject
from certopt.cluster import thread_count

_CHUNK = 400
_cached = threading.local()


def _answer(header: str, job: Job, lemma: int, chunk: bytes) -> list[Any]:
    if getattr(_cached, "header", None) != header:
        _cached.server, _cached.header = Server(json.loads(header)), header
    return _cached.server.answer(job, lemma, pickle.loads(chunk))


class ClusterPool:
    def __init__(self, client: Any, header: dict[str, Any], tick: Callable[[], None]) -> None:
        self._client, self._tick = client, tick
        # As the result of a task, the header goes to each worker once, and again if one is lost.
        self._header = client.submit(str, json.dumps(header), pure=False)
        self._window = 2 * thread_count(client)

    def map(self, lemma: int, subject: Subject, job: Job, items: Iterable[Any]) -> Iterator[Any]:
        items = iter(items)
        pending: deque[Any] = deque()
        while chunk := list(islice(items, _CHUNK)):
            self._tick()
            # Pickled here, or Dask would search every item for futures.
            arguments = self._header, job, lemma, pickle.dumps(chunk)
            pending.append(self._client.submit(_answer, *arguments, pure=False))
            if len(pending) > self._window:
                yield from pending.popleft().result()
        while pending:
            yield from pending.popleft().result()

    def close(self) -> None:
        del self._header
