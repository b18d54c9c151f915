"""Testing the solver's own contractors, as the search builds and calls them, on a user's problem."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from certopt.api.arguments import choice, whole
from certopt.api.options import read_options
from certopt.api.problem import Problem, as_problem
from certopt.api.strategy_options import read_bound, require_suitable, suits
from certopt.boxes.batch import Batch
from certopt.boxes.boxes import Boxes
from certopt.boxes.evaluator import Evaluator
from certopt.branching.branchers import Brancher
from certopt.contractors import registry
from certopt.contractors.base import Contractor, Keeps, share_out_inherited_rows
from certopt.contractors.pipeline import Pipeline, Stage, automatic_stages
from certopt.engines.selection import make_engine
from certopt.model.task import make_task, reformulate
from certopt.reference.arithmetic import Arithmetic
from certopt.reference.ends import Interval, from_doubles, less, to_doubles
from certopt.reference.exact import enclose_exactly
from certopt.runtime.errors import CertoptError
from certopt.solving.solve import solve_model
from certopt.testing.strategies import Box
from certopt.testing.trials import PRECISION, for_feasible_points, meets, named, witness_text
from certopt.tree.frontier import Frontier
from certopt.tree.loop import BranchAndPrune
from certopt.tree.open_boxes import OpenBoxes
from certopt.tree.pacing import Plan
from certopt.tree.stopping import FixedCutoff

_EXAMPLES_FOR_A_SEARCH = 25
_BOXES_FOR_A_POINT = 2000
_ROUNDS, _BOXES_IN_A_ROUND = 60, 64
_REACH = 10.0


def contractors() -> list[str]:
    """The names of the solver's contractors, in the order in which the search runs them.

    Returns
    -------
    list of str
        Each is a name that `assert_sound` takes.

    Examples
    --------
    >>> from certopt.testing import contractors
    >>> "hc4" in contractors()
    True
    """
    return list(registry.contractors())


def assert_sound(problem: Problem, contractor: str | None = None, *, examples: int = 100) -> None:
    """Search for a box on which one of the solver's own contractors goes wrong.

    Most contractors must keep every feasible point with a value below the cutoff, and must not
    bound the box above that value. They are tried on drawn boxes and points. The others, such as
    the monotonicity test, need keep only a minimizer. They are tried in short searches of parts
    of the domain, which must never rule out the value of a point that is known.

    Parameters
    ----------
    problem : Problem
        With or without constraints and integers.
    contractor : str, optional
        One of `contractors()`. By default, all that suit the number of variables.
    examples : int
        How many boxes to draw. There is one search for every 25.

    Raises
    ------
    AssertionError
        It names the contractor, the box and the point that was lost.
    CertoptError
        If no point could be proved feasible, so that nothing was tested.

    Examples
    --------
    >>> import certopt as co
    >>> from certopt.testing import assert_sound
    >>> box = {"x": (-2, 2), "y": (-1, 3)}
    >>> problem = co.Problem("x*y + sin(x)", box, constraints="x + y^2 <= 2")
    >>> assert_sound(problem, "x-taylor", examples=20)
    """
    if not isinstance(problem, Problem) or not problem.names:
        raise CertoptError("assert_sound takes a Problem with at least one variable")
    examples = whole("examples", examples, 1, 2**64)
    known, n = registry.contractors(), len(problem.names)
    names = [name for name in known if suits(name, n)] if contractor is None else [contractor]
    chosen = [_read_name(name, n) for name in names]
    pointwise = [pair for pair in chosen if known[pair[0]].keeps is Keeps.EVERY_POINT]
    with np.errstate(all="ignore"):
        if pointwise:
            _assert_points_kept(problem, pointwise, examples)
        if others := [name for name, _ in chosen if known[name].keeps is not Keeps.EVERY_POINT]:
            _assert_minimizers_kept(problem, others, max(1, examples // _EXAMPLES_FOR_A_SEARCH))


def _read_name(text: str, n: int) -> tuple[str, str]:
    """The contractor, and where it verifies L if it is a Lipschitz bound."""
    name, place = read_bound(text) if "/" in str(text) else (text, "box")
    name = choice("contractor", name, contractors())
    require_suitable(name, n)
    return name, str(place)


def _evaluator(problem: Problem) -> Evaluator:
    """Of the rewritten problem, in the user's own variables."""
    task = make_task(problem._model, reformulate(problem._model, substitute=False))
    return Evaluator(make_engine("fast"), task)


def _built(name: str, place: str, evaluator: Evaluator) -> Contractor:
    if place == "box":
        built = registry.contractors()[name](evaluator)
    else:
        built = registry.make_bound(name, evaluator, place)
    share_out_inherited_rows([built])
    built.ready(np.inf)
    return built


