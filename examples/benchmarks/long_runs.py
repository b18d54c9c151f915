"""One dense problem, solved on threads, with checkpoints, under a memory limit, and on Dask.

    python examples/benchmarks/long_runs.py [N]

N is the number of variables. The default, 14, takes a minute or two on one thread, and a
quarter of an hour in all.
"""

import os
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from measuring import in_fresh_process, peak_megabytes, report, warm_up
from turns import Timed, in_turns

import certopt as co

MEMORY_LIMIT = 100e6


def dense(n: int) -> co.Problem:
    """The last term couples every pair of variables, so no decomposition helps."""
    x = co.variables("x", n, -5, 5)
    waves = sum(co.sin((2 + i / 4) * x[i] + i) * x[i] / 3 for i in range(n))
    return co.Problem(waves + co.cos(sum((1 + i % 3) * x[i] for i in range(n))))


class Run(NamedTuple):
    result: co.Result
    # Above the idle process.
    megabytes: float
    processor_seconds: float


def measure(n: int, **options: Any) -> Timed:
    warm_up()
    idle, used, started = peak_megabytes(), time.process_time(), time.monotonic()
    result = co.solve(dense(n), **options)
    assert result.success, result
    run = Run(result, peak_megabytes() - idle, time.process_time() - used)
    return run, started, time.monotonic()


def on_one_core(n: int, checkpoint: Path | None) -> Run:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    return measure(n, workers=1, checkpoint=checkpoint)[0]


def on_cluster(n: int, workers: int) -> Timed:
    from distributed import Client, LocalCluster

    settings = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    # Even with no dashboard the scheduler opens a port, and two clusters would want the same.
    settings["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=workers, **settings) as cluster, Client(cluster) as client:
        co.solve(dense(10), workers=client)  # loads the kernels on the workers
        return measure(n, workers=client)


def report_threads_and_memory(n: int, folder: Path) -> None:
    limited = partial(measure, n, workers=2, memory_limit=MEMORY_LIMIT)
    (run, one), (_, two), *held = in_turns(
        (partial(measure, n, workers=1), 2),
        (partial(measure, n, workers=2), 1),
        (limited, 2),
        (partial(limited, certificate=folder / "cert"), 2),
    )
    boxes = run.result.stats.boxes
    report("one thread", f"{one:.1f} s, {boxes:,} boxes, {run.megabytes:.0f} MB above idle")
    report("two threads", f"{two:.1f} s, {one / two:.2f}× one", "1.7×", one / two >= 1.7)
    for label, (run, seconds) in zip(("", ", with a certificate"), held, strict=True):
        figures = f"{run.megabytes:.0f} MB above idle, {seconds / two:.2f}× the time"
        report(f"limit 100 MB{label}", figures, "120 MB", run.megabytes <= 1.2 * MEMORY_LIMIT / 1e6)


def report_checkpoints(n: int, folder: Path) -> None:
    """Pauses would make saves look slow, and so rare. Instead two runs share one core at one time.

    That hides the waits for the disk, which a third run measures alone.
    """
    with ThreadPoolExecutor(2) as pool:
        plain, saving = pool.map(partial(in_fresh_process, on_one_core, n), (None, folder / "a"))
    alone, started, ended = in_fresh_process(
        partial(measure, n, workers=1, checkpoint=folder / "b")
    )
    waiting = (ended - started) / alone.processor_seconds - 1
    cost = saving.processor_seconds / plain.processor_seconds * (1 + waiting) - 1
    boxes = saving.result.stats.boxes / plain.result.stats.boxes - 1
    figures = f"{cost:+.1%} time with {waiting:.1%} of waiting, {boxes:+.1%} boxes"
    report("with checkpoints", figures, "5%", cost <= 0.05)


def report_cluster(n: int) -> None:
    (_, one), (run, two) = in_turns((partial(on_cluster, n, 1), 2), (partial(on_cluster, n, 2), 1))
    figures = f"{two:.1f} s, {one / two:.2f}× one worker ({one:.1f} s)"
    report("two Dask workers", figures, "1.5×", one / two >= 1.5)
    tasks, used = run.result.stats.tasks, run.processor_seconds
    figures = f"{2 * two / tasks:.2f} s, {run.result.stats.task_bytes / tasks / 1e3:.0f} kB back"
    report(f"each of {tasks} tasks", f"{figures}, {1e3 * used / tasks:.0f} ms of the coordinator")


def main(n: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        report_threads_and_memory(n, Path(folder))
        report_checkpoints(n, Path(folder))
    report_cluster(n)


if __name__ == "__main__":
    if not "".join(sys.argv[1:2] or "0").isdigit():
        sys.exit(__doc__)
    main(int(sys.argv[1]) if sys.argv[1:] else 14)
