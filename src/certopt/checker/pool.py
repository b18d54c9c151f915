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

from certopt.checker.reading import Invalid, require
from certopt.checker.statement import Statement
from certopt.checker.subject import Subject

Job = Callable[[Subject, Any], Any]
# Makes a pool, or something with its methods, from a header and a function to call now and then.
Pools = Callable[[dict[str, Any], Callable[[], None]], Any]
_ALONE_SECONDS = 0.3
_CHUNK, _CHUNK_WORDS = 24, 100_000
_UNANSWERED = "a checking process died or answered only in part, so the proof was not checked"


class Pool:
    def __init__(self, workers: int, header: dict[str, Any], tick: Callable[[], None]) -> None:
        self._header, self._workers, self._tick = header, workers, tick
        self._alone_until = time.monotonic() + _ALONE_SECONDS
        self._processes: deque[Any] = deque()

    def map(self, lemma: int, subject: Subject, job: Job, items: Iterable[Any]) -> Iterator[Any]:
        """job(subject, item) for each item in order, with one chunk in each process at most."""
        busy: deque[tuple[Any, int]] = deque()
        for chunk in chunks(items, _CHUNK):
            self._tick()
            if self._workers < 2 or time.monotonic() < self._alone_until:
                yield from (job(subject, item) for item in chunk)
                continue
            if len(busy) == self._workers:
                yield from _receive(*busy.popleft())
            if len(self._processes) < self._workers:
                self._start()
            process = next(p for p in self._processes if all(p is not other for other, _ in busy))
            _request(process, (job, lemma, chunk))
            busy.append((process, len(chunk)))
        for process, count in busy:
            yield from _receive(process, count)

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


def chunks(items: Iterable[Any], count: int) -> Iterator[list[Any]]:
    """Lists of `count` items, or of fewer where steps have very many parameters."""
    chunk, words = [], 0
    for item in items:
        chunk.append(item)
        words += len(item[1])
        if len(chunk) == count or words > _CHUNK_WORDS:
            yield chunk
            chunk, words = [], 0
    if chunk:
        yield chunk


def complete(answers: Any, count: int) -> list[Any]:
    """A step that no answer stands for has not been checked."""
    require(isinstance(answers, list) and len(answers) == count, _UNANSWERED)
    return answers


def _send(pipe: Any, message: Any) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def _request(process: Any, message: Any) -> None:
    try:
        _send(process.stdin, message)
    except OSError:
        raise Invalid(_UNANSWERED) from None


def _receive(process: Any, count: int) -> list[Any]:
    try:
        answer = pickle.load(process.stdout)
    except (EOFError, OSError, pickle.UnpicklingError):
        raise Invalid(_UNANSWERED) from None
    if isinstance(answer, Exception):
        raise answer
    return complete(answer, count)


class Server:
    """The other end of a pool."""

    def __init__(self, header: dict[str, Any]) -> None:
        statement = Statement(header)
        self._subject = lru_cache(1)(lambda lemma: Subject(statement, header["lemmas"][lemma]))

    def answer(self, job: Job, lemma: int, chunk: list[Any]) -> list[Any]:
        return [job(self._subject(lemma), item) for item in chunk]


def serve() -> None:
    with suppress(EOFError, KeyboardInterrupt, BrokenPipeError):
        server = Server(pickle.load(sys.stdin.buffer))
        while True:
            request = pickle.load(sys.stdin.buffer)
            try:
                _send(sys.stdout.buffer, server.answer(*request))
            except Exception as failure:
                _send(sys.stdout.buffer, failure)
