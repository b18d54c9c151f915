"""From a model and its settings to a solver that is ready to step."""

import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module

import numpy as np

from certopt.certificate.scratch import Scratch
from certopt.cluster.link import Link
from certopt.decomposition.planning import choose_solver
from certopt.engines.base import Engine, Floats
from certopt.model.flat import Model
from certopt.model.numbers import double_at_most
from certopt.model.task import make_task, reformulate, with_inexact_bounds
from certopt.primal import nlp
from certopt.primal.gap import Tolerance
from certopt.primal.prover import Prover
from certopt.solving.checkpoints.file import Checkpoint
from certopt.solving.settings import Settings
from certopt.tree.run import Lender, Run
from certopt.tree.settings import SearchSettings
from certopt.tree.solver import Solver
from certopt.tree.threads import Threads


@dataclass(frozen=True)
class Limits:
    """The clock starts when this is made. It holds no solver, so solvers can keep `are_reached`."""

    settings: Settings
    stop: threading.Event
    counts: Counter[str] = field(default_factory=Counter)
    started: float = field(default_factory=time.perf_counter)
    pauses: list[float] = field(default_factory=list)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started - sum(self.pauses)

    @contextmanager
    def off_the_clock(self) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self.pauses.append(time.perf_counter() - started)

    def are_reached(self) -> bool:
        return (
            self.stop.is_set()
            or self.seconds >= self.settings.time_limit
            or self.counts["boxes"] >= self.settings.strategy.max_boxes
        )


@dataclass(frozen=True)
class Resources:
    """What is opened for a run before its clock starts."""

    engine: Engine
    threads: Threads
    checkpoint: Checkpoint | None
    cluster: Link | None


def load_ahead(model: Model, engine: Engine, has_cluster: bool) -> None:
    """Compile and import what the search may need now, all at once and before the clock starts."""
    if engine.compiled:
        import_module("certopt.decomposition.cells.messages")
    if engine.compiled or model.conditions:
        import_module("certopt.relaxations.x_taylor")
    if model.conditions:
        import_module("scipy.optimize")
        import_module("highspy")
        nlp.is_installed()
    if has_cluster:
        import_module("certopt.cluster.lending")


def _make_run(settings: Settings, resources: Resources, limits: Limits, prover: Prover) -> Run:
    checkpoint = resources.checkpoint
    search = SearchSettings(
        *(settings.engine, settings.precision, settings.bound, settings.strategy),
        recording=checkpoint.has_steps if checkpoint else settings.certificate is not None,
        memory_limit=settings.memory_limit,
    )
    make_lender: Callable[[], Lender] | None = None
    if resources.cluster is not None:
        from certopt.cluster.lending import DaskLender

        make_lender = partial(DaskLender, resources.cluster, search, limits.counts)
    # The system's folder for temporary files may be in memory.
    beside = settings.certificate or settings.checkpoint
    return Run(
        search,
        resources.engine,
        np.random.default_rng(settings.seed),
        limits.are_reached,
        limits.counts,
        resources.threads,
        Scratch(settings.memory_limit / 24, beside and beside.resolve().parent),
        prover,
        checkpoint.archive if checkpoint else None,
        make_lender,
        limits.off_the_clock,
    )


class Search:
    """The solver of the rewritten model, and the way back to the user's terms."""

    def __init__(
        self, model: Model, settings: Settings, resources: Resources, limits: Limits
    ) -> None:
        self.model = model
        # A maximum's gap is measured against its proved end, which may be the smaller in size.
        rtol = settings.rtol / (1 + settings.rtol) if model.sense == "max" else settings.rtol
        tolerance = Tolerance(double_at_most(settings.atol), double_at_most(rtol))
        if resources.checkpoint is not None:
            self.form = resources.checkpoint.formulation()
        else:
            self.form = reformulate(model, not settings.strategy.keeps_variables)
        self.task = with_inexact_bounds(model, make_task(model, self.form, settings.eq_tol))
        self.prover = Prover(resources.engine, model, self.task, self.form, settings.eq_tol)
        self.run = _make_run(settings, resources, limits, self.prover)
        self.solver: Solver = choose_solver(self.task, tolerance, self.run)
        if settings.x0 is not None:
            start = settings.x0.copy()
            start[list(self.form.substitutions)] = 0.0
            self.solver.offer(start[self.solver.variables, None])

    def oriented(self, lower: float, upper: float) -> tuple[float, float]:
        """Bounds on what is minimised, as bounds on the user's optimum. No zero is negative."""
        return (
            (lower + 0.0, upper + 0.0) if self.model.sense == "min" else (0.0 - upper, 0.0 - lower)
        )

    def point(self) -> Floats | None:
        witness = self.solver.witness
        return (
            None
            if witness is None
            else self.prover.user_point(self.solver.variables, witness.point)
        )
