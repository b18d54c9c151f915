"""`swarm`: the uncertified methods, for any function that can be called."""

import math
import time
from typing import Any

import numpy as np

from certopt.api.arguments import amount, choice, limit, require_known, whole
from certopt.api.problem import Problem, as_problem
from certopt.api.strategy_options import (
    STRATEGY_OPTIONS,
    count,
    read_cut,
    read_lipschitz,
    read_swarm,
)
from certopt.api.swarm_result import SwarmResult
from certopt.engines.base import Floats
from certopt.engines.selection import make_engine
from certopt.engines.tape import Tape
from certopt.frontend.libraries import is_sympy
from certopt.model.flat import Model
from certopt.model.numbers import double_at_most, exact
from certopt.model.rounded_bounds import rounded_bounds
from certopt.primal.hybrids import HYBRIDS
from certopt.pso.black_box import black_box
from certopt.pso.swarm import Objective
from certopt.runtime.errors import CertoptError
from certopt.runtime.interruption import stop_requests
from certopt.solving.result import Stats
from certopt.tree.settings import SELECTIONS, Strategy
from certopt.tree.uncertified import SwarmSearch

_OPTIONS = (*STRATEGY_OPTIONS, "atol", "max_iterations", "time_limit", "seed")
_PARTITION_OPTIONS = ("cut", "selection", "lipschitz", "partition_iterations")
# The paper bisects every edge in up to 10 variables, and recommends one edge for more.
_MOST_VARIABLES_FOR_ALL_CUTS = 10


def swarm(
    objective: Any,
    bounds: Any = None,
    *,
    target: Any = None,
    integers: Any = (),
    sense: str | None = None,
    vectorized: bool = False,
    **options: Any,
) -> SwarmResult:
    """Search with particle swarms, without a proof.

    A function is called with arrays of numbers and is never traced, so it may be a black box.

    Parameters
    ----------
    objective : function, Expression, str or Problem
        A function should return NaN where it has no value.
    bounds : optional
        As for `minimize`, but they must be finite. There can be no constraints.
    target : number, optional
        Stop at a value within `atol` of this, or better. Without it, all iterations are spent.
    integers : sequence of names or indices, optional
    sense : {"min", "max"}, optional
    vectorized : bool, default False
        Whether the function takes an array with one point in each column.
    **options
        `method` is "pso", "bb-pso" (the default) or "pso-bb". `atol` is 1e-4 by default, and
        `max_iterations` 4000. `lipschitz` is a constant by which to discard partitions. These mean
        what they do in `minimize`: `time_limit`, `seed`, `cut`, `selection`, `swarm_size`,
        `inertia`, `max_velocity`, `neighbourhood`, `partition_iterations` and `stagnation`.

    Returns
    -------
    SwarmResult

    References
    ----------
    Tang and Bagchi, "Globally Convergent Particle Swarm Optimization via Branch-and-Bound".

    Examples
    --------
    >>> import certopt as co
    >>> found = co.swarm(lambda x: max(abs(x[0] - 3), abs(x[1])), [(-10, 10)] * 2, target=0)
    >>> found.status
    'target_reached'
    """
    require_known(options, _OPTIONS)
    given = {name: value for name, value in options.items() if value is not None}
    is_function = callable(objective) and not is_sympy(objective)
    # For a function, a stand-in objective lets Problem read the bounds in all their forms.
    stated = (lambda x: x[0]) if is_function else objective
    problem = as_problem(stated, bounds, integers=integers, sense=sense)
    domain, strategy = _domain(problem), _strategy(given, len(problem.names))
    tolerance = double_at_most(amount("atol", given.get("atol", "1e-4")))
    time_limit = limit("time_limit", given.get("time_limit", math.inf))
    max_iterations = count(given, "max_iterations", 4000)
    rng = np.random.default_rng(whole("seed", given.get("seed", 0), 0, 2**128))
    aim = None if target is None else _target(target)
    values = black_box(objective, vectorized) if is_function else _compiled(problem._model)
    sign = 1.0 if problem.sense == "min" else -1.0
    integer = np.array([[variable.integer] for variable in problem._model.variables])

    def rounded(points: Floats) -> Floats:
        return np.where(integer, np.rint(points), points) if integer.any() else points

    started = time.perf_counter()
    with stop_requests() as stop, np.errstate(all="ignore"):

        def halted() -> bool:
            return stop.is_set() or time.perf_counter() - started >= time_limit

        def oriented(points: Floats) -> Floats:
            return sign * values(rounded(points))

        goal = -math.inf if aim is None else sign * aim + tolerance
        search = SwarmSearch(
            oriented, domain, strategy, goal, tolerance, max_iterations, rng, halted
        )
        search.run()
        endings = {
            "target_reached": search.reached and aim is not None,
            "interrupted": stop.is_set(),
            "iteration_limit": search.spent,
            "time_limit": halted(),
            "stagnated": strategy.method == "pso",
        }
    counts = ("iterations", "evaluations", "branchings", "discarded")
    return SwarmResult(
        status=next((status for status, holds in endings.items() if holds), "exhausted"),
        method=strategy.method,
        sense=problem.sense,
        names=list(problem.names),
        x=None if search.point is None else rounded(search.point[:, None])[:, 0],
        fun=None if search.point is None else sign * search.value + 0.0,
        target=aim,
        stats=Stats({n: getattr(search, n) for n in counts}, seconds=time.perf_counter() - started),
    )


def _domain(problem: Problem) -> Floats:
    model = problem._model
    if model.conditions:
        raise CertoptError(
            "swarm takes bounds only; for constraints, use minimize(method='bb-pso')"
        )
    if not model.variables:
        raise CertoptError("a swarm needs at least one variable to move in")
    outer, inner = rounded_bounds(model)
    for name, (lo, hi) in zip(problem.names, outer.T.tolist(), strict=True):
        if lo > hi:
            raise CertoptError(f"no integer lies within the bounds of {name}")
        if not math.isfinite(hi - lo):
            raise CertoptError(f"a swarm needs finite bounds, but {name} is in [{lo:g}, {hi:g}]")
    return np.sort(inner, axis=0)


def _strategy(given: dict[str, Any], n: int) -> Strategy:
    method = choice("method", given.get("method", "bb-pso"), ("pso", *HYBRIDS))
    if method == "pso" and (unused := [name for name in _PARTITION_OPTIONS if name in given]):
        raise CertoptError(f"plain PSO has no partitions; {unused[0]} needs bb-pso or pso-bb")
    cut = read_cut(given.get("cut", "auto"), n)
    if cut == "auto":
        cut = "all" if n <= _MOST_VARIABLES_FOR_ALL_CUTS else "longest"
    constant = read_lipschitz(given.get("lipschitz", "box"))
    if "lipschitz" in given and isinstance(constant, str):
        raise CertoptError("swarm verifies nothing, so lipschitz must be a number")
    usual = "best-bound" if "lipschitz" in given else "best-value"
    selection = choice("selection", given.get("selection", usual), SELECTIONS)
    return Strategy(method, cut, selection, constant, read_swarm(given, n))


def _target(value: Any) -> float:
    try:
        return float(exact(value))
    except (CertoptError, OverflowError):
        raise CertoptError(f"target must be a finite number, not {value!r:.60}") from None


def _compiled(model: Model) -> Objective:
    engine, tape = make_engine("fast", 53), Tape(model.graph, [model.objective])
    return lambda points: engine.approximate(tape, points)[0]
