"""An optimization problem, however it was stated."""

from __future__ import annotations

import html
import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

from certopt.frontend.expressions.expression import Constraint, Declaration, Expression
from certopt.frontend.expressions.flatten import end_enclosure, unflatten
from certopt.frontend.expressions.printing import model_text, shortened
from certopt.frontend.statement import read_statement
from certopt.model.flat import Model
from certopt.runtime.atomic import Input
from certopt.runtime.collector import collector_paused

if TYPE_CHECKING:
    import numpy as np

    from certopt.frontend.tracing.audit import Audit

_SHOWN_LINES = 60
_SHOWN_WIDTH = 600


class Problem:
    """An objective over bounded variables, perhaps with constraints and integers. It never changes.

    Parameters
    ----------
    objective : function, Expression or str
        A Python function of one array, an expression (certopt's or SymPy's), or formula text.
    bounds : sequence of (lo, hi), dict of them by name, or scipy.optimize.Bounds, optional
        None is an infinite end. These replace any bounds that variables were declared with.
    constraints : constraint or sequence of constraints, optional
        Each is `a <= b`, `a >= b` or `a == b`, as an expression or as text; or a function that
        returns such; or one of SciPy's forms.
    integers : sequence of names or indices, optional
        The variables that must be whole numbers.
    sense : {"min", "max"}, default "min"

    Attributes
    ----------
    names, integers : tuple of str
        All the variables, in the order that points list them; and those that are integers.
    bounds : ndarray
        The ends (n × 2), rounded outward.
    objective : Expression
    constraints : tuple of Constraint
    sense : str

    Examples
    --------
    >>> import certopt as co
    >>> problem = co.Problem("x + y", {"x": (0, 2), "y": (0, 2)}, constraints="x*y >= 1")
    >>> problem
    <Problem: minimize, 2 variables, 1 constraint>
    >>> round(co.solve(problem).fun, 4)
    2.0
    """

    # The files that it was read from, which no output may replace.
    _inputs: tuple[Input, ...] = ()
    # Of its Python functions. A pickled problem is its formulas alone.
    _audits: tuple[Audit, ...] = ()

    def __init__(
        self,
        objective: Any,
        bounds: Any = None,
        *,
        constraints: Any = (),
        integers: Any = (),
        sense: str = "min",
    ) -> None:
        with collector_paused():
            self._model, audit = read_statement(objective, bounds, constraints, integers, sense)
        self._audits = (audit,) if audit else ()

    @property
    def names(self) -> tuple[str, ...]:
        """The variables, in the order that points list them."""
        return tuple(variable.name for variable in self._model.variables)

    @property
    def bounds(self) -> np.ndarray:
        """An n×2 array of the ends, rounded outward."""
        import numpy as np

        @cache
        def rounded(end: int | None) -> tuple[float, float]:
            return (-math.inf, math.inf) if end is None else end_enclosure(self._model, end)

        rows = [(rounded(v.lo)[0], rounded(v.hi)[1]) for v in self._model.variables]
        return np.array(rows, dtype=float).reshape(-1, 2)

    @property
    def integers(self) -> tuple[str, ...]:
        """The names of the integer variables."""
        return tuple(variable.name for variable in self._model.variables if variable.integer)

    @property
    def sense(self) -> str:
        """Either "min" or "max"."""
        return self._model.sense

    @property
    def objective(self) -> Expression:
        return self._parts[1]

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        """Each in the form `g <= 0` or `h == 0`."""
        return tuple(self._parts[2])

    @cached_property
    def _parts(self) -> tuple[list[Declaration], Expression, list[Constraint]]:
        return unflatten(self._model)

    def __reduce__(self) -> tuple[Any, ...]:
        return from_model, (self._model, self._inputs)

    def __repr__(self) -> str:
        counts = {
            "variable": len(self._model.variables),
            "integer": len(self.integers),
            "constraint": len(self._model.conditions),
        }
        listed = [f"{n:,} {noun}{'s' * (n != 1)}" for noun, n in counts.items() if n]
        return f"<Problem: {', '.join([f'{self.sense}imize', *listed])}>"

    def __str__(self) -> str:
        return model_text(self._model)

    def _repr_html_(self) -> str:
        lines = str(self).split("\n")
        shown = [shortened(line, _SHOWN_WIDTH) for line in lines[:_SHOWN_LINES]]
        if len(lines) > len(shown):
            shown.append(f"… and {len(lines) - len(shown):,} more lines")
        text = html.escape("\n".join(shown))
        return f'<pre style="white-space: pre-wrap">{text}</pre>'


def from_model(
    model: Model, inputs: tuple[Input, ...] = (), audits: tuple[Audit, ...] = ()
) -> Problem:
    problem = Problem.__new__(Problem)
    problem._model, problem._inputs, problem._audits = model, inputs, audits
    return problem


def as_problem(
    given: Any,
    bounds: Any = None,
    *,
    constraints: Any = (),
    integers: Any = (),
    sense: str | None = None,
) -> Problem:
    """What `minimize` and its kin were given.

    With a Problem, bounds and sense replace its own; constraints and integers add to its own.
    """
    if not isinstance(given, Problem):
        sense = sense or "min"
        return Problem(given, bounds, constraints=constraints, integers=integers, sense=sense)
    sense = sense or given.sense
    additions = (constraints, integers)
    if bounds is None and all(
        a is None or (isinstance(a, (tuple, list)) and not a) for a in additions
    ):
        if sense == given.sense:
            return given
        return from_model(replace(given._model, sense=sense), given._inputs, given._audits)
    with collector_paused():
        known, root, own = given._parts
        joined = own if constraints is None else [own, constraints]
        model, audit = read_statement(root, bounds, joined, integers, sense, known=known)
    for earlier in given._audits:
        earlier.require_within_bounds(model)
    return from_model(model, given._inputs, (*given._audits, audit) if audit else given._audits)


def as_function(given: Any, count: int | None = None, points: Any = None) -> Problem:
    """For `evaluate`: a problem whose variables need no bounds. `count` is how many there are.

    A function is compared with its record at `points`, which are columns.
    """
    if isinstance(given, Problem):
        return given
    with collector_paused():
        model, _ = read_statement(
            given, None, (), (), "min", unbounded=True, count=count, points=points
        )
    return from_model(model)


def confirmation(problem: Problem, given: Any) -> Callable[[Any, float], None]:
    """Compares the problem's functions with a result's point and bound. `given` is what was passed."""
    earlier = given._audits if isinstance(given, Problem) else ()

    def confirm(x: Any, least: float) -> None:
        for audit in problem._audits:
            audit.confirm(problem._model, x, least, is_fresh=audit not in earlier)

    return confirm
