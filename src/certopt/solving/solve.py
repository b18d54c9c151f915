"""Stepping a solver until the gap closes or a limit comes."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace

import numpy as np

from certopt.certificate.writer import write_certificate
from certopt.cluster.link import Link
from certopt.engines.base import Floats
from certopt.engines.selection import make_engine
from certopt.model.flat import Model
from certopt.postsolve.postsolve import Postsolve
from certopt.reference.digits import interval_text
from certopt.report.progress import LiveLine
from certopt.runtime.atomic import require_writable
from certopt.runtime.collector import collector_paused
from certopt.runtime.errors import CertoptError
from certopt.runtime.interruption import stop_requests
from certopt.solving.checkpoints.file import Checkpoint
from certopt.solving.conclusion import Conclusion
from certopt.solving.preparation import Limits, Resources, Search, load_ahead
from certopt.solving.result import Progress, Result, Stats
from certopt.solving.settings import Settings
from certopt.tree.threads import Threads

_COUNTS = ("boxes", "evaluations", "interval_evaluations", "operations", "stand_ins")
# Gets the witness, if any, and the bound on what is minimised. It may refuse the result, by raising.
Confirm = Callable[[Floats | None, float], None]


def solve_model(
    model: Model, settings: Settings, confirm: Confirm = lambda x, least: None
) -> Result:
    with ExitStack() as cleanup:
        if settings.certificate is not None:
            require_writable(settings.certificate, "certificate")
        checkpoint = None
        if settings.checkpoint is not None:
            checkpoint = cleanup.enter_context(
                closing(Checkpoint(settings.checkpoint, model, settings))
            )
            cleanup.enter_context(checkpoint.suspected())
        engine = make_engine(settings.engine, settings.precision)
        load_ahead(model, engine, settings.client is not None)
        threads = cleanup.enter_context(closing(Threads(settings.workers)))
        cluster = None if settings.client is None else Link(settings.client)
        stop = cleanup.enter_context(stop_requests(on_termination=checkpoint is not None))
        resources = Resources(engine, threads, checkpoint, cluster)
        solve = _Solve(model, settings, resources, Limits(settings, stop))
        return solve.finish(solve.search(), confirm)


class _Solve:
    def __init__(
        self, model: Model, settings: Settings, resources: Resources, limits: Limits
    ) -> None:
        self._model, self._settings, self._checkpoint = model, settings, resources.checkpoint
        self._limits, self._stop = limits, limits.stop
        # What could not be written or reached. The run then ends, with the bounds that it has.
        self._failures: list[str] = []
        with np.errstate(all="ignore"), collector_paused():
            self._search = Search(model, settings, resources, limits)
        self._solver, self._run = self._search.solver, self._search.run

    def _progress(self) -> Progress:
        bounds = self._search.oriented(self._solver.lower, self._solver.upper)
        return Progress(
            *bounds, self._search.point(), self._run.counts["boxes"], self._limits.seconds
        )

    def _limit_reached(self, nbytes: int) -> str | None:
        if self._run.halted():
            return "interrupted" if self._stop.is_set() else "time_limit"
        return "memory_limit" if nbytes > self._settings.memory_limit else None

    def search(self) -> str:
        """Returns the status that applies if the gap is not closed."""
        solver, settings, line = self._solver, self._settings, LiveLine(self._settings.progress)
        reported = -math.inf, math.inf
        try:
            while True:
                if settings.callback is not None and reported != (solver.lower, solver.upper):
                    reported = solver.lower, solver.upper
                    try:
                        if settings.callback(self._progress()):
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
        with self._attempt(f"write the checkpoint {self._settings.checkpoint}"):
            checkpoint.save()

    def finish(self, status: str, confirm: Confirm) -> Result:
        settings, checkpoint = self._settings, self._checkpoint
        if checkpoint and not any("checkpoint" in failure for failure in self._failures):
            self._save(checkpoint)
        with np.errstate(all="ignore"):
            with collector_paused():
                conclusion = Conclusion(self._search, settings)
            status = self._follow(conclusion, status)
        stats = Stats(dict.fromkeys(_COUNTS, 0), **self._run.counts)
        result = conclusion.result(status, stats)
        with collector_paused():
            confirm(result.x, conclusion.least)
        if settings.certificate is not None:
            with self._attempt(f"write the certificate {settings.certificate}"), collector_paused():
                proof = conclusion.proof((checkpoint or settings).precision)
                write_certificate(settings.certificate, proof)
        stats.update(seconds=self._limits.seconds, structure=self._solver.structure)
        if self._failures:
            bounds = f"the {result.sense}imum is in {interval_text(result.lower, result.upper)}"
            error = CertoptError("; ".join([*self._failures, bounds]))
            error.result = result
            raise error
        return result

    def _follow(self, conclusion: Conclusion, status: str) -> str:
        """Cover the minimizers and add digits, where either is wanted, under the same limits."""
        settings, run, least = self._settings, self._run, conclusion.least
        ended = status == "precision_limit"
        refining = conclusion.is_open and ended and bool(settings.atol or settings.rtol)
        if least == math.inf or not (refining or settings.all_minimizers):
            return status
        if self._solver.needs_scales and least > -math.inf:
            run = replace(run, settings=replace(run.settings, with_scales=True))
        line, bounded = LiveLine(settings.progress), least > -math.inf
        postsolve = conclusion.postsolve = Postsolve(
            self._model,
            settings.eq_tol,
            run,
            conclusion.evidence,
            bounded,
            settings.all_minimizers,
        )
        with closing(
            postsolve.steps((settings.atol, settings.rtol) if refining else None)
        ) as steps:
            for _ in steps if ended else ():
                if line.due:
                    line.show(f"{postsolve.activity}  {run.counts['boxes']:,} boxes")
                if limit := self._limit_reached(self._solver.nbytes + postsolve.nbytes):
                    status = limit
                    break
        line.clear()
        postsolve.close()
        return status
