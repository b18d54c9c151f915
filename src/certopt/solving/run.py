"""Stepping a solver until the gap closes or a limit comes."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager

import numpy as np

from certopt.api.options import Options
from certopt.certificate.writer import write_certificate
from certopt.engines.base import Floats
from certopt.model.flat import Model
from certopt.postsolve.postsolve import Sequel
from certopt.reference.digits import interval_text
from certopt.report.progress import LiveLine
from certopt.runtime.atomic import require_writable
from certopt.runtime.collector import collector_paused
from certopt.runtime.errors import CertoptError
from certopt.runtime.interruption import stop_requests
from certopt.solving.checkpoint import Checkpoint
from certopt.solving.conclusion import Conclusion
from certopt.solving.preparation import Search, load_ahead, make_control
from certopt.solving.result import Progress, Result, Stats
from certopt.tree.run import Control

_COUNTS = ("boxes", "evaluations", "interval_evaluations", "operations", "stand_ins")
# Gets the witness, if any, and the bound on what is minimised. It may refuse the result, by raising.
Confirm = Callable[[Floats | None, float], None]


def solve_model(model: Model, options: Options, confirm: Confirm = lambda x, least: None) -> Result:
    with ExitStack() as cleanup:
        if options.certificate is not None:
            require_writable(options.certificate, "certificate")
        checkpoint = None
        if options.checkpoint is not None:
            checkpoint = cleanup.enter_context(
                closing(Checkpoint(options.checkpoint, model, options))
            )
            cleanup.enter_context(checkpoint.blamed())
        control = cleanup.enter_context(closing(make_control(options, checkpoint)))
        load_ahead(model, control.engine)
        stop = cleanup.enter_context(stop_requests(on_termination=checkpoint is not None))
        run = _Run(model, options, control, stop, checkpoint)
        return run.finish(run.search(), confirm)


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
        # Solvers keep this function. If it held the run, they would wait for the garbage collector.
        deadline, counts = self._started + options.time_limit, control.counts
        control.halted = lambda: (
            stop.is_set()
            or time.perf_counter() >= deadline
            or counts["boxes"] >= options.strategy.max_boxes
        )
        with np.errstate(all="ignore"), collector_paused():
            self._search = Search(model, options, control)
        self._solver = self._search.solver

    def _seconds(self) -> float:
        return time.perf_counter() - self._started

    def _progress(self) -> Progress:
        bounds = self._search.oriented(self._solver.lower, self._solver.upper)
        return Progress(
            *bounds, self._search.point(), self._control.counts["boxes"], self._seconds()
        )

    def _limit_reached(self, nbytes: int) -> str | None:
        if self._control.halted():
            return "interrupted" if self._stop.is_set() else "time_limit"
        return "memory_limit" if nbytes > self._options.memory_limit else None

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
                if limit := self._limit_reached(solver.nbytes):
                    return limit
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

    def finish(self, status: str, confirm: Confirm) -> Result:
        options, checkpoint = self._options, self._checkpoint
        if checkpoint and not any("checkpoint" in failure for failure in self._failures):
            self._save(checkpoint)
        with np.errstate(all="ignore"):
            conclusion = Conclusion(self._search, options)
            status = self._follow(conclusion, status)
        stats = Stats(dict.fromkeys(_COUNTS, 0), **self._control.counts)
        result = conclusion.result(status, stats)
        confirm(result.x, conclusion.least)
        if options.certificate is not None:
            with self._attempt(f"write the certificate {options.certificate}"):
                proof = conclusion.proof((checkpoint or options).precision)
                write_certificate(options.certificate, proof)
        stats.update(seconds=self._seconds(), structure=self._solver.structure)
        if self._failures:
            bounds = f"the {result.sense}imum is in {interval_text(result.lower, result.upper)}"
            error = CertoptError("; ".join([*self._failures, bounds]))
            error.result = result
            raise error
        return result

    def _follow(self, conclusion: Conclusion, status: str) -> str:
        """Cover the minimizers and add digits, where either is wanted, under the same limits."""
        options, control, least = self._options, self._control, conclusion.least
        ended = status == "precision_limit"
        refining = conclusion.is_open and ended and bool(options.atol or options.rtol)
        if least == math.inf or not (refining or options.all_minimizers):
            return status
        line, bounded = LiveLine(options.progress), least > -math.inf
        sequel = conclusion.sequel = Sequel(
            self._model,
            options.eq_tol,
            control,
            conclusion.evidence,
            bounded,
            options.all_minimizers,
        )
        with closing(sequel.steps((options.atol, options.rtol) if refining else None)) as steps:
            for _ in steps if ended else ():
                if line.due:
                    line.show(f"{sequel.activity}  {control.counts['boxes']:,} boxes")
                if limit := self._limit_reached(self._solver.nbytes + sequel.nbytes):
                    status = limit
                    break
        line.clear()
        sequel.close()
        return status
