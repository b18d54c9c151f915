"""`evaluate` and `enclose`: a function's values at points, and its range over a box."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from certopt.api.options import read_engine
from certopt.api.problem import as_function, as_problem
from certopt.api.strategy_options import read_bound, require_suitable, suits
from certopt.boxes.evaluator import Evaluator
from certopt.contractors import registry
from certopt.contractors.alone import bounds_on
from certopt.engines.base import Floats
from certopt.engines.function import Function
from certopt.engines.points import evaluate_points
from certopt.engines.selection import make_engine
from certopt.engines.tape import Tape
from certopt.frontend.expressions.flatten import without_bounds
from certopt.model.graph import Graph
from certopt.model.rounded_bounds import rounded_bounds
from certopt.model.task import Task
from certopt.reference.decorations import CONTINUOUS, EMPTY
from certopt.reference.digits import interval_text
from certopt.runtime.collector import collector_paused
from certopt.runtime.errors import CertoptError


@dataclass(frozen=True)
class Enclosure:
    """An interval that holds a function's value at every point of a box where it has one.

    Attributes
    ----------
    lower, upper : float
        The ends, rounded outward.
    defined : bool
        Whether the function is proved to be defined and continuous on the whole box.
    empty : bool
        Whether it is proved to be defined nowhere on the box. The ends are then inf and -inf.

    Examples
    --------
    >>> import certopt as co
    >>> co.enclose("sqrt(x)", {"x": (-1, 4)})
    Enclosure(lower=0.0, upper=2.0, defined=False)
    """

    lower: float
    upper: float
    # Proved to be defined and continuous on the whole box.
    defined: bool

    @property
    def empty(self) -> bool:
        """Proved to be defined nowhere on the box; the ends are then inf and -inf."""
        return self.lower > self.upper

    def __str__(self) -> str:
        return "empty" if self.empty else interval_text(self.lower, self.upper)


def evaluate(objective: Any, points: Any) -> Any:
    """Compute a function's values at points, in floating point. They are not verified.

    Parameters
    ----------
    objective : function, Expression, str or Problem
    points : array_like
        The last axis lists the variables. For one variable, a flat array is many points.

    Returns
    -------
    float or ndarray
        One value for each point, and NaN where the function is undefined.

    Examples
    --------
    >>> import certopt as co
    >>> co.evaluate("x^2 + y", [[1, 2], [3, 4]]).tolist()
    [3.0, 13.0]
    """
    try:
        given = np.asarray(points, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise CertoptError(
            "points must be an array of numbers, with one point in each row"
        ) from None
    count = (given.shape[-1] if given.ndim else 1) if callable(objective) else None
    columns = given.reshape(-1, count).T if count else None
    finite = None if columns is None else columns[:, np.isfinite(columns).all(axis=0)]
    model = as_function(objective, count, finite)._model
    # The points may lie outside the bounds, from which a power has taken its meaning.
    if any(v.integer for v in model.variables) and any(op == "pow" for op, *_ in model.graph.nodes):
        model = without_bounds(model)
    n = len(model.variables)
    if n == 1 and given.shape[-1:] != (1,):
        given = given[..., None]
    if n and given.shape[-1:] != (n,):
        raise CertoptError(
            f"each point needs {n} coordinates, but the points have shape {given.shape}"
        )
    shape = given.shape[:-1]
    with collector_paused():
        tape = Tape(model.graph, [model.objective])
    values = evaluate_points(tape, given.reshape(math.prod(shape), given.shape[-1]).T)[0]
    return values.reshape(shape) if shape else float(values[0])


def enclose(
    objective: Any,
    box: Any = None,
    *,
    bound: str = "natural",
    engine: str = "fast",
    precision: int = 53,
) -> Enclosure:
    """Enclose the range of a function over a box, with rounding errors included.

    The function is taken as written, and bounded by the same code that the search runs.

    Parameters
    ----------
    objective : function, Expression, str or Problem
    box : optional
        In any form that `minimize` takes as bounds. By default, the variables' own bounds.
    bound : str, default "natural"
        A name that `minimize` takes; "auto" intersects all of them. Where a bound's assumptions
        cannot be proved, the natural extension stands in.
    engine : {"fast", "mpmath"}, default "fast"
    precision : int, default 53
        The bits of the mpmath engine.

    Returns
    -------
    Enclosure

    Examples
    --------
    >>> import certopt as co
    >>> print(co.enclose("x^2 - x", {"x": (0, 1)}))
    [-1, 1]
    >>> co.enclose("x^2 - x", {"x": (0, 1)}, bound="auto").lower > -0.26
    True
    """
    name, _ = read_bound(bound)
    interval_engine = make_engine(*read_engine(engine, precision))
    model = as_problem(objective, box)._model
    n = len(model.variables)
    require_suitable(name, n)
    names = [name] if name != "auto" else [b for b in registry.named_bounds() if suits(b, n)]
    outer, inner = rounded_bounds(model, integral=False)
    with np.errstate(all="ignore"), collector_paused():
        graph = Graph()
        (root,) = graph.include(model.graph, [model.objective])
        function = Function(interval_engine, graph, root, n)
        value, decoration = function.natural(outer[:, :, None])
        if decoration[0] == EMPTY:
            return Enclosure(math.inf, -math.inf, False)
        # The upper end is the lower bound of the negation.
        ends: Floats = value[:, 0, 0] * [1, -1]
        if name != "natural" and n:
            sides = function, function.negated()
            found = np.array([_best_bound(names, side, outer, inner) for side in sides])
            ends = (
                np.maximum(found, ends)
                if name == "auto"
                else np.where(found > -np.inf, found, ends)
            )
    return Enclosure(float(ends[0]) + 0.0, 0.0 - float(ends[1]), bool(decoration[0] <= CONTINUOUS))


def _best_bound(names: list[str], f: Function, outer: Floats, inner: Floats) -> float:
    task = Task(f.graph, f.root, (), np.empty((2, 0)), outer, inner, np.zeros(f.n, dtype=bool))
    evaluator = Evaluator(f.engine, task, function=f)
    # Backwards, so that the Lipschitz bounds get the midpoint before the mean-value form moves the sample.
    bounds = [registry.make_bound(name, evaluator) for name in reversed(names)]
    return float(bounds_on(outer[:, :, None], *bounds)[0])
