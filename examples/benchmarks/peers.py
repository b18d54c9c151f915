"""Run certopt beside IbexOpt, MAiNGO and SCIP: the same models and tolerances, one thread each.

    python examples/benchmarks/peers.py                 # 25 classic problems, 20 s each
    python examples/benchmarks/peers.py FOLDER [...]    # every .bch, .mbx, .nl and BoxQP .in file, 5 s each
    python examples/benchmarks/peers.py --convex 100    # 12 convex problems in 100 variables, 20 s each

A time runs from reading the model to the answer. Imports and compilation are reported apart.
"""

import argparse
import csv
import importlib.util
import itertools
import math
import multiprocessing
import os
import resource
import shutil
import statistics
import time
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

from convex_problems import NAMES
from measuring import SHIFT, peak_megabytes, timed, warm_up
from peer_solvers import SOLVERS, Answer, Settings, Source

SHIFT_SECONDS = 0.1
PROFILE_RATIOS = (1, 2, 5, 10, 100)
SIZES = {"eggholder": (2, 3, 4, 5, 7), "rana": (2, 3, 4, 5), "michalewicz": (5, 10, 20)}
SIZES |= {"rosenbrock": (2, 10, 50), "keane": (2, 3, 4)}
CLASSICS: dict[str, Source] = {
    **{f"{name}-{n}": (name, n, None) for name, sizes in SIZES.items() for n in sizes},
    "griewank-10": ("griewank", 10, SHIFT),
    "schaffer-f6": ("schaffer-f6", 2, SHIFT[:2]),
    **{
        n: (n, None, None)
        for n in ("goldstein-price", "six-hump-camel", "shekel", "hartmann", "siam-4")
    },
}
INSTALLED = {
    "certopt": True,
    "IbexOpt": shutil.which("ibexopt"),
    "MAiNGO": importlib.util.find_spec("maingopy"),
    "SCIP": importlib.util.find_spec("pyscipopt"),
}
RECORDED = "IbexOpt (recorded)"


class Run(NamedTuple):
    answer: Answer
    seconds: float
    megabytes: float = math.nan


def _within(run: Run, limit: float) -> Run:
    late = run.answer.solved and run.seconds > limit
    return run._replace(answer=run.answer._replace(solved=False, note="late")) if late else run


def serve(name: str, pipe: Connection, settings: Settings) -> None:
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    if name == "certopt":
        warm_up()
    SOLVERS[name](("sphere", 2, None), settings)
    pipe.send(None)
    while True:
        source = pipe.recv()
        try:
            answer, seconds = timed(SOLVERS[name], source, settings)
        except Exception as error:
            answer, seconds = Answer(False, note=type(error).__name__), settings.seconds
        who = resource.RUSAGE_CHILDREN if name == "IbexOpt" else resource.RUSAGE_SELF
        pipe.send(Run(answer, seconds, peak_megabytes(who)))


class Server:
    """A solver in a process of its own, which is replaced if it crashes or overruns."""

    def __init__(self, name: str, settings: Settings) -> None:
        self._name, self._settings = name, settings
        self.start_seconds = self._start()

    def _start(self) -> float:
        started, context = time.perf_counter(), multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        arguments = self._name, far_end, self._settings
        self._process = context.Process(target=serve, args=arguments, daemon=True)
        self._process.start()
        far_end.close()
        self._pipe.recv()
        return time.perf_counter() - started

    def run(self, source: Source) -> Run:
        self._pipe.send(source)
        limit = self._settings.seconds
        try:
            # IbexOpt's own child is ended sooner, by its server.
            if self._pipe.poll(limit + (5 if self._name == "IbexOpt" else 2)):
                run = self._pipe.recv()
                return _within(run, limit)
            note = "overran"
        except EOFError:
            note = "crashed"
        self._process.kill()
        self._start()
        return Run(Answer(False, note=note), limit)


def recorded(folders: list[Path], limit: float) -> dict[str, Run]:
    """IbexOpt's results from an ibexopt.tsv beside the folders; they leave out set-up time."""
    runs = {}
    for table in filter(
        Path.exists, {folder.resolve().parent / "ibexopt.tsv" for folder in folders}
    ):
        for row in csv.DictReader(table.read_text().splitlines(), delimiter="\t"):
            seconds = float(row["seconds"] or limit)
            ends = float(row["lower"] or "-inf"), float(row["upper"] or "inf")
            answer = Answer(row["status"] == "success", *ends, row["status"])
            runs[row["file"]] = _within(Run(answer, seconds), limit)
    return runs


