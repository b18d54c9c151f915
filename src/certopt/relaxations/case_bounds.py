"""Bounds on a box under assumptions on its switches: proofs/jumps.md, "The frozen mean-value form"."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from certopt.engines.base import Engine, Floats, Indices, Intervals, middle
from certopt.engines.formula import stacked
from certopt.engines.tape import Tape
from certopt.model.derivatives import Differentiator
from certopt.model.graph import Graph, Term
from certopt.model.switches import Assumed, Switch
from certopt.reference.decorations import DEFINED

# How far past a jump to try points, as shares of the size of what is compared.
_NUDGES = np.array([0.0, 2.0**-50, -(2.0**-50), 2.0**-36, -(2.0**-36)])

# Eight decimal places, for constants in text, and as many binary ones, for floats.
_SHORT_SCALES = (1e8, 2.0**27)


class Survey(NamedTuple):
    bound: Floats
    # How far the objective at the centre is in doubt because of the jumps.
    height_of_jumps: Floats
    # The objective's gradient.
    slopes: Intervals
    # Of the chosen switch's argument: its values, its value at the centre, and its gradient.
    argument: Intervals
    argument_at_centre: Intervals
    argument_slopes: Intervals
    # Each switch's values, and whether it may be needed.
    states: Intervals
    needed: np.ndarray


class CaseBounds:
    """The inputs are a box, the switches' states, a centre, a mask of one switch, μ, and a range."""

    def __init__(
        self, engine: Engine, source: Graph, roots: Sequence[int], n: int, switches: list[Switch]
    ) -> None:
        self._engine, self._n, self._count = engine, n, len(switches)
        self._kinds = np.array([switch.kind for switch in switches])
        masks = range(2 * n + self._count, 2 * (n + self._count))
        terms = [
            source.add("where", (source.variable(row), source.add("sub", s.operands), source.zero))
            for row, s in zip(masks, switches, strict=True)
        ]
        functions = [roots[0], source.balanced("add", terms)]
        assumed = Assumed(source, switches, n)
        graph = assumed.graph

        def as_terms(nodes: Sequence[int]) -> list[Term]:
            return [Term(graph, node) for node in nodes]

        def inputs(first: int, count: int) -> list[Term]:
            return as_terms([graph.variable(first + k) for k in range(count)])

        box, centre, (weight, allowed) = (
            inputs(0, n),
            inputs(n + self._count, n),
            inputs(masks.stop, 2),
        )
        value, argument = as_terms(assumed.of(functions))
        at_centre = as_terms(assumed.at_centre(functions, [c.number for c in centre]))
        slopes, argument_slopes = (
            as_terms(assumed.of([gradient.get(i, source.zero) for i in range(n)]))
            for gradient in map(Differentiator(source).gradient, functions)
        )
        form = at_centre[0] + weight * (at_centre[1] - allowed)
        for g, d, x, c in zip(slopes, argument_slopes, box, centre, strict=True):
            form += (g + weight * d) * (x - c)
        outputs = [
            t.number for t in (value, form, argument, *at_centre[::-1], *slopes, *argument_slopes)
        ]
        outputs += [*map(assumed.state, range(self._count)), *assumed.needs(roots)]
        self.tape = Tape(graph, outputs, watched=[value.number, argument.number])

    def allowed(self, states: Intervals, chosen: Indices) -> Intervals:
        """Where the chosen switch's argument lies, given its state."""
        (lo, hi), kind = states[:, chosen, np.arange(len(chosen))], self._kinds[chosen]
        signed = np.where(lo >= 0, 0.0, -np.inf), np.where(hi <= 0, 0.0, np.inf)
        return np.where(kind == "sign", signed, (lo - (kind == "ceil"), hi + (kind == "floor")))

    def survey(
        self, boxes: Intervals, states: Intervals, centre: Floats, chosen: Indices, weight: Floats
    ) -> Survey:
        """`chosen` is -1 where no switch's argument is to be taken into the form."""
        mask = (np.arange(self._count)[:, None] == chosen).astype(float)
        allowed = self.allowed(states, chosen)[:, None]
        inputs = stacked(boxes, states, centre, mask, weight[None], allowed)
        rows, decoration = self._engine.run(self.tape, inputs)
        bound = np.maximum(rows[0, 0], np.where(decoration <= DEFINED, rows[0, 1], -np.inf))
        ends = np.cumsum([5, self._n, self._n, self._count])
        _, slopes, argument_slopes, found, needed = np.split(rows, ends, axis=1)
        return Survey(
            bound,
            rows[1, 4] - rows[0, 4],
            slopes,
            rows[:, 2],
            rows[:, 3],
            argument_slopes,
            found,
            needed[1] > 0,
        )


def multipliers(boxes: Intervals, found: Survey, allowed: Intervals) -> Floats:
    """The μ that cancels most of the objective's slope, where the jump stops its descent."""
    squares = np.minimum(boxes[1] - boxes[0], 1e100) ** 2
    slopes, normal = middle(found.slopes), middle(found.argument_slopes)
    weight = -(squares * slopes * normal).sum(axis=0) / (squares * normal**2).sum(axis=0)
    binds = np.where(weight > 0, found.argument[1] > allowed[1], found.argument[0] < allowed[0])
    return np.where(binds & np.isfinite(weight), weight, 0.0)


def _solved(
    centre: Floats, distance: Floats, normal: Floats, scale: float, boxes: Intervals
) -> Floats:
    """Short numbers for all variables but one, which is solved for. Only then can an equality hold."""
    pivot, point = (
        (np.abs(normal).argmax(axis=0), np.arange(centre.shape[1])),
        np.rint(centre * scale) / scale,
    )
    point[pivot] += (distance - (normal * (point - centre)).sum(axis=0)) / normal[pivot]
    return np.clip(point, *boxes)


def points_at_jumps(boxes: Intervals, centre: Floats, found: Survey, allowed: Intervals) -> Floats:
    """The centres, and their projections onto the chosen switch's jumps and just to either side."""
    normal = middle(found.argument_slopes) * (boxes[1] > boxes[0])
    step, points = normal / (normal**2).sum(axis=0), [centre]
    size = (np.abs(normal * centre)).sum(axis=0) + np.abs(normal).sum(axis=0) * 2.0**-20
    for end in allowed:
        distance = np.where(np.isfinite(end), end, np.nan) - middle(found.argument_at_centre)
        points += [np.clip(centre + (distance + nudge * size) * step, *boxes) for nudge in _NUDGES]
        points += [_solved(centre, distance, normal, scale, boxes) for scale in _SHORT_SCALES]
    joined = np.concatenate(points, axis=1)
    return joined[:, np.isfinite(joined).all(axis=0)]
