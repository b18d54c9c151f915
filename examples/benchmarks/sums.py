"""Large sums of small terms, at atol=1e-6, on all cores.

    python examples/benchmarks/sums.py [--records]

With --records: solves the Eggholder and Rana problems of docs/large-sums.md, and checks each proof.
"""

import random
import sys
import tempfile
from pathlib import Path

from measuring import in_fresh_process, peak_megabytes, report, timed, warm_up

import certopt as co

MEGABYTES = 2000
# The problem, its size, and the seconds allowed.
TARGETS = [("eggholder", 10, 1), ("rana", 7, 1), ("eggholder", 100, 60), ("rana", 50, 60)]
TARGETS += [("michalewicz", 75, 2), ("rastrigin", 1000, 2), ("rosenbrock", 100, 5)]
TARGETS += [("chain", 50, 20), ("chain", 500, None), ("tree", 50, 20), ("ring", 12, 20)]
RECORDS = [("eggholder", n) for n in (10, 20, 100, 1000)] + [("rana", n) for n in (7, 50, 200)]


def random_sum(shape: str, n: int, seed: int) -> co.Problem:
    """Each edge of a chain, a tree or a ring has a multimodal term of its own."""
    generator, x = random.Random(seed), co.variables("x", n, -5, 5)
    edges = [(generator.randrange(i) if shape == "tree" else i - 1, i) for i in range(1, n)]
    total = 0
    for i, j in edges + [(n - 1, 0)] * (shape == "ring"):
        a, b, c, d, e = (generator.uniform(0.5, 3) for _ in range(5))
        wave = co.sin(a * x[i] + b * x[j] + c) * co.cos(d * x[i] - x[j])
        total += e * wave + (x[i] - c * x[j] / 3) ** 2 / 20
    return co.Problem(total)


def make(name: str, n: int, seed: int) -> co.Problem:
    if name in ("chain", "tree", "ring"):
        return random_sum(name, n, seed)
    shift = [random.Random(i).uniform(-80, 80) for i in range(n)] if name == "rastrigin" else None
    return co.benchmarks.get(name, n, shift)


def measure(name: str, n: int, seed: int, path: Path | None) -> tuple[co.Result, float, float]:
    warm_up()
    options = {"atol": 1e-6, "time_limit": 600, "certificate": path}
    result, seconds = timed(lambda: co.solve(make(name, n, seed), **options))
    return result, seconds, peak_megabytes()


def time_targets() -> None:
    times = {}
    for name, n, allowed in TARGETS:
        seeds = range(3 if name in ("chain", "tree", "ring") else 1)
        results, seconds, peaks = zip(
            *(in_fresh_process(measure, name, n, s, None) for s in seeds), strict=True
        )
        times[name, n] = max(seconds)
        met = all(r.success for r in results) and max(peaks) <= MEGABYTES
        figures = f"{max(seconds):.2f} s, {max(peaks):.0f} MB, {results[0].status}"
        label = f"{name} {n}" + " (worst of 3)" * (len(seeds) > 1)
        report(
            label,
            figures,
            f"{allowed} s" if allowed else "",
            met and max(seconds) <= (allowed or 0),
        )
    for name, n in (("eggholder", 10), ("chain", 50)):
        ratio = times[name, 10 * n] / times[name, n]
        report(f"{name} {10 * n} against {n}", f"{ratio:.1f}× the time", "30×", ratio <= 30)


def check_record(name: str, n: int, path: Path) -> tuple[co.Verdict, float, float]:
    verdict, seconds = timed(co.check, path, make(name, n, 0))
    return verdict, seconds, peak_megabytes()


def time_records() -> bool:
    """Whether every record was certified, and its bounds proved by its certificate."""
    all_proved = True
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "cert")
        for name, n in RECORDS:
            result, seconds, megabytes = in_fresh_process(measure, name, n, 0, path)
            figures = f"{result.status} [{result.lower:.8f}, {result.upper:.8f}]"
            report(f"{name} {n}", f"{figures}, {seconds:.1f} s, {megabytes:.0f} MB")
            verdict, seconds, megabytes = in_fresh_process(check_record, name, n, path)
            proved = result.success and (verdict.lower, verdict.upper) == (
                result.lower,
                result.upper,
            )
            figures = f"{path.stat().st_size / 1e6:.2f} MB, checked in {seconds:.1f} s, {megabytes:.0f} MB"
            report("    its certificate", figures, "proves these bounds", proved)
            all_proved &= proved
    return all_proved


if __name__ == "__main__":
    if sys.argv[1:] not in ([], ["--records"]):
        sys.exit(__doc__)
    if not sys.argv[1:]:
        time_targets()
    elif not time_records():
        sys.exit("a record was not proved")
