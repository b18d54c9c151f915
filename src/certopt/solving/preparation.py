"""From a model and its options to a solver that is ready to step."""

from functools import partial
from importlib import import_module

import numpy as np

from certopt.api.arguments import double_at_most
from certopt.api.options import Options
from certopt.certificate.scratch import Scratch
from certopt.decomposition.planning import choose_solver
from certopt.engines.base import Engine, Floats
from certopt.engines.selection import make_engine
from certopt.model.flat import Model
from certopt.model.task import make_task
from certopt.primal.prover import Prover
from certopt.solving.checkpoint import Checkpoint
from certopt.tree.run import Control, Tolerance
from certopt.tree.solver import Solver


def make_control(options: Options, checkpoint: Checkpoint | None) -> Control:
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
        from certopt.cluster.link import Link

        settings = Settings(
            options.engine, options.precision, options.bound, options.strategy, control.recording
        )
        control.make_dealer = partial(DaskDealer, Link(options.client), settings, control.counts)
    return control


def load_ahead(model: Model, engine: Engine) -> None:
    """Compile and import what the search may need now, all at once and before the clock starts."""
    if engine.compiled:
        import_module("certopt.decomposition.cells.messages")
    if engine.compiled or model.conditions:
        import_module("certopt.relaxations.simplex")
    if model.conditions:
        import_module("scipy.optimize")


class Search:
    """The solver of the rewritten model, and the way back to the user's terms."""

    def __init__(self, model: Model, options: Options, control: Control) -> None:
        self.model = model
        # A maximum's gap is measured against its proved end, which may be the smaller in size.
        rtol = options.rtol / (1 + options.rtol) if model.sense == "max" else options.rtol
        tolerance = Tolerance(double_at_most(options.atol), double_at_most(rtol))
        substitute = not options.strategy.keeps_variables
        self.task, self.form = make_task(model, options.eq_tol, substitute)
        self.prover = Prover(control.engine, model, self.task, self.form, options.eq_tol)
        control.prover = self.prover
        self.solver: Solver = choose_solver(self.task, tolerance, control)
        if options.x0 is not None:
            start = options.x0.copy()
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
