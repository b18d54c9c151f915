"""The rules for problems with bounds only, grouped into stages that share their evaluations."""

from abc import ABC, abstractmethod

import numpy as np

from certopt.boxes.batch import Sieve
from certopt.certificate.steps import Rule
from certopt.contractors.hc4 import Contractor
from certopt.contractors.mean_value import best_centre, mean_value
from certopt.contractors.newton import Newton, monotone_faces, with_boundary
from certopt.engines.base import Floats, Intervals, Mask, magnitude, middle, thin
from certopt.engines.function import Function
from certopt.model.task import Task
from certopt.reference.decorations import CONTINUOUS, EMPTY, SMOOTH
from certopt.relaxations.alpha_bb import Curvature


class Stage(ABC):
    # Tape instructions for each box.
    size = 0
    # Interval evaluations of the function, its gradient or its Hessian, for each box.
    evaluations = 0

    def ready(self, work: float) -> bool:
        """Build what the stage needs, if the work done so far justifies the cost."""
        return True

    @abstractmethod
    def __call__(self, sieve: Sieve) -> None: ...


def natural_bound(value: Intervals, decoration: Floats) -> Floats:
    return np.where(decoration == EMPTY, np.inf, value[0, 0])


class Contraction(Stage):
    """The natural bound, then forward-backward passes on f <= cutoff and the constraints."""

    evaluations = 1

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
            sieve.notes["contracted"], bound, sieve.notes["empty"] = self._contract(
                sieve.boxes, ranges
            )
            sieve.raise_bound(Rule.NATURAL, bound)
            sieve.raise_bound(
                Rule.CONTRACTION, np.where(sieve.notes.pop("empty"), sieve.cutoff, -np.inf)
            )
            sieve.narrow(Rule.CONTRACTION, sieve.notes.pop("contracted"), sieve.cutoff)
            if not len(sieve) or sieve.removed - removed < 0.15 * len(sieve):
                break


class Slopes(Stage):
    """The value and gradient on each box, for the later stages and for branching."""

    evaluations = 1

    def __init__(self, function: Function) -> None:
        self._function = function
        self.size = len(function.gradient_tape)

    def __call__(self, sieve: Sieve) -> None:
        first = self._function.first_order(sieve.boxes)
        sieve.notes.update(
            natural=natural_bound(first.value, first.decoration),
            gradient=first.gradient,
            slopes=magnitude(first.gradient),
            decoration=first.decoration,
        )


class Values(Stage):
    """Takes the place of `Slopes` where neither the bound nor the cut needs a gradient."""

    evaluations = 1

    def __init__(self, function: Function) -> None:
        self._function = function
        self.size = len(function.value_tape)

    def __call__(self, sieve: Sieve) -> None:
        value, decoration = self._function.natural(sieve.boxes)
        slopes = np.ones_like(sieve.boxes[0])
        sieve.notes.update(
            natural=natural_bound(value, decoration), slopes=slopes, decoration=decoration
        )


class Natural(Stage):
    def __call__(self, sieve: Sieve) -> None:
        sieve.raise_bound(Rule.NATURAL, sieve.notes["natural"])


def free_variables(sieve: Sieve, task: Task) -> Mask:
    """The variables of each box in which a minimizer is stationary, unless it is on a bound."""
    regular = (sieve.notes["decoration"] == SMOOTH) & np.isfinite(sieve.boxes).all(axis=(0, 1))
    return regular & ~task.integer[:, None] & sieve.notes.get("free", True)


class Monotonicity(Stage):
    """Discards boxes that slope toward a neighbour, and flattens those that slope to an edge."""

    def __init__(self, task: Task) -> None:
        self._domain = task.outer[:, :, None]
        self._task = task
        self.size = 4 * task.n

    def __call__(self, sieve: Sieve) -> None:
        boxes, gradient = sieve.boxes, sieve.notes["gradient"]
        room = boxes != self._domain
        downhill = ((gradient[0] > 0) & room[0]) | ((gradient[1] < 0) & room[1])
        beaten = (downhill & free_variables(sieve, self._task)).any(axis=0)
        sieve.raise_bound(Rule.MONOTONICITY, np.where(beaten, np.inf, -np.inf))
        continuous = sieve.notes["decoration"] <= CONTINUOUS
        down, up = (continuous & sieve.notes.get(way, True) for way in ("down", "up"))
        faces = monotone_faces(sieve.boxes, sieve.notes["gradient"], down, up)
        sieve.narrow(Rule.FACE, faces, np.inf)


class Centres(Stage):
    """The value at a point of each box: a candidate, a tie-break, and a gauge of rounding noise."""

    evaluations = 1

    def __init__(self, function: Function, optimal: bool) -> None:
        self._function = function
        self._optimal = optimal
        self.size = len(function.value_tape)

    def __call__(self, sieve: Sieve) -> None:
        boxes = sieve.boxes
        centre = best_centre(boxes, sieve.notes["gradient"]) if self._optimal else middle(boxes)
        value, decoration = self._function.natural(thin(centre))
        sieve.notes.update(centre=centre, at_centre=value)
        guess = np.where(decoration <= CONTINUOUS, value[1, 0], np.inf)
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
        notes["unbounded"] = ~(notes["decoration"] <= CONTINUOUS) | (bound == -np.inf)
        sieve.raise_bound(Rule.MEAN_VALUE, np.where(notes["unbounded"], -np.inf, bound), centre)


class StandIn(Stage):
    """The natural extension, on the boxes where the named bound's assumptions were not proved."""

    def __call__(self, sieve: Sieve) -> None:
        needed = sieve.notes["unbounded"]
        sieve.counts["stand_ins"] += int(needed.sum())
        sieve.raise_bound(Rule.NATURAL, np.where(needed, sieve.notes["natural"], -np.inf))


class SecondOrder(Stage):
    """The Taylor form, then (if `narrowing`) the convexity test and interval Newton."""

    evaluations = 2

    def __init__(self, function: Function, task: Task, narrowing: bool) -> None:
        self._function, self._task = function, task
        self._curvature = Curvature(function)
        self._narrowing = narrowing
        self._newton: Newton | None = None
        self._built = False

    def ready(self, work: float) -> bool:
        function = self._function
        if not self._built and self._curvature.ready(work):
            self._built, self.size = True, self._curvature.size
            self._newton = (
                Newton(function.engine, function.n, function.pattern) if self._narrowing else None
            )
        # As the named bound it always runs, if only to call for the stand-in.
        return self._built or not self._narrowing

    def __call__(self, sieve: Sieve) -> None:
        smooth = (sieve.notes["decoration"] == SMOOTH) & self._built
        sieve.notes["unbounded"] = ~smooth
        if not smooth.any():
            return
        centre = middle(sieve.boxes)
        bound, alpha, derivatives = self._curvature.bound(sieve.boxes, centre)
        bound = np.where(smooth, bound, -np.inf)
        sieve.notes.update(unbounded=bound == -np.inf, derivatives=derivatives)
        sieve.raise_bound(Rule.TAYLOR, bound, np.concatenate((centre, alpha)))
        slope, hessian = np.split(sieve.notes.pop("derivatives"), [len(centre)], axis=1)
        if self._newton is not None and len(sieve):
            boxes, task, centre = sieve.boxes, self._task, middle(sieve.boxes)
            stationary = self._newton.stationary(boxes, centre, slope, hessian)
            narrowed = with_boundary(
                boxes, stationary, task.outer[:, :, None], free_variables(sieve, task)
            )
            sieve.narrow(Rule.NEWTON, narrowed, np.inf, centre)
