"""One solve: step a solver until the gap closes or a limit comes, then state what is proved."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from fractions import Fraction
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np
from mpmath.libmp import mpf_neg

from certopt.arguments import double_at_most
from certopt.atomic import require_writable
from certopt.certificate.scratch import Scratch
from certopt.certificate.writer import Proof, write_certificate
from certopt.checkpoint import Checkpoint
from certopt.engines.base import Engine, Floats, middle, thin
from certopt.engines.selection import make_engine
from certopt.errors import CertoptError
from certopt.interruption import stop_requests
from certopt.minimizers import Minimizer
from certopt.model.collector import collector_paused
from certopt.model.flat import Model
from certopt.options import Options
from certopt.reference.digits import exact_end, interval_text, nearest_double
from certopt.reference.ends import from_doubles, to_doubles
from certopt.report.messages import assumption_note, ending, equality_note
from certopt.report.progress import LiveLine
from certopt.result import Progress, Result, Stats
from certopt.search.control import Control, Tolerance
from certopt.search.feasibility.evidence import Evidence
from certopt.search.feasibility.prover import Prover
from certopt.search.minimizers.listing import list_minimizers
from certopt.search.planning import choose_solver
from certopt.search.sequel import Best, Sequel
from certopt.search.sequel_proof import describe_sequel
from certopt.search.solver import Obstacle
from certopt.search.task import make_task


def solve_model(model: Model, options: Options) -> Result:
    with ExitStack() as cleanup:
        if options.certificate is not None:
            require_writable(options.certificate, "certificate")
        checkpoint = None
        if options.checkpoint is not None:
            checkpoint = cleanup.enter_context(
                closing(Checkpoint(options.checkpoint, model, options))
            )
        control = cleanup.enter_context(closing(_make_control(options, checkpoint)))
        _load_ahead(model, control.engine)
        stop = cleanup.enter_context(stop_requests(on_termination=checkpoint is not None))
        run = _Run(model, options, control, stop, checkpoint)
        return run.finish(run.search())


def _make_control(options: Options, checkpoint: Checkpoint | None) -> Control:
    # The system's folder for temporary files may be in memory.
    beside = options.certificate or options.checkpoint
    control = Control(
        make_engine(options.engine, options.precision),
        np.random.default_rng(options.seed),
        options.workers,
        options.bound,
        recording=checkpoint.has_steps if checkpoint else options.certificate is not None,
        memory_limit=options.memory_limit,
        strategy=options.strategy,
        scratch=Scratch(options.memory_limit / 24, beside and beside.resolve().parent),
        archive=checkpoint.archive if checkpoint else None,
    )
    if options.client is not None:
        from certopt.cluster.dealer import DaskDealer, Settings

        settings = Settings(
            options.engine, options.precision, options.bound, options.strategy, control.recording
        )
        control.make_dealer = partial(DaskDealer, options.client, settings, control.counts)
    return control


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
        self,
        model: Model,
        options: Options,
        control: Control,
        stop: threading.Event,
        checkpoint: Checkpoint | None,
    ) -> None:
        self._checkpoint = checkpoint
        # What could not be written or reached. The run then ends, with the bounds that it has.
        self._failures: list[str] = []
        self._model, self._options, self._control, self._stop = model, options, control, stop
        self._started = time.perf_counter()
        control.halted = lambda: (
            stop.is_set()
            or self._seconds() >= options.time_limit
            or control.counts["boxes"] >= options.strategy.max_boxes
        )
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
                    short = solver.obstacle is not None and solver.obstacle.kind == "memory"
                    return "memory_limit" if short else "precision_limit"
                if self._control.halted():
                    return "interrupted" if self._stop.is_set() else "time_limit"
                if solver.nbytes > options.memory_limit:
                    return "memory_limit"
                with np.errstate(all="ignore"), self._attempt("go on"):
                    solver.step()
                if self._checkpoint and self._checkpoint.due and not self._failures:
                    self._save(self._checkpoint)
        finally:
            line.clear()

    @contextmanager
    def _attempt(self, what: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._failures.append(f"cannot {what}: {error.strerror or error}")
            self._stop.set()

    def _save(self, checkpoint: Checkpoint) -> None:
        with self._attempt(f"write the checkpoint {self._options.checkpoint}"):
            checkpoint.save()

    def finish(self, status: str) -> Result:
        if self._checkpoint and not any("checkpoint" in failure for failure in self._failures):
            self._save(self._checkpoint)
        result = self._conclude(status)
        if self._failures:
            bounds = f"the {result.sense}imum is in {interval_text(result.lower, result.upper)}"
            error = CertoptError("; ".join([*self._failures, bounds]))
            error.result = result
            raise error
        return result

    def _is_closed(self, lower: float | Fraction, upper: float | Fraction) -> bool:
        if not (-math.inf < lower < math.inf and -math.inf < upper < math.inf):
            return False
        allowed = max(self._options.atol, self._options.rtol * abs(Fraction(upper)))
        return Fraction(upper) - Fraction(lower) <= allowed

    def _follow(
        self, status: str, evidence: Evidence | None, is_open: bool
    ) -> tuple[Sequel | None, str]:
        """Cover the minimizers and add digits, where either is wanted, under the same limits."""
        options, least = self._options, self._solver.lower
        refining = is_open and status == "precision_limit" and bool(options.atol or options.rtol)
        if least == math.inf or not (refining or options.all_minimizers):
            return None, status
        line, control = LiveLine(options.progress), self._control
        with np.errstate(all="ignore"):
            bounded = least > -math.inf
            sequel = Sequel(
                self._model, options.eq_tol, control, evidence, bounded, options.all_minimizers
            )
            with closing(sequel.steps((options.atol, options.rtol) if refining else None)) as steps:
                for _ in steps if status == "precision_limit" else ():
                    if line.due:
                        line.show(f"{sequel.activity}  {control.counts['boxes']:,} boxes")
                    if control.halted():
                        status = "interrupted" if self._stop.is_set() else "time_limit"
                        break
                    if self._solver.nbytes + sequel.nbytes > options.memory_limit:
                        status = "memory_limit"
                        break
            line.clear()
            sequel.close()
        return sequel, status

    def _conclude(self, status: str) -> Result:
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
        searched = self._oriented(least, most)
        sequel, status = self._follow(status, evidence, not self._is_closed(*searched))
        enclosure = from_doubles(least, most)
        best = None if evidence is None else (evidence.sides, evidence.value)
        if sequel is not None:
            enclosure, best = sequel.improved(enclosure, best)
        if model.sense == "max":
            enclosure = mpf_neg(enclosure[1]), mpf_neg(enclosure[0])
        lower, upper = to_doubles(enclosure)
        if least == math.inf:
            status = "infeasible"
        elif self._is_closed(*map(exact_end, enclosure)):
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
        minimizers: list[Minimizer] = []
        if sequel is not None and sequel.listing:
            minimizers, note = list_minimizers(sequel.covers, sequel.is_covered)
            message += note
        if self._options.certificate is not None:
            with self._attempt(f"write the certificate {self._options.certificate}"):
                self._write(self._options.certificate, evidence, *searched, sequel)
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
            minimizers=minimizers,
            _enclosure=enclosure,
            **self._witness_fields(best),
        )

    def _write(
        self,
        path: Path,
        evidence: Evidence | None,
        lower: float,
        upper: float,
        sequel: Sequel | None,
    ) -> None:
        task, options = self._task, self._options
        cover, cover_words = (
            describe_sequel(sequel) if sequel and sequel.adds_claims else (None, [])
        )
        proof = Proof(
            model=self._model,
            eq_tol=options.eq_tol,
            lower=lower,
            upper=upper,
            witness=None if evidence is None else evidence.description,
            rewritten=self._form,
            box=task.outer,
            precision=self._checkpoint.precision if self._checkpoint else options.precision,
            lemmas=self._solver.lemmas(),
            cover=cover,
            cover_words=cover_words,
        )
        write_certificate(path, proof)

    def _witness_fields(self, best: Best | None) -> dict:
        if best is None:
            return {"x": None, "x_box": None, "fun": None, "_x_enclosure": None}
        sides, (lo, hi) = best
        box = np.reshape([to_doubles(side) for side in sides], (-1, 2))
        value = (lo, hi) if self._model.sense == "min" else (mpf_neg(hi), mpf_neg(lo))
        fun = float(middle(np.array(to_doubles(value))))
        # The doubles nearest the point, but within the bounds where `box` has such doubles.
        x = np.clip(np.clip(list(map(nearest_double, sides)), *self._prover.inner), *box.T)
        return {"x": x, "x_box": box, "fun": fun, "_x_enclosure": sides}
