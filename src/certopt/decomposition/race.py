"""The plain search beside a structured one. They share points, and the better bound counts."""

from collections.abc import Callable

from certopt.certificate.lemmas import Lemma
from certopt.engines.base import Floats
from certopt.primal.gap import Tolerance
from certopt.primal.incumbent import Witness
from certopt.runtime import tuning
from certopt.tree.solver import Obstacle, Solver


class Rivals(Solver):
    """Solvers of one problem. Their costs add up, and the best of their bounds counts."""

    _runners: list[Solver]

    @property
    def _leader(self) -> Solver:
        return max(self._runners, key=lambda runner: runner.lower)

    @property
    def work(self) -> float:
        return sum(runner.work for runner in self._runners)

    @property
    def lower(self) -> float:
        return self._leader.lower

    @property
    def nbytes(self) -> int:
        return sum(runner.nbytes for runner in self._runners)

    def lemmas(self) -> list[Lemma]:
        return self._leader.lemmas()


class Race(Rivals):
    """The plain search takes one step first, which often suffices. Only then is its rival built.

    After that the plain search gets `share` of the rival's work, so a wrong guess of which is
    faster costs a bounded factor.
    """

    def __init__(
        self, plain: Solver, find_rival: Callable[[], tuple[Solver, float] | None]
    ) -> None:
        self.tolerance: Tolerance = plain.tolerance
        self.node, self.variables = plain.node, plain.variables
        self._plain = plain
        self._find_rival: Callable[[], tuple[Solver, float] | None] | None = find_rival
        self._runners = [plain]
        self._share = 1.0
        self._steps = 0

    @property
    def dimension(self) -> int:
        return min(runner.dimension for runner in self._runners)

    @property
    def structure(self) -> str:
        found = self._runners[-1].structure
        beaten = self._leader is not self._runners[-1]
        return f"{self._plain.structure}, ahead of {found}" if beaten else found

    @property
    def witness(self) -> Witness | None:
        return min(self._runners, key=lambda runner: runner.upper).witness

    @property
    def exhausted(self) -> bool:
        # Once a runner has stopped at a gap that is mere rounding, the other can do no better.
        in_noise = self.upper - self.lower < tuning.ROUNDING_SHARE * abs(self.upper)
        enough = any if in_noise else all
        return self.obstacle is not None or enough(runner.finished for runner in self._runners)

    @property
    def obstacle(self) -> Obstacle | None:
        """What stops one runner would stop the other, except that a near rival may need less memory."""
        found = filter(None, (runner.obstacle for runner in self._runners if runner.exhausted))
        return next((o for o in found if o.kind != "memory" or self._share < 0.1), None)

    def offer(self, points: Floats) -> None:
        for runner in self._runners:
            runner.offer(points)

    def step(self) -> None:
        self._steps += 1
        before = self.upper
        for runner in self._runners:
            runner.tolerance = self.tolerance
        if self._find_rival is not None and self._steps > 1:
            found, self._find_rival = self._find_rival(), None
            if found is not None:
                self._runners.append(found[0])
                self._share, before = found[1], float("inf")
        elif waiting := [runner for runner in self._runners if not runner.finished]:
            min(waiting, key=lambda r: r.work / (self._share if r is self._plain else 1)).step()
        if (witness := self.witness) is not None and witness.upper < before:
            for runner in self._runners:
                if runner.upper > witness.upper:
                    runner.offer(witness.point[:, None])
