"""The stages for problems with constraints."""

from collections.abc import Callable

import numpy as np

from certopt.boxes.batch import Sieve
from certopt.certificate.steps import Rule
from certopt.engines.base import Floats, magnitude, middle
from certopt.engines.formula import stacked
from certopt.engines.function import Function
from certopt.engines.system import System
from certopt.model.graph import Graph, Term
from certopt.model.task import Task
from certopt.reference.decorations import SMOOTH
from certopt.relaxations.alpha_bb import Curvature
from certopt.relaxations.x_taylor import LinearRelaxation
from certopt.search.stages import Stage, natural_bound

# Beside the error that the multipliers weigh, every undecided constraint gets a small say, so
# that each variable that matters is cut in the end.
_EVEN_BEND, _EVEN_SLOPE = 0.2, 0.02


def _incidence(places: np.ndarray, size: int) -> Floats:
    """The matrix that sums the Jacobian's entries by row or by column."""
    return (np.arange(size)[:, None] == places).astype(float)


def _shares(amounts: Floats) -> Floats:
    return amounts / np.maximum(amounts.sum(axis=0), 1e-300)


class Jacobian(Stage):
    """All values and slopes on each box, and which moves of a variable the constraints allow."""

    evaluations = 1

    def __init__(self, system: System, task: Task) -> None:
        self._system = system
        self._ranges = task.ranges[:, :, None]
        self._by_variable = _incidence(system.columns, task.n)
        self._own = system.rows == 0
        self.size = len(system.jacobian_tape) + 20 * len(system.rows)

    def __call__(self, sieve: Sieve) -> None:
        system, functions = self._system, len(self._system.roots)
        rows, decoration = system.engine.run(system.jacobian_tape, sieve.boxes)
        (lo, hi), jacobian, (least, most) = rows[:, 1:functions], rows[:, functions:], self._ranges
        gradient = np.zeros_like(sieve.boxes)
        gradient[:, system.columns[self._own]] = jacobian[:, self._own]
        free_pass = np.zeros((1, len(sieve)), dtype=bool)
        too_high, too_low, touches = (
            np.concatenate((free_pass, mask))[system.rows]
            for mask in (hi > most, lo < least, (hi >= most) | ((lo <= least) & (least > -np.inf)))
        )
        falls, rises = jacobian[0] < 0, jacobian[1] > 0
        sieve.notes.update(
            natural=natural_bound(rows[:, :1], decoration),
            gradient=gradient,
            jacobian=jacobian,
            undecided=too_high | too_low | self._own[:, None],
            decoration=decoration,
            down=self._by_variable @ ((too_high & falls) | (too_low & rises)) == 0,
            up=self._by_variable @ ((too_high & rises) | (too_low & falls)) == 0,
            free=self._by_variable @ touches == 0,
        )


