"""Turning a nearly feasible point into evidence: as it is, in fractions, or by a test of existence."""

from collections.abc import Callable, Iterator
from copy import copy
from fractions import Fraction
from functools import cached_property
from itertools import islice

import numpy as np

from certopt.engines.base import Engine, Floats, middle
from certopt.engines.system import System
from certopt.engines.tape import Tape
from certopt.model.flat import Model, bound_nodes
from certopt.model.rounded_bounds import rounded_bounds
from certopt.model.substitution import Reformulation
from certopt.model.switches import has_jumps
from certopt.model.task import Task, constraint_ranges
from certopt.primal.breakpoints import simple_point
from certopt.primal.evidence import Evidence, Point, Verifier
from certopt.primal.projection import Bounds, Projector
from certopt.primal.solutions import Proposal, Solutions
from certopt.primal.tangent import snapped
from certopt.runtime import tuning
from certopt.runtime.halting import abandonable, is_halted, pause

# Each is a margin's place in `tuning.MARGINS`, and what becomes of variables on their bounds.
_ATTEMPTS = (
    (0, Bounds.HELD),
    (0, Bounds.LEFT_IF_NEEDED),
    (1, Bounds.LEFT_IF_POSSIBLE),
    (1, Bounds.HELD),
    (2, Bounds.LEFT_IF_NEEDED),
)


def _room(x: Floats, box: Floats) -> Floats:
    return np.minimum(x - box[0], box[1] - x)


