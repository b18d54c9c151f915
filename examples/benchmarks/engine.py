"""The fast engine against mpmath and plain floats; small solves; compilation and start-up.

python examples/benchmarks/engine.py
"""

import os
import subprocess
import sys
import tempfile
import timeit
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from measuring import SHIFT, in_fresh_process, peak_megabytes, report, timed, warm_up

import certopt as co
from certopt.engines.function import Function
from certopt.engines.selection import make_engine
from certopt.engines.tape import FIRST, NUMBER, OP, OPCODE, SECOND, TARGET, Tape
from certopt.model.task import make_task, reformulate

SMALL = [
    ("sphere", 10),
    ("rosenbrock", 10),
    ("rastrigin", 10),
    ("griewank", 10),
    ("schaffer-f6", 2),
]
PLAIN = ("var", "const", "store", "add", "sub", "mul", "div", "neg", "square", "sqrt", "sin", "cos")
VAR, CONST, STORE, ADD, SUB, MUL, DIV, NEG, SQUARE, SQRT, SIN, COS = (OPCODE[op] for op in PLAIN)
SPAN = 128


def best_seconds(call: Callable[[], Any], repeats: int = 7) -> float:
    return min(timeit.repeat(call, number=1, repeat=repeats))


def gradient_tape(name: str) -> Tape:
    model = co.benchmarks.get(name, 10)._model
    task = make_task(model, reformulate(model))
    return Function(make_engine("fast", 53), task.graph, task.objective, task.n).gradient_tape


@numba.njit(error_model="numpy")
def run_plain(
    code: np.ndarray, constants: np.ndarray, x: np.ndarray, out: np.ndarray, work: np.ndarray
) -> None:
    """The same interpreter on bare floats, with the system's sine and cosine."""
    for start in range(0, x.shape[1], SPAN):
        for step in range(len(code)):
            op, number = code[step, OP], code[step, NUMBER]
            r, a, b = work[code[step, TARGET]], work[code[step, FIRST]], work[code[step, SECOND]]
            if op == VAR:
                a = x[number, start : start + SPAN]
            elif op == STORE:
                r = out[number, start : start + SPAN]
            constant = constants[number, 0] if op == CONST else 0.0
            if op in (ADD, SUB):
                for k in range(SPAN):
                    r[k] = a[k] + b[k] if op == ADD else a[k] - b[k]
            elif op in (MUL, SQUARE):
                for k in range(SPAN):
                    r[k] = a[k] * b[k]
            elif op == DIV:
                for k in range(SPAN):
                    r[k] = a[k] / b[k]
            elif op == SQRT:
                for k in range(SPAN):
                    r[k] = np.sqrt(a[k])
            elif op in (SIN, COS):
                for k in range(SPAN):
                    r[k] = np.sin(a[k]) if op == SIN else np.cos(a[k])
            else:
                for k in range(SPAN):
                    r[k] = constant if op == CONST else -a[k] if op == NEG else a[k]


def time_tape(name: str) -> None:
    tape, fast, slow = gradient_tape(name), make_engine("fast", 53), make_engine("mpmath", 53)
    points = np.random.default_rng(0).uniform(-100, 99, (10, 4096))
    boxes = np.stack((points, points + 0.1))
    out, work = np.empty((tape.outputs, 4096)), np.empty((tape.registers, SPAN))
    interval = best_seconds(lambda: fast.run(tape, boxes), 50) / 4096
    plain = best_seconds(lambda: run_plain(tape.code, tape.constants, points, out, work), 50) / 4096
    np.testing.assert_allclose(out, fast.approximate(tape, points), rtol=1e-9, atol=1e-9)
    ratio = best_seconds(lambda: slow.run(tape, boxes[:, :, :32])) / 32 / interval
    figures = f"{len(tape) / interval / 1e6:,.0f} M op/s, {plain / interval:.0%} of floats"
    label = f"{name} 10, with gradient"
    report(label, f"{figures}, {ratio:,.0f}× mpmath", "500× mpmath", ratio >= 500)


def solve_small() -> list[tuple[str, bool, float, float]]:
    warm_up()
    rows = []
    for name, n, shift in [*((name, n, SHIFT[:n]) for name, n in SMALL), ("siam-4", 2, None)]:
        result, seconds = timed(lambda *key: co.solve(co.benchmarks.get(*key)), name, n, shift)
        rows.append((f"{name} {n}", result.success, seconds, peak_megabytes()))
    return rows


def time_start() -> None:
    def python(*words: str, **environment: str) -> None:
        command = [sys.executable, *words]
        subprocess.run(command, check=True, capture_output=True, env=os.environ | environment)

    solve = "-m", "certopt", "solve", "sin(3*x) + x^2/10", "--var", "x=-5:5"
    with tempfile.TemporaryDirectory() as empty:
        _, seconds = timed(python, *solve, NUMBA_CACHE_DIR=empty)
    report("first run, compiling", f"{seconds:.1f} s", "30 s", seconds <= 30)
    ours = best_seconds(lambda: python(*solve))
    for modules in ("numba, scipy.optimize", "numba, scipy"):
        ratio = ours / best_seconds(lambda modules=modules: python("-c", f"import {modules}"))
        report(
            "the whole command", f"{ours:.2f} s, {ratio:.2f}× `import {modules}`", "2×", ratio <= 2
        )


if __name__ == "__main__":
    time_tape("griewank")
    time_tape("rosenbrock")
    for label, success, seconds, megabytes in in_fresh_process(solve_small):
        met = success and seconds <= 0.1 and megabytes <= 300
        report(label, f"{seconds:.3f} s, {megabytes:.0f} MB", "0.1 s, 300 MB", met)
    time_start()
