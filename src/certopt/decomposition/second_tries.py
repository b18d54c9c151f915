"""What to try when a search is slow or stuck: the task reduced, with scales, or on mpmath."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from certopt.certificate.lemmas import Restatement
from certopt.contractors.scales.anchors import Singularities
from certopt.contractors.scales.contractor import Scales
from certopt.decomposition.sign_search import SignSearch
from certopt.engines.base import Engine, Floats, middle, thin
from certopt.engines.function import Function
from certopt.engines.multiprecision import MultiprecisionEngine
from certopt.engines.tape import Tape
from certopt.model.reduction.reduction import Reduction, reduce_task, reduce_to_sign
from certopt.model.substitution import Source
from certopt.model.task import Task
from certopt.primal.gap import Tolerance
from certopt.primal.incumbent import Witness
from certopt.reference.decorations import DEFINED
from certopt.reference.ends import double_down, from_ratio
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


def _generic_point(task: Task) -> Floats:
    """One within the bounds that no symmetry singles out."""
    return np.clip(middle(task.inner) + 0.1 * np.cos(np.arange(task.n)), *task.inner)


def _inverted(engine: Engine, task: Task, node: int, i: int, x: Floats) -> Floats:
    """By Newton's method within the bounds."""
    inside, function = task.graph.variables([node]), Function(engine, task.graph, node, task.n)
    wanted, x = x[i], x.copy()
    x[inside] = _generic_point(task)[inside]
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


def _with_true_bounds(engine: Engine, task: Task) -> tuple[Task, dict[Source, int]]:
    """A bound becomes a constraint if rounding it outward lets in points beyond a pole."""
    graph, tape, added = task.graph, Tape(task.graph, task.roots), {}
    for (kind, i), end in task.inexact_bounds.items():
        sliver, place = thin(_generic_point(task)), (int(kind == "hi"), i)
        sliver[:, i] = sorted((task.outer[place], task.inner[place]))
        if engine.run(tape, sliver[:, :, None])[1][0] > DEFINED:
            pair = end, graph.variable(i)
            added[kind, i] = graph.add("sub", pair if kind == "lo" else pair[::-1])
    ranges = np.concatenate((task.ranges, np.tile([[-np.inf], [0.0]], len(added))), axis=1)
    return replace(task, constraints=(*task.constraints, *added.values()), ranges=ranges), added


class SecondTries:
    """Each is started at most once, when the boxes that are left call for it."""

    def __init__(self, task: Task, plain: TreeSearch, run: Run, build: Build) -> None:
        self._stated, self._plain, self._build = task, plain, build
        self._evaluator = plain.shared().evaluator
        self._run = replace(run, settings=replace(run.settings, with_scales=True), make_lender=None)
        self._is_reduced = self._is_signed = self._is_precise = False
        self._scaled: SecondTry | None = None

    def due(self, others_lag: bool) -> list[SecondTry]:
        """The whole task gets scales only if the `others_lag`."""
        found = [*self._reduced(), *self._signed()]
        if found or not others_lag:
            return found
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
        found, archive, task = self._reduced(), self._run.archive, self._bounded[0]
        own, _ = task.restricted(task.objective, range(len(task.constraints)))
        if archive and (archive.saved("scales", own) or not found):
            self._scaled = self._with_scales(self._run, "with scales")
            found.append(self._scaled)
        return found

    @cached_property
    def _bounded(self) -> tuple[Task, dict[Source, int]]:
        return _with_true_bounds(self._run.engine, self._stated)

    @property
    def _is_reducible(self) -> bool:
        nodes = len(self._evaluator.task.graph)
        return (
            self._stated.n <= tuning.MOST_REDUCED_VARIABLES and nodes <= tuning.MOST_REDUCED_NODES
        )

    def _reduced(self) -> list[SecondTry]:
        is_due, self._is_reduced = self._is_reducible and not self._is_reduced, True
        run = self._run
        if not (
            reduction := is_due and reduce_task(self._bounded[0], partial(_inverted, run.engine))
        ):
            return []
        run = replace(run, prover=run.prover and run.prover.for_reduced(reduction.restore))
        return [self._of(reduction, *self._build(reduction.task, self._plain.tolerance, run, True))]

    @cached_property
    def _to_sign(self) -> Reduction | None:
        suits = self._is_reducible and Scales.suits(self._evaluator.task)
        return reduce_to_sign(self._bounded[0]) if suits else None

    def _signed(self) -> list[SecondTry]:
        """Once the incumbent is close to the level, which is the one bound that this can prove."""
        if self._is_signed or (reduction := self._to_sign) is None:
            return []
        level = double_down(from_ratio(*reduction.level.as_integer_ratio(), 53)[0])
        if not self._plain.target <= level <= self._plain.upper:
            return []
        self._is_signed, task = True, reduction.task
        run = replace(self._run, prover=None, archive=None)
        goal = replace(self._plain.tolerance, goal=0.0)
        search = TreeSearch(task, task.objective, range(len(task.constraints)), goal, run)
        return [self._of(reduction, SignSearch(search, level), search)]

    def _of(self, reduction: Reduction, solver: Solver, plain: TreeSearch) -> SecondTry:
        restatement = Restatement(self._bounded[1], reduction)
        return SecondTry(solver, plain, restatement, f"reduced by {reduction.summary}")

    def _with_scales(self, run: Run, summary: str) -> SecondTry:
        task, added = self._bounded
        searches = self._build(task, self._plain.tolerance, run, False)
        return SecondTry(*searches, Restatement(added), summary)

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
        if (
            not (self._run.engine.compiled and points.size)
            or task.n > tuning.MOST_PRECISE_VARIABLES
        ):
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
        return bool((is_blurred & matters).any())
