"""Finding the boxes on which intervals break down, and the points to measure distances from."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from certopt.boxes.evaluator import Evaluator
from certopt.contractors.scales.splits import fits_in_words
from certopt.engines.base import Floats, Intervals, Mask
from certopt.engines.tape import Tape
from certopt.model.graph import Graph
from certopt.model.singularities import critical_arguments, steep_nodes
from certopt.reference.ends import ENTIRE, from_doubles
from certopt.reference.scales.charts import Anchor, Chart, Placement
from certopt.reference.scales.evaluation import Evaluation
from certopt.reference.scales.problem import Expressions

_ORIGIN = Anchor(0)
# A side that is this many times longer than its distance from 0 is as good as a half-line.
_WIDE = 1e4
# Overflow and underflow need a variable of at least the first size, or of at most the second.
_LARGE, _SMALL = 30.0, 1e-2
# Within this distance of a double zero, rounding hides the sign of a value.
_NEARBY = 1e-6


def _affine_roots(graph: Graph, order: list[int]) -> dict[int, tuple[int, Fraction]]:
    """For each node that is a·x + b in one variable: that variable, and where the node is 0."""
    lines: dict[int, tuple[int | None, Fraction, Fraction]] = {}
    for number in order:
        op, args, value = graph.nodes[number]
        if op in ("var", "const"):
            line = value, Fraction(1), Fraction(0)
            lines[number] = line if op == "var" else (None, Fraction(0), Fraction(*value))
        elif op in ("add", "sub", "neg", "mul") and all(arg in lines for arg in args):
            (i, a, b), (j, c, d) = lines[args[0]], lines[args[-1]]
            variable, sign = j if i is None else i, 1 if op == "add" else -1
            if op == "neg":
                lines[number] = i, -a, -b
            elif op == "mul" and None in (i, j):
                lines[number] = variable, a * d + b * c, b * d
            elif op != "mul" and (i == j or None in (i, j)):
                lines[number] = variable, a + sign * c, b + sign * d
    return {k: (i, -b / a) for k, (i, a, b) in lines.items() if i is not None and a}


def _simplest_between(lo: Fraction, hi: Fraction) -> Fraction:
    """The fraction with the least denominator, by continued fractions."""
    if lo <= 0:
        return Fraction(0) if hi >= 0 else -_simplest_between(-hi, -lo)
    if math.ceil(lo) <= hi:
        return Fraction(math.ceil(lo))
    whole = math.floor(lo)
    return whole + 1 / _simplest_between(1 / (hi - whole), 1 / (lo - whole))


def _value(anchor: Anchor) -> float:
    return float(anchor.multiple) * (math.pi if anchor.of_pi else 1)


class Singularities:
    def __init__(self, evaluator: Evaluator) -> None:
        task, self._engine = evaluator.task, evaluator.engine
        self.critical = critical_arguments(task.graph, task.roots)
        watched = [*self.critical, *steep_nodes(task.graph, task.roots), task.objective]
        self._tape = Tape(task.graph, watched)

    def survey(self, sides: Intervals) -> tuple[Mask, Mask]:
        """The boxes on which some value is unbounded; and on each, the critical nodes that may be 0."""
        values, _ = self._engine.run(self._tape, sides)
        is_singular = ~(np.isfinite(values).all(axis=(0, 1)) & np.isfinite(sides).all(axis=(0, 1)))
        lo, hi = values[:, : len(self.critical)]
        return np.asarray(is_singular), (lo <= 0) & (hi >= 0)


class Anchors:
    def __init__(self, evaluator: Evaluator) -> None:
        task, graph = evaluator.task, evaluator.task.graph
        self._task, self._engine = task, evaluator.engine
        self._objective = Tape(graph, [task.objective])
        order = graph.reachable(task.roots)
        self._roots = _affine_roots(graph, order)
        self._has_angles = any(graph.nodes[k][0] in ("sin", "cos", "tan") for k in order)
        everywhere = [ENTIRE] * len(task.constraints)
        self._problem = Expressions(
            graph.nodes, task.roots, everywhere, dict(enumerate(range(task.n)))
        )
        self._vanishing: dict[frozenset[tuple[int, Anchor]], set[int]] = {}

    def of(self, box: Floats, suspects: list[int]) -> dict[int, Anchor]:
        """For the variables that need one. The suspects are critical nodes that may be 0 on the box."""
        causes = set(self._task.graph.reachable(suspects))
        anchors = {}
        for i, (lo, hi) in enumerate(box.T.tolist()):
            near, far = max(lo, -hi, 0), max(-lo, hi)
            if found := lo < hi and self._singular_point(i, lo, hi, causes):
                anchors[i] = found
            elif lo < hi and (0 in (lo, hi) or far > _WIDE * (near or 1)):
                anchors[i] = _ORIGIN
            elif found := lo < hi and self._end_of_domain(i, lo, hi):
                anchors[i] = found
        if suspects:
            anchors |= self._corner(box, set(suspects), anchors)
        if not anchors:
            sizes = np.abs(box).max(axis=0)
            is_extreme = (sizes > _LARGE) | (sizes < _SMALL)
            anchors = dict.fromkeys(np.flatnonzero(is_extreme).tolist(), _ORIGIN)
        return anchors

    def _singular_point(self, i: int, lo: float, hi: float, causes: set[int]) -> Anchor | None:
        """A simple number, in the side or close to it, at which one of the causes is exactly 0."""
        if self._task.graph.variable(i) not in causes:
            return None

        def distance(anchor: Anchor) -> float:
            return max(lo - _value(anchor), _value(anchor) - hi, 0.0)

        roots = {x for k, (j, x) in self._roots.items() if j == i and k in causes}
        known = [Anchor(x) for x in sorted(roots) if fits_in_words(x)]
        for anchor in sorted(dict.fromkeys([*self._guesses(lo, hi), *known]), key=distance):
            if distance(anchor) > min(_SMALL + hi - lo, 1.0):
                break
            if anchor in known or self._vanish_at({i: anchor}) & causes:
                return anchor
        return None

    def _guesses(self, lo: float, hi: float) -> Iterator[Anchor]:
        for x in (lo, hi, lo / 2 + hi / 2):
            if abs(x) < 1e6:
                yield Anchor(round(x))
                if self._has_angles and (quarters := round(2 * x / math.pi)):
                    yield Anchor(Fraction(quarters, 2), of_pi=True)
                if hi - lo < _SMALL:
                    yield Anchor(Fraction(x).limit_denominator(100))

    def _end_of_domain(self, i: int, lo: float, hi: float) -> Anchor | None:
        """One at which some node is 0, as 1 − p is at 1: it may multiply something unbounded."""
        ends = {lo, hi}.intersection(self._task.outer[:, i].tolist())
        anchors = (Anchor(Fraction(x)) for x in sorted(ends) if _SMALL < abs(x) < 1e15)
        return next((anchor for anchor in anchors if self._vanish_at({i: anchor})), None)

    def _corner(
        self, box: Floats, suspects: set[int], known: dict[int, Anchor]
    ) -> dict[int, Anchor]:
        """Ends of the domain at which a suspect is 0 only if they meet, as 1 + x·y is at (1, −1)."""
        is_end = (box == self._task.outer) & (np.abs(box) < 1e15)
        alone = np.flatnonzero(is_end.sum(axis=0) == 1).tolist()
        corner = {i: Fraction(box[:, i][is_end[:, i]].item()) for i in alone}
        ends = {i: Anchor(x) for i, x in corner.items() if fits_in_words(x)}
        if ends.keys() <= known.keys():
            return {}
        more = (self._vanish_at(ends | known) - self._vanish_at(known)) & suspects
        return {i: ends[i] for i in self._task.graph.variables(more) if i in ends.keys() - known}

    def at_zero(self, box: Floats) -> dict[int, Anchor] | None:
        """The simplest point in the box or close to it, if the objective is exactly 0 there."""
        if not np.abs(box).max(initial=0) < 1e15:
            return None
        margin = _NEARBY * np.abs(box).max(axis=0)
        sides = zip((box[0] - margin).tolist(), (box[1] + margin).tolist(), strict=True)
        point = [_simplest_between(Fraction(lo), Fraction(hi)) for lo, hi in sides]
        value = self._engine.approximate(self._objective, np.array(point, dtype=float)[:, None])
        anchors = dict(enumerate(map(Anchor, point)))
        is_near = not abs(value.item()) > _NEARBY and all(map(fits_in_words, point))
        return anchors if is_near and self._task.objective in self._vanish_at(anchors) else None

    def _vanish_at(self, anchors: dict[int, Anchor]) -> set[int]:
        if (key := frozenset(anchors.items())) not in self._vanishing:
            outer = enumerate(self._task.outer.T.tolist())
            sides = tuple(ENTIRE if i in anchors else from_doubles(*side) for i, side in outer)
            chart = Chart(sides, {i: Placement(anchor, 0) for i, anchor in anchors.items()})
            found = Evaluation(self._problem, chart, 1, False).quantities.items()
            nodes = self._task.graph.nodes
            zeros = {k for k, x in found if (x is None or x.exact == 0) and nodes[k][0] != "const"}
            self._vanishing[key] = zeros
        return self._vanishing[key]
