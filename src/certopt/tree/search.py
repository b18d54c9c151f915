"""A search for the minimum: the loop with the parts that the settings ask for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from certopt.boxes.batch import Batch
from certopt.boxes.boxes import Boxes
from certopt.boxes.evaluator import Evaluator
from certopt.certificate.lemmas import Lemma
from certopt.certificate.ordering import depth_first
from certopt.contractors.hc4 import HC4
from certopt.contractors.natural import NATURAL
from certopt.contractors.registry import rule_codes
from certopt.engines.base import Floats, middle
from certopt.engines.function import natural_bound
from certopt.model.task import Task
from certopt.primal.gap import Gap, Tolerance
from certopt.primal.hybrids import Heuristics
from certopt.primal.incumbent import Incumbent, Witness
from certopt.primal.schedule import Effort, Primal
from certopt.runtime import tuning
from certopt.runtime.collector import collector_paused
from certopt.runtime.halting import abandonable
from certopt.tree.assembly import make_heuristics, make_hybrid, make_pipeline
from certopt.tree.loop import BranchAndPrune
from certopt.tree.open_boxes import OpenBoxes, Record
from certopt.tree.pacing import AdaptivePacing
from certopt.tree.parts import PrimalHeuristics
from certopt.tree.run import Lender, Run
from certopt.tree.saved_records import tree_records
from certopt.tree.selection import make_frontier
from certopt.tree.solver import Obstacle, Solver
from certopt.tree.stopping import UntilGapCloses


@dataclass(frozen=True)
class Loan:
    """Some of another search's boxes, how many numbers it has given out, and its incumbent."""

    boxes: Boxes
    box_count: int
    witness: Witness | None


class Shared(NamedTuple):
    """What another search of the same problem takes over."""

    # Among those of the whole task.
    constraints: Sequence[int]
    variables: list[int]
    evaluator: Evaluator
    gap: Gap


def points_record(witness: Witness | None, heuristics: Heuristics, n: int) -> Record:
    """The incumbent, and any better point that only looks feasible."""
    points = [witness.point] if witness else []
    points += [heuristics.unproved[1]] if heuristics.unproved else []
    return "points", np.reshape(points, (len(points), n)).T


def collect(
    lender: Lender,
    store: OpenBoxes,
    stopping: UntilGapCloses,
    primal: PrimalHeuristics,
    effort: Effort,
) -> None:
    """Take in what a cluster has finished, if anything."""
    with stopping.watching():
        found = lender.collect(store)
        effort.bounding += found[1] if found else 0.0
    if found is not None:
        if found[0].size:
            primal.insist(found[0])
        stopping.review()


def _borrow(
    task: Task, tolerance: Tolerance, run: Run, resumable: bool, loan: Loan
) -> "TreeSearch":
    constraints = range(len(task.constraints))
    return TreeSearch(task, task.objective, constraints, tolerance, run, resumable, loan)


