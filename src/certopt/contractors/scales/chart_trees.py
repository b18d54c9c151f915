"""Splitting one box into charts, until each is above the cutoff or the box is better bisected."""

import heapq
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

from certopt.contractors.scales import splits
from certopt.contractors.scales.splits import Cut, Entry, Split
from certopt.engines.base import Floats
from certopt.reference.ends import double_down, from_doubles
from certopt.reference.scales.atoms import TooLarge
from certopt.reference.scales.charts import Anchor, Chart
from certopt.reference.scales.evaluation import Evaluation, is_moderate
from certopt.reference.scales.problem import Expressions
from certopt.runtime import tuning

# The checker allows no more.
_MOST_ENTRIES = 4096
_LEAF: Entry = (splits.LEAF, 1, 0, 0, 0, 0)


class _Mode(NamedTuple):
    order: int
    keeps_all: bool


_CHEAPEST = _Mode(tuning.SCALE_ORDERS[0], False)


@dataclass
class _Piece:
    chart: Chart | None
    bound: float
    # Its leaf's entry, or once it is split, that of the split.
    entry: Entry = _LEAF
    parts: list["_Piece"] = field(default_factory=list)
    # Its best evaluation, and the way in which that was made.
    found: Evaluation | None = None
    mode: _Mode = _CHEAPEST
    # Bisections since the first blow-up. Before that, the search's own tree does them.
    bisections: int | None = None
    compact_bisections: int = 0

    def entries(self) -> Iterator[Entry]:
        pending = [self]
        while pending:
            yield (piece := pending.pop()).entry
            pending += reversed(piece.parts)


