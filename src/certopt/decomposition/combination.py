"""A function of parts that share no variable, each of which is solved on its own."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from certopt.certificate.lemmas import Lemma
from certopt.engines.base import Floats, middle, thin
from certopt.engines.function import Function, natural_bound
from certopt.engines.tape import Tape
from certopt.model.graph import Graph
from certopt.model.task import Task
from certopt.primal.gap import Tolerance
from certopt.primal.incumbent import Incumbent, Witness
from certopt.reference.decorations import CONTINUOUS
from certopt.runtime import tuning
from certopt.tree.run import Run
from certopt.tree.solver import Obstacle, Solver


def only_rounding_left(solver: Solver, function: Function, box: Floats) -> bool:
    """Judged by the rounding error, not the optimum's size, which is small where terms cancel."""
    if (witness := solver.witness) is None:
        return False
    # At a round point such as 0 or 1 every operation may be exact, so try one beside it too.
    point = witness.point
    nudge = 1e-9 * (1 + np.abs(point))
    beside = np.clip(point + np.where(point < middle(box), nudge, -nudge), *box)
    value, decoration = function.natural(thin(beside[:, None]))
    noise = float(value[1, 0, 0] - value[0, 0, 0]) if decoration[0] <= CONTINUOUS else 0.0
    return (
        solver.upper - solver.lower <= tuning.NOISE_MULTIPLE * max(noise, witness.noise) < math.inf
    )


@dataclass(frozen=True)
class Part:
    """`least` minimises the node and `most` its negation; a side that cannot matter has None."""

    node: int
    least: Solver | None
    most: Solver | None


class Combination(Solver):
    """Minimises `node`, which equals `outer`: a sum, a product or a monotone function of the parts.

    The bound is the natural extension of `outer` over the parts' ranges. It is exact because
    each part occurs once, but sound in any case.
    """

    def __init__(
        self,
        whole: Task,
        node: int,
        outer: int,
        parts: Sequence[Part],
        tolerance: Tolerance,
        run: Run,
    ) -> None:
        self.tolerance = tolerance
        self.node, self._outer, self._parts = node, outer, parts
        self._run = run
        task, self.variables = whole.restricted(outer, [])
        self._function = Function(run.engine, task.graph, task.objective, task.n)
        self._incumbent, self._box = Incumbent(self._function, task), task.outer
        self._at_rounding = False
        skeleton = Graph()
        inputs = {part.node: skeleton.variable(k) for k, part in enumerate(parts)}
        (root,) = skeleton.include(whole.graph, [outer], inputs)
        self._skeleton = Function(run.engine, skeleton, root, len(parts))
        natural = Tape(whole.graph, [part.node for part in parts])
        self._ranges = run.engine.run(natural, whole.outer[:, :, None])[0]
        # (part, side, solver, the places of its variables among ours)
        self._solvers = [
            (k, side, solver, np.searchsorted(self.variables, solver.variables))
            for k, part in enumerate(parts)
            for side, solver in enumerate((part.least, part.most))
            if solver is not None
        ]
        self._share = 0.9 / len(parts)
        self._sensitivity = np.ones(len(parts))
        self._lower = -math.inf
        self._collect()

    @property
    def structure(self) -> str:
        inner = sorted({solver.structure for _, _, solver, _ in self._solvers})
        count = f"{len(self._parts):,} independent parts: " if len(self._parts) > 1 else ""
        return count + "; ".join(inner[:3] + ["…"] * (len(inner) > 3))

    @property
    def dimension(self) -> int:
        return max(solver.dimension for _, _, solver, _ in self._solvers)

    @property
    def work(self) -> float:
        return sum(solver.work for _, _, solver, _ in self._solvers)

    @property
    def lower(self) -> float:
        return self._lower

    @property
    def witness(self) -> Witness | None:
        return self._incumbent.best

    @property
    def exhausted(self) -> bool:
        return self._share * len(self._parts) < tuning.SMALLEST_PART_SHARE

    @property
    def obstacle(self) -> Obstacle | None:
        found = next(filter(None, (solver.obstacle for _, _, solver, _ in self._solvers)), None)
        if found is None and self._at_rounding and self.witness is not None:
            # This ends a race, in which the plain search would otherwise go on alone.
            return Obstacle("rounding", self.variables, self.witness.box)
        return found

    @property
    def nbytes(self) -> int:
        return sum(solver.nbytes for _, _, solver, _ in self._solvers)

    def offer(self, points: Floats) -> None:
        for _, _, solver, places in self._solvers:
            solver.offer(points[places])
        self._collect()

    def lemmas(self) -> list[Lemma]:
        proved = [lemma for _, _, solver, _ in self._solvers for lemma in solver.lemmas()]
        return [
            *proved,
            Lemma(self.node, [], self._lower, "combination", np.empty(0), [self._outer]),
        ]

    def step(self) -> None:
        allowed = self._share * self.tolerance.at(self.upper)
        for k, _, solver, _ in self._solvers:
            solver.tolerance = Tolerance(
                allowed / self._sensitivity[k], 0.0, self.tolerance.noisiest
            )
        waiting = [solver for _, _, solver, _ in self._solvers if not solver.finished]
        if not waiting:
            self._share /= 8
        spent = 0.0
        for solver in sorted(waiting, key=lambda solver: solver.work):
            before = solver.work
            solver.step()
            spent += solver.work - before
            if spent > tuning.COMBINATION_STEP or self._run.halted():
                break
        self._collect()
        self._at_rounding = self.exhausted and only_rounding_left(self, self._function, self._box)

    def _collect(self) -> None:
        """Combine the parts' bounds, and their points."""
        attained = np.full((2, len(self._parts)), np.nan)
        ranges = self._ranges.copy()
        for k, side, solver, _ in self._solvers:
            sign = -1 if side else 1
            ranges[side, k] = sign * max(sign * ranges[side, k, 0], solver.lower)
            attained[side, k] = sign * solver.upper
        if any(solver.lower == math.inf for _, _, solver, _ in self._solvers):
            self._lower = math.inf
            return
        self._lower = float(natural_bound(*self._skeleton.natural(ranges))[0])
        if np.isinf(attained).any():
            return
        sides = self._best_sides(attained)
        point = np.empty((len(self.variables), 1))
        for k, side, solver, places in self._solvers:
            if side == sides[k] and solver.witness is not None:
                point[places, 0] = solver.witness.point
        self._incumbent.offer(point)
        values = attained[sides, np.arange(len(sides)), None]
        slopes = self._run.engine.approximate(self._skeleton.gradient_tape, values)[1:, 0]
        self._sensitivity = np.clip(np.nan_to_num(np.abs(slopes), nan=1.0), 1e-12, 1e100)

    def _best_sides(self, attained: Floats) -> list[int]:
        """Which extreme of each part to use. Only a product has a choice."""
        if np.isnan(attained).any():
            return np.isnan(attained[0]).astype(int).tolist()
        # The extremes of a running product come from the extremes so far.
        extremes: list[tuple[float, list[int]]] = [(1.0, [])]
        for pair in attained.T.tolist():
            options = [(p * pair[side], [*sides, side]) for p, sides in extremes for side in (0, 1)]
            extremes = [min(options), max(options)]
        corners = attained[
            np.transpose([sides for _, sides in extremes]), np.arange(len(self._parts))[:, None]
        ]
        values = self._run.engine.approximate(self._skeleton.value_tape, corners)[0]
        return extremes[int(values[1] < values[0])][1]
