"""A small branch-and-bound at high precision, for regions in which Newton's method proves nothing.

proofs/rules.md, "Digits".
"""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import Any

from mpmath import MPContext
from mpmath.libmp import from_int, mpf_add, mpf_shift, to_int

from certopt.engines.base import Floats
from certopt.model.derivatives import Differentiator
from certopt.postsolve.minimizers.parts import END, Coordinate, Part, within
from certopt.primal.evidence import enclose
from certopt.reference.arithmetic import Arithmetic, intersection
from certopt.reference.decorations import CONTINUOUS, DEFINED, EMPTY
from certopt.reference.ends import (
    DOWN,
    INF,
    MINUS_INF,
    ZERO,
    End,
    Interval,
    finite,
    from_doubles,
    greatest,
    less,
    magnitude_bits,
    negative,
    positive,
    to_fraction,
)
from certopt.runtime import tuning

LEAF = -1
# Gives ends an exact order, for the heap.
_ordered = MPContext().make_mpf


@dataclass(frozen=True)
class Candidate:
    """A feasible point in `sides`, with its value. A basin's minimizer has no `point`."""

    sides: list[Interval]
    value: Interval
    point: list[Coordinate] | None = None


def _midpoint(side: Interval) -> End:
    return mpf_shift(mpf_add(*side), -1)


