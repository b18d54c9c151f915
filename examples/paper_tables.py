# slow: a few minutes
"""Tables 3, 4 and 5 of Tang and Bagchi, "Globally Convergent Particle Swarm Optimization via
Branch-and-Bound": their figures, ours, and the certified runs.

    python examples/paper_tables.py [--tables 3 4 5] [--runs N] [--jobs N]

Run k has the seed k. docs/swarms.md says how the paper is read, and discusses the results.
"""

import argparse
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import certopt as co


class Row(NamedTuple):
    label: str
    function: str
    method: str
    # As printed in the paper: mean iterations, mean branchings, failures. It has no shifted runs.
    paper: tuple[str, str, str] = ("-", "-", "-")
    cap: int | None = None


class Table(NamedTuple):
    title: str
    n: int
    atol: float
    max_velocity: float
    pso_iterations: int
    runs: int
    rows: list[Row]


HYBRID_ITERATIONS = 20_000
CERTIFIED_RUNS, CERTIFIED_SECONDS = 3, 5
LARGEST_SHIFT = 50

LEGEND = """\
paper:     mean iterations, mean branchings and the failure rate, as printed there.
ours:      over the runs that reached the target, the median iterations [with the quartiles],
           mean iterations and mean branchings; then the failure rate (with a 95% interval).
certified: the runs that proved the minimum, and the median iterations and boxes."""
HEADINGS = (
    *("mean", "branch", "fail"),
    *("median [quartiles]", "mean", "branch", "fail"),
    *("proved", "iter.", "boxes"),
)

# PSO's iterations and failures; BB-PSO's branchings and iterations.
PAPER_3 = {
    "sphere": (68, "0%", 0, 65),
    "rosenbrock": (253, "0%", 2, 591),
    "rastrigin": (168, "0%", 1, 203),
    "griewank": (305, "10%", 5, 931),
    "schaffer-f6": (238, "5%", 4, 534),
}
# By the cap on a partition's iterations: branchings and iterations.
PAPER_4 = {200: (14, 2989), 500: (3, 1690), 1000: (2, 2326), 2000: (1, 3388)}
PAPER_5 = {1000: (15, 15184), 2000: (5, 10952), 4000: (3, 12186), 8000: (2, 16337)}


def by_function() -> list[Row]:
    return [
        row
        for name, (plain, failures, branchings, total) in PAPER_3.items()
        for row in (
            Row(name, name, "pso", (str(plain), "-", failures)),
            Row(name, name, "bb-pso", (str(total), str(branchings), "0%"), 200),
            Row(name, name, "pso-bb", cap=200),
        )
    ]


def by_cap(function: str, failures: str, paper: dict[int, tuple[int, int]]) -> list[Row]:
    return [Row("no partitions", function, "pso", ("-", "-", failures))] + [
        Row(f"cap {cap}", function, "bb-pso", (str(total), str(branchings), "0%"), cap)
        for cap, (branchings, total) in paper.items()
    ]


TABLES = {
    3: Table("five functions in 2-D", 2, 1e-4, 10, 4000, 30, by_function()),
    4: Table("Schaffer f6, velocity 3", 2, 1e-4, 3, 4000, 30, by_cap("f6", "20%", PAPER_4)),
    5: Table("Griewank in 10-D", 10, 0.05, 10, 20_000, 12, by_cap("griewank", "35%", PAPER_5)),
}


def setting(table: Table, row: Row, shifted: bool, seed: int) -> tuple[co.Problem, dict[str, Any]]:
    shift = np.random.default_rng([1, seed]).uniform(-LARGEST_SHIFT, LARGEST_SHIFT, table.n)
    options = {
        "method": row.method,
        "atol": table.atol,
        "max_velocity": table.max_velocity,
        "partition_iterations": row.cap,
        "seed": seed,
    }
    return co.benchmarks.get(row.function, table.n, shift if shifted else None), options


