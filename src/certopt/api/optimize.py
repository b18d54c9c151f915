"""The main job: `minimize`, `maximize` and `solve`."""

from typing import Any

from certopt.api.options import read_options
from certopt.api.problem import Problem, as_problem, confirmation
from certopt.frontend.tracing.recording import with_arguments
from certopt.runtime.atomic import require_no_input
from certopt.runtime.errors import CertoptError
from certopt.solving.result import Result
from certopt.solving.solve import solve_model


def solve(problem: Problem, **options: Any) -> Result:
    """Find and prove the problem's optimum, in its own sense. docs/api.md lists the options."""
    if not isinstance(problem, Problem):
        raise CertoptError(
            "solve takes a Problem; to state one in the call, use minimize or maximize"
        )
    return _solved(problem, problem, options)


def _solved(problem: Problem, given: Any, options: dict[str, Any]) -> Result:
    settings = read_options(options, problem.names)
    for what, path in (("certificate", settings.certificate), ("checkpoint", settings.checkpoint)):
        if path is not None:
            require_no_input(path, what, problem._inputs)
    return solve_model(problem._model, settings, confirmation(problem, given))


def minimize(
    objective: Any,
    bounds: Any = None,
    *,
    args: Any = (),
    constraints: Any = (),
    integers: Any = (),
    **options: Any,
) -> Result:
    """Find the global minimum, and prove it: whatever the status, lower <= minimum <= upper.

    The objective is an expression, a function of an array, formula text or a `Problem`.
    As in SciPy, a function is called as `objective(x, *args)`.
    """
    objective = with_arguments(objective, args)
    problem = as_problem(objective, bounds, constraints=constraints, integers=integers, sense="min")
    return _solved(problem, objective, options)


def maximize(
    objective: Any,
    bounds: Any = None,
    *,
    args: Any = (),
    constraints: Any = (),
    integers: Any = (),
    **options: Any,
) -> Result:
    """As `minimize`, for the maximum. Here it is `lower` that the point `x` attains."""
    objective = with_arguments(objective, args)
    problem = as_problem(objective, bounds, constraints=constraints, integers=integers, sense="max")
    return _solved(problem, objective, options)
