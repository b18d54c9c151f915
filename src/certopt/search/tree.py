"""Best-first branch-and-bound over batches of boxes."""

from collections.abc import Sequence

import numpy as np

from certopt.bounds.function import Function
from certopt.bounds.system import System
from certopt.bounds.tails import cut_tails
from certopt.certificate.lemmas import Lemma
from certopt.certificate.steps import Rule, Step
from certopt.certificate.tree import depth_first
from certopt.engines.base import Floats, magnitude, middle, thin
from certopt.engines.tape import NODE_COST
from certopt.search.batch import Batch
from certopt.search.branching import bisect
from certopt.search.control import Control, Tolerance
from certopt.search.cuts import children_of, divide, midpoints
from certopt.search.feasibility.scouts import ConstrainedScouts
from certopt.search.hybrids import make_hybrid
from certopt.search.incumbent import Incumbent, Witness
from certopt.search.pipeline import Outcome, Pipeline
from certopt.search.scouts import Scouts
from certopt.search.selection import make_frontier
from certopt.search.sieve import Sieve
from certopt.search.solver import Obstacle, Solver
from certopt.search.stages import Contraction, natural_bound
from certopt.search.task import Task

# In the nanoseconds of `work`: the Python around one round, and the longest share of one thread.
_ROUND_COST = 250_000.0
_LONGEST_ROUND = 20e6
_LARGEST_BATCH = 8192
_SCOUTS_SHARE = 0.1
_REPAIRS_SHARE = 0.3
# Work to spend on the other boxes, at least, after one has proved that the gap cannot close.
_PATIENCE = 100e6


