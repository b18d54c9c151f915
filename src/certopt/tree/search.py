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
from certopt.engines.base import Floats, Intervals, middle
from certopt.engines.function import natural_bound
from certopt.model.task import Task
from certopt.primal.gap import Gap, Tolerance
from certopt.primal.incumbent import Incumbent, Witness
from certopt.primal.schedule import Effort, Primal
from certopt.runtime import tuning
from certopt.runtime.collector import collector_paused
from certopt.runtime.halting import abandonable
from certopt.tree.assembly import make_heuristics, make_hybrid, make_pipeline
from certopt.tree.box_search import BoxSearch
from certopt.tree.loop import BranchAndPrune
from certopt.tree.open_boxes import Record
from certopt.tree.pacing import AdaptivePacing, CautiousPacing
from certopt.tree.run import Borrow, Run
from certopt.tree.saved_records import tree_records
from certopt.tree.selection import make_frontier
from certopt.tree.solver import Obstacle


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


def _borrow(
    task: Task, tolerance: Tolerance, run: Run, resumable: bool, loan: Loan
) -> "TreeSearch":
    constraints = range(len(task.constraints))
    return TreeSearch(task, task.objective, constraints, tolerance, run, resumable, loan)


class TreeSearch(BoxSearch):
    """Minimises one node of a task under the listed constraints, on its whole domain or on a loan."""

    _primal: Primal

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
        self.node, self._constraints = objective, constraints
        task, self.variables = whole.restricted(objective, constraints)
        run.trees.append(objective)
        self._task, self._evaluator = task, Evaluator(run.engine, task, run.halted)
        gap = Gap(Incumbent(self._evaluator.function, task), tolerance, resumable)
        heuristics = make_heuristics(self._evaluator, self.variables, gap.incumbent, run)
        done = tuning.EARNED_WORK if loan else tuning.NODE_COST * len(task.graph)
        effort = Effort(heuristics, done)
        self._primal = Primal(task, gap, effort, make_hybrid(heuristics, task, run), run.counts)
        frontier = make_frontier(run.settings.strategy.selection)
        super().__init__(run, gap, effort, task.n, frontier, bool(constraints))
        # Built only when needed, since the first points often close the gap.
        self._loop: BranchAndPrune | None = None
        self._is_borrowing = loan is not None
        self._is_void = bool((whole.outer[0] > whole.outer[1]).any())
        if not self._is_void:
            self._open(loan)

    def _open(self, loan: Loan | None) -> None:
        """Fill the store: from the loan, from a checkpoint, or with the whole domain."""
        store, run = self.store, self._run
        kind = "scales" if run.settings.with_scales else "tree"
        if loan is not None:
            store.put(loan.boxes)
            store.box_count, self._gap.incumbent.best = loan.box_count, loan.witness
            self._primal.leave_swarms_to_coordinator()
        elif saved := run.archive and run.archive.claim(kind, self._task, self.records):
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

    def insist(self, point: Floats) -> None:
        """Try a point, and whatever can be found from it."""
        self._primal.insist(point[:, None])

    def adopt(self, witness: Witness) -> None:
        """That of another search of the same problem, which has proved it."""
        if witness.upper < self.upper:
            self._gap.incumbent.best = witness

    def lowest_boxes(self) -> Intervals:
        """A few of those that hold the bound down."""
        store = self.store
        boxes = [store.peek(4)] if len(store) else []
        boxes += [] if store.stuck is None else [store.stuck]
        return np.concatenate([np.empty((2, self._task.n, 0)), *(b.sides for b in boxes)], axis=2)

    @property
    def lower(self) -> float:
        return self.store.lower

    @property
    def exhausted(self) -> bool:
        return self._stopping.is_met

    @property
    def obstacle(self) -> Obstacle | None:
        return self._stopping.obstacle

    def lemmas(self) -> list[Lemma]:
        bound, log = self.lower, self.store.log
        assert log is not None
        is_needed = bound > -np.inf and not self._is_void
        words = depth_first(log, bound, self._run.scratch) if is_needed else np.empty(0)
        return [Lemma(self.node, self._constraints, bound, "tree", words, version=log.version)]

    def _advance(self) -> None:
        if not self._task.n:
            self._settle_constant()
        elif self._primal.swarms_are_due:
            with abandonable(self._run.halted):
                self._primal.run_swarms(lambda: self.store.peek(4).sides, lambda: self.finished)
        elif self._loop is None:
            self._build_loop()
        elif not self._lend():
            self._loop.round()

    def _borrower(self) -> Borrow:
        return partial(_borrow, self._task)

    def _without_points(self, records: Iterator[Record]) -> Iterator[Record]:
        """Saved points are verified afresh, like any others."""
        for name, array in records:
            if name != "points":
                yield name, array
            elif array.shape[1]:
                self._effort.heuristics.follow(array.copy(), 0.0, np.inf)

    def _batch(self, boxes: Boxes) -> Batch:
        return Batch(boxes, self._evaluator, self._gap.cutoff, self._run.settings.recording)

    def _build_loop(self) -> None:
        run, store, task = self._run, self.store, self._task
        with abandonable(run.halted), collector_paused():
            pipeline, brancher = make_pipeline(self._evaluator, run.settings)
            if self._is_borrowing:
                pipeline.judge_quickly()
            self._effort.bounding += tuning.NODE_COST * 2 * len(task.graph)
            paced = AdaptivePacing if brancher.advice_rows is None else CautiousPacing
            pacing = paced(task.n, store, self._gap, self._effort, run)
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
