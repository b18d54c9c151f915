"""When and where a problem's Python functions are compared with their records."""

import warnings
from collections.abc import Container, Sequence

import numpy as np

from certopt.engines.base import Floats
from certopt.frontend.expressions.flatten import Flattener
from certopt.frontend.places import place_of
from certopt.frontend.tracing.anomalies import AnomalyTest
from certopt.frontend.tracing.comparer import Anomaly, Comparer, warn
from certopt.frontend.tracing.hazards import Hazard, watching
from certopt.frontend.tracing.observation import Observation, Observer
from certopt.frontend.tracing.recording import Recording, untraceable
from certopt.frontend.tracing.sampling import Sampler
from certopt.model.flat import Model
from certopt.model.rounded_bounds import rounded_bounds
from certopt.reference.arithmetic import Arithmetic
from certopt.reference.decorations import DEFINED
from certopt.reference.ends import from_doubles
from certopt.runtime.errors import CertoptError

# Points of each kind: interior, corners, whole. A large record gets the second counts.
_POINTS, _FEWER_POINTS, _LARGE = (12, 6, 10), (4, 3, 3), 50_000
# Operations to spend on further points, and their number: usually, and after a hazard.
_EXTRA_WORK, _HARDER_WORK = 50_000, 3_000_000
_MOST_EXTRA, _MOST_HARDER, _FEWEST_HARDER = 256, 4096, 32
_SEARCH_ROUNDS = 24
# Beside the witness, a constraint that says only True or False shows whether its edge is there.
_NEIGHBOURS, _NEIGHBOURHOOD = 3, 1e-4
_INSET = 1e-12