class TreeSearch(Solver):
    """Minimises one node of a task, subject to the listed constraints.

    With `resumable`, only boxes that cannot beat the incumbent at all are discarded, so the
    tolerance may be tightened later.
    """

    def __init__(
        self,
        whole: Task,
        objective: int,
        constraints: Sequence[int],
        tolerance: Tolerance,
        control: Control,
        resumable: bool = False,
    ) -> None:
        self.tolerance = tolerance
        self.node, self._constraints = objective, constraints
        self._task, self.variables = whole.restricted(objective, constraints)
        task = self._task
        self._control = control
        self._resumable = resumable
        self._function = Function(control.engine, task.graph, task.objective, task.n)
        self._incumbent = Incumbent(self._function, task)
        self._system = (
            System(control.engine, task.graph, task.roots, task.n) if constraints else None
        )
        self._scouts = (
            ConstrainedScouts(self._system, task, self.variables, self._incumbent, control)
            if self._system
            else Scouts(self._function, task, self._incumbent, control.rng, control.halted)
        )
        self._pipeline: Pipeline | None = None
        self._hybrid = make_hybrid(self._scouts, task.outer, control)
        self._frontier = make_frontier(control.strategy.selection)
        self._floor = np.inf
        self._stuck: Batch | None = None
        self._give_up_at = np.inf
        self._box_count = 1
        self._steps: list[Step] = []
        self._own_work = NODE_COST * len(task.graph)
        self._scouting_work = 0.0
        # Under constraints, the first rounds shrink the box so much that scouting waits for them.
        self._next_scouting = self._own_work + 40 * _ROUND_COST if constraints else 0.0
        self._unproved: Floats | None = None

        self._is_void = bool((whole.outer[0] > whole.outer[1]).any())
        if self._is_void:
            return
        root = self._sieve(Batch.root(task.outer))
        self.offer(middle(root.boxes))
        root.raise_bound(Rule.NATURAL, natural_bound(*self._function.natural(root.boxes)))
        control.counts["boxes"] += 1
        self._absorb(root)

    @property
    def work(self) -> float:
        return self._own_work + self._scouts.work

    @property
    def lower(self) -> float:
        stuck = np.inf if self._stuck is None else float(self._stuck.bound[0])
        return min(self._floor, self._frontier.lower, stuck)

    @property
    def witness(self) -> Witness | None:
        return self._incumbent.best

    @property
    def exhausted(self) -> bool:
        return self._frontier.lower >= self.target or (
            self.work > self._give_up_at and self.obstacle is not None
        )

    @property
    def obstacle(self) -> Obstacle | None:
        stuck = self._stuck
        if self._unproved is not None:
            return Obstacle("feasibility", self.variables, thin(self._unproved))
        if stuck is None or stuck.bound[0] >= self.target:
            return None
        kind = "rounding" if stuck.guess[0] < np.inf and not self._system else "feasibility"
        if stuck.bound[0] == -np.inf or stuck.bound[0] < -1e300:
            kind = "unbounded" if magnitude(stuck.boxes).max(initial=0) > 1e30 else "pole"
        return Obstacle(kind, self.variables, stuck.boxes[:, :, 0])

    @property
    def nbytes(self) -> int:
        return self._frontier.nbytes

    def offer(self, points: Floats) -> None:
        self._incumbent.offer(points)

    def lemmas(self) -> list[Lemma]:
        bound = self.lower
        needed = bound > -np.inf and not self._is_void
        words = depth_first(self._steps, self._box_count, bound) if needed else np.empty(0)
        return [Lemma(self.node, self._constraints, bound, "tree", words)]

    def step(self) -> None:
        if not self._task.n:
            self._settle_constant()
        elif self._hybrid is None and self._own_work >= self._next_scouting:
            self._scout()
        else:
            self._round()

    def _settle_constant(self) -> None:
        """With no variable there is nothing to cut, but a constraint may still be plainly false."""
        root = self._sieve(self._frontier.pop(1, np.inf))
        if self._system:
            Contraction(self._function, self._task)(root)
            self._scouts.follow(np.empty((0, 1)), 0.0, np.inf)
        self._set_aside(root.batch)
        root.batch = root.batch.between(0, 0)
        self._absorb(root)

    def _weigh_unproved(self) -> None:
        """If the bound has reached a point that only looks feasible, more search may not help."""
        value, point = self._scouts.unproved or (np.inf, None)
        if self.lower > value + self.tolerance.at(value) or self.upper <= value:
            self._scouts.unproved = self._unproved = None
        elif self._unproved is None and self.lower >= self.tolerance.target(value):
            self._give_up_at, self._unproved = self.work + max(4 * _PATIENCE, self.work), point

    @property
    def _cutoff(self) -> float:
        return self.upper if self._resumable else self.target

    def _sieve(self, batch: Batch) -> Sieve:
        return Sieve(batch, self._cutoff, self._control.recording)

    def _negligible(self) -> float:
        return 1e-3 * self.tolerance.at(self.upper)

    def _scout(self) -> None:
        scouts, before, started = self._scouts, self._scouts.evaluations, self._scouts.work
        if not self._scouting_work and self.witness is not None:
            scouts.refine(self.witness.point, self._negligible())
        if not self.finished:
            scouts.explore(self._frontier.peek(4).boxes, self._negligible())
        if not self.finished:
            scouts.vary(self._task.outer, self._negligible())
        self._control.counts["evaluations"] += scouts.evaluations - before
        self._scouting_work += scouts.work - started
        self._next_scouting = max(1.3 * self._own_work, self._scouting_work / _SCOUTS_SHARE)

    def _start(self) -> Pipeline:
        pipeline = Pipeline(
            self._function, self._system, self._task, self._control.bound, self._control.strategy
        )
        self._own_work += NODE_COST * 2 * len(self._task.graph)
        if self._control.bound == "auto" and np.isinf(self._task.outer).any() and self.witness:
            root = self._sieve(self._frontier.pop(1, np.inf))
            if cut := cut_tails(self._function, self._task.outer, root.cutoff):
                root.narrow(Rule.TAILS, cut[0][:, :, None], root.cutoff, cut[1][:, None])
            self._absorb(root)
        return pipeline

    def _round(self) -> None:
        if self._pipeline is None:
            self._pipeline = self._start()
            return
        pipeline, control = self._pipeline, self._control
        box_cost = pipeline.plan(self.work) * control.engine.cost
        # Fewer boxes than this would cost hardly less; more than the most would delay the limits.
        fewest = int(min(_ROUND_COST / box_cost, 256)) or int(8 / control.engine.cost)
        most = max(fewest, 2, min(int(_LONGEST_ROUND / box_cost), _LARGEST_BATCH)) * control.workers
        wanted = min(max(fewest // 2, len(self._frontier) // 3, 1), most // 2)
        batch = self._branch(self._select(wanted, fewest), fewest)

        shares = min(
            control.workers, len(batch), 1 + int(len(batch) * box_cost / (8 * _ROUND_COST))
        )
        sieves = [self._sieve(batch)]
        if shares > 1:
            sieves = [
                self._sieve(batch.take(np.arange(k, len(batch), shares))) for k in range(shares)
            ]
        tolerance = self.tolerance.at(self.upper)
        outcomes = control.map(lambda sieve: pipeline.run(sieve, tolerance), sieves)
        pipeline.learn(outcomes)
        control.counts["boxes"] += len(batch)
        self._own_work += _ROUND_COST + len(batch) * box_cost
        self._gather(outcomes)

    def _select(self, wanted: int, fewest: int) -> Batch:
        """The boxes to cut next, after the hybrid's swarm has searched them."""
        strategy = self._control.strategy
        if strategy.selection == "depth-first":
            wanted = min(wanted, max(fewest // 2, 1))
        wanted = max(1, 2 * wanted // children_of(strategy.cut, self._task.n))
        if self._hybrid is None:
            return self._frontier.pop(wanted, self.target)
        batch = self._frontier.pop(int(min(wanted, self._hybrid.capacity)), self.target)
        started = self._scouts.work
        self._hybrid.visit(batch.boxes, self.tolerance.at(self.upper))
        self._scouting_work += self._scouts.work - started
        return batch

    def _branch(self, batch: Batch, fewest: int) -> Batch:
        """Cut every box once, and again while the batch is too small to fill a round.

        A named cut is made just once, so that the tree does not depend on the size of a round.
        """
        named, cutter = self._control.strategy.cut, self._pipeline and self._pipeline.cutter
        if cutter or named != "auto":
            where = cutter.meeting_points if cutter else midpoints
            batch, cuts = divide(batch, named, self._task.integer, self._box_count, where)
            self._box_count += 2 * sum(len(cut.ids) for cut in cuts)
            if self._control.recording:
                self._steps += cuts
            return batch
        while True:
            before = len(batch)
            if not batch.smear.any():
                return Batch(batch.data.copy())
            batch, cut = bisect(batch, self._task.integer, self._box_count)
            self._box_count += len(batch) * 2 - before * 2
            if self._control.recording:
                self._steps.append(cut)
            if 2 * len(batch) > fewest:
                return batch

    def _gather(self, outcomes: list[Outcome]) -> None:
        for outcome in outcomes:
            self._absorb(outcome.sieve)
            self._set_aside(outcome.stuck)
        candidates = [points for outcome in outcomes for points in outcome.sieve.candidates]
        if candidates:
            budget = _REPAIRS_SHARE * self._own_work + self._scouting_work
            self._scouts.follow(np.concatenate(candidates, axis=1), self._negligible(), budget)
        self._weigh_unproved()
        self._floor = min(self._floor, self._frontier.discard(self._cutoff))

    def _absorb(self, sieve: Sieve) -> None:
        self._floor = min(self._floor, sieve.floor)
        self._frontier.push(sieve.batch)
        self._steps += sieve.steps or ()
        self._control.counts.update(sieve.counts)

    def _set_aside(self, stuck: Batch) -> None:
        """Of the boxes that no cut can help, only the lowest matters."""
        if not len(stuck):
            return
        lowest = stuck.take(stuck.bound.argmin(axis=0, keepdims=True))
        if self._stuck is None or lowest.bound[0] < self._stuck.bound[0]:
            if self.obstacle is None:
                self._give_up_at = self.work + max(_PATIENCE, self.work / 2)
            self._stuck = lowest
            if self._system and lowest.bound[0] < self.target:
                # The search may end here, before the budget has allowed any point to be repaired.
                self._scouts.follow(middle(lowest.boxes), self._negligible(), np.inf)