def uncertified(table: Table, row: Row, shifted: bool, seed: int) -> tuple[bool, int, int]:
    problem, options = setting(table, row, shifted, seed)
    most = table.pso_iterations if row.method == "pso" else HYBRID_ITERATIONS
    result = co.swarm(problem, target=0, max_iterations=most, **options)
    return result.success, result.stats.iterations, result.stats.branchings


def certified(table: Table, row: Row, shifted: bool, seed: int) -> tuple[bool, int, int]:
    """The solver is not told the minimum."""
    problem, options = setting(table, row, shifted, seed)
    result = co.minimize(
        problem, time_limit=CERTIFIED_SECONDS, workers=1, progress=False, **options
    )
    return result.success, result.stats.get("iterations", 0), result.stats.boxes


def median_with_quartiles(values: np.ndarray) -> str:
    """A few very long runs dominate the mean, so the spread is given by quartiles."""
    if not len(values):
        return "-"
    first, median, third = np.percentile(values, [25, 50, 75])
    return f"{median:.0f} [{first:.0f}–{third:.0f}]"


def rate_with_interval(failures: int, runs: int) -> str:
    """Wilson's 95% interval."""
    low, high = stats.binomtest(failures, runs).proportion_ci(method="wilson")
    return f"{failures / runs:.0%} ({100 * low:.0f}–{100 * high:.0f})"


def cells(table: Table, row: Row, shifted: bool, runs: int, pool: Executor) -> list[str]:
    found = np.array(list(pool.map(partial(uncertified, table, row, shifted), range(runs))))
    reached = found[found[:, 0] == 1]
    mean = f"{reached[:, 1].mean():.0f}" if len(reached) else "-"
    branchings = f"{reached[:, 2].mean():.1f}" if len(reached) and row.cap else "-"
    failures = rate_with_interval(runs - len(reached), runs)
    proof = ["-"] * 3
    if row.method != "pso":
        seeds = range(min(runs, CERTIFIED_RUNS))
        proved = np.array(list(pool.map(partial(certified, table, row, shifted), seeds)))
        medians = np.median(proved[:, 1:], axis=0)
        proof = [f"{proved[:, 0].sum()}/{len(proved)}", *(f"{median:.0f}" for median in medians)]
    paper = ("-",) * 3 if shifted else row.paper
    ours = median_with_quartiles(reached[:, 1]), mean, branchings, failures
    return [row.label, row.method, *paper, *ours, *proof]


def main() -> None:
    parser = argparse.ArgumentParser(description="Reproduce the BB-PSO paper's tables.")
    parser.add_argument("--tables", type=int, nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--runs", type=int, help="for each row (default 30; 12 in Table 5)")
    parser.add_argument("--jobs", type=int, help="processes (default: all cores)")
    arguments = parser.parse_args()
    if any(value is not None and value < 1 for value in (arguments.runs, arguments.jobs)):
        parser.error("--runs and --jobs must be at least 1")
    # Compile once here, rather than once in each process.
    co.minimize("x^2", {"x": (-1, 1)})
    line = "{:<14}{:<7}|{:>6}{:>7}{:>6} |{:>21}{:>7}{:>7}{:>15} |{:>7}{:>8}{:>8}".format
    print(LEGEND)
    with ProcessPoolExecutor(arguments.jobs, get_context("spawn")) as pool:
        for number in arguments.tables:
            table = TABLES[number]
            runs = arguments.runs or table.runs
            for shifted in (False, True):
                print(f"\nTable {number}: {table.title}{', shifted' * shifted}; {runs} runs")
                print(f"{'':21}|{'paper':^20}|{'ours, to the known minimum':^51}|{'certified':^23}")
                print(line("", "", *HEADINGS))
                for row in table.rows:
                    print(line(*cells(table, row, shifted, runs, pool)), flush=True)


if __name__ == "__main__":
    main()
