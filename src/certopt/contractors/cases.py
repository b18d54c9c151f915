"""Cases: on a box that holds a jump, bound and narrow each side of the jump on its own.

A closed box cannot be bisected into x < 1 and x >= 1, and no box can follow an oblique jump.
So the box is split by assumptions on its switches, into a small tree of cases.
"""

from typing import NamedTuple

import numpy as np

from certopt.boxes.batch import Batch
from certopt.boxes.evaluator import Evaluator
from certopt.boxes.facts import Cost, Need
from certopt.certificate.steps import Rule
from certopt.contractors.base import Contractor
from certopt.contractors.case_trees import CaseTrees
from certopt.contractors.hc4 import HC4Revise
from certopt.contractors.mean_value import baumann_centre
from certopt.engines.base import Floats, Indices, Intervals, Mask, middle, thin
from certopt.engines.function import natural_bound
from certopt.model.graph import Graph
from certopt.model.structure import supports
from certopt.model.switches import Assumed, find_switches, has_jumps
from certopt.model.task import Task
from certopt.reference.decorations import DEFINED
from certopt.relaxations.case_bounds import CaseBounds, Survey, multipliers, points_at_jumps
from certopt.runtime import tuning

CASES = Rule("cases", 14)
_DEEPEST = 24


class _Cases(NamedTuple):
    """One level of the boxes' trees. The last axis of each array runs over its cases."""

    # The box in the batch, and the place in its tree: the root is 1, and k has 2k and 2k + 1.
    owner: Indices
    place: Indices
    states: Intervals
    # The switch that was split last; -1 at the root.
    chosen: Indices


class _Bounded(NamedTuple):
    sides: Intervals
    bound: Floats
    centre: Floats
    weight: Floats
    found: Survey


