"""When and where a problem's Python functions are compared with their records."""

import warnings
from collections.abc import Sequence

import numpy as np

from certopt.engines.base import Floats, Mask
from certopt.engines.points import evaluate_points
from certopt.engines.tape import Tape
from certopt.errors import CertoptError
from certopt.model.flat import Model
from certopt.model.flatten import Flattener
from certopt.model.rounded_bounds import rounded_bounds
from certopt.reference.arithmetic import Arithmetic
from certopt.reference.ends import from_doubles
from certopt.states import CONTINUOUS
from certopt.tracing.comparer import Anomaly, Comparer, refusal, warn
from certopt.tracing.hazards import Hazard, watching
from certopt.tracing.observation import Observation, Observer
from certopt.tracing.recording import Recording
from certopt.tracing.sampling import Sampler

# Points of each kind: interior, corners, whole. A large record gets the second counts.
_POINTS, _FEWER_POINTS, _LARGE = (12, 6, 10), (4, 3, 3), 50_000
# Operations to spend on further points, and their number: usually, and after a hazard.
_EXTRA_WORK, _HARDER_WORK = 50_000, 3_000_000
_MOST_EXTRA, _MOST_HARDER, _FEWEST_HARDER = 64, 4096, 32
_SEARCH_ROUNDS = 24
# Beside the witness, a constraint that says only True or False shows whether its edge is there.
_NEIGHBOURS, _NEIGHBOURHOOD = 3, 1e-4
_MOST_ANOMALIES = 32


