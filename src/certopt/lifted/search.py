"""A search for the minimum on the lifted relaxation."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from certopt.boxes.boxes import Boxes
from certopt.boxes.evaluator import Evaluator
from certopt.certificate.lemmas import Lemma
from certopt.certificate.ordering import depth_first
from certopt.certificate.steps import SCRIPT
from certopt.contractors.hc4 import HC4Revise
from certopt.engines.base import Floats
from certopt.lifted.heuristics import LiftedPrimal
from certopt.lifted.nodes import Explorer
from certopt.lifted.root import Root
from certopt.lifted.saved_start import read_start, start_records
from certopt.lifted.start import Start, inherited_rows, state_of
from certopt.model.lifting.lifting import Lifting, lift
from certopt.model.lifting.polynomials import Unliftable
from certopt.model.task import Task
from certopt.primal.gap import Gap, Tolerance
from certopt.primal.incumbent import Incumbent
from certopt.primal.schedule import Effort
from certopt.relaxations.lifted.program import Program, make_program
from certopt.relaxations.lifted.relaxation import Relaxation
from certopt.runtime import tuning
from certopt.runtime.collector import collector_paused
from certopt.runtime.halting import abandonable
from certopt.tree.assembly import make_heuristics
from certopt.tree.box_search import BoxSearch
from certopt.tree.frontier import Frontier
from certopt.tree.loop import BranchAndPrune
from certopt.tree.open_boxes import OpenBoxes, Record
from certopt.tree.pacing import Plan
from certopt.tree.run import Borrow, Run
from certopt.tree.saved_records import tree_records
from certopt.tree.search import Loan, Shared, TreeSearch
from certopt.tree.solver import Obstacle


class _Pacing:
    """Few boxes in a round, so that the order stays close to lowest bound first."""

    def __init__(self, store: OpenBoxes, effort: Effort, workers: int) -> None:
        self._store, self._effort, self._workers = store, effort, workers

    def plan(self, explorer: Explorer) -> Plan:
        cost = max(explorer.work / max(explorer.boxes, 1), tuning.LIFTED_BOX_COST)
        is_shared = cost > tuning.LEAST_SHARED_BOX
        most = max(1, int(tuning.LIFTED_ROUND / (2 * cost))) * (self._workers if is_shared else 1)
        return Plan(None, 2 * min(most, len(self._store) // 4 + 1), 0, cost * is_shared)

    def spend(self, work: float) -> None:
        """The boxes count their own."""
        self._effort.bounding += 2 * tuning.ROUND_COST


class LiftedSearch(BoxSearch):
    _primal: LiftedPrimal

    @staticmethod
    def beside(plain: TreeSearch, whole: Task, run: Run) -> "LiftedSearch | None":
        """Of the same problem, with the same incumbent. None if the problem has no lifting."""
        shared, search = plain.shared(), None
        task = shared.evaluator.task
        if saved := run.archive and run.archive.saved("lifted", task):
            start = read_start(saved, task.n, len(whole.graph))
            search = LiftedSearch(plain.node, shared, start.program, run)
            search._plant(start)
            with search._stopping.watching():
                search.store.merge(tree_records(saved, start.program.box, {SCRIPT.code}), 1)
        else:
            with abandonable(run.halted), suppress(Unliftable), collector_paused():
                likely = partial(_likely_box, shared)
                lifting = lift(whole, shared.constraints, shared.variables, likely)
                search = LiftedSearch(plain.node, shared, make_program(lifting), run)._begun(
                    lifting
                )
        if search and run.archive:
            run.archive.claim("lifted", task, search._saved_records)
        return search

    @staticmethod
    def _borrow(
        task: Task,
        start: Start,
        pseudocosts: Floats,
        tolerance: Tolerance,
        run: Run,
        resumable: bool,
        loan: Loan,
    ) -> "LiftedSearch":
        evaluator = Evaluator(run.engine, task, run.halted)
        gap = Gap(Incumbent(evaluator.function, task), tolerance, resumable)
        shared = Shared(range(len(task.constraints)), list(range(task.n)), evaluator, gap)
        search = LiftedSearch(task.objective, shared, start.program, run)
        search._plant(start).pseudocosts[:] = pseudocosts
        search._primal.leave_dives_to_coordinator()
        search.store.put(loan.boxes)
        search.store.box_count, gap.incumbent.best = loan.box_count, loan.witness
        return search

    def __init__(self, node: int, shared: Shared, program: Program, run: Run) -> None:
        self.node, self.variables, self._constraints = node, shared.variables, shared.constraints
        self._program, self._task = program, shared.evaluator.task
        gap = replace(shared.gap)
        run.trees.append(node)
        heuristics = make_heuristics(shared.evaluator, self.variables, gap.incumbent, run)
        effort = Effort(heuristics, tuning.LIFTING_COST * len(program.rows.columns))
        self._primal = LiftedPrimal(effort, gap, self._task.integer, run.rng, run.halted)
        super().__init__(run, gap, effort, program.width, Frontier(), bool(self._constraints))
        self._pacing = _Pacing(self.store, effort, run.threads.workers)
        self._root: Root | None = None
        self._root_steps: Iterator[None] | None = None
        self._explorer: Explorer | None = None

    def _begun(self, lifting: Lifting) -> "LiftedSearch":
        relaxation = Relaxation(self._program, self._run.engine, self._run.halted)
        self._root = Root(lifting, relaxation, self._gap, self._primal)
        self._root_steps = self._root.steps()
        return self

    def _plant(self, start: Start) -> Explorer:
        run = self._run
        self._explorer = explorer = Explorer(start, self._effort, run.engine, run.halted)
        self._diving = explorer.workspace()
        self._loop = BranchAndPrune(
            explorer,
            explorer,
            self.store,
            self._stopping,
            self._pacing,
            self._primal,
            run.counts,
            run.threads,
        )
        return explorer

    @property
    def structure(self) -> str:
        return f"a lifted relaxation with {self._program.width:,} columns"

    @property
    def promise(self) -> float:
        """The bound; or at the root the LP's value, which may not be proved until columns are bounded."""
        return max(self.lower, self._root.value) if self._root and self.is_at_root else self.lower

    @property
    def is_polynomial(self) -> bool:
        return all(relation.op in ("mul", "powi") for relation in self._program.relations)

    @property
    def is_at_root(self) -> bool:
        return self._root_steps is not None

    @property
    def _tree_lower(self) -> float:
        return min(self.store.lower, self._explorer.start.cutoff) if self._explorer else -math.inf

    @property
    def lower(self) -> float:
        return max(self._root.lower if self._root else -math.inf, self._tree_lower)

    @property
    def exhausted(self) -> bool:
        return self._root_steps is None and (self._explorer is None or self._stopping.is_met)

    @property
    def obstacle(self) -> Obstacle | None:
        """Only a point that cannot be proved would stop the plain search too."""
        return self._stopping.obstacle if self._stopping.lacks_a_proof else None

    def _advance(self) -> None:
        if self._root_steps is not None:
            self._step_root(self._root_steps)
        elif self._primal.may_dive and len(self.store):
            self._dive()
        elif not self._lend():
            self._loop.round()

    def _step_root(self, steps: Iterator[None]) -> None:
        assert self._root is not None
        until = self.work + tuning.LIFTED_ROUND
        for _ in steps:
            self._effort.bounding += self._root.take_work()
            if self.work > until or self.finished or self._run.halted():
                return
        self._root_steps = None
        self._run.counts["boxes"] += 1
        if (start := self._root.start) is not None:
            self._plant(start)
            self.store.put(Boxes.root(start.program.box))
            self._loop.contract_root()

    def _dive(self) -> None:
        assert self._explorer is not None
        start, boxes = self._explorer.start, self.store.peek(8)
        k = int(self._run.rng.integers(len(boxes)))
        warm = state_of(boxes.inheriting(inherited_rows(start)), k, start)
        self._primal.explore(self._diving, boxes.sides[:, :, k], warm)

    def _borrower(self) -> Borrow:
        assert self._explorer is not None
        start, pseudocosts = self._explorer.start, self._explorer.pseudocosts
        start = replace(start, program=replace(start.program, description={}), script=np.empty(0))
        return partial(LiftedSearch._borrow, self._task, start, pseudocosts)

    def _saved_records(self) -> Iterator[Record]:
        """The root starts again if it has not ended. The plain search saves the incumbent."""
        if self._explorer is not None:
            yield from start_records(self._explorer.start)
            yield from self.store.records()

    def lemmas(self) -> list[Lemma]:
        bound, program, words = self.lower, self._program, np.empty(0)
        if bound > self._tree_lower:
            assert self._root is not None
            words = np.append((len(script := self._root.script()), False), script)
        elif bound > -math.inf:
            assert self._explorer is not None and self.store.log is not None
            start = self._explorer.start
            (ends,) = np.isfinite(box := start.program.box.ravel()).nonzero()
            pairs = np.array((ends, box[ends])).T.ravel()
            head = np.concatenate(([len(start.script), True], start.script, [len(ends)], pairs))
            words = np.append(head, depth_first(self.store.log, bound, self._run.scratch))
        keys = program.description
        return [Lemma(self.node, self._constraints, bound, "lifted", words, program.terms, 2, keys)]


def _likely_box(shared: Shared) -> Floats:
    """The variables' box after a few passes of HC4, if any side is unbounded."""
    task = shared.evaluator.task
    box = task.outer[:, :, None]
    if task.constraints and not np.isfinite(box).all():
        revise = HC4Revise(
            shared.evaluator.engine, task.graph, task.constraints, task.integer.tolist()
        )
        for _ in range(4):
            box = revise(box, task.ranges[:, :, None])[0]
    return box[:, :, 0]
