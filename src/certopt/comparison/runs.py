"""`compare`: the same search, once with each bound."""

from typing import Any

from certopt.arguments import whole
from certopt.comparison.outcome import Comparison, Run
from certopt.comparison.variants import Variant, read_variants
from certopt.errors import CertoptError
from certopt.optimize import solve
from certopt.options import read_options
from certopt.problem import Problem, as_problem
from certopt.result import Progress

# Cuts that depend on no bound, so that every run walks down the same tree.
_SAME_SEARCH = {"cut": "longest", "workers": 1, "time_limit": 10}
_ONE_RUN_ONLY = ("certificate", "checkpoint", "callback")


def compare(
    objective: Any,
    bounds: Any = None,
    *,
    constraints: Any = (),
    integers: Any = (),
    bound: Any = None,
    lipschitz: Any = None,
    max_boxes: int = 1_000_000,
    **options: Any,
) -> Comparison:
    """Solve a problem with each bound in the list `bound` (by default all), under one search.

    The other options are those of `minimize`, and hold for each run. A number for `lipschitz`
    adds a run that assumes it. docs/bounds.md describes the table and the plots.
    """
    problem = as_problem(objective, bounds, constraints=constraints, integers=integers)
    given = _SAME_SEARCH | {name: value for name, value in options.items() if value is not None}
    if refused := [name for name in _ONE_RUN_ONLY if name in given]:
        raise CertoptError(f"compare makes several runs, so it takes no {refused[0]}")
    most = whole("max_boxes", max_boxes, 1, 2**64)
    variants = read_variants(bound, lipschitz, len(problem.names))
    settings = [given | {"bound": v.bound, "lipschitz": v.source} for v in variants]
    # A bad setting should not wait for the runs before it.
    for setting in settings:
        read_options(setting, problem.names)
    runs = []
    for variant, setting in zip(variants, settings, strict=True):
        runs.append(_run(problem, variant, setting, most))
        if runs[-1].status == "interrupted":
            break
    return Comparison(problem, runs)


def _run(problem: Problem, variant: Variant, options: dict[str, Any], max_boxes: int) -> Run:
    history: list[tuple[int, float]] = []

    def watch(progress: Progress) -> bool:
        history.append((progress.boxes, progress.gap))
        return progress.boxes >= max_boxes

    result = solve(problem, callback=watch, **options)
    capped = result.status == "interrupted" and history[-1][0] >= max_boxes
    history.append((result.stats.boxes, result.gap))
    return Run(variant, "box_limit" if capped else result.status, result, history)