class Bisection:
    """Between steps, `lower` bounds the objective at the feasible points of the regions."""

    def __init__(self, part: Part, regions: Sequence[Floats], bits: int) -> None:
        self._part, self._task, self._bits = part, part.task, bits
        self._bounds, self._ranges = part.bounds(bits), part.ranges
        graph = part.task.graph
        partials = Differentiator(graph).gradient(part.task.objective)
        self._gradient = [partials.get(i, graph.zero) for i in range(part.task.n)]
        self._order = graph.reachable(part.task.roots)
        self._slope_order = sorted(set(graph.reachable(self._gradient)) - set(self._order))
        self.best: Candidate | None = None
        self.box_count = 0
        # Whether more bits might close the gap where these did not.
        self.needs_bits = False
        self._heap: list[Any] = []
        # For each box that was bisected: the variable, and the number of the lower half.
        self._bisections: dict[int, tuple[int, int]] = {}
        for region in regions:
            self._push([from_doubles(*side) for side in region.T.tolist()], 0)

    @property
    def lower(self) -> End:
        return self._heap[0][0]._mpf_ if self._heap else INF

    def tree(self, region: int) -> list[int]:
        """In depth-first order, the variable in which each box is halved, or LEAF."""
        records, pending = [], [region]
        while pending:
            variable, first = self._bisections.get(pending.pop(), (LEAF, 0))
            records.append(variable)
            pending += () if variable == LEAF else (first + 1, first)
        return records

    def offer(self, point: list[Coordinate]) -> None:
        inputs = []
        for i, (x, (lo, hi)) in enumerate(zip(point, self._bounds, strict=True)):
            if isinstance(x, str):
                inputs.append(self._part.bound_value(i, END[x], (lo, hi)[END[x]]))
                inside = self._part.ends[i][0] == self._part.ends[i][1] or less(lo[1], hi[0])
            else:
                inputs.append(x)
                inside = within(enclose(x, self._bits), (lo[1], hi[0]))
            if not inside or (self._task.integer[i] and getattr(x, "denominator", 0) != 1):
                return
        values, decoration = self._part.enclose(self._task.roots, inputs, self._bits)
        value, *others = (values[root] for root in self._task.roots)
        feasible = decoration <= DEFINED and all(map(within, others, self._ranges))
        if feasible and less(value[1], self.best.value[1] if self.best else INF):
            self.best = Candidate([enclose(x, self._bits) for x in inputs], value, point)

    def steps(self, gap: End, most_boxes: float) -> Iterator[None]:
        """Bisect until `lower` is within the gap of the best value, or that cannot help."""
        a = Arithmetic(self._bits)
        while self._heap:
            bound, height, number, box, variable, centre, noise = self._heap[0]
            if centre is not None:
                self.offer([self._coordinate(i, x) for i, x in enumerate(centre)])
            if self.best and not less(self.lower, a.sub(self.best.value, (gap, gap))[1]):
                return
            if less(gap, mpf_shift(noise, 2)) and finite(noise):
                self.needs_bits = True
                return
            if self.best is None and self.box_count >= tuning.PRECISE_BOXES_WITHOUT_POINT:
                return
            limit = (self._bits if finite(bound._mpf_) else tuning.POLE_DEPTH) * len(box)
            if variable == LEAF or self.box_count >= most_boxes or -height > limit:
                self.needs_bits = self.box_count < most_boxes and finite(bound._mpf_)
                return
            heapq.heappop(self._heap)
            self._bisections[number] = variable, self.box_count
            (lo, hi), below = box[variable], _midpoint(box[variable])
            above = below
            if self._task.integer[variable]:
                below, above = (from_int(to_int(below, DOWN) + k) for k in (0, 1))
            for side in ((lo, below), (above, hi)):
                self._push([*box[:variable], side, *box[variable + 1 :]], height - 1)
            yield

    def _coordinate(self, i: int, x: End) -> Coordinate:
        if self._task.integer[i]:
            return Fraction(int(to_int(x, DOWN)))
        lo, hi = self._bounds[i]
        return "lo" if not less(lo[1], x) else "hi" if not less(x, hi[0]) else to_fraction(x)

    def _push(self, box: list[Interval], height: int) -> None:
        """Among equal bounds the deepest box comes first, which leads to a good point soonest."""
        number, self.box_count = self.box_count, self.box_count + 1
        pairs = zip(box, self._bounds, strict=True)
        sides = [side for x, (lo, hi) in pairs if (side := intersection(x, (lo[0], hi[1])))]
        if len(sides) < len(box):
            return
        a, nodes, f = Arithmetic(self._bits), self._task.graph.nodes, self._task.objective
        values = a.evaluate(nodes, self._order, sides, {}, self._task.roots)
        constraints, decoration = [values[root] for root in self._task.constraints], a.decoration
        if decoration == EMPTY or not all(map(intersection, constraints, self._ranges)):
            return
        bound, centre, noise, slopes = values[f][0], None, ZERO, None
        if all(finite(end) for side in sides for end in side):
            centre = list(map(_midpoint, sides))
        if centre is not None and decoration <= CONTINUOUS:
            a.evaluate(nodes, self._slope_order, sides, values)
            slopes = [values[node] for node in self._gradient]
            corner = [
                side[0] if positive(slope[0]) else side[1] if negative(slope[1]) else x
                for side, slope, x in zip(sides, slopes, centre, strict=True)
            ]
            point = [(x, x) for x in corner]
            value = a.evaluate(nodes, self._order, point, {})[f]
            changes = map(a.mul, slopes, map(a.sub, sides, point))
            bound, noise = greatest(bound, reduce(a.add, changes, value)[0]), a.sub(value, value)[1]
            if all(map(within, constraints, self._ranges)):
                centre = corner
            else:
                slopes = None
        variable = self._branching_variable(a, box, slopes if bound != MINUS_INF else None)
        heapq.heappush(self._heap, (_ordered(bound), height, number, box, variable, centre, noise))

    def _branching_variable(
        self, a: Arithmetic, box: list[Interval], slopes: list[Interval] | None
    ) -> int:
        """The greatest slope times width; without finite slopes, the greatest width."""
        sizes = [a.abs(slope)[1] for slope in slopes or ()]
        steep = slopes is None or not all(map(finite, sizes))
        scores = {
            i: magnitude_bits(width) + (0 if steep else magnitude_bits(sizes[i]))
            for i, side in enumerate(box)
            if finite(width := a.sub(side, side)[1]) and width != ZERO
            if steep or sizes[i] != ZERO
        }
        return max(scores, key=scores.__getitem__, default=LEAF)
