"""One solve: step a solver until the gap closes or a limit comes, then state what is proved."""

import math
import threading
import time
from fractions import Fraction
from pathlib import Path

import numpy as np
from mpmath.libmp import from_float, mpf_neg

from certopt.atomic import require_writable
from certopt.certificate.writer import Proof, write_certificate
from certopt.engines.base import Floats, middle
from certopt.engines.selection import make_engine
from certopt.errors import CertoptError
from certopt.interruption import stop_requests
from certopt.model.flat import Model
from certopt.options import Options, double_at_most
from certopt.reference.digits import interval_text
from certopt.reference.ends import to_doubles
from certopt.report.messages import ending
from certopt.report.progress import LiveLine
from certopt.result import Progress, Result, Stats
from certopt.search.confirmation import Confirmed, confirm
from certopt.search.control import Control, Tolerance
from certopt.search.planning import choose_solver
from certopt.search.solver import Obstacle
from certopt.search.task import make_task


def solve_model(model: Model, options: Options) -> Result:
    if model.conditions:
        raise CertoptError(
            f"this model has constraints ({len(model.conditions)}), which certopt cannot solve yet"
        )
    if options.certificate is not None:
        require_writable(options.certificate, "certificate")
    control = Control(
        make_engine(options.engine, options.precision),
        np.random.default_rng(options.seed),
        options.workers,
        options.bound,
        recording=options.certificate is not None,
        memory_limit=options.memory_limit,
    )
    try:
        with stop_requests() as stop:
            run = _Run(model, options, control, stop)
            return run.conclude(run.search())
    finally:
        control.close()


class _Run:
    def __init__(self, model: Model, options: Options, control: Control, stop: threading.Event) -> None:
        self._model, self._options, self._control, self._stop = model, options, control, stop
        self._started = time.perf_counter()
        control.halted = lambda: stop.is_set() or self._seconds() >= options.time_limit
        # A maximum's gap is measured against its proved end, which may be the smaller in size.
        rtol = options.rtol / (1 + options.rtol) if model.sense == "max" else options.rtol
        tolerance = Tolerance(double_at_most(options.atol), double_at_most(rtol))
        with np.errstate(all="ignore"):
            self._task = make_task(model, options.eq_tol)
            self._solver = choose_solver(self._task, tolerance, control)
            if options.x0 is not None:
                self._solver.offer(options.x0[self._solver.variables, None])

    def _seconds(self) -> float:
        return time.perf_counter() - self._started

    def _oriented(self, lower: float, upper: float) -> tuple[float, float]:
        return (lower + 0.0, upper + 0.0) if self._model.sense == "min" else (0.0 - upper, 0.0 - lower)

    def _witness_box(self) -> Floats | None:
        """The solver's witness, with any value for the variables that do not occur."""
        witness, task = self._solver.witness, self._task
        if witness is None:
            return None
        point = middle(task.inner)
        point = np.where(task.integer, np.floor(point), point)
        box = np.where(task.inner[0] > task.inner[1], task.outer, point)
        box[:, self._solver.variables] = witness.box
        return box

    def _progress(self) -> Progress:
        box = self._witness_box()
        bounds = self._oriented(self._solver.lower, self._solver.upper)
        x = None if box is None else middle(box)
        return Progress(*bounds, x, self._control.counts["boxes"], self._seconds())

    def search(self) -> str:
        """Returns the status that applies if the gap is not closed."""
        solver, options, line = self._solver, self._options, LiveLine(self._options.progress)
        reported = -math.inf, math.inf
        try:
            while True:
                if options.callback is not None and reported != (solver.lower, solver.upper):
                    reported = solver.lower, solver.upper
                    try:
                        if options.callback(self._progress()):
                            self._stop.set()
                    except (StopIteration, KeyboardInterrupt):
                        self._stop.set()
                if line.due:
                    now = self._progress()
                    line.show(
                        f"{interval_text(now.lower, now.upper)}  gap {now.gap:.2g}  "
                        f"{now.boxes:,} boxes  {now.boxes / now.seconds:,.0f} boxes/s"
                    )
                if solver.finished:
                    return "precision_limit"
                if self._control.halted():
                    return "interrupted" if self._stop.is_set() else "time_limit"
                if solver.nbytes > options.memory_limit:
                    return "memory_limit"
                with np.errstate(all="ignore"):
                    solver.step()
        finally:
            line.clear()

    def _is_closed(self, lower: float, upper: float) -> bool:
        if not (math.isfinite(lower) and math.isfinite(upper)):
            return False
        allowed = max(self._options.atol, self._options.rtol * abs(Fraction(upper)))
        return Fraction(upper) - Fraction(lower) <= allowed

    def conclude(self, status: str) -> Result:
        solver, model = self._solver, self._model
        box = self._witness_box()
        confirmed = None if box is None else confirm(model, box, solver.upper)
        least, most = solver.lower, math.inf if confirmed is None else confirmed.upper
        if least > most:
            raise AssertionError(f"certopt is at fault: it proved {least} and found {most}")
        lower, upper = self._oriented(least, most)
        if least == math.inf:
            status = "infeasible"
        elif self._is_closed(lower, upper):
            status = "certified"
        obstacle = solver.obstacle
        if obstacle is None and box is not None:
            kind = "rounding" if confirmed else "feasibility"
            obstacle = Obstacle(kind, list(range(box.shape[1])), box)
        names = [variable.name for variable in model.variables]
        message = ending(status, obstacle, names)
        if self._options.certificate is not None:
            self._write(self._options.certificate, confirmed, lower, upper)
        stats = Stats(boxes=0, seconds=self._seconds(), evaluations=0, structure=solver.structure) | self._control.counts
        return Result(
            status=status,
            message=message,
            sense=model.sense,
            lower=lower,
            upper=upper,
            names=names,
            stats=Stats(stats),
            _enclosure=(from_float(lower), from_float(upper)),
            **self._witness_fields(confirmed),
        )

    def _write(self, path: Path, confirmed: Confirmed | None, lower: float, upper: float) -> None:
        task, options = self._task, self._options
        proof = Proof(
            model=self._model,
            eq_tol=options.eq_tol,
            lower=lower,
            upper=upper,
            witness=None if confirmed is None else confirmed.description,
            graph=task.graph,
            constraints=task.constraints,
            box=task.outer,
            precision=options.precision,
            lemmas=self._solver.lemmas(),
        )
        try:
            write_certificate(path, proof)
        except OSError as error:
            raise CertoptError(
                f"cannot write the certificate {path}: {error.strerror}; "
                f"the {self._model.sense}imum is in {interval_text(lower, upper)}"
            ) from None

    def _witness_fields(self, confirmed: Confirmed | None) -> dict:
        if confirmed is None:
            return {"x": None, "x_box": None, "fun": None, "_x_enclosure": None}
        box = np.reshape([to_doubles(side) for side in confirmed.sides], (-1, 2))
        lo, hi = confirmed.value
        value = (lo, hi) if self._model.sense == "min" else (mpf_neg(hi), mpf_neg(lo))
        fun = float(middle(np.array(to_doubles(value))))
        return {"x": middle(box.T), "x_box": box, "fun": fun, "_x_enclosure": confirmed.sides}
