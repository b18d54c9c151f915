"""What a search has proved, as a result and as a certificate."""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from mpmath.libmp import mpf_neg

from certopt.certificate.writer import Proof
from certopt.engines.base import middle, thin
from certopt.postsolve.minimizer_boxes import Minimizer
from certopt.postsolve.minimizers.listing import list_minimizers
from certopt.postsolve.postsolve import Best, Postsolve
from certopt.postsolve.record import describe_postsolve
from certopt.primal.evidence import Evidence
from certopt.reference.digits import exact_end, nearest_double
from certopt.reference.ends import Interval, from_doubles, to_doubles
from certopt.runtime.errors import CertoptError
from certopt.solving.diagnosis import Diagnosis
from certopt.solving.messages import assumption_note, ending, equality_note
from certopt.solving.preparation import Search
from certopt.solving.result import Result, Stats
from certopt.solving.settings import Settings
from certopt.tree.solver import Obstacle

_UNEXPLAINED = ("precision_limit", "time_limit")


class Conclusion:
    """Confirms the witness on mpmath, in the user's own model. A `postsolve` may then add to it."""

    def __init__(self, search: Search, settings: Settings) -> None:
        self._search, self._settings = search, settings
        self._x, witness = search.point(), search.solver.witness
        self.evidence: Evidence | None = None
        if self._x is not None and witness is not None:
            self.evidence = witness.evidence or search.prover.confirm(self._x, witness.upper)
        self.least = least = search.solver.lower
        self._most = most = math.inf if self.evidence is None else self.evidence.upper
        if least > most and (assumed := settings.strategy.assumed) is not None:
            raise CertoptError(f"lipschitz={assumed:g} is too small: a point lies below its bound")
        if least > most:
            raise AssertionError(f"certopt is at fault: it proved {least} and found {most}")
        self.is_open = not self._is_closed(*search.oriented(least, most))
        self.postsolve: Postsolve | None = None

    def _is_closed(self, lower: float | Fraction, upper: float | Fraction) -> bool:
        if not (-math.inf < lower < math.inf and -math.inf < upper < math.inf):
            return False
        allowed = max(self._settings.atol, self._settings.rtol * abs(Fraction(upper)))
        return Fraction(upper) - Fraction(lower) <= allowed

    def result(self, status: str, stats: Stats) -> Result:
        """`status` applies if the gap is not closed."""
        model, postsolve, evidence = self._search.model, self.postsolve, self.evidence
        enclosure = from_doubles(self.least, self._most)
        best = None if evidence is None else (evidence.sides, evidence.value)
        if postsolve is not None:
            enclosure, best = postsolve.improved(enclosure, best)
        enclosure = self._signed(enclosure)
        if self.least == math.inf:
            status = "infeasible"
        elif self._is_closed(*map(exact_end, enclosure)):
            status = "certified" if self._settings.strategy.assumed is None else "assumed"
        names = [variable.name for variable in model.variables]
        minimizers: list[Minimizer] = []
        note = ""
        if postsolve is not None and postsolve.listing:
            minimizers, note = list_minimizers(postsolve.covers, postsolve.is_covered)
        lower, upper = to_doubles(enclosure)
        return Result(
            status=status,
            message=self._message(status, names) + note,
            sense=model.sense,
            lower=lower,
            upper=upper,
            names=names,
            stats=stats,
            minimizers=minimizers,
            _enclosure=enclosure,
            **self._witness_fields(best),
        )

    def _signed(self, value: Interval) -> Interval:
        return (
            value if self._search.model.sense == "min" else (mpf_neg(value[1]), mpf_neg(value[0]))
        )

    def _message(self, status: str, names: list[str]) -> str:
        obstacle, x, proved = self._search.solver.obstacle, self._x, self.evidence is not None
        if obstacle is None and x is not None:
            obstacle = Obstacle(
                "rounding" if proved else "feasibility", list(range(len(x))), thin(x)
            )
        if obstacle is not None and obstacle.kind == "singular" and status in _UNEXPLAINED:
            message = self._diagnosed(obstacle, names)
            if status != "precision_limit":
                message = f"{ending(status, obstacle, names)}; so far {message}"
        else:
            message = ending(status, obstacle, names)
        if any(condition.equality for condition in self._search.model.conditions):
            message += equality_note(self._settings.eq_tol, status, obstacle, proved)
        assumed = self._settings.strategy.assumed
        return message if assumed is None else message + assumption_note(assumed)

    def _diagnosed(self, obstacle: Obstacle, names: list[str]) -> str:
        search, solver, has_bound = self._search, self._search.solver, self.least > -1e300
        substituted = {i: f"constraint_{j + 1}" for i, j in search.form.substitutions.items()}
        names = [substituted.get(i, name) for i, name in enumerate(names)]
        with np.errstate(all="ignore"):
            diagnosis = Diagnosis(search.run.engine, search.task, names, obstacle)
            sign = 1 if search.model.sense == "min" else -1
            evidence = not has_bound and diagnosis.unboundedness(
                solver.witness, solver.variables, sign
            )
            return evidence or diagnosis.cause_and_remedy(has_bound)

    def _witness_fields(self, best: Best | None) -> dict[str, Any]:
        if best is None:
            return {"x": None, "x_box": None, "fun": None, "_x_enclosure": None}
        sides, value = best
        box = np.reshape([to_doubles(side) for side in sides], (-1, 2))
        fun = float(middle(np.array(to_doubles(self._signed(value)))))
        # The doubles nearest the point, but within the bounds where `box` has such doubles.
        x = np.clip(np.clip(list(map(nearest_double, sides)), *self._search.prover.inner), *box.T)
        return {"x": x, "x_box": box, "fun": fun, "_x_enclosure": sides}

    def proof(self, precision: int) -> Proof:
        search, postsolve = self._search, self.postsolve
        cover, cover_words = (
            describe_postsolve(postsolve) if postsolve and postsolve.adds_claims else (None, [])
        )
        lower, upper = search.oriented(self.least, self._most)
        return Proof(
            model=search.model,
            eq_tol=self._settings.eq_tol,
            lower=lower,
            upper=upper,
            witness=None if self.evidence is None else self.evidence.description,
            rewritten=search.form,
            box=search.task.outer,
            precision=precision,
            lemmas=search.solver.lemmas(),
            restatement=search.solver.restatement,
            cover=cover,
            cover_words=cover_words,
            cover_version=max(c.version for c in postsolve.covers) if postsolve and cover else 1,
        )