class TreeSearch(Solver):
    """Minimises one node of a task under the listed constraints, on its whole domain or on a loan."""

    def __init__(
        self,
        whole: Task,
        objective: int,
        constraints: Sequence[int],
        tolerance: Tolerance,
        run: Run,
        resumable: bool = False,
        loan: Loan | None = None,
    ) -> None:
        self.node, self._constraints, self._run = objective, constraints, run
        task, self.variables = whole.restricted(objective, constraints)
        run.trees.append(objective)
        self._task, self._evaluator = task, Evaluator(run.engine, task, run.halted)
        self._gap = gap = Gap(Incumbent(self._evaluator.function, task), tolerance, resumable)
        heuristics = make_heuristics(self._evaluator, self.variables, gap.incumbent, run)
        done = tuning.EARNED_WORK if loan else tuning.NODE_COST * len(task.graph)
        self._effort = effort = Effort(heuristics, done)
        self._primal = Primal(task, gap, effort, make_hybrid(heuristics, task, run), run.counts)
        frontier, scratch = make_frontier(run.settings.strategy.selection), run.scratch
        self.store = OpenBoxes(
            task.n, frontier, self._quota, scratch if run.settings.recording else None
        )
        self._stopping = UntilGapCloses(
            gap, self.store, effort, self._primal, self.variables, bool(constraints)
        )
        self._lender = run.make_lender() if run.make_lender else None
        # Built only when needed, since the first points often close the gap.
        self._loop: BranchAndPrune | None = None
        self._is_borrowing = loan is not None
        self._is_void = bool((whole.outer[0] > whole.outer[1]).any())
        if not self._is_void:
            self._open(loan)

    def _open(self, loan: Loan | None) -> None:
        """Fill the store: from the loan, from a checkpoint, or with the whole domain."""
        store, run = self.store, self._run
        if loan is not None:
            store.put(loan.boxes)
            store.box_count, self._gap.incumbent.best = loan.box_count, loan.witness
            self._primal.leave_swarms_to_coordinator()
        elif saved := run.archive and run.archive.claim("tree", self._task, self.records):
            with self._stopping.watching():
                records = tree_records(saved, self._task.outer, rule_codes())
                store.merge(self._without_points(records), 1)
        else:
            root = self._batch(Boxes.root(self._task.outer))
            self.offer(middle(root.sides))
            root.raise_bound(NATURAL, natural_bound(*self._evaluator.function.natural(root.sides)))
            store.absorb(root)
            run.counts.update(root.counts, boxes=1)

    def shared(self) -> Shared:
        return Shared(self._constraints, self.variables, self._evaluator, self._gap)

    @property
    def tolerance(self) -> Tolerance:
        return self._gap.tolerance

    @tolerance.setter
    def tolerance(self, tolerance: Tolerance) -> None:
        self._gap.tolerance = tolerance

    @property
    def work(self) -> float:
        return self._effort.total

    @property
    def lower(self) -> float:
        return self.store.lower

    @property
    def witness(self) -> Witness | None:
        return self._gap.incumbent.best

    @property
    def exhausted(self) -> bool:
        return self._stopping.is_met

    @property
    def obstacle(self) -> Obstacle | None:
        return self._stopping.obstacle

    @property
    def nbytes(self) -> int:
        return self.store.nbytes

    def offer(self, points: Floats) -> None:
        self._gap.incumbent.offer(points)

    def lemmas(self) -> list[Lemma]:
        bound, log = self.lower, self.store.log
        assert log is not None
        is_needed = bound > -np.inf and not self._is_void
        words = depth_first(log, bound, self._run.scratch) if is_needed else np.empty(0)
        return [Lemma(self.node, self._constraints, bound, "tree", words, version=log.version)]

    def step(self) -> None:
        store = self.store
        store.quota = self._quota
        if not self._task.n:
            self._settle_constant()
        elif self._primal.swarms_are_due:
            with abandonable(self._run.halted):
                self._primal.run_swarms(lambda: store.peek(4).sides, lambda: self.finished)
        elif self._loop is None:
            self._build_loop()
        elif not self._lend():
            self._loop.round()
        # Boxes kept only for a tighter tolerance are the first to go when memory is short.
        store.discard(self._gap.cutoff if store.fullness < 1.5 else self.target)
        store.spill()

    def records(self) -> Iterator[Record]:
        """The best points, then the store."""
        yield points_record(self.witness, self._effort.heuristics, self._task.n)
        yield from self.store.records()

    def _without_points(self, records: Iterator[Record]) -> Iterator[Record]:
        """Saved points are verified afresh, like any others."""
        for name, array in records:
            if name != "points":
                yield name, array
            elif array.shape[1]:
                self._effort.heuristics.follow(array.copy(), 0.0, np.inf)

    @property
    def _quota(self) -> float:
        largest = tuning.LARGEST_SAVED if self._run.archive else tuning.LARGEST_FRONTIER
        return min(self._run.memory_for_a_tree / 4, largest)

    def _batch(self, boxes: Boxes) -> Batch:
        return Batch(boxes, self._evaluator, self._gap.cutoff, self._run.settings.recording)

    def _build_loop(self) -> None:
        run, store, task = self._run, self.store, self._task
        with abandonable(run.halted), collector_paused():
            pipeline, brancher = make_pipeline(self._evaluator, run.settings)
            if self._is_borrowing:
                pipeline.judge_quickly()
            self._effort.bounding += tuning.NODE_COST * 2 * len(task.graph)
            pacing = AdaptivePacing(task.n, store, self._gap, self._effort, run)
            self._loop = BranchAndPrune(
                contractors=pipeline,
                brancher=brancher,
                store=store,
                stopping=self._stopping,
                pacing=pacing,
                primal=self._primal,
                counts=run.counts,
                threads=run.threads,
                # A named bound may still be built while it is in use.
                overlaps=run.settings.bound == "auto",
            )
        is_root = store.box_count == 1 and store.has_below(np.inf)
        if self._loop and is_root and (store.peek(1).sides[:, :, 0] == task.outer).all():
            self._loop.contract_root()

    def _lend(self) -> bool:
        """Have a cluster do this round, once the search has proved long enough to be worth it."""
        lender = self._lender if self.work >= tuning.LOCAL_WORK else None
        borrow = partial(_borrow, self._task)
        if lender is None or not lender.lend(self.store, borrow, self._gap):
            return False
        collect(lender, self.store, self._stopping, self._primal, self._effort)
        return True

    def _settle_constant(self) -> None:
        """With no variable there is nothing to bisect, but a constraint may still be plainly false."""
        root = self._batch(self.store.take(1, np.inf))
        if self._constraints:
            HC4(self._evaluator)(root)
            self._effort.heuristics.follow(np.empty((0, 1)), 0.0, np.inf)
        with self._stopping.watching():
            self.store.set_aside(root.take_out(np.ones(len(root), dtype=bool)))
        self.store.absorb(root)
        self._run.counts.update(root.counts)
