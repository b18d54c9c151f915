"""Comparing all the functions of a problem with their records, at given points."""

import warnings
from collections.abc import Container, Sequence
from itertools import accumulate, pairwise

import numpy as np

from certopt.engines.base import Floats
from certopt.engines.points import evaluate_points
from certopt.frontend.expressions.flatten import Flattener
from certopt.frontend.places import place_of
from certopt.frontend.tracing.agreement import DOUBLE_NOISE, SINGLE_NOISE, Finding, Judge
from certopt.frontend.tracing.hazards import Hazard
from certopt.frontend.tracing.observation import (
    Observation,
    Observer,
    is_equality,
    measure_of,
    python_tape,
)
from certopt.frontend.tracing.recording import Recording, untraceable
from certopt.frontend.tracing.sampling import Sampler
from certopt.runtime.errors import CertoptError

_NUDGE, _NUDGES = 1e-7, 3
_SHOWN_COORDINATES = 6
# Below exp of this, doubles lose digits, and then become 0.
_LEAST_LOGARITHM = -700
_ADVICE = "It must not be random, keep state, or test its argument's type"
_UNDEFINED_ADVICE = "Choose bounds that leave such points out"
# A point of no volume at which this function differs. It matters only if it beats a bound.
Anomaly = tuple[Floats, Observer]


