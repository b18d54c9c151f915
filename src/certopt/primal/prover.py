"""Turning a nearly feasible point into evidence: as it is, by Krawczyk's test, or in rationals."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cached_property

import numpy as np

from certopt.engines.base import Engine, Floats, Mask, middle
from certopt.engines.system import System
from certopt.engines.tape import Tape
from certopt.model.flat import Model, bound_nodes
from certopt.model.rounded_bounds import rounded_bounds
from certopt.model.substitution import Reformulation
from certopt.model.switches import has_jumps
from certopt.model.task import Task, constraint_ranges
from certopt.primal.breakpoints import simple_point
from certopt.primal.evidence import Evidence, Point, SquareSystem, Verifier
from certopt.primal.local import LocalSolver
from certopt.reference.exact import rational_values
from certopt.runtime import tuning
from certopt.runtime.halting import abandonable, is_halted, pause


def _pivots(matrix: Floats) -> tuple[list[int], list[int]]:
    """Rows and columns of a well-conditioned square part of full rank, by complete pivoting."""
    matrix = matrix / np.maximum(np.abs(matrix).max(axis=1, keepdims=True, initial=0), 1e-300)
    rows, columns = [], []
    while matrix.size and np.abs(matrix).max() > 1e-10:
        pause()
        r, c = divmod(int(np.abs(matrix).argmax()), matrix.shape[1])
        matrix = matrix - np.outer(matrix[:, c], matrix[r] / matrix[r, c])
        rows.append(r)
        columns.append(c)
    return rows, columns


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
        self._own_work = 0.0
        self._anywhere = middle(task.inner)
        self._anywhere[self._integer] = np.floor(self._anywhere[self._integer])
        # Bounds such as x >= 1e400 leave no double even near a feasible point.
        self._out_of_reach = not np.isfinite(middle(self._inner)).all()
        self._substituted = list(form.old_values)
        self._old_values = Tape(form.graph, list(form.old_values.values()))

    @cached_property
    def _system(self) -> System:
        return System(self._engine, self._model.graph, self._model.roots, len(self._integer))

    @cached_property
    def _has_jumps(self) -> bool:
        return has_jumps(self._model.graph, self._model.roots)

    @cached_property
    def _confirming_bits(self) -> list[int]:
        graph, roots = self._model.graph, [*self._model.roots, *bound_nodes(self._model.variables)]
        has_gamma = any(graph.nodes[k][0] in ("gamma", "lgamma") for k in graph.reachable(roots))
        return [b for b in tuning.CONFIRMING_BITS if b <= tuning.MOST_GAMMA_BITS or not has_gamma]

    @cached_property
    def _local(self) -> LocalSolver:
        return LocalSolver(self._system, self._ranges, is_halted)

    @property
    def inner(self) -> Floats:
        """The user's bounds, rounded inward."""
        return self._inner

    @property
    def work(self) -> float:
        return self._own_work + self._local.work

    def user_point(self, variables: list[int], x: Floats) -> Floats:
        """From values of some of the task's variables; the others do not matter."""
        point = self._anywhere.copy()
        point[variables] = x
        if self._substituted:
            values = self._engine.approximate(self._old_values, point[:, None])
            point[self._substituted] = np.nan_to_num(values[:, 0])
        return point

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
        for point, system in () if self._out_of_reach else self._attempts(x):
            size = len(self._system.value_tape) * (3 if system else 1)
            self._own_work += tuning.MPMATH_COST * (
                size + 4 * len(x) + 6 * len(system.unknowns if system else ()) ** 2
            )
            if evidence := self._verifier.verify(point, tuning.CONFIRMING_BITS[0], system):
                return evidence
        return None

    def _attempts(self, x: Floats) -> Iterator[tuple[Point, SquareSystem | None]]:
        lo, hi = box = np.where(self._integer | self._squeezed, x, self._inner)
        x = np.clip(x, lo, hi)
        if not np.isfinite(x).all():
            return
        near = tuning.NEAR_ACTIVE * (1e-2 + np.abs(x))
        snapped = np.where(x - lo < near, lo, np.where(hi - x < near, hi, x))
        snapped = np.where((np.abs(snapped) < 1e-13) & (lo < 0) & (hi > 0), 0.0, snapped)
        for attempt, margin in enumerate(tuning.MARGINS):
            moved = self._local.project(snapped if self._exact.any() else x, box, margin)
            if moved is not None:
                yield (
                    self._rationals(moved),
                    self._square_system(moved, (lo < moved) & (moved < hi)),
                )
            if not attempt:
                yield from ((point, None) for point in self._exact_points(snapped, box))

    def _square_system(self, x: Floats, movable: Mask) -> SquareSystem | None:
        """The other equalities must then hold exactly, as x*y = 0 does where x is held at 0."""
        if not self._exact.any():
            return None
        values, jacobian = self._system.at(x)
        movable = movable & np.isfinite(jacobian[1:]).all(axis=0)
        jacobian[:, ~movable] = 0.0
        equalities = self._exact.nonzero()[0]
        room = np.minimum(x - self._inner[0], self._inner[1] - x)
        scale = np.minimum(np.abs(x) + 1e-3, 1e6 * room) * movable
        rows, unknowns = _pivots(jacobian[1 + equalities] * scale)
        if not rows:
            return None
        chosen = jacobian[1 + equalities[rows]]
        try:
            inverse = np.linalg.inv(chosen[:, unknowns])
        except np.linalg.LinAlgError:
            return None
        error = np.abs(values[1 + equalities[rows]]) + 2e-16 * (np.abs(chosen) @ np.abs(x))
        radii = 4 * np.abs(inverse) @ error
        radii += 1e-6 * radii.max() + 1e-25
        if not (np.isfinite(radii).all() and np.isfinite(inverse).all()):
            return None
        exactly = []
        for row in (radii, *inverse):
            pause()
            exactly.append(list(map(Fraction, row.tolist())))
        return SquareSystem(equalities[rows].tolist(), unknowns, exactly[0], exactly[1:])

    def _exact_points(self, x: Floats, box: Floats) -> Iterator[Point]:
        """The simplest fractions near x, then one exact Newton step, which solves linear rows."""
        known, point = self._model.graph.rationals, self._rationals(x)
        for i, variable in enumerate(self._model.variables):
            if (value := point[i]) is not None and not variable.integer:
                end = (
                    variable.lo if x[i] == box[0, i] else variable.hi if x[i] == box[1, i] else None
                )
                simple = value.limit_denominator(10**4)
                simple = simple if abs(simple - value) < 1e-7 * (1 + abs(value)) else value
                point[i] = simple if end is None else known.get(end, value)
        yield point
        values, jacobian = self._system.at(x)
        size = np.abs(np.nan_to_num(jacobian[1:])) @ np.abs(x) + 1e-3
        tight = self._exact | (
            (self._ranges[0] == -np.inf) & (values[1:] > -tuning.NEAR_ACTIVE * size)
        )
        rows = sorted(
            tight.nonzero()[0].tolist(),
            key=lambda j: (not self._system.linear[1 + j], not self._exact[j]),
        )
        if rows and len(rows) <= tuning.MOST_EXACT_ROWS and None not in point:
            self._own_work += tuning.MPMATH_COST * (
                len(self._system.jacobian_tape) + len(rows) ** 2 * 4
            )
            yield self._newton_step(
                [v or Fraction(0) for v in point], rows, (box[0] < x) & (x < box[1])
            )

    def _newton_step(self, point: list[Fraction], rows: list[int], movable: Mask) -> Point:
        verifier = self._verifier
        nodes = [
            node for j in rows for node in (verifier.roots[1 + j], *verifier.gradient(j).values())
        ]
        values = rational_values(verifier.graph.nodes, verifier.graph.reachable(nodes), point)
        # Each row says Σ row[i] * step[i] + row[-1] = 0. Dependent rows are left to the verifier.
        pivots: dict[int, dict[int, Fraction]] = {}
        for j in rows:
            pause()
            entries = {i: node for i, node in verifier.gradient(j).items() if movable[i]}
            entries[-1] = verifier.roots[1 + j]
            if not all(node in values for node in entries.values()):
                continue
            row = {i: values[node] for i, node in entries.items()}
            for pivot, other in pivots.items():
                if factor := row.get(pivot):
                    row |= {i: row.get(i, 0) - factor * entry for i, entry in other.items()}
            pivot = max(row, key=lambda i: abs(row[i]) * (i >= 0))
            if pivot >= 0 and abs(row[pivot]) > 1e-9:
                pivots[pivot] = {i: entry / row[pivot] for i, entry in row.items() if entry}
        steps = {-1: Fraction(1)}
        for pivot, row in reversed(pivots.items()):
            steps[pivot] = -sum((entry * steps.get(i, 0) for i, entry in row.items()), Fraction(0))
        return [value + steps.get(i, 0) for i, value in enumerate(point)]
