"""The rules for problems with bounds only, grouped into stages that share their evaluations."""

from abc import ABC, abstractmethod

import numpy as np

from certopt.bounds.contraction import Contractor
from certopt.bounds.function import Function
from certopt.bounds.mean_value import best_centre, mean_value
from certopt.bounds.stationarity import Newton, monotone_faces, with_boundary
from certopt.bounds.taylor import TaylorForm, elimination_size
from certopt.certificate.steps import Rule
from certopt.engines.base import Floats, Intervals, Mask, magnitude, middle, thin
from certopt.search.sieve import Sieve
from certopt.search.task import Task
from certopt.states import CONTINUOUS, EMPTY, SMOOTH

# Building one node of a graph or tape costs about this much, in the nanoseconds of `work`.
NODE_COST = 3000.0
_MOST_NODES = 400_000


class Stage(ABC):
    # Tape instructions for each box.
    size = 0

    def ready(self, work: float) -> bool:
        """Build what the stage needs, if the work done so far justifies the cost."""
        return True

    @abstractmethod
    def __call__(self, sieve: Sieve) -> None: ...


def natural_bound(value: Intervals, state: Floats) -> Floats:
    return np.where(state == EMPTY, np.inf, value[0, 0])


class Contraction(Stage):
    """The natural bound, then forward-backward passes on f <= cutoff and the constraints."""

    def __init__(self, function: Function, task: Task, passes: int = 1) -> None:
        self._contract = Contractor(function.engine, task.graph, task.roots, task.integer.tolist())
        self._ranges = np.concatenate(([[-np.inf], [np.inf]], task.ranges), axis=1)[:, :, None]
        self._passes = passes
        self.size = len(self._contract.tape)

    def __call__(self, sieve: Sieve) -> None:
        ranges = self._ranges.copy()
        ranges[1, 0] = sieve.cutoff
        for _ in range(self._passes):
            removed = sieve.removed
            sieve.notes["contracted"], bound = self._contract(sieve.boxes, ranges)
            sieve.raise_bound(Rule.NATURAL, bound)
            sieve.narrow(Rule.CONTRACTION, sieve.notes.pop("contracted"), sieve.cutoff)
            if not len(sieve) or sieve.removed - removed < 0.15 * len(sieve):
                break


class Slopes(Stage):
    """The value and gradient on each box, for the later stages and for branching."""

    def __init__(self, function: Function) -> None:
        self._function = function
        self.size = len(function.gradient_tape)

    def __call__(self, sieve: Sieve) -> None:
        first = self._function.first_order(sieve.boxes)
        sieve.notes.update(
            natural=natural_bound(first.value, first.state),
            gradient=first.gradient,
            slopes=magnitude(first.gradient),
            state=first.state,
        )


class Natural(Stage):
    def __call__(self, sieve: Sieve) -> None:
        sieve.raise_bound(Rule.NATURAL, sieve.notes["natural"])


def has_local_minimizers(sieve: Sieve) -> Mask:
    """The boxes on which "a minimizer is a stationary point" may be used."""
    return (sieve.notes["state"] == SMOOTH) & np.isfinite(sieve.boxes).all(axis=(0, 1))


class Monotonicity(Stage):
    """Discards boxes that slope toward a neighbour, and flattens those that slope to an edge."""

    def __init__(self, task: Task) -> None:
        self._domain = task.outer[:, :, None]
        self._real = ~task.integer[:, None]
        self.size = 4 * task.n

    def __call__(self, sieve: Sieve) -> None:
        boxes, gradient = sieve.boxes, sieve.notes["gradient"]
        room = boxes != self._domain
        downhill = (((gradient[0] > 0) & room[0]) | ((gradient[1] < 0) & room[1])) & self._real
        beaten = downhill.any(axis=0) & has_local_minimizers(sieve)
        sieve.raise_bound(Rule.MONOTONICITY, np.where(beaten, np.inf, -np.inf))
        continuous = sieve.notes["state"] <= CONTINUOUS
        faces = monotone_faces(sieve.boxes, sieve.notes["gradient"], continuous, continuous)
        sieve.narrow(Rule.FACE, faces, np.inf)


