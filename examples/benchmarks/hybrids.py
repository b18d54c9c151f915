"""Time both hybrids on the paper's five functions in 2-D, shifted, on each engine.

python examples/benchmarks/hybrids.py [fast] [mpmath]
"""

import itertools
import sys

import certopt as co

FUNCTIONS = ("sphere", "rosenbrock", "rastrigin", "griewank", "schaffer-f6")
SHIFT = ("31.7", "-12.3")
TARGET_SECONDS = {"fast": 10, "mpmath": 60}


def main(engines: list[str]) -> int:
    line = "{:<8}{:<8}{:<13}{:<12}{:>8}{:>12}{:>9}{:>8}  {}".format
    print(
        line(
            "engine", "method", "function", "status", "boxes", "iterations", "seconds", "target", ""
        )
    )
    missed = 0
    for engine, method, name in itertools.product(engines, ("bb-pso", "pso-bb"), FUNCTIONS):
        problem, target = co.benchmarks.get(name, 2, SHIFT), TARGET_SECONDS[engine]
        result = co.minimize(problem, method=method, engine=engine, time_limit=2 * target)
        stats = result.stats
        met = result.success and stats.seconds <= target
        missed += not met
        work = stats.boxes, stats.get("iterations", 0), f"{stats.seconds:.2f}"
        print(line(engine, method, name, result.status, *work, target, "met" if met else "MISSED"))
    return 1 if missed else 0


if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(TARGET_SECONDS):
        sys.exit(__doc__)
    sys.exit(main(sys.argv[1:] or list(TARGET_SECONDS)))
