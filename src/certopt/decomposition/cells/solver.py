"""The rounds of the cell method: pass messages, read off a point, bisect the promising boxes."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from certopt.certificate.lemmas import Lemma
from certopt.decomposition.cells.forest import Forest, Messages
from certopt.decomposition.cells.record import record
from certopt.decomposition.cells.refinement import Refiner
from certopt.decomposition.cells.saved_records import check_cell_records
from certopt.decomposition.cells.terms import BagTerms
from certopt.decomposition.combination import only_rounding_left
from certopt.engines.base import Floats, middle
from certopt.engines.function import Function
from certopt.model.rewriting import weighted_sum
from certopt.model.structure import Bag
from certopt.model.task import Task
from certopt.primal.gap import Tolerance
from certopt.primal.incumbent import Incumbent, Witness
from certopt.primal.unconstrained import UnconstrainedHeuristics
from certopt.runtime import tuning
from certopt.tree.open_boxes import Record
from certopt.tree.run import Run
from certopt.tree.solver import Obstacle, Solver


class CellSearch(Solver):
    """Minimises a sum of terms in bounded, real variables. The tolerance may change at any time."""

    def __init__(self, whole: Task, bags: Sequence[Bag], tolerance: Tolerance, run: Run) -> None:
        self.tolerance = tolerance
        self._run = run
        graph = whole.graph
        self._roots = [weighted_sum(graph, bag.terms) for bag in bags]
        self.node = graph.balanced("add", self._roots)
        task, self.variables = whole.restricted(self.node, [])
        self._function = Function(run.engine, task.graph, task.objective, task.n)
        self._incumbent = Incumbent(self._function, task)
        self._heuristics = UnconstrainedHeuristics(
            self._function, task, self._incumbent, run.rng, run.halted
        )
        self._box = task.outer

        order = [bag.variables[0] for bag in bags]
        turn = {variable: b for b, variable in enumerate(order)}
        self._places = np.searchsorted(self.variables, order)
        scopes = [bag.variables for bag in bags]
        self._terms = BagTerms(run, graph, self._roots, scopes, whole.outer)
        self._forest = Forest(
            [[turn[variable] for variable in scope] for scope in scopes], self._terms
        )
        saved = dict((run.archive and run.archive.claim("cells", task, self._records)) or ())
        if saved:
            check_cell_records(saved, task.n)
        self._scale = saved["scale"] if saved else self._scales()[self._places]
        self._refiner = Refiner(self._forest, self._scale)
        self._out_of_memory = False
        if saved:
            self._forest.regrow(saved["cuts"])
            self.offer(saved["point"].copy())
        # The bound of a pass that leaves out resting boxes is only an estimate.
        self._lower = self._estimate = -math.inf
        self._exhausted = False
        self._next_waking = 0.0
        self._proof: Messages | None = None
        self._idle_rounds = 0
        self._own_work = 2 * tuning.NODE_COST * len(task.graph)
        self._next_descent = 0.0

    def _records(self) -> Iterator[Record]:
        yield "scale", self._scale
        yield "cuts", self._forest.bisections()
        yield "point", (self.witness.point if self.witness else middle(self._box))[:, None]

    def _scales(self) -> Floats:
        """How much each variable moves the objective, roughly, as a power of two; 0 if it is fixed."""
        lo, hi = self._box[:, :, None]
        extent = scale = (hi - lo)[:, 0]
        if self._forest.width > 2:
            points = lo + (hi - lo) * self._run.rng.random((len(lo), 32))
            slopes = self._run.engine.approximate(self._function.gradient_tape, points)[1:]
            scale = extent * np.nan_to_num(np.abs(slopes), posinf=0.0).mean(axis=1)
            scale = np.fmax(np.fmin(scale, 1e100), 1e-6 * np.median(scale) + 1e-100)
        return np.where(extent > 0, 2.0 ** np.rint(np.log2(scale + 1e-100)), 0.0)

    @property
    def dimension(self) -> int:
        return self._forest.width

    @property
    def structure(self) -> str:
        return f"a sum of treewidth {self.dimension - 1} in {len(self.variables):,} variables"

    @property
    def work(self) -> float:
        return self._own_work + self._heuristics.work

    @property
    def lower(self) -> float:
        return self._lower

    @property
    def witness(self) -> Witness | None:
        return self._incumbent.best

    @property
    def exhausted(self) -> bool:
        return self._exhausted

    @property
    def obstacle(self) -> Obstacle | None:
        return Obstacle("memory", self.variables, self._box) if self._out_of_memory else None

    @property
    def nbytes(self) -> int:
        return self._forest.nbytes

    def offer(self, points: Floats) -> None:
        self._incumbent.offer(points)

    def lemmas(self) -> list[Lemma]:
        words = (
            np.empty(0) if self._proof is None else record(self._forest, self._proof, self._places)
        )
        return [Lemma(self.node, [], self._lower, "cells", words, self._roots)]

    def step(self) -> None:
        forest = self._forest
        messages = forest.send(self._run.halted)
        if messages is None:
            return
        self._own_work += 600e3 + 25e3 * self._terms.shapes + self._pass_work(len(forest.leaves))
        roots = messages.up[(forest.size == 1).nonzero()[0], 0]
        bound = math.nextafter(math.fsum([*messages.offset, *roots]), -math.inf)
        bound = bound if forest.is_bounded else -math.inf
        self._idle_rounds += 1
        before = self._lower if forest.is_awake else self._estimate
        if bound > before and not bound - before < 1e-3 * (self.upper - bound):
            self._idle_rounds = 0
        if forest.is_awake and self.upper - bound > 2 * (self.upper - self._estimate):
            # A resting box held the bound down.
            self._refiner.horizon = min(3 * self._refiner.horizon, 1e30)
        self._estimate = bound
        if forest.is_awake:
            self._next_waking = self._own_work + tuning.CELL_REST * self._pass_work(
                len(forest.leaves)
            )
            if bound > self._lower:
                self._lower, self._proof = bound, messages
        upper = self.upper
        self._try_point(messages)
        if upper - self.upper > 1e-3 * (self.upper - self._lower):
            self._idle_rounds = 0
        if self.finished:
            return
        stalled = self._idle_rounds > tuning.CELL_IDLE_ROUNDS or (
            self._idle_rounds > tuning.CELL_IDLE_ROUNDS_IN_NOISE
            and only_rounding_left(self, self._function, self._box)
        )
        was_awake = forest.is_awake
        if stalled or bound >= self.target or not self._refine(messages, self.upper - bound):
            self._exhausted, self._next_waking = was_awake, 0.0
        if not forest.is_awake and (self._own_work >= self._next_waking or self._idle_rounds > 2):
            forest.wake()

    def _pass_work(self, leaves: int) -> float:
        return 10 * 2**self._forest.width * leaves

    def _refine(self, messages: Messages, gap: float) -> bool:
        forest = self._forest
        room = self._run.settings.memory_limit / tuning.CELL_GROWTH - forest.nbytes
        most = min(room * forest.boxes.count / forest.nbytes, tuning.CELL_NEW_BOXES) // 2 ** (
            forest.width + 1
        )
        self._out_of_memory = most < 1
        fresh = 0 if self._out_of_memory else self._refiner.refine(messages, gap, int(most))
        self._run.counts["boxes"] += fresh
        self._own_work += fresh * (self._terms.size + 400)
        return fresh > 0

    def _try_point(self, messages: Messages) -> None:
        """Descend now and then from the point at which the bound is least."""
        lo, hi = self._box
        shares = np.empty(len(lo))
        shares[self._places] = self._forest.best_point(messages)
        point = lo + (hi - lo) * shares
        self.offer(point[:, None])
        if self._own_work >= self._next_descent and not self.finished:
            before = self._heuristics.work
            self._heuristics.refine(point, tuning.NEGLIGIBLE_GAIN * self.tolerance.at(self.upper))
            self._next_descent = self._own_work + 6 * (self._heuristics.work - before)
