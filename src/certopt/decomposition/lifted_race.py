"""The lifted search beside the others. The one with the better bound does most of the work."""

import math
from typing import TYPE_CHECKING

from certopt.decomposition.race import Rivals
from certopt.engines.base import Floats
from certopt.model.switches import has_jumps
from certopt.model.task import Task
from certopt.primal.incumbent import Witness
from certopt.runtime import tuning
from certopt.tree.run import Run
from certopt.tree.search import TreeSearch
from certopt.tree.solver import Obstacle, Solver

if TYPE_CHECKING:
    from certopt.lifted.search import LiftedSearch


def with_lifting(first: Solver, plain: TreeSearch, whole: Task, run: Run) -> Solver:
    """`first` is the plain search, or a race that holds it."""
    task = plain.shared().evaluator.task
    fewest = 2 if task.constraints else tuning.FEWEST_TO_LIFT
    fits = fewest <= task.n <= tuning.MOST_LIFTED_COLUMNS
    is_void = (whole.outer[0] > whole.outer[1]).any()
    if is_void or not (fits and run.engine.compiled) or has_jumps(task.graph, task.roots):
        return first
    return LiftedRace(first, plain, whole, run)


class LiftedRace(Rivals):
    def __init__(self, first: Solver, plain: TreeSearch, whole: Task, run: Run) -> None:
        self.tolerance, self.node, self.variables = first.tolerance, first.node, first.variables
        self._first, self._plain, self._whole, self._run = first, plain, whole, run
        task = plain.shared().evaluator.task
        self._is_constrained, self._nodes = bool(task.constraints), len(task.graph)
        is_dense = self._nodes > tuning.DENSE_GRAPH * task.n
        is_coupled = self._is_constrained or is_dense
        self._goes_first = is_coupled and task.n >= tuning.VERY_MANY_VARIABLES
        self._runners = [first]
        self._lifted: LiftedSearch | None = None
        self._is_tried = False
        # The lifted search's work beyond its share.
        self._lead = -tuning.HEAD_START * self._goes_first
        if run.archive and run.archive.saved("lifted", task):
            self._lift()

    @property
    def structure(self) -> str:
        return self._leader.structure

    @property
    def witness(self) -> Witness | None:
        """The lifted search's incumbent is the plain one's."""
        return self._first.witness

    def offer(self, points: Floats) -> None:
        self._first.offer(points)

    @property
    def exhausted(self) -> bool:
        first, lifted = self._first, self._lifted
        if lifted and lifted.exhausted and lifted.obstacle:
            return True
        if not first.exhausted:
            return False
        # The lifted search's margins for rounding are the wider ones.
        if first.obstacle is None or first.obstacle.kind == "rounding":
            return True
        if lifted is None or lifted.exhausted:
            return self._is_tried
        is_ahead = lifted.lower > first.lower and first.obstacle.kind != "feasibility"
        patience = max(tuning.LIFTED_PATIENCE * lifted.is_at_root, first.work)
        return not is_ahead and lifted.work > patience

    @property
    def obstacle(self) -> Obstacle | None:
        return (self._lifted and self._lifted.obstacle) or self._first.obstacle

    def _lift(self) -> None:
        with self._run.off_the_clock():
            from certopt.lifted.search import LiftedSearch

        self._lifted = LiftedSearch.beside(self._plain, self._whole, self._run)
        self._is_tried = True
        if self._lifted:
            self._runners.append(self._lifted)

    @property
    def _first_work(self) -> float:
        size = len(self.variables) / tuning.VERY_MANY_VARIABLES * self._is_constrained
        return self._first.work * tuning.PLAIN_WORK_FACTORS[self._is_constrained] * max(size, 1)

    @property
    def _is_decomposed(self) -> bool:
        return self._first.dimension < min(len(self.variables), tuning.FEWEST_TO_LIFT)

    @property
    def _is_due(self) -> bool:
        """Most small problems are solved before lifting them would pay."""
        wait = tuning.WORK_BEFORE_LIFTING + tuning.LIFTING_COST_OF_A_NODE * self._nodes
        wait *= 1 if self._first.dimension >= tuning.MANY_VARIABLES else tuning.LONGER_WAIT
        wait *= tuning.LONGER_WAIT if self._is_decomposed else 1
        return self._goes_first or self._first_work > wait or self._first.exhausted

    def _share(self, lifted: "LiftedSearch") -> float:
        """Of the work, for the lifted search."""
        dimension, own, other = self._first.dimension, lifted.promise, self._first.lower
        is_likely = dimension >= tuning.MANY_VARIABLES
        is_large = self._goes_first and dimension > tuning.TOO_MANY_FOR_PLAIN
        if (is_large and own > -math.inf) or (lifted.is_at_root and (is_large or own == -math.inf)):
            # One round of the plain search's dense programs would take as long as many boxes here.
            return 1.0 if is_likely else tuning.SHARES[2 - self._is_decomposed]
        if self._goes_first:
            return tuning.SHARES[4 if own >= other else 3]
        if own == other:
            return tuning.SHARES[1 + 2 * is_likely]
        gaps = self.upper - max(own, other), self.upper - min(own, other)
        lead = 1 + (tuning.FAR_AHEAD * gaps[0] < gaps[1])
        rank = 2 + (lead if own > other else -lead) - (not is_likely)
        if not (self._is_constrained or lifted.is_polynomial or lifted.is_at_root):
            # Monotonicity and Newton's method often close the plain search's gap all at once.
            rank = min(rank, 2)
        return tuning.SHARES[min(max(rank, 0), 4)]

    def step(self) -> None:
        first, lifted = self._first, self._lifted
        for runner in self._runners:
            runner.tolerance = self.tolerance
        if not self._is_tried and self._is_due:
            self._lift()
        elif lifted is None or lifted.exhausted:
            first.step()
        else:
            share, upper = self._share(lifted), self.upper
            before = lifted.work, self._first_work
            (lifted if self._lead <= 0 or share == 1 or first.exhausted else first).step()
            self._lead += (lifted.work - before[0]) * (1 - share) - (
                self._first_work - before[1]
            ) * share
            if self.upper < upper and first is not self._plain and (witness := self.witness):
                first.offer(witness.point[:, None])