class Prover:
    """Works on points of the user's own model, with all its variables."""

    def __init__(
        self, engine: Engine, model: Model, task: Task, form: Reformulation, eq_tol: float
    ) -> None:
        self._engine, self._model = engine, model
        self._verifier = Verifier(model, eq_tol)
        self._ranges = constraint_ranges(model, eq_tol)
        self._exact = self._ranges[0] == self._ranges[1]
        self._integer = np.array([v.integer for v in model.variables], dtype=bool)
        self._inner = rounded_bounds(model)[1] if form.substitutions else task.inner
        self._squeezed = self._inner[0] > self._inner[1]
        self._anywhere = middle(task.inner)
        self._anywhere[self._integer] = np.floor(self._anywhere[self._integer])
        # Bounds such as x >= 1e400 leave no double even near a feasible point.
        self._out_of_reach = not np.isfinite(middle(self._inner)).all()
        self._restore: Callable[[Floats], Floats] = lambda x: x
        self._substituted = list(form.old_values)
        self._old_values = Tape(form.graph, list(form.old_values.values()))

    @cached_property
    def _system(self) -> System:
        """Without the objective, whose derivatives a proof does not need."""
        graph = self._model.graph
        return System(self._engine, graph, [graph.zero, *self._model.roots[1:]], len(self._integer))

    @cached_property
    def _has_jumps(self) -> bool:
        return has_jumps(self._model.graph, self._model.roots)

    @cached_property
    def _confirming_bits(self) -> list[int]:
        graph, roots = self._model.graph, [*self._model.roots, *bound_nodes(self._model.variables)]
        has_gamma = any(graph.nodes[k][0] in ("gamma", "lgamma") for k in graph.reachable(roots))
        return [b for b in tuning.CONFIRMING_BITS if b <= tuning.MOST_GAMMA_BITS or not has_gamma]

    @cached_property
    def _projector(self) -> Projector:
        return Projector(self._system, self._ranges, is_halted)

    @cached_property
    def _solutions(self) -> Solutions:
        return Solutions(self._system, self._verifier)

    @property
    def inner(self) -> Floats:
        """The user's bounds, rounded inward."""
        return self._inner

    @property
    def work(self) -> float:
        return self._verifier.work + self._projector.work + self._solutions.work

    def user_point(self, variables: list[int], x: Floats) -> Floats:
        """From values of some of the task's variables; the others do not matter."""
        point = self._anywhere.copy()
        point[variables] = x
        point = self._restore(point)
        if self._substituted:
            values = self._engine.approximate(self._old_values, point[:, None])
            point[self._substituted] = np.nan_to_num(values[:, 0])
        return point

    def for_reduced(self, restore: Callable[[Floats], Floats]) -> "Prover":
        """For a search in other variables, from whose points `restore` gives points of the task."""
        other = copy(self)
        other._restore = restore
        return other

    def _rationals(self, x: Floats) -> Point:
        pairs = zip(x.tolist(), self._squeezed.tolist(), strict=True)
        return [None if squeezed else Fraction(value) for value, squeezed in pairs]

    def confirm(self, x: Floats, upper: float) -> Evidence | None:
        """Evidence for a point that the search accepted, raising the precision to reach `upper`."""
        best = None
        for precision in () if self._out_of_reach else self._confirming_bits:
            best = self._verifier.verify(self._rationals(x), precision) or best
            if best is not None and best.upper <= upper:
                return best
            if self._has_jumps and not self._squeezed.any():
                on_jump = self._verifier.verify([*simple_point(x, self._inner)], precision)
                if on_jump is not None and on_jump.upper <= upper:
                    return on_jump
            if best is None and self._model.conditions and (found := self.prove(x)):
                return found
        return best

    def prove(self, x: Floats, halted: Callable[[], bool] = lambda: False) -> Evidence | None:
        """Evidence for some feasible point very near x, unless the run is halted meanwhile."""
        with abandonable(halted):
            return self._proved(x)
        return None

    def _proved(self, x: Floats) -> Evidence | None:
        most = self.work + tuning.LONGEST_PROOF
        for point, system, precision in () if self._out_of_reach else self._attempts(x):
            pause()
            if (evidence := self._verifier.verify(point, precision, system)) or self.work > most:
                return evidence
        return None

    def _attempts(self, x: Floats) -> Iterator[Proposal]:
        box = np.where(self._integer | self._squeezed, x, self._inner)
        x = np.clip(x, *box)
        if not np.isfinite(x).all():
            return
        projector, near = self._projector, snapped(x, box)
        # A relaxed equality can hold a variable just off its bound, to some gain.
        at = projector.project(near if self._exact.any() else x, box)
        at = at or projector.project(x if self._exact.any() else near, box)
        seen = set()
        for count, (margin, bounds) in enumerate(_ATTEMPTS):
            inside = at and projector.inside(at, tuning.MARGINS[margin], bounds)
            if inside and (key := (inside[0].tobytes(), inside[1].tobytes())) not in seen:
                seen.add(key)
                moved, tight = inside
                point, room = self._fractions(moved), _room(moved, box)
                proposals = self._solutions.near(moved, point, room, tight)
                yield from islice(proposals, 1)
                yield from self._corrected(moved, point, box)
                yield from proposals
            if count == 1:
                yield from self._simple_attempts(near, box)

    def _corrected(self, x: Floats, point: Point, box: Floats) -> Iterator[Proposal]:
        residuals = np.array(self._verifier.residuals(point, tuning.CONFIRMING_BITS[0]))
        if correction := self._projector.correction(x, box, residuals):
            change, tight = correction
            pairs = zip(point, change.tolist(), strict=True)
            point = [v if v is None else v + Fraction(d) for v, d in pairs]
            room = np.minimum((x - box[0]) + change, (box[1] - x) - change)
            yield from self._solutions.near(x, point, room, tight)

    def _simple_attempts(self, x: Floats, box: Floats) -> Iterator[Proposal]:
        """The simplest fractions near x. Where constraints only touch, no others may be feasible."""
        point = self._fractions(x)
        for i in ((box[0] < x) & (x < box[1])).nonzero()[0].tolist():
            simple = Fraction(x[i]).limit_denominator(10**4)
            if abs(simple - x[i]) < 1e-7 * (1 + abs(x[i])):
                point[i] = simple
        yield point, None, tuning.CONFIRMING_BITS[0]
        room = self._projector.tangent(x, box).room
        tight = self._exact | ((room[0] == -np.inf) & (room[1] < tuning.NEAR_ACTIVE))
        if tight.any():
            yield from self._solutions.near(x, point, _room(x, box), tight)

    def _fractions(self, x: Floats) -> Point:
        """A variable on a rounded bound takes the bound's own value."""
        known, point = self._model.graph.rationals, self._rationals(x)
        for end in (1, 0):
            on_it = (x == self._inner[end]) & ~self._integer
            for i in (on_it | self._squeezed).nonzero()[0].tolist():
                variable = self._model.variables[i]
                if (node := variable.hi if end else variable.lo) in known:
                    point[i] = known[node]
        return point
