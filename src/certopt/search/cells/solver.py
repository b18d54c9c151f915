"""The rounds of the cell method: pass messages, drop hopeless tuples, cut the promising cells."""

import math
from collections.abc import Sequence

import numpy as np

from certopt.bounds.function import Function
from certopt.certificate.lemmas import Lemma
from certopt.engines.base import Floats, Mask, middle
from certopt.engines.tape import NODE_COST
from certopt.model.rewriting import weighted_sum
from certopt.model.structure import Bag
from certopt.search.branching import divisible
from certopt.search.cells.messages import SLOPES
from certopt.search.cells.tables import Messages, Tables
from certopt.search.cells.terms import BagTerms
from certopt.search.control import Control, Tolerance
from certopt.search.incumbent import Incumbent, Witness
from certopt.search.scouts import Scouts
from certopt.search.solver import Solver
from certopt.search.task import Task

# A tuple is cut when its excess is within this many times its slack, ...
_REACH = 1.0
# ... and its slack is at least this share of the mean slack along the best path.
_WORTHWHILE = 0.5
_MOST_IDLE_ROUNDS = 60
# A round needs about this many times the memory of the tables that it starts from.
_GROWTH = 6


class CellSearch(Solver):
    """Minimises a sum of terms in bounded, real variables. The tolerance may change at any time."""

    def __init__(
        self, whole: Task, bags: Sequence[Bag], tolerance: Tolerance, control: Control
    ) -> None:
        self.tolerance = tolerance
        self._control = control
        graph = whole.graph
        self._roots = [weighted_sum(graph, bag.terms) for bag in bags]
        self.node = graph.balanced("add", self._roots)
        task, self.variables = whole.restricted(self.node, [])
        self._function = Function(control.engine, task.graph, task.objective, task.n)
        self._incumbent = Incumbent(self._function, task)
        self._scouts = Scouts(self._function, task, self._incumbent, control.rng, control.halted)

        order = [bag.variables[0] for bag in bags]
        turn = {variable: b for b, variable in enumerate(order)}
        self._places = np.searchsorted(self.variables, order)
        self._terms = BagTerms(control.engine, graph, self._roots, [bag.variables for bag in bags])
        scopes = [[turn[variable] for variable in bag.variables] for bag in bags]
        self._tables: Tables | None = Tables(scopes, whole.outer[:, order], self._terms)
        self._largest_bag = max(map(len, scopes))
        self._lower = -math.inf
        self._dropped_above = math.inf
        self._rounds = self._best_round = 0
        self._own_work = 3 * NODE_COST * len(task.graph)
        self._records: list[Floats] = [self._places.astype(float)]
        self._needed_records = 1

    @property
    def dimension(self) -> int:
        return self._largest_bag

    @property
    def structure(self) -> str:
        return f"a sum of treewidth {self._largest_bag - 1} in {len(self.variables):,} variables"

    @property
    def work(self) -> float:
        return self._own_work + self._scouts.work

    @property
    def lower(self) -> float:
        return self._lower

    @property
    def witness(self) -> Witness | None:
        return self._incumbent.best

    @property
    def exhausted(self) -> bool:
        return self._tables is None

    @property
    def nbytes(self) -> int:
        return self._tables.nbytes if self._tables else 0

    def offer(self, points: Floats) -> None:
        self._incumbent.offer(points)

    def lemmas(self) -> list[Lemma]:
        # A round with no cuts ends the replay.
        records = [*self._records[: self._needed_records], np.zeros(1)]
        words = np.concatenate(records) if self._lower > -math.inf else np.empty(0)
        return [Lemma(self.node, [], self._lower, "cells", words, self._roots)]

    def step(self) -> None:
        tables = self._tables
        assert tables is not None
        self._rounds += 1
        messages = tables.send(at_centres=False)
        self._own_work += 300e3 + 20e3 * self._terms.shapes + 70 * len(tables.bag) + 5 * tables.keys
        if self._control.recording:
            self._records.append(_tilt_record(tables, messages))
        if messages.offset.max() == math.inf:
            self._improve(math.inf)
            self._tables = None
            return
        # The cap keeps the sum finite; lowering a term is always sound.
        total = math.fsum(np.minimum(messages.offset, 1e300))
        bound = math.nextafter(total, -math.inf) if messages.bounded else -math.inf
        self._improve(bound)
        self._find_points(tables, messages)

        # Every dropped tuple is at least `upper`, so the tolerance can still be tightened.
        room = math.nextafter(self.upper - bound, math.inf)
        kept = messages.excess < room
        self._dropped_above = min(self._dropped_above, self.upper)
        cut = _cells_to_cut(tables, messages, kept)
        size = _GROWTH * tables.nbytes + 2 ** tables.cells.shape[1] * 24 * tables.keys
        idle = self._rounds - self._best_round > _MOST_IDLE_ROUNDS
        if idle or not cut.any() or size > self._control.memory_limit:
            self._tables = None
            return
        halved, fresh = tables.refine(kept, cut)
        self._control.counts["boxes"] += fresh
        self._own_work += fresh * (self._terms.size + 100)
        if self._control.recording:
            self._records.append(np.concatenate(([len(halved)], halved)))

    def _improve(self, bound: float) -> None:
        bound = min(bound, self._dropped_above)
        if bound > self._lower:
            if not bound - self._lower < 1e-3 * (self.upper - bound):
                self._best_round = self._rounds
            self._lower, self._needed_records = bound, len(self._records)

    def _find_points(self, tables: Tables, messages: Messages) -> None:
        paths = [messages.chosen]
        if self._rounds % 2:
            paths.append(tables.send(at_centres=True).chosen)
        points = np.empty((tables.n, len(paths)))
        points[self._places] = middle(tables.sides)[tables.cells[np.transpose(paths), 0]]
        before = self.upper
        self.offer(points)
        # Descent is dear beside a small round, so it waits its turn unless it is sure to gain.
        if not self.finished and (self.upper < before or self._scouts.work < 0.2 * self._own_work):
            self._scouts.refine(points[:, -1], 1e-3 * self.tolerance.at(self.upper))


