"""Boxes on their way through the contractors. Every discarded region passes through this class."""

from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from certopt.boxes.boxes import Boxes
from certopt.boxes.evaluator import Evaluator
from certopt.boxes.facts import Freedom, Gradient, Jacobian, Relaxed, Sample, Values
from certopt.certificate.steps import Bound, Narrowing, Rule, Step
from certopt.engines.base import Floats, Indices, Intervals, Mask, middle, thin
from certopt.reference.decorations import DEFINED
from certopt.relaxations.alpha_bb import Expansion

if TYPE_CHECKING:
    from certopt.relaxations.x_taylor import Relaxation

_Fact = TypeVar("_Fact", bound=tuple)
# From an array with a column for each box that there was, the columns of the boxes that are left.
Survivors = Callable[[np.ndarray], np.ndarray]


class Batch:
    """Each fact is computed when first asked for, and follows its box as others are discarded.

    When a box is narrowed, what was taken at a point of it is dropped. Enclosures over the whole
    box still hold on a part of it, so they are kept, which saves an evaluation.
    """

    def __init__(
        self,
        boxes: Boxes,
        evaluator: Evaluator,
        cutoff: float,
        recording: bool = False,
        with_gradient: bool = True,
    ) -> None:
        self.boxes, self.cutoff, self.with_gradient = boxes, cutoff, with_gradient
        self._evaluator = evaluator
        self._facts: dict[type, Any] = {}
        self._sample_is_inside = False
        # No discarded point has a value below this, unless one as good was kept.
        self.floor = np.inf
        self.steps: list[Step] | None = [] if recording else None
        self.counts: Counter[str] = Counter()
        self.narrowed: Mask = np.zeros(len(boxes), dtype=bool)
        # Boxes' worth of volume removed, which tells whether a contractor pays.
        self.removed = 0.0
        # Work that a contractor's `cost` cannot foresee.
        self.extra_work = 0.0
        # Points that may beat the incumbent, as columns.
        self.candidates: list[Floats] = []
        # More of them, on jumps and beside them, where no sample or relaxation is likely to fall.
        self.at_jumps: list[Floats] = []

    def __len__(self) -> int:
        return len(self.boxes)

    @property
    def sides(self) -> Intervals:
        return self.boxes.sides

    def known(self, kind: type[_Fact]) -> _Fact | None:
        """The fact of this kind, if it has been computed."""
        return self._facts.get(kind)

    def remember(self, fact: _Fact) -> _Fact:
        """Any named tuple of arrays will do. Its class is its key."""
        self._facts[type(fact)] = fact
        return fact

    def _first_order(self, kind: type[_Fact], with_gradient: bool = True) -> _Fact:
        if kind not in self._facts:
            for fact in self._evaluator.first_order(self.sides, with_gradient):
                self.remember(fact)
        return self._facts[kind]

    @property
    def values(self) -> Values:
        return self._first_order(Values, self.with_gradient)

    @property
    def gradient(self) -> Intervals:
        return self._first_order(Gradient).slopes

    @property
    def jacobian(self) -> Jacobian:
        """Only under constraints."""
        return self._first_order(Jacobian)

    @property
    def freedom(self) -> Freedom:
        return self._first_order(Freedom) if self._evaluator.is_constrained else Freedom()

    @property
    def hessian(self) -> Expansion:
        """Only once the evaluator's `curvature` is ready."""
        return self.known(Expansion) or self.remember(self._evaluator.curvature.expand(self.sides))

    @property
    def relaxation(self) -> Relaxed:
        if Relaxed not in self._facts:
            self.relax()
        return self._facts[Relaxed]

    def relax(self) -> "Relaxation":
        """Solve the linear relaxation afresh. What it proves is for the caller to apply."""
        found = self._evaluator.relax(
            self.sides, self.boxes.depth, self.values.decoration, self.cutoff
        )
        multipliers = np.add(*np.split(found.multipliers[: len(self)].T, 2))
        self.remember(Relaxed(found.points, multipliers))
        return found

    @property
    def sample(self) -> Sample:
        """At the midpoints, unless a contractor has chosen other points of these very boxes."""
        return self._facts[Sample] if self._sample_is_inside else self.sample_at(middle(self.sides))

    @property
    def last_sample(self) -> Sample:
        """For heuristics alone: its point may have been narrowed away."""
        return self.known(Sample) or self.sample

    def sample_at(self, points: Floats) -> Sample:
        """Evaluate a point of each box. The best one becomes a candidate for the incumbent."""
        value, decoration = self._evaluator.function.natural(thin(points))
        self.boxes.guess[:] = guess = np.where(decoration <= DEFINED, value[1, 0], np.inf)
        best = int(guess.argmin())
        if guess[best] < self.cutoff:
            self.candidates.append(points[:, best : best + 1])
        self._sample_is_inside = True
        return self.remember(Sample(points, value))

    def raise_bound(self, rule: Rule, bound: Floats, parameters: Floats | None = None) -> Survivors:
        """Take the bounds that are better, and discard the boxes that reach the cutoff.

        `parameters` has a column for each box: what the checker needs to replay the rule.
        """
        known = self.boxes.bound
        if self.steps is not None and len(better := (bound > known).nonzero()[0]):
            ids = self.boxes.ids[better]
            self.steps.append(Bound(rule.code, ids, bound[better], _columns(parameters, better)))
        np.fmax(known, bound, out=known)
        closed = known >= self.cutoff
        if not closed.any():
            return _unchanged
        self.floor = min(self.floor, float(known[closed].min()))
        columns = (~closed).nonzero()[0]
        self.counts[rule.name] += len(self) - len(columns)
        self.removed += len(self) - len(columns)
        self.boxes, self.narrowed = self.boxes.take(columns), self.narrowed.take(columns)
        for kind, fact in self._facts.items():
            self._facts[kind] = kind(*[array.take(columns, axis=-1) for array in fact])
        return lambda array: array.take(columns, axis=-1)

    def narrow(
        self, rule: Rule, sides: Intervals, floor: float, parameters: Floats | None = None
    ) -> None:
        """Replace each box by a part of it; lo > hi in any variable means that nothing is left.

        `floor` is the least value that the removed points can have: the cutoff, or inf if the
        rule keeps a point that is at least as good.
        """
        old = self.sides
        moved = sides != old
        changed = moved.any(axis=(0, 1))
        if not changed.any():
            return
        self.floor = min(self.floor, floor)
        empty = (sides[0] > sides[1]).any(axis=0)
        changed &= ~empty
        if self.steps is not None and len(columns := changed.nonzero()[0]):
            by_box = moved.reshape(-1, len(self)).T[columns]
            owner, ends = by_box.nonzero()
            values = sides.reshape(-1, len(self))[ends, columns[owner]]
            ids, given = self.boxes.ids[columns], _columns(parameters, columns)
            self.steps.append(Narrowing(rule.code, ids, given, by_box.sum(axis=1), ends, values))
        kept = np.fmin((sides[1] - sides[0]) / (old[1] - old[0]), 1.0).prod(axis=0)
        self.removed += float((1 - kept).sum(where=changed))
        self.narrowed |= changed
        np.copyto(old, sides, where=changed)
        self._sample_is_inside = False
        self._facts.pop(Expansion, None)
        if empty.any():
            self.raise_bound(rule, np.where(empty, floor, -np.inf), parameters)

    def take_out(self, chosen: Mask) -> Boxes:
        """Remove boxes that stay open but go elsewhere. It is the last thing done to a batch."""
        boxes = self.boxes
        if not chosen.any():
            return boxes.between(0, 0)
        self.boxes, self._facts = boxes.take((~chosen).nonzero()[0]), {}
        return boxes.take(chosen.nonzero()[0])


def _unchanged(array: np.ndarray) -> np.ndarray:
    return array


def _columns(parameters: Floats | None, columns: Indices) -> Floats:
    return np.empty((0, len(columns))) if parameters is None else parameters[:, columns]