class Cases(Contractor):
    name, proof, rules = "cases", "Cases", (CASES,)
    needs = (Need.VALUES, Need.GRADIENT)
    inherits = 2
    finds_breakpoints = True

    @classmethod
    def suits(cls, task: Task) -> bool:
        return has_jumps(task.graph, task.roots)

    def __init__(self, evaluator: Evaluator) -> None:
        super().__init__(evaluator)
        task, graph = evaluator.task, Graph()
        roots = graph.include(task.graph, task.roots)
        self._switches = switches = find_switches(graph, roots)
        if not switches:
            return
        assumed = Assumed(graph, switches, task.n)
        self._revise = HC4Revise(
            evaluator.engine, assumed.graph, assumed.of(roots), task.integer.tolist(), len(switches)
        )
        self._bounds = CaseBounds(evaluator.engine, graph, roots, task.n, switches)
        self._is_sign, self._parts_below, self._parts_above = np.array(
            [(s.kind == "sign", s.parts_below, s.parts_above) for s in switches]
        ).T[:, :, None]
        scopes = supports(graph, [switch.nodes[0] for switch in switches], 1)
        self._is_on_axis = np.array([scope is not None for scope in scopes])
        self.cost = Cost(2 * (len(self._revise.tape) + len(self._bounds.tape)), 2)

    def __call__(self, batch: Batch) -> None:
        owners = (batch.values.decoration >= DEFINED).nonzero()[0]
        if not (self._switches and len(owners)):
            return
        anything = np.multiply.outer([-np.inf, np.inf], np.ones((len(self._switches), len(owners))))
        cases = _Cases(owners, np.ones(len(owners), int), anything, -np.ones(len(owners), int))
        trees = CaseTrees(batch, owners)
        for level in range(_DEEPEST + 1):
            own = self._bounded(batch, cases) if level else self._bounded_whole(batch, cases)
            if level == 1:
                self._note_breakpoints(batch, cases, own)
            switch, point, splits = self._splits(batch, cases, own.found, level)
            splits = trees.affordable(cases.owner, splits & (own.bound < batch.cutoff))
            trees.add_leaves(cases.owner[~splits], own.bound[~splits], own.sides[:, :, ~splits])
            record = np.where(splits, (switch, point), (cases.chosen, own.weight))
            trees.add_entries(cases.owner, np.vstack((cases.place, record, own.centre * ~splits)))
            if not splits.any():
                break
            cases = _children(cases, splits, switch, point)
        trees.apply(CASES)

    def _bounded_whole(self, batch: Batch, cases: _Cases) -> _Bounded:
        """With nothing assumed, there is nothing to narrow that HC4 would not."""
        sides, weight = batch.sides[:, :, cases.owner], np.zeros(len(cases.owner))
        centre = baumann_centre(sides, batch.gradient[:, :, cases.owner])
        found = self._bounds.survey(sides, cases.states, centre, cases.chosen, weight)
        return _Bounded(sides, found.bound, centre, weight, found)

    def _bounded(self, batch: Batch, cases: _Cases) -> _Bounded:
        ranges = np.hstack(([[-np.inf], [batch.cutoff]], self.evaluator.task.ranges))[:, :, None]
        given = np.concatenate((cases.states, ranges.repeat(len(cases.owner), axis=2)), axis=1)
        sides, is_empty = batch.sides[:, :, cases.owner], np.zeros(len(cases.owner), bool)
        # The second pass sees that x < 1 fails on what the first has narrowed to x = 1.
        for _ in range(2):
            narrowed, _, vanished = self._revise(sides, given)
            is_empty |= vanished
            sides = np.where(is_empty, sides, narrowed)
        bounds, states, chosen = self._bounds, cases.states, cases.chosen
        first = bounds.survey(sides, states, middle(sides), chosen, np.zeros(len(chosen)))
        allowed = bounds.allowed(states, chosen)
        weight = multipliers(sides, first, allowed)
        tilted = first.slopes + np.sort(np.nan_to_num(weight * first.argument_slopes), axis=0)
        centre = baumann_centre(sides, tilted)
        found = bounds.survey(sides, states, centre, np.where(weight == 0, -1, chosen), weight)
        bound = np.where(is_empty, batch.cutoff, found.bound)
        if (is_open := bound < batch.cutoff).any():
            kept, boxes = Survey(*(array[..., is_open] for array in first)), sides[:, :, is_open]
            points = points_at_jumps(boxes, middle(boxes), kept, allowed[:, is_open])
            self._propose(batch, np.hstack((centre[:, is_open], points)))
        return _Bounded(sides, bound, centre, weight, found)

    def _propose(self, batch: Batch, points: Floats) -> None:
        values = natural_bound(*self.evaluator.function.natural(thin(points)))
        best = np.argsort(values)[: tuning.POINTS_AT_JUMPS]
        if len(best := best[values[best] < batch.cutoff]):
            batch.at_jumps.append(points[:, best])

    def _splits(
        self, batch: Batch, cases: _Cases, found: Survey, level: int
    ) -> tuple[Indices, Floats, Mask]:
        """For each case: a switch, the greatest state of its lower half, and whether to split it."""
        lo, hi = states = np.clip(found.states, *cases.states)
        depth = batch.boxes.depth[cases.owner]
        below = self._parts_below & (lo < 0) & (hi >= 0)
        above = self._parts_above & (lo <= 0) & (hi > 0)
        few_steps = (lo < hi) & (hi - lo <= tuning.MOST_STEPS) & (np.maximum(-lo, hi) < 2.0**52)
        undecided = found.needed & np.where(self._is_sign, below | above, few_steps)
        count = undecided.sum(axis=0)
        # Where there are too many to settle, each has its turn, which still finds breakpoints.
        switch = (undecided.cumsum(axis=0) > depth % np.maximum(count, 1)).argmax(axis=0)
        points = np.where(self._is_sign, -1.0 * below, np.floor(middle(states)))
        is_worthwhile = count <= tuning.FEW_SWITCHES - level
        is_worthwhile |= (level == 0) & self._is_on_axis[switch]
        # Bisecting never parts the jumps that meet in a corner. They are split if they make the whole gap.
        may_close = found.bound + found.height_of_jumps >= batch.cutoff
        is_late = depth >= tuning.BISECTIONS_BEFORE_CASES * self.evaluator.task.n
        is_worthwhile |= may_close & is_late & (count <= _DEEPEST - level)
        return switch, points[switch, np.arange(len(switch))], (count > 0) & is_worthwhile

    def _note_breakpoints(self, batch: Batch, cases: _Cases, own: _Bounded) -> None:
        """If the two halves of a box's first split lie apart in some variable, it is bisected there."""
        first, second = np.split(own.sides, 2, axis=2)
        owners = cases.owner[: first.shape[2]]
        lo, hi = batch.sides[:, :, owners]
        start, end = np.maximum(first[0], second[0]), np.minimum(first[1], second[1])
        point = np.where(start < hi, start, end)
        is_apart = (end - start <= 2.0**-48 * np.abs(start)) & (lo < point) & (point < hi)
        variable, columns = is_apart.argmax(axis=0), np.arange(len(owners))
        hints = batch.boxes.inherited[self.inherited_rows]
        if len(hints):
            hints[:, owners] = (variable + 1) * is_apart.any(axis=0), point[variable, columns]


def _children(cases: _Cases, splits: Mask, switch: Indices, point: Floats) -> _Cases:
    """All the lower halves, and then all the upper ones."""
    owner, place, states, _ = (array[..., splits] for array in cases)
    cells, lower, upper = (switch[splits], np.arange(len(owner))), states, states.copy()
    lower[1][cells], upper[0][cells] = point[splits], point[splits] + 1
    return _Cases(
        np.tile(owner, 2),
        np.concatenate((2 * place, 2 * place + 1)),
        np.concatenate((lower, upper), axis=2),
        np.tile(switch[splits], 2),
    )