class ChartTree:
    """Best first, so that it has a bound whenever it stops."""

    def __init__(
        self,
        problem: Expressions,
        box: Floats,
        anchors: dict[int, Anchor],
        cutoff: float,
        is_at_zero: bool,
    ) -> None:
        """If it `is_at_zero`, the anchors are a point at which the objective equals the cutoff."""
        self._is_at_zero = is_at_zero
        self._problem, self._anchors, self._cutoff = problem, anchors, cutoff
        self._root = _Piece(Chart(tuple(from_doubles(*side) for side in box.T.tolist())), -math.inf)
        # The latest chart that was blown up while it was still a box.
        self._corner: Chart | None = None
        self._open: list[tuple[float, int, _Piece]] = []
        self._ages, self._entries, self._floor = count(), 1, math.inf
        self.operations = self.evaluations = 0
        # If the box should be bisected: the variable, and the point.
        self.advice: tuple[int, float] | None = None
        self._enter(self._root)

    @property
    def bound(self) -> float:
        return min(self._floor, self._open[0][0] if self._open else math.inf)

    @property
    def words(self) -> list[float]:
        return [float(word) for entry in self._root.entries() for word in entry]

    def grow(self, most_evaluations: int, halted: Callable[[], bool]) -> None:
        while self._open and self._entries + 3 <= _MOST_ENTRIES and not halted():
            piece = self._open[0][2]
            if self.evaluations > most_evaluations or (split := self._choose(piece)) is None:
                break
            heapq.heappop(self._open)
            kind, bisections = split.entry[0], piece.bisections
            if kind == splits.BLOW_UP or bisections is not None:
                bisections = (bisections or 0) + (kind == splits.BISECTION)
            piece.entry, piece.found = split.entry, None
            if bisections == 0 and piece.bisections is None:
                self._corner = piece.chart
            piece.parts = [
                _Piece(
                    chart,
                    -math.inf,
                    bisections=bisections,
                    compact_bisections=piece.compact_bisections,
                )
                for chart in split.parts
            ]
            self._entries += len(piece.parts)
            for part in piece.parts:
                self._enter(part)
        if self._open and self._corner and not self.advice:
            # A corner that did not close is moved further out.
            steps = [cut for cut in splits.cuts(self._corner) if cut.direction]
            if steps:
                further = splits.cuts(splits.far_part(self._corner, steps[:1], 1))
                cut = next(c for c in further if c.coordinate == steps[0].coordinate)
                self.advice = splits.in_variables(self._corner, cut)

    def _enter(self, piece: _Piece) -> None:
        if piece.chart is None:
            return
        if self._anchors.keys() <= piece.chart.placements.keys():
            self._evaluate(piece, piece.chart)
        if piece.bound >= self._cutoff:
            self._floor, piece.found = min(self._floor, piece.bound), None
        else:
            # Of equal bounds the newest goes first, so that a hopeless chart is soon found.
            heapq.heappush(self._open, (piece.bound, -next(self._ages), piece))

    def _evaluation(self, chart: Chart, mode: _Mode) -> Evaluation:
        found = Evaluation(self._problem, chart, *mode)
        self.operations += found.count + 4 * len(found.quantities)
        self.evaluations += 1
        return found

    def _closes(self, chart: Chart, mode: _Mode) -> bool:
        return double_down(self._evaluation(chart, mode).bound) >= self._cutoff

    def _evaluate(self, piece: _Piece, chart: Chart) -> None:
        """With more terms only where some have cancelled, and for as long as that helps."""
        mode, orders = _CHEAPEST, iter(tuning.SCALE_ORDERS[1:])
        while True:
            found, before = self._evaluation(chart, mode), piece.bound
            if (bound := double_down(found.bound)) > piece.bound or piece.found is None:
                piece.bound, piece.entry, piece.found = bound, (splits.LEAF, *mode, 0, 0, 0), found
                piece.mode = mode
            if bound >= self._cutoff or not found.has_cancelled:
                return
            is_futile = mode.order > 1 and piece.bound - before < tuning.ORDER_GAIN * (
                self._cutoff - before
            )
            if (
                not mode.keeps_all
                and found.generators
                and any(map(is_moderate, chart.sizes.values()))
            ):
                mode = _Mode(mode.order, True)
            elif found.has_expanded and not is_futile and (order := next(orders, 0)):
                mode = _Mode(order, mode.keeps_all)
            else:
                return

    def _choose(self, piece: _Piece) -> Split | None:
        chart, found = piece.chart, piece.found
        assert chart is not None
        if found is None:
            i = min(self._anchors.keys() - chart.placements.keys())
            return splits.anchoring(chart, i, self._anchors[i])
        cuts = splits.cuts(chart)
        steps = [cut for cut in cuts if cut.direction]
        is_corner = piece.bisections is None and len(steps) > 1 and cuts[0].width < 1e100
        if is_corner and self._closes(splits.far_part(chart, steps, 1), _CHEAPEST):
            # It needs no blow-up, only a smaller box.
            self.advice = splits.in_variables(chart, steps[0])
            return None
        if special := self._special(piece, chart, found, cuts[0].width if cuts else 0.0):
            return special
        if piece.bisections is None:
            if cuts:
                self.advice = splits.in_variables(chart, self._most_helpful(piece, chart, cuts))
            return None
        # The search itself is far quicker on a chart that has no half-line.
        piece.compact_bisections += not any(cut.direction for cut in cuts)
        is_deep = piece.bisections >= tuning.DEEPEST_CHART * len(chart.sides)
        if not cuts or is_deep or piece.compact_bisections > tuning.DEEPEST_COMPACT_CHART:
            return None
        return splits.bisection(chart, self._most_helpful(piece, chart, cuts))

    def _special(
        self, piece: _Piece, chart: Chart, found: Evaluation, width: float
    ) -> Split | None:
        """A blow-up, or a split by sign. Neither helps while a generator may be both tiny and huge."""
        if width > 1e100:
            return None
        before, is_late = found.count, (piece.bisections or 0) >= tuning.BISECTIONS_BEFORE_SIGNS
        try:
            split = splits.blow_up(self._problem, chart, found)
            if split is None and (is_late or width < 1 or not chart.sizes):
                split = splits.by_sign(self._problem, chart, found)
        except TooLarge:
            split = None
        self.operations += found.count - before
        return split

    def _most_helpful(self, piece: _Piece, chart: Chart, cuts: list[Cut]) -> Cut:
        """A step along a half-line, if the far end is what closes; otherwise the widest coordinate."""

        def far_end_closes(along: list[Cut]) -> bool:
            far = splits.far_part(chart, along, tuning.CUTS_AHEAD)
            return any(self._closes(far, mode) for mode in dict.fromkeys((_CHEAPEST, piece.mode)))

        steps = [cut for cut in cuts if cut.direction]
        wide = next((cut for cut in cuts if not cut.direction and cut.width > 0.5), None)
        # A quadratic form looks the same at any distance, so only the direction can matter.
        if wide and self._is_at_zero and piece.bisections is not None:
            return wide
        if len(cuts) == 1 or not steps or cuts[0].width > 1e100:
            return cuts[0]
        if helpful := next((cut for cut in steps if far_end_closes([cut])), None):
            return helpful
        if 1 < len(steps) < len(cuts) and far_end_closes(steps):
            return steps[0]
        return max(cuts, key=lambda cut: cut.width * (tuning.FUTILE_CUT if cut.direction else 1))
