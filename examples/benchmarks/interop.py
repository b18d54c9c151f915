"""Time and memory for models from other tools: .nl files, 5 MB models, and a fit to data.

    python examples/benchmarks/interop.py NL_FOLDER

NL_FOLDER holds .nl files and optima.tsv. Each load runs in a fresh process; solves use one thread.
"""

import argparse
import csv
import random
import runpy
import tempfile
from pathlib import Path

from measuring import in_fresh_process, peak_megabytes, report, timed, warm_up

import certopt as co

SIZE = 5_000_000
VARIABLES = 1000
SOLVE_SECONDS, LOAD_SECONDS, LOAD_MEGABYTES = 10, 5, 500


def random_terms(template: str, first: int) -> list[str]:
    """Terms with a coefficient of their own and two variables, up to SIZE characters."""
    generator, terms, length = random.Random(0), [], 0
    while length < SIZE:
        i, j = (first + generator.randrange(VARIABLES) for _ in range(2))
        terms.append(template.format(c=f"{generator.uniform(0, 10):.6f}", i=i, j=j))
        length += len(terms[-1])
    return terms


def minibex_sum() -> str:
    terms = "".join(random_terms("+{c}*x({i})*sin(x({j}))\n", 1))
    return f"variables x[{VARIABLES}] in [-1,1];\nminimize {terms};\n"


def minibex_constraints() -> str:
    names = "".join(f"x{i} in [-1,1];\n" for i in range(VARIABLES))
    rows = "".join(random_terms("{c}*x{i}^2 - x{j} <= 1;\n", 0))
    return f"variables\n{names}minimize x0;\nconstraints\n{rows}end\n"


def nl_sum() -> str:
    n, terms = VARIABLES, random_terms("o2\nn{c}\no2\nv{i}\no41\nv{j}\n", 0)
    header = f"g3 1 1 0\n{n} 0 1 0 0\n0 1\n0 0\n0 {n} 0\n0 0 0 1\n0 0 0 0 0\n0 0\n0 0\n0 0 0 0 0\n"
    return f"{header}O0 0\no54\n{len(terms)}\n{''.join(terms)}b\n" + "0 -1 1\n" * n


LARGE_MODELS = {"sum.bch": minibex_sum, "constraints.bch": minibex_constraints, "sum.nl": nl_sum}


def measure_load(path: Path) -> tuple[float, float]:
    return timed(co.load, path)[1], peak_megabytes()


def time_loads() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for name, text in LARGE_MODELS.items():
            path = Path(folder, name)
            path.write_text(text())
            seconds, megabytes = in_fresh_process(measure_load, path)
            met = seconds <= LOAD_SECONDS and megabytes <= LOAD_MEGABYTES
            target = f"{LOAD_SECONDS} s, {LOAD_MEGABYTES} MB"
            report(f"load 5 MB {name}", f"{seconds:.2f} s, {megabytes:.0f} MB", target, met)


def time_solve(name: str, problem: co.Problem, optimum: float | None, **options: float) -> bool:
    result, seconds = timed(co.solve, problem, time_limit=SOLVE_SECONDS, workers=1, **options)
    figures, agrees = f"{seconds:.2f} s, {result.status}, {result.stats.boxes:,} boxes", True
    if optimum is not None:
        slack = 1e-5 * max(1, abs(optimum))
        agrees = result.lower - slack <= optimum <= result.upper + slack
    met = result.success and agrees and seconds <= SOLVE_SECONDS
    report(
        name, figures if agrees else f"{figures}, CONTRADICTS {optimum}", f"{SOLVE_SECONDS} s", met
    )
    return met


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("folder", type=Path, metavar="NL_FOLDER")
    folder = parser.parse_args().folder
    with (folder / "optima.tsv").open() as table:
        optima = {r["name"]: float(r["optimum"]) for r in csv.DictReader(table, delimiter="\t")}
    time_loads()
    warm_up()
    fit = runpy.run_path(str(Path(__file__).parents[1] / "fit.py"))
    time_solve("fit to 1,000 points", co.Problem(fit["squared_error"], fit["BOUNDS"]), None)
    solved = [
        time_solve(name, co.load(folder / f"{name}.nl"), optimum, eq_tol=1e-8)
        for name, optimum in optima.items()
    ]
    print(f"{sum(solved)} of {len(solved)} .nl models certify within {SOLVE_SECONDS} s")


if __name__ == "__main__":
    main()
