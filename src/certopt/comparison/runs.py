"""`compare`: the same search, once with each bound."""

from dataclasses import replace
from typing import Any

from certopt.api.arguments import whole
from certopt.api.options import read_options
from certopt.api.problem import Problem, as_problem, confirmation
from certopt.comparison.outcome import Comparison, Run
from certopt.comparison.variants import Variant, read_variants
from certopt.runtime.errors import CertoptError
from certopt.solving.settings import Settings
from certopt.solving.solve import Confirm, solve_model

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
    """Solve a problem once with each lower bound, under the same search.

    Parameters
    ----------
    objective, bounds, constraints, integers
        As for `minimize`.
    bound : str or list of str, optional
        The bounds to run, by default all. "lipschitz/domain" uses one constant for the whole domain.
    lipschitz : {"box", "domain"} or number, optional
        Where the Lipschitz bounds verify their constant. A number adds a run that assumes it.
    max_boxes : int, default 1,000,000
        A run stops after about this many boxes, with the status "box_limit".
    **options
        Those of `minimize`, for each run, except `certificate`, `checkpoint` and `callback`. The
        defaults here are `cut="longest"`, `workers=1` and `time_limit=10`.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> import certopt as co
    >>> runs = co.compare("sin(3*x) + x^2/10", {"x": (-5, 5)}, bound=["natural", "mean-value"])
    >>> runs["mean-value"].stats.boxes < runs["natural"].stats.boxes
    True
    """
    problem = as_problem(objective, bounds, constraints=constraints, integers=integers)
    given = _SAME_SEARCH | {name: value for name, value in options.items() if value is not None}
    if refused := [name for name in _ONE_RUN_ONLY if name in given]:
        raise CertoptError(f"compare makes several runs, so it takes no {refused[0]}")
    most = whole("max_boxes", max_boxes, 1, 2**64)
    variants = read_variants(bound, lipschitz, len(problem.names))
    # All are read first, so that a bad setting does not wait for the runs before it.
    settings = [
        read_options(given | {"bound": v.bound, "lipschitz": v.source}, problem.names)
        for v in variants
    ]
    runs = []
    for variant, setting in zip(variants, settings, strict=True):
        runs.append(_run(problem, variant, setting, most, confirmation(problem, objective)))
        if runs[-1].result.status == "interrupted":
            break
    return Comparison(problem, runs)


def _run(
    problem: Problem, variant: Variant, options: Settings, max_boxes: int, confirm: Confirm
) -> Run:
    history: list[tuple[int, float]] = []
    watched = replace(
        options,
        strategy=replace(options.strategy, max_boxes=max_boxes),
        callback=lambda progress: history.append((progress.boxes, progress.gap)),
    )
    result = solve_model(problem._model, watched, confirm)
    history.append((result.stats.boxes, result.gap))
    if result.status == "time_limit" and result.stats.boxes >= max_boxes:
        message = result.message.replace("time limit", "limit on boxes")
        result = replace(result, status="box_limit", message=message)
    return Run(variant, result, history)
