"""What to try when a search is slow or stuck: the task reduced, with scales, or on mpmath."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from certopt.certificate.lemmas import Restatement
from certopt.contractors.scales.anchors import Singularities
from certopt.contractors.scales.contractor import Scales
from certopt.engines.base import Engine, Floats, middle, thin
from certopt.engines.function import Function
from certopt.engines.multiprecision import MultiprecisionEngine
from certopt.engines.tape import Tape
from certopt.model.reduction.reduction import reduce_task
from certopt.model.substitution import Source
from certopt.model.task import Task
from certopt.primal.gap import Tolerance
from certopt.primal.incumbent import Witness
from certopt.reference.decorations import DEFINED
from certopt.runtime import tuning
from certopt.tree.run import Run
from certopt.tree.search import TreeSearch
from certopt.tree.solver import Solver

# Builds a solver and its plain search, with or without the lifted search beside it.
Build = Callable[[Task, Tolerance, Run, bool], tuple[Solver, TreeSearch]]
_NEWTON_STEPS = 60
# The checker has 128 bits or more, which must stay well ahead of these.
_PRECISE = MultiprecisionEngine(96)


@dataclass
class SecondTry:
    solver: Solver
    plain: TreeSearch
    restatement: Restatement
    # For a result's `structure`.
    summary: str

    def restored(self, witness: Witness) -> Floats:
        """From a witness of a reduced task, a point in all the variables of the first search's."""
        reduction = self.restatement.reduction
        assert reduction is not None
        point = middle(reduction.task.inner)
        point[self.solver.variables] = witness.point
        return reduction.restore(point)


def _inverted(engine: Engine, task: Task, node: int, i: int, x: Floats) -> Floats:
    """By Newton's method within the bounds, from a point that no symmetry singles out."""
    inside, function = task.graph.variables([node]), Function(engine, task.graph, node, task.n)
    wanted, x = x[i], x.copy()
    x[inside] = np.clip(middle(task.inner) + 0.1 * np.cos(np.arange(task.n)), *task.inner)[inside]
    for _ in range(_NEWTON_STEPS):
        value, *slopes = engine.approximate(function.gradient_tape, x[:, None])[:, 0]
        direction = np.nan_to_num((wanted - value) * np.array(slopes))
        direction[
            (x == task.inner[0]) & (direction < 0) | (x == task.inner[1]) & (direction > 0)
        ] = 0
        if not (speed := direction @ slopes) or not np.isfinite(speed):
            break
        x = np.clip(x + (wanted - value) / speed * direction, *task.inner)
    return x


