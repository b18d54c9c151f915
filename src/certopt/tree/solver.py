"""What the driver asks of anything that closes a gap step by step."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from certopt.certificate.lemmas import Lemma, Restatement
from certopt.engines.base import Floats
from certopt.primal.gap import Tolerance
from certopt.primal.incumbent import Witness


@dataclass(frozen=True)
class Obstacle:
    """A box on which the bound cannot be raised."""

    # "singular", "rounding", "feasibility" or "memory"
    kind: str
    variables: list[int]
    box: Floats


class Solver(ABC):
    """Between steps, lower <= the minimum <= upper."""

    tolerance: Tolerance
    # The task's variables that the witness gives values to.
    variables: list[int]
    # The node of the task's graph that is minimised.
    node: int

    @property
    def dimension(self) -> int:
        """The most variables that are ever bisected together."""
        return len(self.variables)

    @property
    def structure(self) -> str:
        return f"one search in {self.dimension:,} variable{'s' * (self.dimension != 1)}"

    @property
    @abstractmethod
    def work(self) -> float:
        """An estimate of the nanoseconds spent, made by counting, so that runs repeat exactly."""

    @property
    @abstractmethod
    def lower(self) -> float: ...

    @property
    @abstractmethod
    def witness(self) -> Witness | None: ...

    @property
    def upper(self) -> float:
        return float("inf") if self.witness is None else self.witness.upper

    @property
    def target(self) -> float:
        return self.tolerance.target(self.upper, self.witness.noise if self.witness else 0.0)

    @property
    def finished(self) -> bool:
        """Whether the gap is closed, or no step can narrow it further."""
        return self.lower >= self.target or self.exhausted

    @property
    @abstractmethod
    def exhausted(self) -> bool: ...

    @property
    def obstacle(self) -> Obstacle | None:
        return None

    @property
    @abstractmethod
    def nbytes(self) -> int: ...

    @abstractmethod
    def offer(self, points: Floats) -> None:
        """Try points, one a column, given in the solver's own `variables`."""

    @abstractmethod
    def step(self) -> None:
        """Do a few hundredths of a second of work at most."""

    @property
    def restatement(self) -> Restatement:
        """What its lemmas are about, if that is not the task as it was given."""
        return Restatement()

    @property
    def needs_scales(self) -> bool:
        """Whether plain intervals fell short, so that a cover of the minimizers would too."""
        return False

    @abstractmethod
    def lemmas(self) -> list[Lemma]:
        """The proof of `lower`, of which the last lemma is the conclusion."""
