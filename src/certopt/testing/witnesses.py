"""Feasible points that the solver proves, for problems in which a drawn point is seldom feasible."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from certopt.api.options import read_options
from certopt.api.problem import Problem
from certopt.frontend.expressions.expression import Expression, const, total
from certopt.frontend.expressions.flatten import flatten, unflatten
from certopt.model.rounded_bounds import rounded_bounds
from certopt.solving.solve import solve_model
from certopt.testing.strategies import Box

_MOST_SEARCHES, _BOXES_FOR_A_SEARCH = 8, 2000
_REACH = 10.0


def boxes_around_witnesses(problem: Problem, examples: int) -> Iterator[tuple[Box, Box]]:
    """Boxes within the bounds, each with a tiny box inside it that holds a feasible point."""
    rng, searches = np.random.default_rng(0), min(examples, _MOST_SEARCHES)
    domain = rounded_bounds(problem._model, integral=False)[0]
    variables, objective, constraints = unflatten(problem._model)
    options = read_options({"atol": 1e300, "workers": 1, "progress": False}, problem.names)
    options = replace(options, strategy=replace(options.strategy, max_boxes=_BOXES_FOR_A_SEARCH))
    origin = np.clip(0.0, *np.clip(domain, -1e300, 1e300))
    near = np.clip(domain, origin - _REACH, origin + _REACH)
    for _ in range(searches):
        # Each search heads for another point. A feasible point is one where the objective is defined.
        target = near[0] + (near[1] - near[0]) * rng.random(len(variables))
        pairs = zip(variables, target.tolist(), strict=True)
        distance = total((Expression("var", (), v) - const(x)) ** 2 for v, x in pairs)
        model = flatten(variables, distance + 0 * objective, constraints)
        if (witness := solve_model(model, replace(options, x0=target)).x_box) is None:
            return
        for _ in range(examples // searches):
            margins = rng.random(witness.shape) * 10.0 ** rng.integers(-9, 2) * [-1, 1]
            box = np.clip(witness + margins, *domain[:, :, None])
            yield list(map(tuple, box.tolist())), list(map(tuple, witness.tolist()))
