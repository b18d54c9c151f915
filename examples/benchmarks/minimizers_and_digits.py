"""Time and memory for all minimizers, and for many digits.

    python examples/benchmarks/minimizers_and_digits.py

Each case runs in a fresh process, on one thread, after a small solve has loaded the kernels.
"""

import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import certopt as co

MEGABYTES = 500
# A label, the benchmark and its size, the options, the unique minimizers expected, and the seconds allowed.
CASES = [
    ("Shubert, 3-D, all minimizers", "shubert", 3, {"all_minimizers": True}, 81, 10),
    ("SIAM 4, 100 digits", "siam-4", 2, {"atol": "1e-100"}, 0, 2),
    ("SIAM 4, 1,000 digits", "siam-4", 2, {"atol": "1e-1000"}, 0, 10),
]


def measure(name: str, n: int, options: dict) -> tuple[str, int, int, float, float]:
    co.minimize("sin(3*x) + x^2/10", {"x": (-5, 5)}, workers=1)
    started = time.perf_counter()
    result = co.solve(co.benchmarks.get(name, n), workers=1, **options)
    seconds = time.perf_counter() - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    unique = sum(minimizer.unique for minimizer in result.minimizers)
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    return result.status, result.stats.boxes, unique, seconds, megabytes


def in_fresh_process(*arguments: object) -> tuple[str, int, int, float, float]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure, *arguments).result()


def main() -> int:
    # Any compilation happens here, so that its memory counts against no case.
    in_fresh_process("himmelblau", 2, {})
    print(f"{'case':<30}{'status':<11}{'boxes':>8}{'unique':>8}{'s':>7}{'limit':>7}{'MB':>6}")
    missed = 0
    for label, name, n, options, expected, allowed in CASES:
        status, boxes, unique, seconds, megabytes = in_fresh_process(name, n, options)
        met = (status, unique) == ("certified", expected)
        met = met and seconds <= allowed and megabytes <= MEGABYTES
        missed += not met
        print(
            f"{label:<30}{status:<11}{boxes:>8,}{unique:>8}{seconds:>7.2f}{allowed:>7}"
            f"{megabytes:>6.0f}  {'met' if met else 'MISSED'}"
        )
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
