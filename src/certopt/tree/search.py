"""Best-first branch-and-bound over batches of boxes."""

from collections.abc import Iterator, Sequence

import numpy as np

from certopt.boxes.batch import Sieve
from certopt.boxes.boxes import Batch
from certopt.certificate.lemmas import Lemma
from certopt.certificate.ordering import depth_first
from certopt.certificate.steps import Rule
from certopt.contractors.pipeline import Outcome, Pipeline
from certopt.contractors.tails import cut_tails
from certopt.engines.base import Floats, magnitude, middle, thin
from certopt.engines.function import Function
from certopt.engines.system import System
from certopt.engines.tape import NODE_COST
from certopt.model.task import Task
from certopt.primal.constrained import ConstrainedScouts
from certopt.primal.hybrids import make_hybrid
from certopt.primal.incumbent import Incumbent, Witness
from certopt.primal.unconstrained import Scouts
from certopt.runtime.halting import abandonable
from certopt.search.stages import Contraction, natural_bound
from certopt.tree.loop import ROUND_COST, Rounds
from certopt.tree.open_boxes import Ledger, Record
from certopt.tree.run import Control, Tolerance
from certopt.tree.saved_records import tree_records
from certopt.tree.selection import make_frontier
from certopt.tree.solver import Obstacle, Solver

