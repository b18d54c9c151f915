"""One dense problem, solved on threads, with checkpoints, under a memory limit, and on Dask.

    python examples/benchmarks/long_runs.py [N]

N is the number of variables. The default, 14, takes a minute or two on one thread.
"""

import os
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from measuring import in_fresh_process, peak_megabytes, report, timed, warm_up

import certopt as co

MEMORY_LIMIT = 100e6


def dense(n: int) -> co.Problem:
    """The last term couples every pair of variables, so no decomposition helps."""
    x = co.variables("x", n, -5, 5)
    waves = sum(co.sin((2 + i / 4) * x[i] + i) * x[i] / 3 for i in range(n))
    return co.Problem(waves + co.cos(sum((1 + i % 3) * x[i] for i in range(n))))


def measure(n: int, options: dict[str, Any]) -> tuple[co.Result, float, float, float]:
    """The result, its seconds, the megabytes above the idle process, and the processor's seconds."""
    warm_up()
    idle, used = peak_megabytes(), time.process_time()
    result, seconds = timed(co.solve, dense(n), **options)
    assert result.success, result
    return result, seconds, peak_megabytes() - idle, time.process_time() - used


def processor_seconds_on_one_core(n: int, checkpoint: Path | None) -> float:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    return measure(n, {"workers": 1, "checkpoint": checkpoint})[3]


def report_checkpoints(n: int, folder: Path) -> None:
    """A machine's speed drifts by more than the cost, so the two runs share one core at one time.

    That hides the waits for the disk, which a third run measures alone.
    """
    with ThreadPoolExecutor(2) as pool:
        plain, saving = pool.map(
            lambda path: in_fresh_process(processor_seconds_on_one_core, n, path),
            (None, folder / "shared"),
        )
    options = {"workers": 1, "checkpoint": folder / "alone"}
    _, seconds, _, used = in_fresh_process(measure, n, options)
    cost = saving / plain * seconds / used - 1
    figures = f"{cost:+.1%} time, of which {seconds / used - 1:.1%} waiting"
    report("with checkpoints", figures, "5%", cost <= 0.05)


def on_cluster(n: int, workers: int) -> tuple[co.Result, float, float, float]:
    from distributed import Client, LocalCluster

    settings = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=workers, **settings) as cluster, Client(cluster) as client:
        co.solve(dense(10), workers=client)  # loads the kernels on the workers
        return measure(n, {"workers": client})


def main(n: int) -> None:
    result, one, megabytes, _ = in_fresh_process(measure, n, {"workers": 1})
    report(
        "one thread", f"{one:.1f} s, {result.stats.boxes:,} boxes, {megabytes:.0f} MB above idle"
    )
    two = in_fresh_process(measure, n, {"workers": 2})[1]
    report("two threads", f"{two:.1f} s, {one / two:.2f}× one", "1.7×", one / two >= 1.7)
    with tempfile.TemporaryDirectory() as folder:
        report_checkpoints(n, Path(folder))
        for label, path in (("", None), (", with a certificate", Path(folder, "cert"))):
            options = {"memory_limit": MEMORY_LIMIT, "certificate": path, "workers": 2}
            _, seconds, megabytes, _ = in_fresh_process(measure, n, options)
            figures = f"{megabytes:.0f} MB above idle, {seconds / two:.2f}× the time"
            report(f"limit 100 MB{label}", figures, "120 MB", megabytes <= 1.2 * MEMORY_LIMIT / 1e6)
    alone = on_cluster(n, 1)[1]
    result, pair, _, used = on_cluster(n, 2)
    figures = f"{pair:.1f} s, {alone / pair:.2f}× one worker ({alone:.1f} s)"
    report("two Dask workers", figures, "1.5×", alone / pair >= 1.5)
    tasks = result.stats.tasks
    figures = f"{2 * pair / tasks:.2f} s, {result.stats.task_bytes / tasks / 1e3:.0f} kB back"
    report(f"each of {tasks} tasks", f"{figures}, {1e3 * used / tasks:.0f} ms of the coordinator")


if __name__ == "__main__":
    if not "".join(sys.argv[1:2] or "0").isdigit():
        sys.exit(__doc__)
    main(int(sys.argv[1]) if sys.argv[1:] else 14)
