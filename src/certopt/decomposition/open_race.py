"""The first search beside its second tries, which start only if it is slow or stuck."""

import math
from dataclasses import dataclass, replace

from certopt.certificate.lemmas import Restatement
from certopt.decomposition.race import Rivals
from certopt.decomposition.second_tries import SecondTries, SecondTry
from certopt.engines.base import Floats
from certopt.primal.gap import Tolerance
from certopt.primal.incumbent import Witness
from certopt.runtime import tuning
from certopt.tree.search import TreeSearch
from certopt.tree.solver import Obstacle, Solver


@dataclass
class _Rival:
    attempt: SecondTry
    # Its work so far, in units of the first search's; and its bound and work when it last gained.
    charged: float
    gained: tuple[float, float] = (-math.inf, 0.0)

    def lags(self) -> bool:
        """Whether it leaves room for another. A reduced task, which has scales too, gets a head start."""
        if (reduction := self.attempt.restatement.reduction) is None:
            return True
        return self.attempt.solver.work > tuning.HEAD_STARTS[reduction.task.needs_sign]

    @property
    def is_stalled(self) -> bool:
        return self.attempt.solver.work > self.gained[1] + tuning.RIVAL_PATIENCE


class OpenRace(Rivals):
    def __init__(self, first: Solver, plain: TreeSearch, tries: SecondTries, resumes: bool) -> None:
        """If it `resumes` second tries from a checkpoint, they start at once."""
        self.tolerance, self.node, self.variables = first.tolerance, first.node, first.variables
        self._first, self._plain, self._tries = first, plain, tries
        self._runners, self._rivals = [first], list[_Rival]()
        self._next_review = tuning.WORK_BEFORE_RIVALS
        # Whether every search had ended, and no other was worth starting.
        self._is_over = False
        if resumes:
            self._enter(tries.resumed())

    @property
    def _leading(self) -> SecondTry | None:
        return next((r.attempt for r in self._rivals if r.attempt.solver is self._leader), None)

    @property
    def restatement(self) -> Restatement:
        return self._leading.restatement if self._leading else Restatement()

    @property
    def needs_scales(self) -> bool:
        reduction = self.restatement.reduction
        # Scales cannot tell one period from the next.
        is_periodic = reduction and any(step.record["kind"] == "period" for step in reduction.steps)
        return self._leading is not None and not is_periodic and self._tries.has_singularities

    @property
    def dimension(self) -> int:
        return self._leader.dimension

    @property
    def structure(self) -> str:
        if self._leading is None:
            return self._first.structure
        return f"{self._leader.structure}, {self._leading.summary}"

    @property
    def witness(self) -> Witness | None:
        return self._first.witness

    @property
    def obstacle(self) -> Obstacle | None:
        """The first search's may be one that a second try has got past."""
        first = self._first
        attempts = [r.attempt for r in self._rivals if r.attempt.restatement.reduction is None]
        best = max(reversed(attempts), key=lambda attempt: attempt.solver.lower, default=None)
        if best is None or best.solver.lower < first.lower or self._is_short_of_memory:
            return first.obstacle
        if (
            best.solver.obstacle is None
            and (box := self._tries.singular_box(best.plain)) is not None
        ):
            return Obstacle("singular", self.variables, box)
        return best.solver.obstacle or first.obstacle

    @property
    def _is_short_of_memory(self) -> bool:
        return self._first.obstacle is not None and self._first.obstacle.kind == "memory"

    @property
    def _strict(self) -> Tolerance:
        """Cancellation or overflow at the best point need not hold a second try back."""
        return replace(self.tolerance, noisiest=tuning.NOISIEST_RIVAL)

    @property
    def target(self) -> float:
        return self._strict.target(self.upper, self.witness.noise if self.witness else 0.0)

    @property
    def _waiting(self) -> list[_Rival]:
        """Once the first search has given up, so does any rival that has stalled.

        None is of use once the values have fallen to the end of the doubles.
        """
        if self.upper < -1e300:
            return []
        rivals = (rival for rival in self._rivals if not rival.attempt.solver.finished)
        return [rival for rival in rivals if not (rival.is_stalled and self._first.finished)]

    @property
    def exhausted(self) -> bool:
        return self._first.finished and (self._is_over or self._is_short_of_memory)

    def offer(self, points: Floats) -> None:
        self._first.offer(points)

    def _enter(self, attempts: list[SecondTry]) -> None:
        self._rivals += (_Rival(attempt, self._first.work) for attempt in attempts)
        self._runners += (attempt.solver for attempt in attempts)

    def step(self) -> None:
        first = self._first
        first.tolerance = self.tolerance
        has_ended = first.finished and not self._waiting
        if has_ended or self.work > self._next_review:
            self._next_review = max(self._next_review, tuning.SWARMS_SPACING * self.work)
            self._enter(due := self._tries.due(all(map(_Rival.lags, self._waiting))))
            self._is_over = has_ended and not due
        rival = min(self._waiting, key=lambda rival: rival.charged, default=None)
        if rival is not None and (first.finished or rival.charged <= first.work):
            self._step_rival(rival)
        elif not first.finished:
            first.step()

    def _step_rival(self, rival: _Rival) -> None:
        attempt, first, strict = rival.attempt, self._first, self._strict
        solver, is_reduced = attempt.solver, attempt.restatement.reduction is not None
        # Its best point may lose a little on the way back.
        solver.tolerance = replace(
            strict, absolute=strict.absolute / 2, relative=strict.relative / 2
        )
        if not is_reduced and first.witness and first.upper < solver.upper:
            attempt.plain.adopt(first.witness)
            solver.offer(first.witness.point[:, None])
        work, upper = solver.work, solver.upper
        solver.step()
        if solver.witness and solver.upper < min(upper, first.upper):
            if is_reduced:
                self._plain.insist(attempt.restored(solver.witness)[self.variables])
            else:
                self._plain.adopt(solver.witness)
        lower, (before, _) = solver.lower, rival.gained
        if lower > before and not lower - before < tuning.RIVAL_GAIN * (self.upper - before):
            rival.gained = lower, solver.work
        ahead, level, behind = tuning.RIVAL_SHARES
        share = ahead if lower > first.lower or first.obstacle else level
        share = behind if rival.is_stalled or lower < first.lower else share
        rival.charged += (solver.work - work) / share