# Scouts get the first share of the work at most, and the second at least.
_SCOUTS_SHARE, _LEAST_SCOUTS_SHARE = 0.1, 0.015
_REPAIRS_SHARE = 0.3
# Work to spend on the other boxes, at least, after one has proved that the gap cannot close.
_PATIENCE = 100e6
# Sorting more bytes of open boxes than this, or saving them, would hold up a limit or Ctrl-C.
_LARGEST_FRONTIER, _LARGEST_SAVED = 400e6, 100e6
# The work that a search on another's behalf counts as done already.
_EARNED_WORK = 1e9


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
        self._rounds: Rounds | None = None
        self._hybrid = make_hybrid(self._scouts, task.outer, control)
        control.trees += 1
        self._ledger = self._new_ledger()
        self._dealer = control.make_dealer() if control.make_dealer else None
        self._is_adopted = False
        self._give_up_at = np.inf
        self._own_work = NODE_COST * len(task.graph)
        self._scouting_work = 0.0
        # Under constraints, the first rounds shrink the box so much that scouting waits for them.
        self._next_scouting = self._own_work + 40 * ROUND_COST if constraints else 0.0
        self._unproved: Floats | None = None

        self._is_void = bool((whole.outer[0] > whole.outer[1]).any())
        if self._is_void:
            return
        saved = control.archive and control.archive.claim("tree", task, self._records)
        if saved:
            self._ledger.merge(self._without_points(tree_records(saved, task)), 1)
            self._notice_stuck(None, None)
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
        return self._ledger.lower

    @property
    def witness(self) -> Witness | None:
        return self._incumbent.best

    @property
    def exhausted(self) -> bool:
        return self._ledger.lowest_open >= self.target or (
            self.work > self._give_up_at and self.obstacle is not None
        )

    @property
    def obstacle(self) -> Obstacle | None:
        stuck = self._ledger.stuck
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
        return self._ledger.nbytes

    def offer(self, points: Floats) -> None:
        self._incumbent.offer(points)

    def lemmas(self) -> list[Lemma]:
        bound, ledger, words = self.lower, self._ledger, np.empty(0)
        if bound > -np.inf and not self._is_void:
            assert ledger.log is not None
            words = depth_first(ledger.log, bound, self._control.scratch)
        return [Lemma(self.node, self._constraints, bound, "tree", words)]

    def step(self) -> None:
        ledger = self._ledger
        ledger.quota = self._quota
        if not self._task.n:
            self._settle_constant()
        elif self._hybrid is None and self._own_work >= self._next_scouting:
            with abandonable(self._control.halted):
                self._scout()
        elif self._rounds is None:
            with abandonable(self._control.halted):
                self._rounds = self._build_rounds()
            if self._rounds is not None:
                self._cut_tails()
        elif not self._delegate():
            self._round(self._rounds)
        # Boxes kept only for a tighter tolerance are the first to go when memory is short.
        ledger.discard(self._cutoff if ledger.fullness < 1.5 else self.target)
        ledger.spill()

    @property
    def _memory(self) -> float:
        return self._control.memory_limit / self._control.trees

    @property
    def _quota(self) -> float:
        return min(self._memory / 4, _LARGEST_SAVED if self._control.archive else _LARGEST_FRONTIER)

    def _new_ledger(self) -> Ledger:
        control = self._control
        scratch = control.scratch if control.recording else None
        return Ledger(make_frontier(control.strategy.selection), self._quota, scratch)

    def adopt(self, batch: Batch, box_count: int, witness: Witness | None) -> Ledger:
        """Carry on with another search's boxes instead of the whole domain."""
        self._ledger, self._is_adopted = self._new_ledger(), True
        self._ledger.put(batch)
        self._ledger.box_count, self._incumbent.best = box_count, witness
        # That search has earned the dear rules, and sends out the scouts itself.
        self._own_work, self._next_scouting = _EARNED_WORK, np.inf
        self._scouting_work = -_REPAIRS_SHARE * _EARNED_WORK
        return self._ledger

    def best_points(self) -> Floats:
        """The incumbent, and any better point that only looks feasible, as columns."""
        points = [self.witness.point] if self.witness else []
        points += [self._scouts.unproved[1]] if self._scouts.unproved else []
        return np.reshape(points, (len(points), self._task.n)).T

    def _records(self) -> Iterator[Record]:
        yield "points", self.best_points()
        yield from self._ledger.records()

    def _without_points(self, records: Iterator[Record]) -> Iterator[Record]:
        """Saved points are verified afresh, like any others."""
        for name, array in records:
            if name != "points":
                yield name, array
            elif array.shape[1]:
                self._scouts.follow(array.copy(), 0.0, np.inf)

    def _delegate(self) -> bool:
        """Have a cluster do this round, once the search has proved long enough to be worth it."""
        dealer, ledger = self._dealer, self._ledger
        if dealer is None or not dealer.is_worth(self.work):
            return False
        if not dealer.deal(
            ledger, self._task, self.witness, self.tolerance, self._resumable, self.target
        ):
            return False
        before = ledger.stuck, self.obstacle
        if found := dealer.collect(ledger):
            points, work = found
            self._own_work += work
            self._notice_stuck(*before)
            if points.size:
                self._scouts.follow(points, self._negligible(), np.inf)
            self._weigh_unproved()
        return True

    def _settle_constant(self) -> None:
        """With no variable there is nothing to cut, but a constraint may still be plainly false."""
        root = self._sieve(self._ledger.take(1, np.inf))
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
            scouts.explore(self._ledger.peek(4).boxes, self._negligible())
        if not self.finished:
            scouts.vary(self._task.outer, self._negligible())
        self._control.counts["evaluations"] += scouts.evaluations - before
        self._scouting_work += scouts.work - started
        self._next_scouting = max(
            min(1.3 * self._own_work, self._scouting_work / _LEAST_SCOUTS_SHARE),
            self._scouting_work / _SCOUTS_SHARE,
        )

    def _build_rounds(self) -> Rounds:
        pipeline = Pipeline(self._function, self._system, self._task, self._control)
        if self._is_adopted:
            pipeline.judge_quickly()
        self._own_work += NODE_COST * 2 * len(self._task.graph)
        return Rounds(pipeline, self._task, self._control)

    def _cut_tails(self) -> None:
        is_whole = (
            self._ledger.box_count == 1
            and (self._ledger.peek(1).boxes[:, :, 0] == self._task.outer).all()
        )
        if (
            self._control.bound == "auto"
            and np.isinf(self._task.outer).any()
            and self.witness
            and is_whole
        ):
            root = self._sieve(self._ledger.take(1, np.inf))
            if cut := cut_tails(self._function, self._task.outer, root.cutoff):
                root.narrow(Rule.TAILS, cut[0][:, :, None], root.cutoff, cut[1][:, None])
            self._absorb(root)

    def _round(self, rounds: Rounds) -> None:
        ledger, left_running = self._ledger, False
        if ledger.lowest_here < self.target:
            plan = rounds.plan(self.work, ledger, self.upper, self._memory)
            parents = self._select(plan.wanted)
            left_running = rounds.start(
                plan, parents, ledger, self._cutoff, self.tolerance.at(self.upper)
            )
        while rounds.under_way > left_running:
            outcomes, work = rounds.collect(ledger)
            self._own_work += work
            self._gather(outcomes)

    def _select(self, wanted: int) -> Batch:
        """The boxes to cut next, after the hybrid's swarm has searched them."""
        if self._hybrid is None:
            return self._ledger.take(wanted, self.target)
        batch = self._ledger.take(int(min(wanted, self._hybrid.capacity)), self.target)
        started = self._scouts.work
        self._hybrid.visit(batch.boxes, self.tolerance.at(self.upper))
        self._scouting_work += self._scouts.work - started
        return batch

    def _gather(self, outcomes: Sequence[Outcome]) -> None:
        for outcome in outcomes:
            self._absorb(outcome.sieve)
            self._set_aside(outcome.stuck)
        candidates = [points for outcome in outcomes for points in outcome.sieve.candidates]
        if candidates:
            budget = _REPAIRS_SHARE * self._own_work + self._scouting_work
            self._scouts.follow(np.concatenate(candidates, axis=1), self._negligible(), budget)
        self._weigh_unproved()

    def _absorb(self, sieve: Sieve) -> None:
        self._ledger.absorb(sieve)
        self._control.counts.update(sieve.counts)

    def _set_aside(self, stuck: Batch) -> None:
        if len(stuck):
            before = self._ledger.stuck, self.obstacle
            self._ledger.set_aside(stuck)
            self._notice_stuck(*before)

    def _notice_stuck(self, earlier: Batch | None, obstacle: Obstacle | None) -> None:
        lowest = self._ledger.stuck
        if lowest is None or lowest is earlier:
            return
        if obstacle is None:
            self._give_up_at = self.work + max(_PATIENCE, self.work / 2)
        if self._system and lowest.bound[0] < self.target:
            # The search may end here, before the budget has allowed any point to be repaired.
            self._scouts.follow(middle(lowest.boxes), self._negligible(), np.inf)