def _cells_to_cut(tables: Tables, messages: Messages, kept: Mask) -> Mask:
    """Cut only near the best bound, and only where much slack is: the mesh comes out graded."""
    slack = np.fmin(messages.slack, 1e300)
    typical = slack[messages.chosen].mean()
    rows = (
        kept & (messages.excess <= _REACH * slack) & (slack >= _WORTHWHILE * typical)
    ).nonzero()[0]
    cells, values = tables.cells[rows], tables.values[rows]
    width = np.where(divisible(tables.sides), tables.sides[1] - tables.sides[0], 0.0)
    # The slots whose slope is least certain are to blame; failing that, the widest.
    blame = (values[:, SLOPES + 1 :: 2] - values[:, SLOPES::2]) * width[cells]
    worst = blame.max(axis=1, keepdims=True)
    explained = (worst < np.inf) & (worst > 0.1 * slack[rows, None])
    blame = np.where(explained, blame, width[cells])
    cut = np.zeros(len(width), dtype=bool)
    cut[cells[blame >= 0.5 * blame.max(axis=1, keepdims=True)]] = True
    return cut & (width > 0)


def _tilt_record(tables: Tables, messages: Messages) -> Floats:
    """The count of tilted keys, then for each its bag, its cells' names and its tilts."""
    keys = ((messages.leader >= 0) & messages.tilt.any(axis=1)).nonzero()[0]
    rows = messages.leader[keys]
    names = tables.names[tables.cells[rows, 1:]]
    listed = np.column_stack((tables.bag[rows], names, messages.tilt[keys]))
    return np.concatenate(([len(keys)], listed.ravel()))
