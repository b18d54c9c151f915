"""One solve: step a solver until the gap closes or a limit comes, then state what is proved."""

import math
import threading
import time
from fractions import Fraction
from importlib import import_module
from pathlib import Path

import numpy as np
from mpmath.libmp import from_float, mpf_neg

from certopt.arguments import double_at_most
from certopt.atomic import require_writable
from certopt.certificate.writer import Proof, write_certificate
from certopt.engines.base import Engine, Floats, middle, thin
from certopt.engines.selection import make_engine
from certopt.errors import CertoptError
from certopt.interruption import stop_requests
from certopt.model.collector import collector_paused
from certopt.model.flat import Model
from certopt.options import Options
from certopt.reference.digits import interval_text
from certopt.reference.ends import to_doubles
from certopt.report.messages import assumption_note, ending, equality_note
from certopt.report.progress import LiveLine
from certopt.result import Progress, Result, Stats
from certopt.search.control import Control, Tolerance
from certopt.search.feasibility.evidence import Evidence
from certopt.search.feasibility.prover import Prover
from certopt.search.planning import choose_solver
from certopt.search.solver import Obstacle
from certopt.search.task import make_task


def solve_model(model: Model, options: Options) -> Result:
    if options.certificate is not None:
        require_writable(options.certificate, "certificate")
    engine = make_engine(options.engine, options.precision)
    _load_ahead(model, engine)
    control = Control(
        engine,
        np.random.default_rng(options.seed),
        options.workers,
        options.bound,
        recording=options.certificate is not None,
        memory_limit=options.memory_limit,
        strategy=options.strategy,
    )
    try:
        with stop_requests() as stop:
            run = _Run(model, options, control, stop)
            return run.conclude(run.search())
    finally:
        control.close()


def _load_ahead(model: Model, engine: Engine) -> None:
    """Compile and import what the search may need now, all at once and before the clock starts."""
    if engine.compiled:
        import_module("certopt.search.cells.messages")
    if engine.compiled or model.conditions:
        import_module("certopt.bounds.simplex")
    if model.conditions:
        import_module("scipy.optimize")


class _Run:
    def __init__(
        self, model: Model, options: Options, control: Control, stop: threading.Event
    ) -> None:
        self._model, self._options, self._control, self._stop = model, options, control, stop
        self._started = time.perf_counter()
        control.halted = lambda: stop.is_set() or self._seconds() >= options.time_limit
        # A maximum's gap is measured against its proved end, which may be the smaller in size.
        rtol = options.rtol / (1 + options.rtol) if model.sense == "max" else options.rtol
        tolerance = Tolerance(double_at_most(options.atol), double_at_most(rtol))
        with np.errstate(all="ignore"), collector_paused():
            substitute = not options.strategy.keeps_variables
            self._task, self._form = make_task(model, options.eq_tol, substitute)
            self._prover = control.prover = Prover(
                control.engine, model, self._task, self._form, options.eq_tol
            )
            self._solver = choose_solver(self._task, tolerance, control)
            if options.x0 is not None:
                start = options.x0.copy()
                start[list(self._form.substitutions)] = 0.0
                self._solver.offer(start[self._solver.variables, None])

    def _seconds(self) -> float:
        return time.perf_counter() - self._started

    def _oriented(self, lower: float, upper: float) -> tuple[float, float]:
        return (
            (lower + 0.0, upper + 0.0) if self._model.sense == "min" else (0.0 - upper, 0.0 - lower)
        )

    def _point(self) -> Floats | None:
        witness = self._solver.witness
        return (
            None
            if witness is None
            else self._prover.user_point(self._solver.variables, witness.point)
        )

    def _progress(self) -> Progress:
        bounds = self._oriented(self._solver.lower, self._solver.upper)
        return Progress(*bounds, self._point(), self._control.counts["boxes"], self._seconds())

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
        x, witness = self._point(), solver.witness
        with np.errstate(all="ignore"):
            evidence = (
                None
                if x is None or witness is None
                else witness.evidence or self._prover.confirm(x, witness.upper)
            )
        least, most = solver.lower, math.inf if evidence is None else evidence.upper
        assumed = self._options.strategy.assumed
        if least > most and assumed is not None:
            raise CertoptError(f"lipschitz={assumed:g} is too small: a point lies below its bound")
        if least > most:
            raise AssertionError(f"certopt is at fault: it proved {least} and found {most}")
        lower, upper = self._oriented(least, most)
        if least == math.inf:
            status = "infeasible"
        elif self._is_closed(lower, upper):
            status = "certified" if assumed is None else "assumed"
        obstacle = solver.obstacle
        if obstacle is None and x is not None:
            kind = "rounding" if evidence else "feasibility"
            obstacle = Obstacle(kind, list(range(len(x))), thin(x))
        names = [variable.name for variable in model.variables]
        message = ending(status, obstacle, names)
        if any(condition.equality for condition in model.conditions):
            message += equality_note(self._options.eq_tol, status, obstacle, evidence is not None)
        if assumed is not None:
            message += assumption_note(assumed)
        if self._options.certificate is not None:
            self._write(self._options.certificate, evidence, lower, upper)
        stats = (
            Stats(
                boxes=0,
                seconds=self._seconds(),
                evaluations=0,
                interval_evaluations=0,
                operations=0,
                stand_ins=0,
                structure=solver.structure,
            )
            | self._control.counts
        )
        return Result(
            status=status,
            message=message,
            sense=model.sense,
            lower=lower,
            upper=upper,
            names=names,
            stats=Stats(stats),
            _enclosure=(from_float(lower), from_float(upper)),
            **self._witness_fields(evidence),
        )

    def _write(self, path: Path, evidence: Evidence | None, lower: float, upper: float) -> None:
        task, options = self._task, self._options
        proof = Proof(
            model=self._model,
            eq_tol=options.eq_tol,
            lower=lower,
            upper=upper,
            witness=None if evidence is None else evidence.description,
            rewritten=self._form,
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

    def _witness_fields(self, evidence: Evidence | None) -> dict:
        if evidence is None:
            return {"x": None, "x_box": None, "fun": None, "_x_enclosure": None}
        box = np.reshape([to_doubles(side) for side in evidence.sides], (-1, 2))
        lo, hi = evidence.value
        value = (lo, hi) if self._model.sense == "min" else (mpf_neg(hi), mpf_neg(lo))
        fun = float(middle(np.array(to_doubles(value))))
        return {"x": middle(box.T), "x_box": box, "fun": fun, "_x_enclosure": evidence.sides}
