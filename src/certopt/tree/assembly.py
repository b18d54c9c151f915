"""Choosing the parts of a search from its settings."""

from functools import cache, partial

from certopt.boxes.evaluator import Evaluator
from certopt.branching.branchers import Brancher, EdgeBrancher
from certopt.contractors.pieces import Pieces
from certopt.contractors.pipeline import Pipeline, automatic_stages, named_stages
from certopt.model.switches import has_jumps
from certopt.model.task import Task
from certopt.primal.constrained import ConstrainedHeuristics
from certopt.primal.hybrids import HYBRIDS, Heuristics, Hybrid
from certopt.primal.incumbent import Incumbent
from certopt.primal.unconstrained import UnconstrainedHeuristics
from certopt.tree.run import Run
from certopt.tree.settings import SearchSettings


def make_heuristics(
    evaluator: Evaluator, variables: list[int], incumbent: Incumbent, run: Run
) -> Heuristics:
    task = evaluator.task
    heuristics: UnconstrainedHeuristics | ConstrainedHeuristics
    if evaluator.is_constrained:
        heuristics = ConstrainedHeuristics(
            evaluator.system, task, variables, incumbent, run.rng, run.halted, run.prover
        )
    else:
        heuristics = UnconstrainedHeuristics(
            evaluator.function, task, incumbent, run.rng, run.halted
        )
    if has_jumps(task.graph, task.roots):
        pieces = cache(partial(Pieces, evaluator.engine, task))
        heuristics.piece_around = lambda x: pieces().around(x)
    return heuristics


def make_hybrid(heuristics: Heuristics, task: Task, run: Run) -> Hybrid | None:
    strategy = run.settings.strategy
    if strategy.method not in HYBRIDS:
        return None
    return HYBRIDS[strategy.method](
        heuristics, task.outer, strategy.swarm, run.rng, run.halted, run.counts, strategy.spectator
    )


def make_pipeline(evaluator: Evaluator, settings: SearchSettings) -> tuple[Pipeline, Brancher]:
    strategy = settings.strategy
    if settings.bound == "auto":
        stages = automatic_stages(evaluator, settings.with_scales)
    else:
        stages = named_stages(evaluator, settings.bound, strategy.lipschitz)
    preferred = (c.bisection_points for stage in stages for c in stage.contractors)
    points = next(filter(None, preferred), None)
    is_smear = strategy.cut == "auto" and points is None
    brancher = Brancher(evaluator) if is_smear else EdgeBrancher(evaluator, strategy.cut, points)
    pipeline = Pipeline(evaluator, stages, brancher)
    finders = (c for stage in stages for c in stage.contractors if c.finds_breakpoints)
    brancher.breakpoint_rows = next((c.inherited_rows for c in finders), None)
    return pipeline, brancher