class Audit:
    """Raises `CertoptError` where a function and its record disagree, and warns where they may."""

    def __init__(
        self,
        model: Model,
        recordings: Sequence[Recording],
        flattener: Flattener,
        has_objective: bool,
        traced: Sequence[int],
    ) -> None:
        """The objective's recording comes first. `traced` lists the conditions that functions gave."""
        self._model, self._n, self._traced = model, len(model.variables), set(traced)
        self._comparer = comparer = Comparer(recordings, flattener)
        self._objective = comparer.observers[0] if has_objective else None
        self._counts = _POINTS if len(comparer.judge.tape) <= _LARGE else _FEWER_POINTS
        sampler = self._sampler(model)
        with np.errstate(all="ignore"):
            self._first_points = points = sampler.interior(self._counts[0])
            self._first = seen = comparer.observed(points)
            comparer.calibrate(points, seen)
            self._doubts = self._unsettled_hazards(points[:, :1])
            self._anomalies = comparer.require_agreement(sampler, points, seen)
            self._anomalies += self._compare_widely(sampler)
        for observer, hazard in self._doubts:
            outcome = (
                "It agrees with the recorded formula where tried; the result is about that formula"
            )
            warn(observer, f"{hazard.value}. {outcome}", hazard)

    def confirm(self, model: Model, x: Floats | None, least: float, is_fresh: bool) -> None:
        """At the witness, and against `least`, the proved bound on what is minimised.

        The model may have been given other bounds since. Unless the problem `is_fresh`, its
        functions may rightly have changed too.
        """
        sampler, anomalies = self._sampler(model), list(self._anomalies)
        with np.errstate(all="ignore"):
            try:
                if model.graph is not self._model.graph:
                    anomalies = self._compare_at(sampler, sampler.interior(self._counts[0]))
                    anomalies += self._compare_widely(sampler)
                if x is not None:
                    near = sampler.around(x[: self._n], _NEIGHBOURS, _NEIGHBOURHOOD)
                    anomalies[:0] = self._compare_at(sampler, np.column_stack((x[: self._n], near)))
                self._require_unbeaten(model, anomalies[:_MOST_ANOMALIES], x, least)
            except CertoptError:
                if is_fresh or not self._has_changed():
                    raise
                warnings.warn(
                    "a function no longer computes what it did when the Problem was made; "
                    "the result is about the formula that was recorded then",
                    stacklevel=1,
                )

    def _sampler(self, model: Model) -> Sampler:
        integer = np.array([v.integer for v in model.variables[: self._n]], dtype=bool)
        return Sampler(rounded_bounds(model)[1][:, : self._n], integer)

    def _unsettled_hazards(self, point: Floats) -> list[tuple[Observer, Hazard]]:
        """Those that may show at a few points only. A lost class shows at nearly all, or is harmless."""
        found: list[tuple[Observer, Hazard]] = []
        for observer in self._comparer.observers:
            watch = observer.watch
            if watch.errors:
                with watching() as on_floats:
                    observer.observe(point, Observation.blank(observer.rows.stop, 1), gauging=False)
                for place in [p for p in watch.errors if p not in on_floats.errors][:1]:
                    watch.places[Hazard.CAUGHT] = place
                watch.errors.clear()
            if Hazard.NAN in watch.places and self._is_defined_everywhere(observer):
                del watch.places[Hazard.NAN]
            found += [(observer, hazard) for hazard in watch.places if hazard != Hazard.CLASS]
        return found

    def _is_defined_everywhere(self, observer: Observer) -> bool:
        judge, a = self._comparer.judge, Arithmetic(53)
        sides = rounded_bounds(self._model)[0].T.tolist()
        order = judge.graph.reachable(judge.roots[observer.rows])
        a.evaluate(judge.graph.nodes, order, [from_doubles(*sorted(side)) for side in sides], {})
        return a.state <= CONTINUOUS

    def _compare_widely(self, sampler: Sampler) -> list[Anomaly]:
        comparer, (_, corners, whole), harder = self._comparer, self._counts, bool(self._doubts)
        judge = comparer.judge
        size = len(judge.tape) + self._n + 10 * len(comparer.observers) + 1
        affordable = (_HARDER_WORK if harder else _EXTRA_WORK) // size
        most = max(1, min(_MOST_EXTRA, affordable))
        blocks = []
        if harder:
            most = max(_FEWEST_HARDER, min(_MOST_HARDER, affordable))
            keys = [key for observer in comparer.observers for key in observer.watch.keys]
            blocks += [sampler.at_keys(keys, most), sampler.interior(most // 4)]
        if rounds := min(_SEARCH_ROUNDS, affordable):
            blocks.append(sampler.beyond_domains(judge.graph, judge.roots, rounds))
        blocks += [sampler.lattice(most), sampler.corners(corners), sampler.whole(whole)]
        return self._compare_at(sampler, np.hstack(blocks[::-1]))

    def _compare_at(self, sampler: Sampler, points: Floats) -> list[Anomaly]:
        if not points.size:
            return []
        distinct = {point.tobytes(): point for point in points.T}
        points = np.column_stack(list(distinct.values()))
        return self._comparer.require_agreement(sampler, points, self._comparer.observed(points))

    def _require_unbeaten(
        self, model: Model, anomalies: list[Anomaly], x: Floats | None, least: float
    ) -> None:
        """Tries each anomaly, and the witness with each of an anomaly's coordinates in turn."""
        if not anomalies or len(model.variables) > self._n:
            return
        trials, turns = list(anomalies), np.eye(min(self._n, _MOST_ANOMALIES), self._n, dtype=bool)
        if x is not None:
            trials += [
                (np.where(turn, at, x), observer) for at, observer in anomalies for turn in turns
            ]
        points = np.column_stack([point for point, _ in trials])
        seen = self._comparer.observed(points)
        differs = self._comparer.findings(points, seen)[0].any(axis=0)
        stated = evaluate_points(Tape(model.graph, model.roots), points)
        value = seen.values[0] if self._objective in self._comparer.observers else stated[0]
        signed = value if model.sense == "min" else -value
        beats = np.isfinite(value) & (signed + 1e-9 * (1 + np.abs(value)) < least)
        for column in np.flatnonzero(differs & beats & self._feasible(model, points, seen, stated)):
            reason = (
                f"floats give the objective {value[column].item()!r}, which beats the bound on the "
                "recorded formula, as that is undefined or differs there"
            )
            raise refusal(trials[column][1], points[:, column], reason)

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

    def _has_changed(self) -> bool:
        """Since the problem was stated, as when data that a function reads have been replaced."""
        then, now = self._first, self._comparer.observed(self._first_points)
        return not (
            np.array_equal(now.values, then.values, equal_nan=True)
            and np.array_equal(now.holds, then.holds)
        )
