"""The first search beside its second tries, which start only if it is slow or stuck."""

import math
from dataclasses import dataclass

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

    @property
    def is_stalled(self) -> bool:
        return self.attempt.solver.work > self.gained[1] + tuning.RIVAL_PATIENCE


class OpenRace(Rivals):
    def __init__(self, first: Solver, plain: TreeSearch, tries: SecondTries, resumes: bool) -> None:
        """If it `resumes` second tries from a checkpoint, they start at once."""
        self.tolerance, self.node, self.variables = first.tolerance, first.node, first.variables
        self._first, self._plain, self._tries = first, plain, tries
        self._runners, self._rivals = [first], list[_Rival]()
        self._is_reduced = self._has_scales = self._is_reviewed_at_end = False
        self._next_review = tuning.WORK_BEFORE_RIVALS
        if resumes:
            self._review()

    @property
    def _leading(self) -> SecondTry | None:
        return next((r.attempt for r in self._rivals if r.attempt.solver is self._leader), None)

    @property
    def restatement(self) -> Restatement:
        return self._leading.restatement if self._leading else Restatement()

    @property
    def dimension(self) -> int:
        return self._leader.dimension

    @property
    def structure(self) -> str:
        if self._leading is None:
            return self._first.structure
        reduction = self.restatement.reduction
        how = f"reduced by {reduction.summary}" if reduction else "with scales"
        return f"{self._leader.structure}, {how}"

    @property
    def witness(self) -> Witness | None:
        return self._first.witness

    @property
    def obstacle(self) -> Obstacle | None:
        is_comparable = self.restatement.reduction is None
        return (is_comparable and self._leader.obstacle) or self._first.obstacle

    @property
    def _waiting(self) -> list[_Rival]:
        """Once the first search has given up, so does any rival that has stalled."""
        is_over = self._first.exhausted
        rivals = (rival for rival in self._rivals if not rival.attempt.solver.finished)
        return [rival for rival in rivals if not (is_over and rival.is_stalled)]

    @property
    def exhausted(self) -> bool:
        obstacle = self._first.obstacle
        is_hopeless = obstacle is None or obstacle.kind == "memory" or self.upper < -1e300
        return self._first.exhausted and (
            is_hopeless or (self._is_reviewed_at_end and not self._waiting)
        )

    def offer(self, points: Floats) -> None:
        self._first.offer(points)

    def _review(self) -> None:
        tries, plain, attempts = self._tries, self._plain, []
        self._next_review = max(self._next_review, tuning.SWARMS_SPACING * self._first.work)
        self._is_reviewed_at_end = self._first.exhausted
        if not self._is_reduced:
            self._is_reduced = True
            attempts.append(tries.reduced(plain))
        if not self._has_scales and tries.is_held_by_singular_boxes(plain):
            self._has_scales = True
            attempts.append(tries.with_scales(plain))
        for attempt in filter(None, attempts):
            self._rivals.append(_Rival(attempt, self._first.work))
            self._runners.append(attempt.solver)

    def step(self) -> None:
        first = self._first
        first.tolerance = self.tolerance
        if first.work > self._next_review or (first.exhausted and not self._is_reviewed_at_end):
            self._review()
        rival = min(self._waiting, key=lambda rival: rival.charged, default=None)
        if rival is not None and (first.exhausted or rival.charged <= first.work):
            self._step_rival(rival)
        elif not first.exhausted:
            first.step()

    def _step_rival(self, rival: _Rival) -> None:
        attempt, first, tolerance = rival.attempt, self._first, self.tolerance
        solver = attempt.solver
        # Its best point may lose a little on the way back.
        solver.tolerance = Tolerance(tolerance.absolute / 2, tolerance.relative / 2)
        if attempt.restatement.reduction is None and first.witness and first.upper < solver.upper:
            attempt.plain.adopt(first.witness)
            solver.offer(first.witness.point[:, None])
        work, upper = solver.work, solver.upper
        solver.step()
        if solver.upper < min(upper, first.upper) and (point := attempt.point()) is not None:
            self._plain.insist(point[self.variables])
        lower, (before, _) = solver.lower, rival.gained
        if lower > before and not lower - before < tuning.RIVAL_GAIN * (self.upper - before):
            rival.gained = lower, solver.work
        rank = 2 if rival.is_stalled or lower < first.lower else int(lower == first.lower)
        rival.charged += (solver.work - work) / tuning.RIVAL_SHARES[rank]
