"""The main job: `minimize`, `maximize` and `solve`.

Each spells out the options, because editors complete only what a signature names.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from certopt.api.option_types import (
    Client,
    Cut,
    EngineName,
    FilePath,
    LipschitzSource,
    Method,
    Neighbourhood,
    Number,
    Selection,
    Start,
)
from certopt.api.options import OPTION_NAMES, read_options
from certopt.api.problem import Problem, as_problem, confirmation
from certopt.frontend.tracing.recording import with_arguments
from certopt.runtime.atomic import require_no_input
from certopt.runtime.errors import CertoptError
from certopt.solving.result import Progress, Result
from certopt.solving.solve import solve_model


def minimize(
    objective: Any,
    bounds: Any = None,
    *,
    args: Any = (),
    constraints: Any = (),
    integers: Any = (),
    atol: Number | None = None,
    rtol: Number | None = None,
    time_limit: Number | None = None,
    memory_limit: Number | None = None,
    eq_tol: Number | None = 0,
    x0: Start | None = None,
    all_minimizers: bool | None = False,
    certificate: FilePath | None = None,
    checkpoint: FilePath | None = None,
    workers: int | Client | None = None,
    seed: int | None = 0,
    progress: bool | None = None,
    callback: Callable[[Progress], object] | None = None,
    engine: EngineName | None = "fast",
    precision: int | None = 53,
    bound: str | None = None,
    lipschitz: LipschitzSource | None = None,
    method: Method | None = "auto",
    cut: Cut | None = "auto",
    selection: Selection | None = "best-bound",
    swarm_size: int | None = None,
    inertia: Number | None = None,
    max_velocity: Number | None = None,
    neighbourhood: Neighbourhood | None = None,
    partition_iterations: int | None = None,
    stagnation: int | None = None,
    **unknown: Any,
) -> Result:
    """Find the global minimum of a function, and prove it.

    Whatever the status of the result, `lower <= the true minimum <= upper` over the real numbers,
    with rounding errors included.

    Parameters
    ----------
    objective : function, Expression, str or Problem
        A Python function of one array, an expression (certopt's or SymPy's), or formula text.
    bounds : sequence of (lo, hi), dict of them by name, or scipy.optimize.Bounds, optional
        None is an infinite end. Variables that were declared with bounds need none here.
    args : tuple, optional
        As in SciPy, a function is called as `objective(x, *args)`.
    constraints : constraint or sequence of constraints, optional
        Each is `a <= b`, `a >= b` or `a == b`, as an expression or as text; or a function that
        returns such; or one of SciPy's forms.
    integers : sequence of names or indices, optional
        The variables that must be whole numbers.

    Returns
    -------
    Result
        The proved bounds `lower` and `upper`, the best point `x`, and a `status`.

    Other Parameters
    ----------------
    atol, rtol : number or str, default 1e-6 and 1e-9
        Stop when `upper - lower <= max(atol, rtol * abs(upper))`. If only one is given, the other
        is 0. Text such as "1e-100" asks for more digits than a double has.
    time_limit : number, optional
        Seconds until the search stops, with valid bounds.
    memory_limit : number, optional
        Bytes for the search and its proof. The default is half of the machine's memory.
    eq_tol : number, default 0
        If above 0, each equality h == 0 is relaxed to abs(h) <= eq_tol.
    x0 : sequence, or dict by name, optional
        A point to try first.
    all_minimizers : bool, default False
        Also enclose every global optimizer, in the result's `minimizers`.
    certificate : path, optional
        Where to write a proof, which `check` can replay.
    checkpoint : path, optional
        Where to save progress. If the file exists, the run resumes from it.
    workers : int or distributed.Client, optional
        The number of threads, by default one for each core; or a Dask cluster.
    seed : int, default 0
        The same seed, options and workers give the same result, unless the time limit is reached.
    progress : bool, optional
        Show the bounds on one line of standard error. The default is to do so on a terminal.
    callback : function of a Progress, optional
        Called at each improvement. If it returns a true value, the run stops.
    engine : {"fast", "mpmath"}, default "fast"
        The interval arithmetic: compiled on doubles, or mpmath.
    precision : int, default 53
        The bits of the mpmath engine.
    bound : str, default "auto"
        "auto" combines the contractors. To study one lower bound alone, name it: "natural",
        "mean-value", "taylor", "lipschitz", "lipschitz-diameter" or "piyavskii".
    lipschitz : {"box", "domain"} or number, default "box"
        Where a Lipschitz bound verifies its constant; `bound="lipschitz/domain"` says the same. A
        number is taken on trust, and the status is then "assumed" instead of "certified".
    method : {"auto", "bb-pso", "pso-bb"}, default "auto"
        The last two are Tang and Bagchi's hybrids, which run swarms in every round.
    cut : {"auto", "longest", "all"}, default "auto"
        What to bisect: the side with the greatest slope times width, the longest side, or all.
    selection : {"best-bound", "best-value", "depth-first", "breadth-first"}, default "best-bound"
        Which open box comes next.
    swarm_size : int, default 20
        The particles in a swarm. This option and those below need a hybrid `method`.
    inertia : number, default 0.9
        The share of its velocity that a particle keeps, from 0 to 2.
    max_velocity : number, optional
        The limit on each coordinate of a velocity, by default a twentieth of the domain's side.
    neighbourhood : {"global", "ring"}, default "global"
        Whose best point a particle follows: the whole swarm's, or its two neighbours'.
    partition_iterations : int, default 200
        The most iterations of a swarm in one box.
    stagnation : int, default 10
        A swarm stops after this many iterations without a gain.
    **unknown
        Any other keyword is refused, with the name of the nearest option.

    Raises
    ------
    CertoptError
        For bad input, or if an output file cannot be written.

    See Also
    --------
    maximize, solve, check, swarm

    Examples
    --------
    >>> import certopt as co, numpy as np
    >>> result = co.minimize(lambda x: np.sin(3 * x[0]) + x[0] ** 2 / 10, [(-5, 5)])
    >>> result.status
    'certified'
    >>> round(result.lower, 4), round(result.upper, 4)
    (-0.9732, -0.9732)

    The same can be written as text, here with a constraint and an integer:

    >>> bounds = {"x": (0, 5), "k": (0, 5)}
    >>> result = co.minimize("(x - 2)^2 + k", bounds, constraints="x <= k + 0.5", integers="k")
    >>> result.x.round(3).tolist()
    [1.5, 1.0]
    """
    return _optimum("min", locals())


def maximize(
    objective: Any,
    bounds: Any = None,
    *,
    args: Any = (),
    constraints: Any = (),
    integers: Any = (),
    atol: Number | None = None,
    rtol: Number | None = None,
    time_limit: Number | None = None,
    memory_limit: Number | None = None,
    eq_tol: Number | None = 0,
    x0: Start | None = None,
    all_minimizers: bool | None = False,
    certificate: FilePath | None = None,
    checkpoint: FilePath | None = None,
    workers: int | Client | None = None,
    seed: int | None = 0,
    progress: bool | None = None,
    callback: Callable[[Progress], object] | None = None,
    engine: EngineName | None = "fast",
    precision: int | None = 53,
    bound: str | None = None,
    lipschitz: LipschitzSource | None = None,
    method: Method | None = "auto",
    cut: Cut | None = "auto",
    selection: Selection | None = "best-bound",
    swarm_size: int | None = None,
    inertia: Number | None = None,
    max_velocity: Number | None = None,
    neighbourhood: Neighbourhood | None = None,
    partition_iterations: int | None = None,
    stagnation: int | None = None,
    **unknown: Any,
) -> Result:
    """Find the global maximum of a function, and prove it.

    Whatever the status of the result, `lower <= the true maximum <= upper`. Here it is `lower`
    that the point `x` attains.

    Parameters
    ----------
    objective : function, Expression, str or Problem
        A Python function of one array, an expression (certopt's or SymPy's), or formula text.
    bounds : sequence of (lo, hi), dict of them by name, or scipy.optimize.Bounds, optional
        None is an infinite end. Variables that were declared with bounds need none here.
    args : tuple, optional
        As in SciPy, a function is called as `objective(x, *args)`.
    constraints : constraint or sequence of constraints, optional
        Each is `a <= b`, `a >= b` or `a == b`, as an expression or as text; or a function that
        returns such; or one of SciPy's forms.
    integers : sequence of names or indices, optional
        The variables that must be whole numbers.

    Returns
    -------
    Result
        The proved bounds `lower` and `upper`, the best point `x`, and a `status`.

    Other Parameters
    ----------------
    **options
        As for `minimize`.

    Raises
    ------
    CertoptError
        For bad input, or if an output file cannot be written.

    See Also
    --------
    minimize, solve

    Examples
    --------
    >>> import certopt as co
    >>> result = co.maximize("x*y", {"x": (0, 4), "y": (0, 4)}, constraints="x + 2*y <= 4")
    >>> result.success, result.lower <= 2 <= result.upper
    (True, True)
    """
    return _optimum("max", locals())


def solve(
    problem: Problem,
    *,
    atol: Number | None = None,
    rtol: Number | None = None,
    time_limit: Number | None = None,
    memory_limit: Number | None = None,
    eq_tol: Number | None = 0,
    x0: Start | None = None,
    all_minimizers: bool | None = False,
    certificate: FilePath | None = None,
    checkpoint: FilePath | None = None,
    workers: int | Client | None = None,
    seed: int | None = 0,
    progress: bool | None = None,
    callback: Callable[[Progress], object] | None = None,
    engine: EngineName | None = "fast",
    precision: int | None = 53,
    bound: str | None = None,
    lipschitz: LipschitzSource | None = None,
    method: Method | None = "auto",
    cut: Cut | None = "auto",
    selection: Selection | None = "best-bound",
    swarm_size: int | None = None,
    inertia: Number | None = None,
    max_velocity: Number | None = None,
    neighbourhood: Neighbourhood | None = None,
    partition_iterations: int | None = None,
    stagnation: int | None = None,
    **unknown: Any,
) -> Result:
    """Find and prove the global optimum of a problem, in the problem's own sense.

    Parameters
    ----------
    problem : Problem
        From `Problem`, `load` or `benchmarks.get`.

    Returns
    -------
    Result
        Whatever its status, `lower <= the true optimum <= upper`.

    Other Parameters
    ----------------
    **options
        As for `minimize`.

    Raises
    ------
    CertoptError
        For bad input, or if an output file cannot be written.

    See Also
    --------
    minimize, maximize

    Examples
    --------
    >>> import certopt as co
    >>> result = co.solve(co.benchmarks.get("six-hump-camel"), atol=1e-9)
    >>> result.status, round(result.fun, 7)
    ('certified', -1.0316285)
    """
    if not isinstance(problem, Problem):
        raise CertoptError(
            "solve takes a Problem; to state one in the call, use minimize or maximize"
        )
    return _solved(problem, problem, locals())


def _optimum(sense: str, arguments: dict[str, Any]) -> Result:
    objective = with_arguments(arguments["objective"], arguments["args"])
    stated = {name: arguments[name] for name in ("bounds", "constraints", "integers")}
    return _solved(as_problem(objective, **stated, sense=sense), objective, arguments)


def _solved(problem: Problem, given: Any, arguments: dict[str, Any]) -> Result:
    options = {name: arguments[name] for name in OPTION_NAMES} | arguments["unknown"]
    settings = read_options(options, problem.names)
    for what, path in (("certificate", settings.certificate), ("checkpoint", settings.checkpoint)):
        if path is not None:
            require_no_input(path, what, problem._inputs)
    return solve_model(problem._model, settings, confirmation(problem, given))


def _share_the_options(*functions: Callable[..., Result]) -> None:
    """The options are described once, with `minimize`. `python -OO` leaves no text to share."""
    start, end = "Other Parameters", "Raises"
    described = (minimize.__doc__ or "").partition(start)[2].partition(end)[0]
    for function in functions if described else ():
        before, _, rest = (function.__doc__ or "").partition(start)
        function.__doc__ = before + start + described + rest[rest.index(end) :]


_share_the_options(maximize, solve)
