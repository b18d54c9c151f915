"""Timing long runs against each other on a machine whose speed drifts: they take turns."""

import multiprocessing
import os
import signal
import time
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor, wait
from contextlib import ExitStack, suppress
from typing import Any

# What a run found, and when its timed part began and ended by `time.monotonic`.
Timed = tuple[Any, float, float]


def _signal(group: int, number: int) -> None:
    with suppress(ProcessLookupError):
        os.killpg(group, number)


def in_turns(*runs: tuple[Callable[[], Timed], float]) -> list[tuple[Any, float]]:
    """Each run, with all its processes, has the machine for its given seconds and is then paused.

    Returns what each found, and the seconds of its timed part in which it was not paused.
    """
    started: list[tuple[Future[Timed], int, float, list[tuple[float, float]]]] = []
    with ExitStack() as stack:
        for function, seconds in runs:
            pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), os.setsid)
            group = stack.enter_context(pool).submit(os.getpid).result()
            stack.push(lambda error, *_, group=group: _signal(group, _last_signal(error)))
            _signal(group, signal.SIGSTOP)
            started.append((pool.submit(function), group, seconds, []))
        while waiting := [run for run in started if not run[0].done()]:
            for future, group, seconds, turns in waiting:
                begun = time.monotonic()
                _signal(group, signal.SIGCONT)
                wait([future], seconds)
                _signal(group, signal.SIGSTOP)
                turns.append((begun, time.monotonic()))
    return [_unpaused(future.result(), turns) for future, _, _, turns in started]


def _last_signal(error: object) -> int:
    """A group of its own does not hear Ctrl-C, and must not be left paused."""
    return signal.SIGKILL if error else signal.SIGCONT


def _unpaused(timed: Timed, turns: list[tuple[float, float]]) -> tuple[Any, float]:
    found, first, last = timed
    return found, sum(max(0, min(end, last) - max(start, first)) for start, end in turns)