class Centres(Stage):
    """The value at a point of each box: a candidate, a tie-break, and a gauge of rounding noise."""

    def __init__(self, function: Function, optimal: bool) -> None:
        self._function = function
        self._optimal = optimal
        self.size = len(function.value_tape)

    def __call__(self, sieve: Sieve) -> None:
        boxes = sieve.boxes
        centre = best_centre(boxes, sieve.notes["gradient"]) if self._optimal else middle(boxes)
        value, state = self._function.natural(thin(centre))
        sieve.notes.update(centre=centre, at_centre=value)
        guess = np.where(state <= CONTINUOUS, value[1, 0], np.inf)
        sieve.batch.guess[:] = guess
        best = int(guess.argmin())
        if guess[best] < sieve.cutoff:
            sieve.candidates.append(centre[:, best : best + 1])


class MeanValue(Stage):
    def __init__(self, function: Function) -> None:
        self._engine = function.engine
        self.size = 6 * function.n

    def __call__(self, sieve: Sieve) -> None:
        notes = sieve.notes
        centre = notes["centre"]
        bound = mean_value(self._engine, sieve.boxes, notes["gradient"], centre, notes["at_centre"])
        notes["unbounded"] = ~(notes["state"] <= CONTINUOUS) | (bound == -np.inf)
        sieve.raise_bound(Rule.MEAN_VALUE, np.where(notes["unbounded"], -np.inf, bound), centre)


class StandIn(Stage):
    """The natural extension, on the boxes where the named bound's assumptions were not proved."""

    def __call__(self, sieve: Sieve) -> None:
        needed = sieve.notes["unbounded"]
        sieve.counts["stand_ins"] += int(needed.sum())
        sieve.raise_bound(Rule.NATURAL, np.where(needed, sieve.notes["natural"], -np.inf))


class SecondOrder(Stage):
    """The Taylor form, then (if `narrowing`) the convexity test and interval Newton."""

    def __init__(self, function: Function, task: Task, narrowing: bool) -> None:
        self._function = function
        self._task = task
        self._narrowing = narrowing
        self._nodes = len(function.graph)
        self._taylor: TaylorForm | None = None
        self._next_attempt = 0.0
        self.size = 0

    def ready(self, work: float) -> bool:
        if self._taylor is None and work >= self._next_attempt:
            function = self._function
            affordable = min(work / NODE_COST, _MOST_NODES) if work < np.inf else work
            self._next_attempt = 1.5 * work if affordable < _MOST_NODES else np.inf
            if (
                function.grow_hessian(self._nodes + affordable / 2)
                and elimination_size(function.n, function.pattern, affordable / 2) < np.inf
            ):
                self._taylor = TaylorForm(function.engine, function.n, function.pattern)
                self._newton = Newton(function.engine, function.n, function.pattern)
                tapes = function.hessian_tape, function.gradient_tape
                self.size = self._taylor.size + sum(map(len, tapes))
        return self._taylor is not None

    def __call__(self, sieve: Sieve) -> None:
        assert self._taylor is not None
        function, boxes = self._function, sieve.boxes
        smooth = sieve.notes["state"] == SMOOTH
        sieve.notes["unbounded"] = ~smooth
        if not smooth.any():
            return
        centre = middle(boxes)
        hessian = function.engine.run(function.hessian_tape, boxes)[0]
        at_centre = function.engine.run(function.gradient_tape, thin(centre))[0]
        bound, alpha = self._taylor.bound(boxes, centre, at_centre, hessian)
        bound = np.where(smooth, bound, -np.inf)
        sieve.notes.update(unbounded=bound == -np.inf, second=(np.concatenate((at_centre, hessian), 1)))
        sieve.raise_bound(Rule.TAYLOR, bound, np.concatenate((centre, alpha)))
        rows = sieve.notes.pop("second")
        if self._narrowing and len(sieve):
            n, boxes, task = function.n, sieve.boxes, self._task
            centre = middle(boxes)
            stationary = self._newton.stationary(boxes, centre, rows[:, 1 : n + 1], rows[:, n + 1 :])
            free = has_local_minimizers(sieve) & ~task.integer[:, None]
            narrowed = with_boundary(boxes, stationary, task.outer[:, :, None], free)
            sieve.narrow(Rule.NEWTON, narrowed, np.inf, centre)
