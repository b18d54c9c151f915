"""Dealing open boxes to Dask workers, as subtrees of bounded length.

Lent boxes stay in the ledger, with their bounds, until their result has arrived. So a lost worker
costs time and never a proof. Results are taken in the order dealt, so that runs repeat.
"""

from collections import Counter, deque
from concurrent.futures import CancelledError, Future, wait
from dataclasses import dataclass, replace

import numpy as np
from distributed import KilledWorker

from certopt.boxes.boxes import Batch
from certopt.cluster.allocator import memory_kept
from certopt.cluster.link import WAIT_SECONDS, ClusterLost, Link, in_background
from certopt.engines.base import Floats
from certopt.engines.selection import make_engine
from certopt.model.task import Task
from certopt.primal.incumbent import Witness
from certopt.tree.open_boxes import Ledger, Record
from certopt.tree.run import Control, Tolerance
from certopt.tree.search import TreeSearch
from certopt.tree.settings import Strategy

# In the nanoseconds of `work`: before the cluster is called in, and for each task.
_LOCAL_WORK, _TASK_WORK = 500e6, 1e9
_FEWEST_BOXES = 32
_LARGEST_DEAL = 2**21
_WORKER_MEMORY = 256e6
_MOST_LOSSES = 20


@dataclass(frozen=True)
class Settings:
    engine: str
    precision: int
    bound: str
    strategy: Strategy
    recording: bool


@dataclass(frozen=True)
class Subtree:
    task: Task
    boxes: Floats
    box_count: int
    witness: Witness | None
    tolerance: Tolerance
    resumable: bool
    budget: float


@dataclass(frozen=True)
class Findings:
    records: list[Record]
    points: Floats
    counts: Counter[str]
    work: float


def explore(settings: Settings, subtree: Subtree) -> Findings:
    """Runs on a worker."""
    task = subtree.task
    control = Control(
        make_engine(settings.engine, settings.precision),
        np.random.default_rng(subtree.box_count),
        bound=settings.bound,
        recording=settings.recording,
        memory_limit=_WORKER_MEMORY,
        strategy=settings.strategy,
    )
    with np.errstate(all="ignore"), memory_kept():
        constraints = range(len(task.constraints))
        search = TreeSearch(
            task, task.objective, constraints, subtree.tolerance, control, subtree.resumable
        )
        ledger = search.adopt(Batch(subtree.boxes.copy()), subtree.box_count, subtree.witness)
        control.counts.clear()
        started = search.work
        while not search.exhausted and search.work - started < subtree.budget:
            search.step()
    return Findings(
        list(ledger.records()), search.best_points(), control.counts, search.work - started
    )


def _take_back(batch: Batch, ledger: Ledger) -> None:
    ledger.put(batch)
    ledger.lent.remove(batch)


class DaskDealer:
    """Serves one search, which goes on alone for as long as the cluster has no workers."""

    def __init__(self, link: Link, settings: Settings, counts: Counter[str]) -> None:
        self._link, self._settings, self._counts = link, settings, counts
        self._pending: deque[tuple[Future[Findings], Batch, int]] = deque()
        self._threads, self._losses = 1, 0
        # A task that waits tells an adaptive cluster to start workers.
        self._call_for_workers: object = None

    def is_worth(self, work: float) -> bool:
        return work >= _LOCAL_WORK

    def deal(
        self,
        ledger: Ledger,
        task: Task,
        witness: Witness | None,
        tolerance: Tolerance,
        resumable: bool,
        target: float,
    ) -> bool:
        self._threads = self._link.threads()
        if not self._threads:
            self._call_for_workers = self._call_for_workers or self._link.submit(int)
            while self._pending:
                _take_back(self._pending.popleft()[1], ledger)
            return False
        self._call_for_workers = None
        # Two tasks for each thread, so that none waits for the next.
        while len(self._pending) < 2 * self._threads and ledger.lowest_here < target:
            if len(ledger) < _FEWEST_BOXES:
                break
            most = min(_LARGEST_DEAL, ledger.quota / (2 * self._threads)) // (8 * (3 * task.n + 4))
            batch = ledger.take(int(max(1, min(most, len(ledger) // (2 * self._threads)))), target)
            ledger.lent.append(batch)
            known = witness and replace(witness, evidence=None)
            subtree = Subtree(
                task, batch.data, ledger.box_count, known, tolerance, resumable, _TASK_WORK
            )
            future = self._link.submit(explore, self._settings, subtree, retries=2)
            self._pending.append((in_background(future.result), batch, ledger.box_count))
        return bool(self._pending)

    def collect(self, ledger: Ledger) -> tuple[Floats, float] | None:
        future, batch, box_count = self._pending[0]
        if not wait([future], WAIT_SECONDS).done:
            return None
        self._pending.popleft()
        if (error := future.exception()) is not None:
            _take_back(batch, ledger)
            self._losses += 1
            if isinstance(error, (KilledWorker, CancelledError)) and self._losses <= _MOST_LOSSES:
                return None
            raise ClusterLost(error) from error
        findings = future.result()
        ledger.merge(findings.records, box_count, settling=batch)
        self._counts.update(findings.counts)
        self._counts["tasks"] += 1
        self._counts["task_bytes"] += sum(array.nbytes for _, array in findings.records)
        return findings.points, findings.work / self._threads
