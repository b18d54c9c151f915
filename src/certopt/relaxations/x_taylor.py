"""The X-Taylor relaxation of Araya, Trombettoni and Neveu: proofs/rules.md, "X-Taylor".

From each of two opposite corners of a box, interval slopes give a plane below each function and
one above. A simplex method proposes multipliers for them, which `safe_bounds.py` makes safe.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import partial

import numpy as np

from certopt.engines.base import Floats, Indices, Intervals, Mask
from certopt.engines.formula import Formula, stacked
from certopt.engines.system import System
from certopt.engines.tape import Tape
from certopt.relaxations.safe_bounds import Aggregation, SafeBounds, finite_ends
from certopt.relaxations.simplex import workspace
from certopt.relaxations.x_taylor_rows import propose
from certopt.runtime import tuning

_WATCH_SECONDS = 0.05


@dataclass(frozen=True)
class Relaxation:
    bound: Floats
    boxes: Intervals
    points: Floats
    # n × 2 × boxes
    corners: Floats
    # One line for each box, for its bound; then lines that tighten. A line is corner by corner.
    multipliers: Floats
    owners: Indices

    def parameters(self, lines: int) -> Floats:
        """Both corners, then (line + 1, place, multiplier) for each that is not 0; zeros pad the end."""
        line, place = self.multipliers[:lines].nonzero()
        order = self.owners[line].argsort(kind="stable")
        line, place = line[order], place[order]
        owner = self.owners[line]
        rank = np.arange(len(owner)) - np.searchsorted(owner, owner)
        listed = np.zeros((rank.max(initial=-1) + 1, 3, len(self.bound)))
        listed[rank, :, owner] = np.column_stack((line + 1, place, self.multipliers[line, place]))
        corners = self.corners.transpose(1, 0, 2).reshape(-1, len(self.bound))
        return np.concatenate((corners, listed.reshape(-1, len(self.bound))))


def _envelope_tape(system: System) -> Tape:
    """Σ μⱼ(gⱼ - limitⱼ) >= constant + Σ termᵢ(xᵢ). Outputs: constant, each term at both ends."""
    formula, n, functions = Formula(), system.n, len(system.roots)
    ends, limits = (formula.inputs(n), formula.inputs(n)), formula.inputs(functions)
    constant, terms = formula.zero, [[formula.zero] * n for _ in ends]
    for _ in range(2):
        values, slopes = formula.inputs(functions), formula.inputs(len(system.rows))
        corner, multipliers = formula.inputs(n), formula.inputs(functions)
        for mu, value, limit in zip(multipliers, values, limits, strict=True):
            constant += mu * (value - limit)
        combined = [formula.zero] * n
        for j, i, slope in zip(system.rows.tolist(), system.columns.tolist(), slopes, strict=True):
            combined[i] += multipliers[j] * slope
        for end, term in zip(ends, terms, strict=True):
            for i in range(n):
                term[i] += combined[i] * (end[i] - corner[i])
    return formula.tape([constant, *terms[0], *terms[1]])


class XTaylorRelaxation:
    def __init__(self, system: System, ranges: Floats, halted: Callable[[], bool]) -> None:
        self._system, self._halted = system, halted
        self._ranges = np.concatenate((np.zeros((2, 1)), ranges), axis=1).copy(order="C")
        self._first_entry = np.searchsorted(system.rows, np.arange(len(system.roots) + 1))
        self._envelope, self._safe = _envelope_tape(system), SafeBounds(system.engine, system.n)
        verifying = 2 * len(system.slope_tape) + len(self._envelope) + self._safe.size
        n, functions = system.n, len(system.roots)
        # Instructions for each box, where OBBT tightens about half of the variables.
        self.size = (1 + n // 2) * (verifying // 2 + 3 * functions * n)
        self.size += verifying + functions * n**2 // 2

    def __call__(
        self, boxes: Intervals, flipped: Mask, doubtful: Mask, cutoff: float, tighten: Mask
    ) -> Relaxation:
        """`flipped` picks the first corner; `doubtful` functions (not proved continuous) are left out."""
        system, (n, count) = self._system, flipped.shape
        finite, anchors = np.isfinite(boxes), finite_ends(boxes)
        corners = np.where(flipped[:, None], anchors[::-1].swapaxes(0, 1), anchors.swapaxes(0, 1))
        rows = stacked(np.concatenate((boxes, boxes), axis=2), corners.reshape(n, -1))
        found = system.engine.run(system.slope_tape, rows)[0].reshape(2, -1, 2, count)
        if doubtful.any():
            unknown = np.concatenate((doubtful, doubtful[system.rows]))[:, None]
            found = np.where(unknown, np.reshape([-np.inf, np.inf], (2, 1, 1, 1)), found)
        reach = np.clip(
            anchors
            + np.reshape([-tuning.FAR_END, tuning.FAR_END], (2, 1, 1)) * (1 + np.abs(anchors)),
            *boxes,
        )
        points, multipliers, owners = self._propose(
            found, np.where(finite, boxes, reach), corners, cutoff, tighten
        )

        # An infinite end is stood for by the whole half-line beyond the anchor.
        ends = np.concatenate(
            (np.stack((boxes[0], anchors[0])), np.stack((anchors[1], boxes[1]))), axis=1
        )
        limits = np.broadcast_to(self._ranges[:, :, None], (2, len(system.roots), len(owners)))
        blocks = [ends.take(owners, axis=2), limits]
        for k, part in enumerate(np.split(multipliers.T, 2)):
            blocks += [
                found[:, :, k].take(owners, axis=2),
                corners[:, k].take(owners, axis=1),
                part,
            ]
        envelope = system.engine.run(self._envelope, stacked(*blocks))[0][0]
        weights = multipliers[:, :: len(system.roots)].T
        bound, narrowed = self._safe(Aggregation(envelope, weights, owners), boxes, cutoff)
        return Relaxation(bound, narrowed, points, corners, multipliers, owners)

    def _propose(
        self, found: Floats, boxes: Intervals, corners: Floats, cutoff: float, tighten: Mask
    ) -> tuple[Floats, Floats, Indices]:
        system, (n, count) = self._system, boxes.shape[1:]
        functions = len(system.roots)
        lines = count * (1 + min(2 * int(tighten.sum()), tuning.TIGHTENINGS_PER_BOX))
        points, multipliers = np.empty((n, count)), np.empty((lines, 2 * functions))
        owners = np.empty(lines, dtype=np.int64)
        scratch = workspace(4 * functions, n + 1)
        structure = self._first_entry, system.columns, system.linear, self._ranges
        found, boxes, corners = map(np.ascontiguousarray, (found, boxes, corners))
        stop = np.zeros(1)
        given = found, *structure, boxes, corners, cutoff, tighten
        solve = partial(propose, *given, points, multipliers, owners, *scratch, stop)
        is_long = count * functions * n * (functions + n) > tuning.LARGEST_UNWATCHED_LP
        lines = _watched(solve, stop, self._halted) if is_long else solve()
        multipliers = np.nan_to_num(multipliers[:lines], nan=0.0, posinf=0.0, neginf=0.0)
        # Soundness needs the objective's multipliers to be at least 0.
        multipliers[:, ::functions] = np.maximum(multipliers[:, ::functions], 0.0)
        return points, multipliers, owners[:lines]


def _watched(solve: Callable[[], int], stop: Floats, halted: Callable[[], bool]) -> int:
    """Compiled code sees neither a limit nor Ctrl-C, so it runs in a thread while this one looks."""
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(solve)
        try:
            while not halted() and not wait([future], _WATCH_SECONDS).done:
                pass
        finally:
            stop[0] = 1.0
        return future.result()