class SecondTries:
    """Each of the three is started at most once, when the boxes that are left call for it."""

    def __init__(self, task: Task, plain: TreeSearch, run: Run, build: Build) -> None:
        self._whole, self._plain, self._build = task, plain, build
        self._evaluator = plain.shared().evaluator
        self._run = replace(run, settings=replace(run.settings, with_scales=True), make_lender=None)
        self._is_reduced = self._is_precise = False
        self._scaled: SecondTry | None = None

    def due(self) -> list[SecondTry]:
        found = [] if self._is_reduced else self._reduced()
        if self._scaled is None:
            if Scales.suits(self._evaluator.task) and self._is_held_by_singularities():
                self._scaled = self._with_scales(self._run, "with scales")
                found.append(self._scaled)
        elif not self._is_precise and self._is_held_by_doubles(self._scaled.plain):
            self._is_precise = True
            run = replace(self._run, engine=_PRECISE, archive=None)
            found.append(self._with_scales(run, "with scales, on mpmath"))
        return found

    def resumed(self) -> list[SecondTry]:
        """Those that a checkpoint holds."""
        found, archive, task = self._reduced(), self._run.archive, self._with_true_bounds()[0]
        own, _ = task.restricted(task.objective, range(len(task.constraints)))
        if archive and (archive.saved("scales", own) or not found):
            self._scaled = self._with_scales(self._run, "with scales")
            found.append(self._scaled)
        return found

    def _reduced(self) -> list[SecondTry]:
        whole, run, self._is_reduced = self._whole, self._run, True
        nodes = len(self._evaluator.task.graph)
        if whole.n > tuning.MOST_REDUCED_VARIABLES or nodes > tuning.MOST_REDUCED_NODES:
            return []
        if (reduction := reduce_task(whole, partial(_inverted, run.engine))) is None:
            return []
        run = replace(run, prover=run.prover and run.prover.for_reduced(reduction.restore))
        searches = self._build(reduction.task, self._plain.tolerance, run, True)
        return [SecondTry(*searches, Restatement({}, reduction), f"reduced by {reduction.summary}")]

    def _with_scales(self, run: Run, summary: str) -> SecondTry:
        task, added = self._with_true_bounds()
        searches = self._build(task, self._plain.tolerance, run, False)
        return SecondTry(*searches, Restatement(added), summary)

    def _with_true_bounds(self) -> tuple[Task, dict[Source, int]]:
        """A bound becomes a constraint if rounding it outward lets in points beyond a pole."""
        task, added = self._whole, {}
        graph, tape = task.graph, Tape(task.graph, task.roots)
        for (kind, i), end in task.inexact_bounds.items():
            sliver, place = thin(middle(task.inner)), (int(kind == "hi"), i)
            sliver[:, i] = sorted((task.outer[place], task.inner[place]))
            if self._run.engine.run(tape, sliver[:, :, None])[1][0] > DEFINED:
                pair = end, graph.variable(i)
                added[kind, i] = graph.add("sub", pair if kind == "lo" else pair[::-1])
        ranges = np.concatenate((task.ranges, np.tile([[-np.inf], [0.0]], len(added))), axis=1)
        return replace(task, constraints=(*task.constraints, *added.values()), ranges=ranges), added

    @cached_property
    def _singularities(self) -> Singularities:
        return Singularities(self._evaluator)

    @property
    def has_singularities(self) -> bool:
        return bool(self._singularities.survey(self._evaluator.task.outer[:, :, None])[0].any())

    def singular_box(self, search: TreeSearch) -> Floats | None:
        """One of those that hold this search's bound down."""
        if not (boxes := search.lowest_boxes()).size:
            return None
        found = self._singularities.survey(boxes)[0]
        return boxes[:, :, found.argmax()] if found.any() else None

    def _is_held_by_singularities(self) -> bool:
        """On the lowest boxes; or anywhere, if the best point's value has lost its digits."""
        witness = self._plain.witness
        if witness and 2 * witness.noise > self._noticeable_noise:
            return self.has_singularities
        return self.singular_box(self._plain) is not None

    @property
    def _noticeable_noise(self) -> float:
        upper = self._plain.upper
        size = abs(upper) if upper < np.inf else 0.0
        return max(self._plain.tolerance.at(upper), tuning.NOISIEST_RIVAL * size)

    def _is_held_by_doubles(self, search: TreeSearch) -> bool:
        """Whether overflow or cancellation blurs a value in the lowest boxes, which mpmath resolves."""
        task, points = self._evaluator.task, middle(search.lowest_boxes())
        if task.n > tuning.MOST_PRECISE_VARIABLES or not points.size:
            return False
        tape, level = Tape(task.graph, task.roots), self._noticeable_noise
        fast, precise = (
            engine.run(tape, thin(points))[0] for engine in (self._run.engine, _PRECISE)
        )
        is_blurred = ~(fast[1] - fast[0] < level / 8) & (precise[1] - precise[0] < level / 8)
        # It matters only if doubles cannot rule out even that one point.
        least, most = task.ranges[:, :, None]
        is_feasible = ((fast[1, 1:] >= least) & (fast[0, 1:] <= most)).all(axis=0)
        matters = is_feasible & (fast[0, 0] < self._plain.upper)
        return self._run.engine.compiled and bool((is_blurred & matters).any())
