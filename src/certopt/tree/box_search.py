"""What every search on a store of open boxes has, whatever it bounds them with."""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from certopt.engines.base import Floats
from certopt.primal.gap import Gap, Tolerance
from certopt.primal.incumbent import Witness
from certopt.primal.schedule import Effort
from certopt.runtime import tuning
from certopt.tree.frontier import Frontier
from certopt.tree.open_boxes import OpenBoxes, Record
from certopt.tree.parts import PrimalHeuristics
from certopt.tree.run import Borrow, Run
from certopt.tree.solver import Solver
from certopt.tree.stopping import UntilGapCloses


class BoxSearch(Solver):
    """A subclass first sets `node`, `variables` and `_primal`, and adds itself to the run's trees."""

    _primal: PrimalHeuristics

    def __init__(
        self,
        run: Run,
        gap: Gap,
        effort: Effort,
        width: int,
        frontier: Frontier,
        is_constrained: bool,
    ) -> None:
        self._run, self._gap, self._effort = run, gap, effort
        scratch = run.scratch if run.settings.recording else None
        self.store = OpenBoxes(width, frontier, self._quota, scratch)
        self._stopping = UntilGapCloses(
            gap, self.store, effort, self._primal, self.variables, is_constrained
        )
        self._lender = run.make_lender() if run.make_lender else None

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
    def witness(self) -> Witness | None:
        return self._gap.incumbent.best

    @property
    def nbytes(self) -> int:
        return self.store.nbytes

    @property
    def _quota(self) -> float:
        largest = tuning.LARGEST_SAVED if self._run.archive else tuning.LARGEST_FRONTIER
        return min(self._run.memory_for_a_tree / 4, largest)

    def offer(self, points: Floats) -> None:
        self._gap.incumbent.offer(points)

    def step(self) -> None:
        store = self.store
        store.quota = self._quota
        self._advance()
        # Boxes kept only for a tighter tolerance are the first to go when memory is short.
        store.discard(self._gap.cutoff if store.fullness < 1.5 else self.target)
        store.spill()

    @abstractmethod
    def _advance(self) -> None:
        """The work of one step."""

    def records(self) -> Iterator[Record]:
        """The incumbent and any better point that only looks feasible, then the store."""
        unproved = self._effort.heuristics.unproved
        points = [self.witness.point] if self.witness else []
        points += [unproved[1]] if unproved else []
        yield "points", np.reshape(points, (len(points), len(self.variables))).T
        yield from self.store.records()

    @abstractmethod
    def _borrower(self) -> Borrow:
        """What makes this search on a cluster's worker."""

    def _lend(self) -> bool:
        """Have a cluster do this round, once the search has proved long enough to be worth it."""
        lender = self._lender if self.work >= tuning.LOCAL_WORK else None
        if lender is None or not lender.lend(self.store, self._borrower(), self._gap):
            return False
        with self._stopping.watching():
            found = lender.collect(self.store)
            self._effort.bounding += found[1] if found else 0.0
        if found is not None:
            if found[0].size:
                self._primal.insist(found[0])
            self._stopping.review()
        return True
