"""The one branch-and-prune loop. Searches, covers of minimizers and cluster tasks all run it."""

from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from certopt.boxes.boxes import Boxes
from certopt.certificate.steps import Bisection
from certopt.runtime import tuning
from certopt.tree.pacing import Pacing, Plan
from certopt.tree.parts import Branching, Contracted, Contractors, PrimalHeuristics
from certopt.tree.stopping import StoppingRule
from certopt.tree.store import BoxStore
from certopt.tree.threads import Threads


class _Share(NamedTuple):
    """What one thread made of some of a round's boxes."""

    bisections: list[Bisection]
    children: int
    yields: Any
    batch: Contracted
    # Taken out of the batch, because bisecting them cannot help.
    stuck: Boxes


class _Round(NamedTuple):
    plan: Plan
    parents: Boxes
    wait: Callable[[], list[_Share]]


@dataclass
class BranchAndPrune:
    """A round takes boxes from the store, bisects them, contracts the halves and stores the rest."""

    contractors: Contractors
    brancher: Branching
    store: BoxStore
    stopping: StoppingRule
    pacing: Pacing
    primal: PrimalHeuristics | None = None
    counts: Counter[str] = field(default_factory=Counter)
    threads: Threads = field(default_factory=Threads)
    # Whether a large round may be left to the threads while the next one is prepared.
    overlaps: bool = False
    _under_way: deque[_Round] = field(default_factory=deque, init=False)

    def contract_root(self) -> None:
        """Run the contractors that are for the whole domain, which must be the store's one box."""
        _, cutoff, _ = self.stopping.levels()
        batch = self._batch(self.store.take(1, np.inf), cutoff)
        self.contractors.run_at_root(batch)
        self._enter(batch)

    def round(self) -> None:
        target, _, _ = self.stopping.levels()
        left_running = self.store.has_below(target) and self._start(target)
        while len(self._under_way) > left_running:
            self._finish(self._under_way.popleft())

    def _start(self, target: float) -> bool:
        """Returns whether the round is left running."""
        plan, store = self.pacing.plan(self.contractors), self.store
        wanted = max(1, plan.wanted // self.brancher.children)
        parents = store.take(
            int(min(wanted, self.primal.capacity)) if self.primal else wanted, target
        )
        if self.primal is not None:
            self.primal.visit(parents.sides)
        count, first_id, ids_each = len(parents), store.box_count, 2 * (self.brancher.children - 1)
        shares, (_, cutoff, tolerance) = self._share_count(plan, count), self.stopping.levels()

        def explore(span: tuple[int, int]) -> _Share:
            children, bisections = self.brancher.branch(
                parents.between(*span), first_id + ids_each * span[0], plan.fewest * (shares == 1)
            )
            batch = self._batch(children, cutoff)
            yields = self.contractors.run(plan.schedule, batch)
            if len(batch) and self.primal is not None:
                self.primal.propose(batch)
            stuck = self.brancher.score(batch, tolerance) if len(batch) else batch.boxes
            return _Share(bisections, len(children), yields, batch, stuck)

        spans = list(pairwise(count * k // shares for k in range(shares + 1)))
        left_running = self.overlaps and shares > 1 and self.threads.workers > 1
        if left_running:
            store.box_count += ids_each * count
            wait = self.threads.start(explore, spans)
        else:
            wait = partial(self.threads.map, explore, spans)
        store.lent.append(parents)
        self._under_way.append(_Round(plan, parents, wait))
        return left_running

    def _share_count(self, plan: Plan, parents: int) -> int:
        cost = parents * self.brancher.children * plan.box_cost
        for_threads = min(self.threads.workers, cost / tuning.LEAST_SHARE_COST)
        return max(1, min(int(max(cost / tuning.SHARE_COST, for_threads)), parents))

    def _finish(self, started: _Round) -> None:
        plan, store, shares = started.plan, self.store, started.wait()
        store.lent.remove(started.parents)
        store.note_bisections([step for share in shares for step in share.bisections])
        self.contractors.learn(plan.schedule, [share.yields for share in shares])
        children = sum(share.children for share in shares)
        self.counts["boxes"] += children
        extra = sum(share.batch.extra_work for share in shares)
        self.pacing.spend(tuning.ROUND_COST + children * plan.box_cost + extra)
        for share in shares:
            self._enter(share.batch)
            if len(share.stuck):
                with self.stopping.watching():
                    store.set_aside(share.stuck)
        candidates = [points for share in shares for points in share.batch.candidates]
        if candidates and self.primal is not None:
            self.primal.follow(np.concatenate(candidates, axis=1))
        self.stopping.review()

    def _batch(self, boxes: Boxes, cutoff: float) -> Contracted:
        return self.contractors.batch(boxes, cutoff, self.store.log is not None)

    def _enter(self, batch: Contracted) -> None:
        self.store.absorb(batch)
        self.counts.update(batch.counts)
