"""Time both hybrids on the paper's five functions in 2-D, shifted, on each engine.

python examples/benchmarks/hybrids.py [fast] [mpmath]
"""

import itertools
import sys

from measuring import SHIFT, report

import certopt as co

FUNCTIONS = ("sphere", "rosenbrock", "rastrigin", "griewank", "schaffer-f6")
TARGET_SECONDS = {"fast": 10, "mpmath": 60}


def main(engines: list[str]) -> None:
    for engine, method, name in itertools.product(engines, ("bb-pso", "pso-bb"), FUNCTIONS):
        problem, target = co.benchmarks.get(name, 2, SHIFT[:2]), TARGET_SECONDS[engine]
        result = co.minimize(problem, method=method, engine=engine, time_limit=2 * target)
        seconds, boxes = result.stats.seconds, result.stats.boxes
        figures = f"{seconds:.2f} s, {result.status}, {boxes:,} boxes"
        report(
            f"{engine} {method} {name}",
            figures,
            f"{target} s",
            result.success and seconds <= target,
        )


if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(TARGET_SECONDS):
        sys.exit(__doc__)
    main(sys.argv[1:] or list(TARGET_SECONDS))
