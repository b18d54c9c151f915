"""The points at which a function is compared with its record. Each is a column."""

import itertools
import math
from collections.abc import Callable, Iterable
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from certopt.engines.base import Floats, Mask
from certopt.engines.points import evaluate_points
from certopt.engines.tape import Tape
from certopt.model.graph import Graph
from certopt.primitives.entry import Domain
from certopt.primitives.table import PRIMITIVES

# Most points are of moderate size, where floats neither overflow nor drown a term.
_MODERATE, _FAR = 10.0, 1e6
_LARGEST = 1e300


def _inside(domain: Domain, x: Floats) -> Floats:
    # fmin, because inf - inf is NaN at an end that is not there.
    return np.fmin(x - domain.lo, domain.hi - x)


# How far an argument is inside its function's domain.
_MARGINS: dict[str, Callable[[Floats], Floats]] = {
    **{op: partial(_inside, entry.domain) for op, entry in PRIMITIVES.items() if entry.domain},
    "pown": lambda x: x,
    **dict.fromkeys(("div", "powi"), np.abs),
}
_MOST_DOMAINS, _TRIALS = 16, 24


class Sampler:
    def __init__(self, box: Floats, integer: Mask) -> None:
        """`box` (2 × n) is the bounds, rounded inward."""
        self._lo, self._hi = np.clip(np.sort(box, axis=0), -_LARGEST, _LARGEST)[:, :, None]
        self.integer = integer
        self._origin = np.clip(0.0, self._lo, self._hi)
        self._rng = np.random.default_rng(0)

    def _window(self, reach: float) -> tuple[Floats, Floats]:
        radius = reach * np.maximum(1, np.abs(self._origin) / _FAR)
        lo = np.maximum(self._lo, self._origin - radius)
        return lo, np.minimum(self._hi, self._origin + radius)

    def _admitted(self, points: Floats) -> Floats:
        points = np.where(self.integer[:, None], np.rint(points), points)
        return np.clip(points, self._lo, self._hi) + 0.0

    def _whole_window(self) -> tuple[Floats, Floats]:
        lo, hi = self._window(_FAR)
        return np.where(self._lo > -_LARGEST, self._lo, lo), np.where(
            self._hi < _LARGEST, self._hi, hi
        )

    def interior(self, count: int) -> Floats:
        """Every other one is of moderate size."""
        shares = self._rng.random((len(self.integer), count))
        near, far = (
            lo + (hi - lo) * shares for lo, hi in (self._window(_MODERATE), self._whole_window())
        )
        return self._admitted(np.where(np.arange(count) % 2, far, near))

    def corners(self, count: int) -> Floats:
        upper = self._rng.random((len(self.integer), count)) < 0.5
        upper[:, 0], upper[:, 1] = False, True
        lo, hi = self._whole_window()
        return self._admitted(np.where(upper, hi, lo))

    def whole(self, count: int) -> Floats:
        """Points with whole coordinates, where the bounds hold such; the first is nearest 0."""
        points = self.interior(count)
        points[:, :1] = self._origin
        rounded = np.rint(points)
        return self._admitted(
            np.where((self._lo <= rounded) & (rounded <= self._hi), rounded, points)
        )

    def lattice(self, most: int) -> Floats:
        """Every choice of the integer variables, if there are no more than `most`."""
        sizes = (self._hi - self._lo + 1)[self.integer, 0]
        if not len(sizes) or np.log(sizes).sum() > math.log(most):
            return np.empty((len(self.integer), 0))
        steps = np.array(list(itertools.product(*map(range, sizes.astype(int))))).T
        points = self.interior(steps.shape[1])
        points[self.integer] = self._lo[self.integer] + steps
        return points

    def at_keys(self, keys: Iterable[Any], most: int) -> Floats:
        """Points whose coordinates a table may have as keys: those seen in it, and whole numbers."""
        n = len(self.integer)
        rows = [key if isinstance(key, tuple) else (key,) for key in keys]
        rows = [row for row in rows if all(_is_coordinate(x) for x in row)]
        seen = np.unique([float(x) for row in rows for x in row])
        seen = self._rng.permutation(seen[((self._lo <= seen) & (seen <= self._hi)).any(axis=0)])
        # Each variable takes whole numbers in turn; then keys, at random and all alike.
        turns = np.arange(most // 4)
        first = np.maximum(np.ceil(self._lo), np.rint(self._origin) - len(turns) // 2)
        spans = np.clip(np.floor(self._hi) - first + 1, 1, len(turns))
        blocks = [first + (turns + self._rng.integers(most, size=(n, 1))) % spans]
        if len(seen):
            blocks.append(self._rng.choice(seen, (n, len(turns))))
            blocks.append(np.tile(seen[: len(turns)], (n, 1)))
        tuples = [row for row in rows if len(row) == n > 1][: len(turns)]
        blocks.append(np.reshape(np.array(tuples, dtype=float), (-1, n)).T)
        points = np.concatenate(blocks, axis=1)
        inside = (self._lo <= points) & (points <= self._hi)
        return self._admitted(np.where(inside, points, self.whole(points.shape[1])))

    def around(self, point: Floats, count: int, distance: float, integers: bool = False) -> Floats:
        """Pairs on opposite sides; integers stay unless asked. A point on a bound moves inward."""
        size = np.minimum(self._hi - self._lo, np.abs(point[:, None]) + 1)
        size = size * (integers | ~self.integer[:, None])
        steps = distance * size * self._rng.uniform(0.5, 1, (len(point), count))
        steps *= self._rng.choice([-1, 1], steps.shape)
        steps = np.concatenate((steps, -steps), axis=1)
        moved = point[:, None] + steps
        outside = (moved < self._lo) | (moved > self._hi)
        return np.clip(np.where(outside, point[:, None] - steps, moved), self._lo, self._hi)

    def beyond_domains(self, graph: Graph, roots: list[int], rounds: int) -> Floats:
        """Points at which a divisor, or an argument of sqrt or the like, is least, by random search."""
        nodes = [graph.nodes[number] for number in graph.reachable(roots)]
        edges = [
            (op, argument)
            for op, args, k in nodes
            if op in _MARGINS and not (op == "powi" and k >= 0)
            if (argument := args[op == "div"]) not in graph.rationals
        ]
        edges = edges[:: math.ceil(len(edges) / _MOST_DOMAINS) or 1]
        n, count = len(self.integer), len(edges)
        if not (n and count):
            return np.empty((n, 0))
        tape, (lo, hi) = Tape(graph, [arg for _, arg in edges]), self._whole_window()
        best, radius = self.interior(count), np.ones(count)
        trials = self.interior(count * _TRIALS).reshape(n, count, _TRIALS)
        for _ in range(rounds):
            trials[:, :, 0] = best
            values = evaluate_points(tape, trials.reshape(n, -1)).reshape(count, count, _TRIALS)
            margins = np.array([_MARGINS[op](values[k, k]) for k, (op, _) in enumerate(edges)])
            chosen = np.fmin(margins, np.inf).argmin(axis=1)
            best = trials[:, np.arange(count), chosen]
            radius *= np.where(chosen, 0.7, 0.3)
            steps = self._rng.uniform(-1, 1, trials.shape) * radius[:, None] * (hi - lo)[:, :, None]
            trials = self._admitted((best[:, :, None] + steps).reshape(n, -1)).reshape(trials.shape)
        # Only a round number is likely to be exactly a pole.
        return self._admitted(np.hstack((best, np.rint(best), np.round(best, 2))))


def _is_coordinate(key: Any) -> bool:
    size: Any = abs(key) if isinstance(key, Real) else math.inf
    return bool(size < _LARGEST)
