"""Lending open boxes to Dask workers, as subtrees of bounded length.

Lent boxes stay in the store, with their bounds, until their result has arrived. So a lost worker
costs time and never a proof. Results are taken in the order of lending, so that runs repeat.
"""

from collections import Counter, deque
from concurrent.futures import CancelledError, Future, wait
from dataclasses import dataclass, replace

import numpy as np
from distributed import KilledWorker

from certopt.boxes.boxes import Boxes, row_count
from certopt.cluster.allocator import memory_kept
from certopt.cluster.link import WAIT_SECONDS, ClusterLost, Link, in_background
from certopt.engines.base import Floats
from certopt.engines.selection import make_engine
from certopt.primal.gap import Gap, Tolerance
from certopt.runtime import tuning
from certopt.tree.open_boxes import OpenBoxes, Record
from certopt.tree.run import Borrow, Run
from certopt.tree.search import Loan
from certopt.tree.settings import SearchSettings


@dataclass(frozen=True)
class Subtree:
    borrow: Borrow
    loan: Loan
    tolerance: Tolerance
    resumable: bool
    budget: float


@dataclass(frozen=True)
class Findings:
    records: list[Record]
    points: Floats
    counts: Counter[str]
    work: float


def explore(settings: SearchSettings, subtree: Subtree) -> Findings:
    """Runs on a worker."""
    loan = replace(subtree.loan, boxes=subtree.loan.boxes.copy())
    engine = make_engine(settings.engine, settings.precision)
    run = Run(settings, engine, np.random.default_rng(loan.box_count))
    with np.errstate(all="ignore"), memory_kept():
        search = subtree.borrow(subtree.tolerance, run, subtree.resumable, loan)
        started = search.work
        while not search.exhausted and search.work - started < subtree.budget:
            search.step()
    (_, points), *records = search.records()
    return Findings(records, points, run.counts, search.work - started)


def _take_back(boxes: Boxes, store: OpenBoxes) -> None:
    store.put(boxes)
    store.lent.remove(boxes)


class DaskLender:
    """Serves one search, which goes on alone for as long as the cluster has no workers."""

    def __init__(self, link: Link, settings: SearchSettings, counts: Counter[str]) -> None:
        self._link, self._counts = link, counts
        self._settings = replace(settings, memory_limit=tuning.WORKER_MEMORY)
        self._pending: deque[tuple[Future[Findings], Boxes, int]] = deque()
        self._threads, self._losses = 1, 0
        # A task that waits tells an adaptive cluster to start workers.
        self._call_for_workers: object = None

    def lend(self, store: OpenBoxes, borrow: Borrow, gap: Gap) -> bool:
        target, witness = gap.target, gap.incumbent.best
        self._threads = self._link.threads()
        if not self._threads:
            self._call_for_workers = self._call_for_workers or self._link.submit(int)
            while self._pending:
                _take_back(self._pending.popleft()[1], store)
            return False
        self._call_for_workers = None
        # Two tasks for each thread, so that none waits for the next.
        while len(self._pending) < 2 * self._threads and store.lowest_here < target:
            if len(store) < tuning.FEWEST_TO_LEND:
                break
            most = min(tuning.LARGEST_LOAN, store.quota / (2 * self._threads)) // (
                8 * row_count(store.n)
            )
            boxes = store.take(int(max(1, min(most, len(store) // (2 * self._threads)))), target)
            store.lent.append(boxes)
            known = witness and replace(witness, evidence=None)
            loan = Loan(boxes.inheriting(0), store.box_count, known)
            subtree = Subtree(borrow, loan, gap.tolerance, gap.resumable, tuning.TASK_WORK)
            future = self._link.submit(explore, self._settings, subtree, retries=2)
            self._pending.append((in_background(future.result), boxes, store.box_count))
        return bool(self._pending)

    def collect(self, store: OpenBoxes) -> tuple[Floats, float] | None:
        future, boxes, box_count = self._pending[0]
        if not wait([future], WAIT_SECONDS).done:
            return None
        self._pending.popleft()
        if (error := future.exception()) is not None:
            _take_back(boxes, store)
            self._losses += 1
            if (
                isinstance(error, (KilledWorker, CancelledError))
                and self._losses <= tuning.MOST_LOST_TASKS
            ):
                return None
            raise ClusterLost(error) from error
        findings = future.result()
        store.merge(findings.records, box_count, settling=boxes)
        self._counts.update(findings.counts)
        self._counts["tasks"] += 1
        self._counts["task_bytes"] += sum(array.nbytes for _, array in findings.records)
        return findings.points, findings.work / self._threads