class Linear(Stage):
    """The linear relaxation's bound and narrowing. It leaves multipliers and a point for each box."""

    def __init__(self, system: System, task: Task, halted: Callable[[], bool]) -> None:
        self._system = system
        self._relax = LinearRelaxation(system, task.ranges, halted)
        self._integer = task.integer
        self._tighten = np.ones(task.n, dtype=bool)
        self._flips = np.random.default_rng(0).random((task.n, 64)) < 0.5
        functions = len(system.roots)
        self.size = (
            (1 + task.n // 2) * (self._relax.size // 2 + 3 * functions * task.n)
            + self._relax.size
            + functions * task.n**2 // 2
        )

    def __call__(self, sieve: Sieve) -> None:
        notes, count = sieve.notes, len(sieve)
        doubtful = self._system.doubtful(sieve.boxes, notes["decoration"])
        flipped = self._flips[:, sieve.batch.depth.astype(np.intp) % 64]
        found = self._relax(sieve.boxes, flipped, doubtful, sieve.cutoff, self._tighten)
        notes["multipliers"] = np.add(*np.split(found.multipliers[:count].T, 2))
        notes["relaxed"], notes["tightened"] = found.points, found.boxes
        recording = sieve.steps is not None
        if recording:
            notes["lines"] = found.parameters(len(found.owners))
        sieve.raise_bound(Rule.LINEAR, found.bound, found.parameters(count) if recording else None)
        boxes = sieve.notes.pop("tightened")
        if self._integer.any():
            boxes[:, self._integer] = (
                np.ceil(boxes[0, self._integer]),
                np.floor(boxes[1, self._integer]),
            )
        sieve.narrow(Rule.LINEAR, boxes, sieve.cutoff, sieve.notes.pop("lines", None))


class Lagrangian(Stage):
    """The Taylor form of f + Σ μⱼ(gⱼ - limitⱼ), against clusters at active constraints."""

    evaluations = 2

    def __init__(self, system: System, task: Task) -> None:
        graph, n, m = Graph(), task.n, len(task.constraints)
        total, *constraints = (Term(graph, root) for root in graph.include(task.graph, task.roots))
        for j, constraint in enumerate(constraints):
            multiplier, limit = (Term(graph, graph.variable(n + k)) for k in (j, m + j))
            total += multiplier * (constraint - limit)
        self._curvature = Curvature(Function(system.engine, graph, total.number, n))
        self._ranges = task.ranges[:, :, None]

    def ready(self, work: float) -> bool:
        built = self._curvature.ready(work)
        self.size = self._curvature.size
        return built

    def __call__(self, sieve: Sieve) -> None:
        boxes, weighted = sieve.boxes, sieve.notes["multipliers"]
        multipliers = weighted[1:] / weighted[0]
        limits = np.where(multipliers < 0, self._ranges[0], self._ranges[1])
        usable = np.isfinite(multipliers) & np.isfinite(limits)
        multipliers, limits = np.where(usable, multipliers, 0.0), np.where(usable, limits, 0.0)
        centre = middle(boxes)
        bound, alpha, _ = self._curvature.bound(boxes, centre, stacked(multipliers, limits))
        bound = np.where(sieve.notes["decoration"] == SMOOTH, bound, -np.inf)
        sieve.raise_bound(Rule.LAGRANGIAN, bound, np.concatenate((centre, alpha, multipliers)))


class Blame(Stage):
    """Weighs each variable for branching, by the error that it causes in the relaxation."""

    def __init__(self, system: System, task: Task) -> None:
        self._system = system
        self._by_variable = _incidence(system.columns, task.n)
        self._by_function = _incidence(system.rows, len(system.roots))
        self._integer = task.integer[:, None]
        self.size = 20 * len(system.rows)

    def _evenly(self, amounts: Floats) -> Floats:
        """By variable, with every function counting the same."""
        totals = np.maximum(self._by_function @ amounts, 1e-300)
        return _shares(self._by_variable @ (amounts / totals[self._system.rows]))

    def __call__(self, sieve: Sieve) -> None:
        notes, system = sieve.notes, self._system
        width = np.minimum(sieve.boxes[1] - sieve.boxes[0], 1e100)
        reach = width[system.columns] * notes["undecided"]
        jacobian = np.clip(notes["jacobian"], -1e100, 1e100)
        bend = (jacobian[1] - jacobian[0]) * ~system.linear[system.rows, None] * reach
        score = _EVEN_BEND * self._evenly(bend) + _EVEN_SLOPE * self._evenly(
            magnitude(jacobian) * reach
        )
        if "multipliers" in notes:
            weights = np.minimum(np.abs(notes["multipliers"]), 1e100)[system.rows]
            score += _shares(self._by_variable @ (weights * bend))
            relaxed = notes["relaxed"]
            score += np.where(self._integer, np.abs(relaxed - np.rint(relaxed)), 0.0)
        # The two factors of a product are equally to blame; the wider one is the better cut.
        relative = width / (np.minimum(magnitude(sieve.boxes), 1e100) + 1)
        notes["slopes"] = np.where(width > 0, score * np.sqrt(relative) / width, 0.0)


class Proposals(Stage):
    """Offers the relaxations' optimal points, or the centres, most promising first."""

    def __init__(self, task: Task) -> None:
        self._integer = task.integer

    def __call__(self, sieve: Sieve) -> None:
        points = np.clip(sieve.notes.get("relaxed", sieve.notes["centre"]), *sieve.boxes)
        points = np.where(np.isfinite(points), points, sieve.notes["centre"])
        whole = points[self._integer]
        fractional = (np.abs(whole - np.rint(whole)) > 1e-6).any(axis=0)
        sieve.candidates[:] = [points[:, np.lexsort((sieve.batch.bound, fractional))]]
