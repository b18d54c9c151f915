"""Deciding, once a bound is proved, whether the few points at which a function differs matter."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np

from certopt.engines.base import Floats, Mask
from certopt.engines.points import evaluate_points
from certopt.engines.tape import Tape
from certopt.frontend.tracing.comparer import Anomaly, Comparer, point_text, refusal, warn
from certopt.frontend.tracing.observation import Observation
from certopt.frontend.tracing.sampling import Sampler
from certopt.model.flat import Model
from certopt.model.rounded_bounds import rounded_bounds

# Anomalies to follow up, and random points on the slices of each.
_MOST_ANOMALIES, _POINTS_ON_SLICES = 32, 16
# Allows for the root of a rounding error, at the edge of a domain.
_BEATEN_BY = 1e-7
_NEIGHBOURS, _NEIGHBOURHOOD = 3, 1e-4


class AnomalyTest:
    def __init__(self, comparer: Comparer, has_objective: bool, traced: Sequence[int]) -> None:
        """The objective's observer comes first. `traced` lists the conditions that functions gave."""
        self._comparer, self._traced = comparer, set(traced)
        self._objective = comparer.observers[0] if has_objective else None

    def require_unbeaten(
        self,
        model: Model,
        sampler: Sampler,
        anomalies: list[Anomaly],
        x: Floats | None,
        least: float,
    ) -> None:
        """An anomaly may lie on a slice, so its coordinates also go into the witness and random points."""
        n = len(model.variables)
        if not anomalies or n > len(sampler.integer):
            return
        anomalies = anomalies[:_MOST_ANOMALIES]
        trials, turns = list(anomalies), np.eye(min(n, _MOST_ANOMALIES), n, dtype=bool)
        for at, observer in anomalies:
            trials += [(np.where(turn, at, x), observer) for turn in turns if x is not None]
            others = zip(cycle([*turns, sampler.integer]), sampler.interior(_POINTS_ON_SLICES).T)
            trials += [(np.where(kept, at, other), observer) for kept, other in others]
        points = np.column_stack([point for point, _ in trials])
        seen = self._comparer.observed(points, gauging=False)
        tape = Tape(model.graph, model.roots)
        stated = evaluate_points(tape, points)
        value = self._value(seen, stated)
        differs = self._comparer.findings(points, seen)[0].any(axis=0) & np.isfinite(value)
        differs &= self._feasible(model, points, seen, stated)
        for column in np.flatnonzero(differs & _beats(model, value, least)):
            reason = (
                f"floats give the objective {value[column].item()!r}, which beats the bound on the "
                "recorded formula, as that is undefined or differs there"
            )
            raise refusal(trials[column][1], points[:, column], reason)
        # Beside a real variable's pole lie points that the proof covers. Beside an integer's lie none.
        for column in np.flatnonzero(differs & np.isnan(stated).any(axis=0))[:_MOST_ANOMALIES]:
            near = sampler.around(points[:, column], _NEIGHBOURS, _NEIGHBOURHOOD)
            if np.isnan(evaluate_points(tape, near)).any(axis=0).all():
                warn(
                    trials[column][1],
                    f"gives a number at {point_text(points[:, column])}, where its formula is "
                    "undefined; the result leaves such points out",
                )
                break

    def warn_of_real_powers(self, model: Model, points: Floats, least: float) -> None:
        """Floats take (-2.0)**3.0, though a power with a real variable in its exponent does not."""
        graph = model.graph
        varying = any(op == "pow" and args[1] not in graph.rationals for op, args, _ in graph.nodes)
        if not (varying and self._comparer.observers and len(points) == len(model.variables)):
            return
        seen = self._comparer.observed(points, gauging=False)
        stated = evaluate_points(Tape(graph, model.roots), points)
        dropped = np.isnan(stated).any(axis=0) & self._feasible(model, points, seen, stated)
        for column in np.flatnonzero(dropped & _beats(model, self._value(seen, stated), least))[:1]:
            warn(
                self._comparer.observers[0],
                f"beats the bound on floats at {point_text(points[:, column])}, where the formula is "
                "undefined: x**y needs x > 0 unless y is built from integer variables",
            )

    def _value(self, seen: Observation, stated: Floats) -> Floats:
        return seen.values[0] if self._objective in self._comparer.observers else stated[0]

    def _feasible(self, model: Model, points: Floats, seen: Observation, stated: Floats) -> Mask:
        """With each function as floats have it."""
        lo, hi = rounded_bounds(model)[1][:, :, None]
        tests = list((lo <= points) & (points <= hi))
        for j, (condition, value) in enumerate(zip(model.conditions, stated[1:], strict=True)):
            if j not in self._traced:
                tests.append(value == 0 if condition.equality else value <= 0)
        for observer in self._comparer.observers:
            pairs = zip(seen.values[observer.rows], observer.limits, strict=False)
            tests += [(least <= value) & (value <= most) for value, (least, most) in pairs]
            if not observer.limits and observer is not self._objective:
                tests += list(seen.holds[observer.rows])
        return np.all(tests, axis=0)


def _beats(model: Model, value: Floats, least: float) -> Mask:
    signed = value if model.sense == "min" else -value
    return np.isfinite(value) & (signed + _BEATEN_BY * (1 + np.abs(value)) < least)
