"""What a certificate costs: time to write, size, and time and memory to check. All on one core.

    python examples/benchmarks/certificates.py [--mpmath] [MODEL…]

With --mpmath, each check is also timed on that engine, which takes several minutes in all.
With model files, it solves each for at most 2 s, and sums up how long their checks take.
"""

import statistics
import sys
import tempfile
from pathlib import Path
from typing import Any

from measuring import in_fresh_process, measure_check, report, timed, warm_up
from sums import make

import certopt as co

TIMES, SECONDS, MEGABYTES = 5, 1, 1000
# One search in all the variables, where a sum would otherwise be decomposed.
WHOLE = {"cut": "longest"}
PROBLEMS: dict[str, list[tuple[str, int, dict[str, Any]]]] = {
    "tree": [
        *((name, 2, {}) for name in ("siam-4", "goldstein-price")),
        ("hartmann", 6, {}),
        ("eggholder", 4, WHOLE),
        ("rana", 3, WHOLE),
    ],
    "cells": [
        ("michalewicz", 75, {}),
        ("eggholder", 10, {}),
        ("rana", 5, {}),
        ("chain", 50, {}),
        ("ring", 12, {}),
    ],
    "constrained": [("keane", n, {}) for n in (4, 5, 6)],
}
# Two proofs of one kind, the second about ten times the first: a problem, and where its run stops.
GROWING = {
    "tree": [("rana", 4, WHOLE, boxes) for boxes in (500_000, 5_000_000)],
    "cells": [("chain", n, {}, None) for n in (50, 500)],
    "constrained": [("keane", 8, {}, boxes) for boxes in (100_000, 400_000)],
}


def best(function: Any, *arguments: Any, **named: Any) -> float:
    return min(timed(function, *arguments, workers=1, **named)[1] for _ in range(3))


def time_ratios(path: Path, on_mpmath: bool) -> None:
    for kind, problems in PROBLEMS.items():
        for name, n, options in problems:
            problem = make(name, n, 0)
            solving, writing = (
                best(co.solve, problem, certificate=to, **options) for to in (None, path)
            )
            # A fresh process also pays for importing NumPy and for making its tables.
            checks = [in_fresh_process(measure_check, path, 1) for _ in range(3)]
            checking = min(check.seconds for check in checks)
            figures = f"{solving:.2f} s, {writing / solving:.1f}× with"
            figures += f" {path.stat().st_size / 1e3:,.0f} kB;"
            figures += f" checked in {checking:.2f} s, {checking / solving:.1f}×"
            met = checks[0].valid and checking <= max(SECONDS, TIMES * solving)
            report(f"{kind}: {name} {n}", figures, f"{TIMES}× or {SECONDS} s", met)
            if on_mpmath and checks[0].steps < 100_000:
                verdict, seconds = timed(co.check, path, engine="mpmath", workers=1)
                report(
                    "    on mpmath", f"{seconds:.1f} s, {seconds / solving:.0f}×, {verdict.valid=}"
                )


def time_growth(path: Path) -> None:
    for kind, runs in GROWING.items():
        # Bytes, because steps differ in cost, and a longer search uses more of the costly ones.
        sizes, checks = [], []
        for name, n, options, boxes in runs:
            stop = boxes and (lambda now, boxes=boxes: now.boxes > boxes)
            own = options | {"workers": 1, "certificate": path, "callback": stop}
            _, solving = timed(co.solve, make(name, n, 0), **own)
            sizes.append(path.stat().st_size)
            checks.append(check := in_fresh_process(measure_check, path, 1))
            figures = f"{sizes[-1] / 1e6:.1f} MB checked in {check.seconds:.1f} s,"
            figures += f" {check.seconds / solving:.1f}×, using {check.megabytes:.0f} MB"
            met = check.valid and check.megabytes < MEGABYTES
            report(f"{kind}: {name} {n}", figures, f"{MEGABYTES} MB", met)
        size, seconds = sizes[1] / sizes[0], checks[1].seconds / checks[0].seconds
        figures = f"{size:.1f}× the size, {seconds:.1f}× the time"
        report(f"{kind}: growth", figures, "linear, within a quarter", seconds <= 1.25 * size)


def time_models(path: Path, models: list[str]) -> None:
    ratios, missed = [], 0
    for model in models:
        problem, options = co.load(model), {"workers": 1, "eq_tol": 1e-8}
        _, solving = timed(co.solve, problem, certificate=path, time_limit=2, **options)
        verdict, checking = timed(co.check, path, problem, **options)
        ratios.append(checking / solving)
        if not verdict or checking > max(SECONDS, TIMES * solving):
            missed += 1
            report(Path(model).stem, f"{solving:.2f} s; {checking:.2f} s, {verdict.valid=}")
    figures = f"median {statistics.median(ratios):.2f}×, worst {max(ratios):.1f}×; {missed} missed"
    report(f"{len(models)} models", figures, f"{TIMES}× or {SECONDS} s", not missed)


if __name__ == "__main__":
    files = [word for word in sys.argv[1:] if word != "--mpmath"]
    if not all(Path(file).is_file() for file in files):
        sys.exit(__doc__)
    warm_up()
    with tempfile.TemporaryDirectory() as folder:
        if files:
            time_models(Path(folder, "cert"), files)
        else:
            time_ratios(Path(folder, "cert"), "--mpmath" in sys.argv)
            time_growth(Path(folder, "cert"))