def contradictions(model: str, runs: dict[str, Run], gap: float) -> list[str]:
    found = []
    for (high, above), (low, below) in itertools.permutations(runs.items(), 2):
        lower, upper = above.answer.lower, below.answer.upper
        # IbexOpt prints 12 digits. The solvers that are not rigorous are allowed ten gaps.
        share = 10 * gap if {high, low} & {"MAiNGO", "SCIP"} else 1e-9
        if lower > upper + share * max(1, abs(upper)):
            found.append(
                f"{model}: {high} has lower {lower:.12g}, but {low} has upper {upper:.12g}"
            )
    return found


def summarise(table: dict[str, dict[str, Run]], starts: dict[str, float], limit: float) -> None:
    best = {
        model: min((run.seconds for run in runs.values() if run.answer.solved), default=0)
        for model, runs in table.items()
    }
    profile = "".join(f"{f'≤{ratio}×':>7}" for ratio in PROFILE_RATIOS)
    print(
        f"\n{'':<20}{'solved':>8}{'points':>7}{'mean s':>9}{'ratio':>7}{'peak MB':>9}{'start s':>9}{profile}"
    )
    ours = math.nan
    for name, start in starts.items():
        runs = {model: row[name] for model, row in table.items()}
        charged = [run.seconds if run.answer.solved else limit for run in runs.values()]
        mean = statistics.geometric_mean(t + SHIFT_SECONDS for t in charged) - SHIFT_SECONDS
        ours = mean if name == "certopt" else ours
        peak = max((run.megabytes for run in runs.values() if run.megabytes > 0), default=math.nan)
        solved = {model: run.seconds for model, run in runs.items() if run.answer.solved}
        points = sum(run.answer.upper < math.inf for run in runs.values())
        counts = [sum(t <= ratio * best[m] for m, t in solved.items()) for ratio in PROFILE_RATIOS]
        print(
            f"{name:<20}{f'{len(solved)}/{len(table)}':>8}{points:>7}{mean:>9.3f}{mean / ours:>7.1f}"
            + f"{peak:>9.0f}{start:>9.1f}".replace("nan", "  –")
            + f"{''.join(f'{count:>7}' for count in counts)}"
        )
    print(
        f"\nmean: geometric, shifted by {SHIFT_SECONDS} s, with {limit:g} s charged for a failure"
    )
    print("points: the models for which it found a feasible point")
    print("≤k×: the performance profile, as models solved within k times the fastest solver's time")


def read_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("folders", type=Path, nargs="*", metavar="FOLDER")
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    parser.add_argument("--convex", type=int, metavar="N", help="convex problems in N variables")
    parser.add_argument("--time-limit", type=float, help="default 5 s for files, and else 20 s")
    parser.add_argument("--gap", type=float, default=1e-6, help="absolute or relative")
    parser.add_argument("--eq-tol", type=float, default=1e-8)
    arguments = parser.parse_args()
    arguments.models = {
        f"{folder.resolve().name}/{path.name}": path
        for folder in arguments.folders
        for path in sorted(folder.glob("*"))
        if path.suffix.lower() in (".bch", ".mbx", ".nl", ".in")
    }
    if arguments.folders and not arguments.models:
        parser.error("the folders hold no .bch, .mbx, .nl or .in file")
    if n := arguments.convex:
        arguments.models |= {f"{name}-{n}": (name, n, None) for name in NAMES}
    return arguments


def main() -> None:
    arguments = read_arguments()
    models = arguments.models or CLASSICS
    limit = arguments.time_limit or (5 if arguments.folders else 20)
    settings = Settings(arguments.gap, arguments.eq_tol, limit)
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    wanted = [name for name in SOLVERS if name in ("certopt", *arguments.solvers)]
    servers = {name: Server(name, settings) for name in wanted if INSTALLED[name]}
    starts = {name: server.start_seconds for name, server in servers.items()}
    absent = [name for name in wanted if name not in servers]
    old = recorded(arguments.folders, limit) if "IbexOpt" in absent else {}
    if models.keys() <= old.keys():
        starts[RECORDED] = math.nan
    if absent:
        print("Not installed:", ", ".join(absent))

    print(f"{'seconds (–: not solved)':<36}" + "".join(f"{name:>20}" for name in starts))
    table, conflicts = {}, []
    for model, source in models.items():
        runs = {
            name: servers[name].run(source) if name in servers else old[model] for name in starts
        }
        cells = [
            f"{r.seconds:.3f}" if r.answer.solved else f"– {r.answer.note[:16]}"
            for r in runs.values()
        ]
        print(f"{model:<36}" + "".join(f"{cell:>20}" for cell in cells), flush=True)
        table[model] = runs
        conflicts += contradictions(model, runs, arguments.gap)
    summarise(table, starts, limit)
    print("\nContradictions:", *conflicts or ["none"], sep="\n  ")


if __name__ == "__main__":
    main()