class Comparer:
    def __init__(self, recordings: Sequence[Recording], flattener: Flattener) -> None:
        results = [result for recording in recordings for result in recording.results]
        roots = [flattener.node(measure_of(result)) for result in results]
        logarithms = [list(map(flattener.node, r.logarithms)) for r in recordings if r.results]
        self.equality = np.array(list(map(is_equality, results)), dtype=bool)
        self.judge = Judge(flattener, roots, self.equality)
        spans = pairwise([0, *accumulate(len(recording.results) for recording in recordings)])
        pairs = zip(recordings, spans, strict=True)
        # Those of the functions that floats can test.
        self.observers = [Observer(r, slice(*span)) for r, span in pairs if r.results]
        self._rows = {observer.rows.start: observer.rows for observer in self.observers}
        self._logarithms = [
            (observer.rows, python_tape(flattener, nodes))
            for observer, nodes in zip(self.observers, logarithms, strict=True)
            if nodes
        ]
        self._has_angle = any(node[0] == "atan2" for node in flattener.graph.nodes)
        self._noise = np.full(len(roots), DOUBLE_NOISE)

    def observed(
        self, points: Floats, gauging: bool = True, only: Container[Observer] | None = None
    ) -> Observation:
        seen = Observation.blank(len(self._noise), points.shape[1])
        for observer in self.observers:
            if only is None or observer in only:
                seen.asked[observer.rows] = True
                observer.observe(points, seen, gauging)
        return seen

    def findings(self, points: Floats, seen: Observation) -> tuple[np.ndarray, Floats]:
        """A finding for each row and point, and the record's values."""
        findings, recorded = self._in_doubles(points, seen)
        self.judge.excuse_overflow(findings, points, seen, recorded)
        return findings, recorded

    def _in_doubles(self, points: Floats, seen: Observation) -> tuple[np.ndarray, Floats]:
        ignored = ~seen.asked
        for (row, column), error in seen.errors.items():
            # Python's own floats raise where NumPy's overflow, which says nothing about the record.
            if isinstance(error, (ArithmeticError, Warning)):
                ignored[self._rows[row], column] = True
        for rows, tape in self._logarithms:
            ignored[rows] |= (evaluate_points(tape, points) < _LEAST_LOGARITHM).any(axis=0)
        findings, recorded = self.judge.findings(points, seen, self._noise, ignored)
        for row, column in seen.errors:
            # An error takes all of a function's results away, and one without a value is as good.
            if np.isnan(recorded[self._rows[row], column]).any():
                findings[self._rows[row], column] = Finding.AGREES
        return findings, recorded

    def calibrate(self, points: Floats, seen: Observation) -> None:
        """From ordinary points: which functions floats cannot test in full, and which work in singles."""
        for observer in list(self.observers):
            rows = observer.rows
            errors = [seen.errors.get((rows.start, k)) for k in range(points.shape[1])]
            if all(errors) and not any(isinstance(error, ArithmeticError) for error in errors):
                self.observers.remove(observer)
                seen.asked[rows] = False
                cause = f"{type(errors[0]).__name__}: {errors[0]}"
                warn(
                    observer, f"fails on floats ({cause}), so it cannot be compared with its record"
                )
            elif (seen.unmeasured[rows].all(axis=1) & self.equality[rows]).any():
                warn(
                    observer,
                    "returns an equality whose sides could not be compared with their record: "
                    'return the difference instead, in {"type": "eq", "fun": …}',
                )
        differs = (self._in_doubles(points, seen)[0] == Finding.DIFFERS).mean(axis=1) > 0.5
        if not (
            coarse := [o for o in self.observers if differs[o.rows].any() and not o.watch.places]
        ):
            return
        self._noise[:] = SINGLE_NOISE
        remaining = self._in_doubles(points, seen)[0]
        self._noise[:] = DOUBLE_NOISE
        for observer in coarse:
            if not remaining[observer.rows].any():
                self._noise[observer.rows] = SINGLE_NOISE
                warn(observer, "agrees with its record only to single precision")

    def require_agreement(
        self, sampler: Sampler, points: Floats, seen: Observation
    ) -> list[Anomaly]:
        findings, recorded = self.findings(points, seen)
        anomalies = []
        for column in np.flatnonzero(findings.any(axis=0)).tolist():
            point, row = points[:, column], int(findings[:, column].argmax())
            observer = next(o for o in self.observers if row < o.rows.stop)
            if self._is_anomaly(sampler, point, observer, row, Finding(findings[row, column])):
                anomalies.append((point, observer))
                continue
            if error := seen.errors.get((observer.rows.start, column)):
                gives = f"raises {type(error).__name__}"
            elif seen.unmeasured[row, column]:
                gives = f"returns {seen.holds[row, column]}"
            else:
                gives = f"gives {seen.values[row, column].item()!r}"
            value = recorded[row, column].item()
            formula = "is undefined" if np.isnan(value) else f"gives {value!r}"
            raise refusal(
                observer, point, f"it {gives}, where its recorded formula {formula}", error
            )
        return anomalies

    def _is_anomaly(
        self, sampler: Sampler, point: Floats, observer: Observer, row: int, finding: Finding
    ) -> bool:
        """Whether the difference is of a kind that right functions have, and ends right beside it.

        Floats pass through a pole (1/inf is 0), know the sign of 0, and merge equal keys.
        """
        if finding == Finding.AT_EDGE:
            return True
        sizes = np.abs(point)
        merges = Hazard.KEY in observer.watch.places and len(set(sizes)) < len(sizes)
        is_singular = finding == Finding.UNDEFINED or (self._has_angle and 0 in sizes)
        if not (is_singular or merges):
            return False
        near = sampler.around(point, _NUDGES, _NUDGE, integers=is_singular)
        findings = self.findings(near, self.observed(near, only=[observer]))[0]
        return bool((findings[row] <= Finding.AT_EDGE).all())


def point_text(point: Floats) -> str:
    shown = [*map(repr, point[:_SHOWN_COORDINATES].tolist())]
    return f"[{', '.join(shown + ['…'] * (len(point) > _SHOWN_COORDINATES))}]"


def warn(observer: Observer, text: str, hazard: Hazard | None = None) -> None:
    place = observer.watch.places[hazard] if hazard else place_of(observer.function)
    warnings.warn(f"the function{place} {text}", stacklevel=1)


def refusal(
    observer: Observer, point: Floats, reason: str, error: Exception | None = None
) -> CertoptError:
    """Names the line of a hazard, which is the likely cause, or else that of the error or the function."""
    place = place_of(observer.function, [error] if error else ())
    cause = _UNDEFINED_ADVICE if "undefined" in reason else _ADVICE
    if hazard := next((h for h in Hazard if h in observer.watch.places), None):
        place, cause = observer.watch.places[hazard], f"That line {hazard.value}"
    return untraceable(place, f"at {point_text(point)} {reason}. {cause}")