def _fault(batch: Batch, witness: Box, value: Interval) -> str | None:
    """What a contractor has done wrong to a box that held a feasible point with this value."""
    kept = list(map(tuple, batch.sides[:, :, 0].T.tolist())) if len(batch) else None
    bound = float(batch.boxes.bound[0]) if meets(kept, witness) else batch.floor
    # A value past the doubles is not below even an infinite cutoff, as the search counts.
    if (most := to_doubles(value)[1]) == math.inf:
        return None
    if most < batch.cutoff and not meets(kept, witness):
        return f"leaves {kept}, and so loses"
    return (
        f"claims the bound {bound!r} for" if less(value[1], from_doubles(bound, bound)[0]) else None
    )


def _assert_points_kept(problem: Problem, chosen: list[tuple[str, str]], examples: int) -> None:
    model, evaluator = problem._model, _evaluator(problem)
    task, order = evaluator.task, model.graph.reachable([model.objective])
    built = [_built(name, place, evaluator) for name, place in chosen]

    def check(box: Box, witness: Box | None) -> None:
        if witness is None:
            return
        at = [from_doubles(*side) for side in witness]
        value = enclose_exactly(model.graph.nodes, order, at, PRECISION)[0][model.objective]
        value = Arithmetic(PRECISION).neg(value) if model.sense == "max" else value
        sides = np.array(box, dtype=float).T
        # In a search, an integer's side always ends on integers.
        sides[:, task.integer] = np.ceil(sides[0, task.integer]), np.floor(sides[1, task.integer])
        above = math.nextafter(to_doubles(value)[1], math.inf)
        # Under the last cutoff the point may be removed, but the floor must then account for it.
        cutoffs = above, math.inf, above - (1 + abs(above)) / 8 if above < math.inf else math.inf
        for contractor, (depth, cutoff) in product(built, enumerate(cutoffs)):
            boxes = Boxes.root(sides).inheriting(contractor.inherits)
            boxes.depth[:] = depth
            contractor(batch := Batch(boxes, evaluator, cutoff))
            if fault := _fault(batch, witness, value):
                raise AssertionError(
                    f"{contractor.name}, with the cutoff {cutoff!r}, {fault} {witness_text(problem, witness)}"
                )

    for_feasible_points(problem, check, examples)


def _parts(problem: Problem, count: int) -> Iterator[Problem]:
    """The problem, then the same on random parts of its domain."""
    yield problem
    rng, inner = np.random.default_rng(0), _evaluator(problem).task.inner
    origin = np.clip(0.0, *np.clip(inner, -1e300, 1e300))
    near = np.clip(inner, origin - _REACH, origin + _REACH)
    for _ in range(count - 1 if (inner[0] <= inner[1]).all() else 0):
        ends = np.sort(near[0] + (near[1] - near[0]) * rng.random(near.shape), axis=0)
        ends = np.where(rng.random(near.shape) < 0.5, near, np.clip(ends, *near))
        yield as_problem(problem, dict(zip(problem.names, ends.T.tolist(), strict=True)))


class _SmallRounds:
    def plan(self, pipeline: Pipeline) -> Plan:
        return Plan(pipeline.schedule(np.inf), _BOXES_IN_A_ROUND, 0)

    def spend(self, work: float) -> None:
        """The rounds are counted instead."""


def _rules_out(problem: Problem, name: str, cutoff: float) -> bool:
    """Whether a search with this contractor first finds that no value is below the cutoff."""
    evaluator = _evaluator(problem)
    stages = [Stage([registry.contractors()[name](evaluator)])]
    for stage in automatic_stages(evaluator):
        stage.contractors = [c for c in stage.contractors if c.keeps is Keeps.EVERY_POINT]
        stages.append(stage)
    brancher, store = Brancher(evaluator), OpenBoxes(evaluator.task.n, Frontier(), np.inf, None)
    pipeline = Pipeline(evaluator, stages, brancher, adapts=False)
    store.put(Boxes.root(evaluator.task.outer))
    loop = BranchAndPrune(pipeline, brancher, store, FixedCutoff(cutoff), _SmallRounds())
    for _ in range(_ROUNDS):
        loop.round()
    return store.lower >= cutoff


def _assert_minimizers_kept(problem: Problem, names: list[str], searches: int) -> None:
    # The good point comes from a search that uses none of the contractors under test.
    given = {"bound": "mean-value", "atol": 1e-12, "rtol": 1e-12, "workers": 1, "progress": False}
    settings = read_options(given, problem.names)
    settings = replace(settings, strategy=replace(settings.strategy, max_boxes=_BOXES_FOR_A_POINT))
    counted = False
    for part in _parts(problem, searches):
        found = solve_model(part._model, settings)
        attained = found.upper if problem.sense == "min" else -found.lower
        cutoff = math.nextafter(attained, math.inf)
        if found.x is None or cutoff == math.inf:
            continue
        counted = True
        for name in names:
            if _rules_out(part, name, cutoff):
                raise AssertionError(
                    f"on the box {named(part, list(map(tuple, part.bounds.tolist())))}: {name} leaves "
                    f"no point as good as the feasible point {named(part, found.x.tolist())}"
                )
    if not counted:
        raise CertoptError("nothing was tested: no feasible point with a finite value was found")