class Audit:
    """Raises `CertoptError` where a function and its record disagree, and warns where they may."""

    def __init__(
        self,
        model: Model,
        recordings: Sequence[Recording],
        flattener: Flattener,
        has_objective: bool,
        traced: Sequence[int],
        only_at: Floats | None = None,
    ) -> None:
        """The objective's recording comes first. `traced` lists the conditions that functions gave.

        `only_at` holds the points of interest, where the model's bounds mean nothing.
        """
        self._model, self._n = model, len(model.variables)
        self._bounded_loop = next((r.function for r in recordings if r.needs_bounds), None)
        self._comparer = comparer = Comparer(recordings, flattener)
        self._anomaly_test = AnomalyTest(comparer, has_objective, traced)
        self._counts = _POINTS if len(comparer.judge.tape) <= _LARGE else _FEWER_POINTS
        self._outer, inner = rounded_bounds(model)
        sampler = self._sampler(model, inner)
        with np.errstate(all="ignore"):
            self._first_points = points = sampler.interior(self._counts[0])
            if only_at is not None:
                self._first_points = points = only_at[:, :: only_at.shape[1] // _MOST_EXTRA + 1]
            self._first = seen = comparer.observed(points)
            self._doubts: list[tuple[Observer, Hazard]] = []
            self._anomalies: list[Anomaly] = []
            if not points.size or _is_void(self._outer):
                return
            self._doubts = self._unsettled_hazards(points[:, :1])
            comparer.calibrate(points, seen)
            self._anomalies = comparer.require_agreement(sampler, points, seen)
            if only_at is None:
                self._anomalies += self._compare_widely(sampler)
        for observer, hazard in self._doubts:
            outcome = (
                "It agrees with the recorded formula where tried; the result is about that formula"
            )
            warn(observer, f"{hazard.value}. {outcome}", hazard)

    def require_within_bounds(self, model: Model) -> None:
        """For the model with other bounds, since those that it had may have limited a loop."""
        if self._bounded_loop is not None:
            (lo, hi), (least, most) = rounded_bounds(model)[0][:, : self._n], self._outer
            if ((lo < least) | (hi > most)).any():
                raise untraceable(
                    place_of(self._bounded_loop),
                    "it was traced for narrower bounds: pass the function itself again",
                )

    def confirm(self, model: Model, x: Floats | None, least: float, is_fresh: bool) -> None:
        """At the witness, and against `least`, the proved bound on what is minimised.

        The model may have been given other bounds since. Unless the problem `is_fresh`, its
        functions may rightly have changed too.
        """
        outer, inner = rounded_bounds(model)
        if _is_void(outer):
            return
        sampler, anomalies = self._sampler(model, inner), list(self._anomalies)
        with np.errstate(all="ignore"):
            try:
                if model.graph is not self._model.graph:
                    anomalies = self._compare_at(sampler, sampler.interior(self._counts[0]))
                    anomalies += self._compare_widely(sampler)
                if x is not None:
                    near = sampler.around(x[: self._n], _NEIGHBOURS, _NEIGHBOURHOOD)
                    anomalies[:0] = self._compare_at(sampler, np.column_stack((x[: self._n], near)))
                self._anomaly_test.require_unbeaten(model, sampler, anomalies, x, least)
                round_points = sampler.corners(self._counts[1]), sampler.whole(self._counts[2])
                self._anomaly_test.warn_of_real_powers(model, np.hstack(round_points), least)
            except CertoptError:
                if is_fresh or not self._has_changed():
                    raise
                warnings.warn(
                    "a function no longer computes what it did when the Problem was made; "
                    "the result is about the formula that was recorded then",
                    stacklevel=1,
                )

    def _sampler(self, model: Model, inner: Floats) -> Sampler:
        integer = np.array([v.integer for v in model.variables[: self._n]], dtype=bool)
        return Sampler(inner[:, : self._n], integer)

    def _unsettled_hazards(self, point: Floats) -> list[tuple[Observer, Hazard]]:
        """Those that are not plainly harmless."""
        found: list[tuple[Observer, Hazard]] = []
        for observer in self._comparer.observers:
            watch = observer.watch
            if watch.errors:
                with watching() as on_floats:
                    observer.observe(point, Observation.blank(observer.rows.stop, 1), gauging=False)
                for place in watch.errors_unlike(on_floats)[:1]:
                    watch.places[Hazard.CAUGHT] = place
                watch.errors.clear()
            if Hazard.NAN in watch.places and self._is_defined_inside(observer):
                del watch.places[Hazard.NAN]
            found += [(observer, hazard) for hazard in watch.places]
        return found

    def _is_defined_inside(self, observer: Observer) -> bool:
        """A pole on a face of the box shows at the corners, which are tried anyway."""
        judge, a, box = self._comparer.judge, Arithmetic(53), self._outer
        real = [not variable.integer for variable in self._model.variables]
        inset = np.minimum(box[1] - box[0], 1.0) * _INSET * real
        sides = (box + np.stack((inset, -inset))).T.tolist()
        order = judge.graph.reachable(roots := judge.roots[observer.rows])
        a.evaluate(judge.graph.nodes, order, [from_doubles(*side) for side in sides], {}, roots)
        return a.decoration <= DEFINED

    def _compare_widely(self, sampler: Sampler) -> list[Anomaly]:
        judge, (_, corners, whole) = self._comparer.judge, self._counts
        size = len(judge.tape) + self._n + 10 * len(self._comparer.observers) + 1
        blocks = [sampler.corners(corners), sampler.whole(whole)]
        blocks += self._further_points(sampler, _EXTRA_WORK // size, 1, _MOST_EXTRA)
        anomalies = self._compare_at(sampler, np.hstack(blocks), gauging=size <= _EXTRA_WORK // 64)
        if suspects := {observer for observer, _ in self._doubts}:
            affordable = _HARDER_WORK // size
            most = max(_FEWEST_HARDER, min(_MOST_HARDER, affordable))
            blocks = self._further_points(sampler, affordable, _FEWEST_HARDER, _MOST_HARDER)
            keys = [key for observer, _ in self._doubts for key in observer.watch.keys]
            blocks += [sampler.at_keys(keys, most), sampler.interior(most // 4)]
            anomalies += self._compare_at(sampler, np.hstack(blocks), only=suspects)
        return anomalies

    def _further_points(
        self, sampler: Sampler, affordable: int, fewest: int, most: int
    ) -> list[Floats]:
        judge, blocks = self._comparer.judge, [sampler.lattice(max(fewest, min(most, affordable)))]
        if rounds := min(_SEARCH_ROUNDS, affordable):
            blocks.append(sampler.beyond_domains(judge.graph, judge.roots, rounds))
        return blocks

    def _compare_at(
        self,
        sampler: Sampler,
        points: Floats,
        gauging: bool = True,
        only: Container[Observer] | None = None,
    ) -> list[Anomaly]:
        if not points.size:
            return []
        distinct = {point.tobytes(): point for point in points.T}
        points = np.column_stack(list(distinct.values()))
        seen = self._comparer.observed(points, gauging, only)
        return self._comparer.require_agreement(sampler, points, seen)

    def _has_changed(self) -> bool:
        """Since the problem was stated, as when data that a function reads have been replaced."""
        then, now = self._first, self._comparer.observed(self._first_points)
        return not (
            np.array_equal(now.values, then.values, equal_nan=True)
            and np.array_equal(now.holds, then.holds)
        )


def _is_void(box: Floats) -> bool:
    """Whether the bounds leave no point, as where they hold no whole number for an integer."""
    return bool((box[0] > box[1]).any())
