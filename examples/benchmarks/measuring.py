"""What the benchmarks share: fresh processes, peak memory, and a line for each target."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import certopt as co

SHIFT = ("31.7", "-12.3", "54.1", "-67.9", "8.3", "-41.5", "23.9", "76.1", "-5.7", "-88.3")
_Result = TypeVar("_Result")


def peak_megabytes(who: int = resource.RUSAGE_SELF) -> float:
    status = Path("/proc/self/status")
    if who == resource.RUSAGE_SELF and status.exists():
        # On Linux, getrusage starts a new process at its parent's peak.
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(who).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def in_fresh_process(function: Callable[..., _Result], *arguments: Any) -> _Result:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def warm_up() -> None:
    """Import and compile all that a solve may need."""
    co.solve(co.benchmarks.get("keane", 2), workers=1)
    co.solve(co.benchmarks.get("eggholder", 3), workers=1)
    # So many variables under a constraint start the lifted search.
    co.minimize(lambda x: x.sum(), [(-1, 1)] * 40, constraints=lambda x: [x @ x <= 1], workers=1)


def timed(function: Callable[..., _Result], *arguments: Any, **named: Any) -> tuple[_Result, float]:
    started = time.perf_counter()
    return function(*arguments, **named), time.perf_counter() - started


class Check(NamedTuple):
    valid: bool
    steps: int
    seconds: float
    # The peak of the process that reads the file.
    megabytes: float


def measure_check(path: Path, workers: int | None) -> Check:
    verdict, seconds = timed(co.check, path, workers=workers)
    return Check(verdict.valid, sum(verdict.rules.values()), seconds, peak_megabytes())


def report(label: str, figures: str, target: str = "", met: bool = True) -> None:
    verdict = f"{'met' if met else 'MISSED'}: {target}" if target else ""
    print(f"{label:<36}{figures:<64}{verdict}".rstrip(), flush=True)
