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
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import lru_cache
from queue import SimpleQueue
from typing import Any

from certopt.checker.reading import Invalid
from certopt.checker.statement import Statement
from certopt.checker.subject import Subject

Job = Callable[[Subject, Any], Any]
# Makes a pool, or something with its methods, from a header and a function to call now and then.
Pools = Callable[[dict[str, Any], Callable[[], None]], Any]
# About twice what another process needs to start, to import NumPy and to read the header.
_ALONE_SECONDS = 1.0
# Batches for each process, so that one slow batch does not leave the others idle.
_AHEAD = 4
_UNANSWERED = "a checking process died or answered only in part, so the proof was not checked"


class Pool:
    """Threads only carry batches to whichever process is idle, and wait for its answer."""

    def __init__(self, workers: int, header: dict[str, Any], tick: Callable[[], None]) -> None:
        self._header, self._workers, self._tick = header, workers, tick
        self._alone_until = time.monotonic() + _ALONE_SECONDS
        self._processes: list[Any] = []
        self._idle: SimpleQueue[Any] = SimpleQueue()
        self._threads = ThreadPoolExecutor(workers)

    def map(self, lemma: int, subject: Subject, job: Job, batches: Iterable[Any]) -> Iterator[Any]:
        """job(subject, batch) for each batch in order."""
        pending: deque[Future[Any]] = deque()
        for batch in batches:
            self._tick()
            if self._workers < 2 or time.monotonic() < self._alone_until:
                yield job(subject, batch)
                continue
            if len(self._processes) < min(self._workers, len(pending) + 1):
                self._start()
            pending.append(self._threads.submit(self._ask, (job, lemma, batch)))
            if len(pending) > _AHEAD * self._workers:
                yield pending.popleft().result()
        yield from (future.result() for future in pending)

    def _start(self) -> None:
        command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        pipe = subprocess.PIPE
        process = subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment)
        self._processes.append(process)
        _request(process, self._header)
        self._idle.put(process)

    def _ask(self, message: Any) -> Any:
        process = self._idle.get()
        try:
            _request(process, message)
            return _receive(process)
        finally:
            self._idle.put(process)

    def close(self) -> None:
        for process in self._processes:
            process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._processes:
            with suppress(OSError):
                process.communicate()


def _send(pipe: Any, message: Any) -> None:
    # In one write, because after each a thread must wait for the interpreter's lock.
    pipe.write(pickle.dumps(message))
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
