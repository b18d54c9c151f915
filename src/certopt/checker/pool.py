"""Spreading calls over processes, each of which rebuilds the statement from the header.

These are plain subprocesses, because multiprocessing would run the user's script again in each.
Pickle carries only this program's own values between its own processes, never a file's bytes.
"""

import os
import pickle
import subprocess
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from typing import Any

from certopt.checker.reading import Invalid
from certopt.checker.statement import Statement
from certopt.checker.subject import Subject

Job = Callable[[Subject, Any], Any]
# Makes a pool, or something with its methods, from a header and a function to call now and then.
Pools = Callable[[dict[str, Any], Callable[[], None]], Any]
# About what another process needs to start, to import NumPy and to read the header.
_ALONE_SECONDS = 0.5
_UNANSWERED = "a checking process died or answered only in part, so the proof was not checked"


class Pool:
    def __init__(self, workers: int, header: dict[str, Any], tick: Callable[[], None]) -> None:
        self._header, self._workers, self._tick = header, workers, tick
        self._alone_until = time.monotonic() + _ALONE_SECONDS
        self._processes: deque[Any] = deque()

    def map(self, lemma: int, subject: Subject, job: Job, batches: Iterable[Any]) -> Iterator[Any]:
        """job(subject, batch) for each batch in order, with one in each process at most."""
        busy: deque[Any] = deque()
        for batch in batches:
            self._tick()
            if self._workers < 2 or time.monotonic() < self._alone_until:
                yield job(subject, batch)
                continue
            if len(busy) == self._workers:
                yield _receive(busy.popleft())
            if len(self._processes) < self._workers:
                self._start()
            busy.append(next(p for p in self._processes if p not in busy))
            _request(busy[-1], (job, lemma, batch))
        yield from map(_receive, busy)

    def _start(self) -> None:
        command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        pipe = subprocess.PIPE
        process = subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment)
        self._processes.appendleft(process)
        _request(process, self._header)

    def close(self) -> None:
        for process in self._processes:
            process.kill()
            with suppress(OSError):
                process.communicate()


def _send(pipe: Any, message: Any) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def _request(process: Any, message: Any) -> None:
    try:
        _send(process.stdin, message)
    except OSError:
        raise Invalid(_UNANSWERED) from None


def _receive(process: Any) -> Any:
    """A step that no whole answer stands for has not been checked."""
    try:
        answer = pickle.load(process.stdout)
    except (EOFError, OSError, pickle.UnpicklingError):
        raise Invalid(_UNANSWERED) from None
    if isinstance(answer, Exception):
        raise answer
    return answer


class Server:
    """The other end of a pool."""

    def __init__(self, header: dict[str, Any]) -> None:
        statement = Statement(header)
        self._subject = lru_cache(1)(lambda lemma: Subject(statement, header["lemmas"][lemma]))

    def answer(self, job: Job, lemma: int, batch: Any) -> Any:
        return job(self._subject(lemma), batch)


def serve() -> None:
    with suppress(EOFError, KeyboardInterrupt, BrokenPipeError):
        server = Server(pickle.load(sys.stdin.buffer))
        while True:
            request = pickle.load(sys.stdin.buffer)
            try:
                _send(sys.stdout.buffer, server.answer(*request))
            except Exception as failure:
                _send(sys.stdout.buffer, failure)
