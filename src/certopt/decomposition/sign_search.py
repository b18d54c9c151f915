"""The search for a homogeneous objective's bound: proofs/reductions.md, "Homogeneity"."""

import math
from dataclasses import replace

from certopt.certificate.lemmas import Lemma
from certopt.engines.base import Floats
from certopt.primal.incumbent import Witness
from certopt.tree.solver import Solver


class SignSearch(Solver):
    """Its bound is the level, once an inner search has proved that its objective is never negative."""

    def __init__(self, inner: Solver, level: float) -> None:
        self._inner, self._level = inner, level
        self.tolerance, self.node, self.variables = inner.tolerance, inner.node, inner.variables

    @property
    def structure(self) -> str:
        return self._inner.structure

    @property
    def work(self) -> float:
        return self._inner.work

    @property
    def lower(self) -> float:
        return self._level if self._inner.lower >= 0 else -math.inf

    @property
    def witness(self) -> Witness | None:
        return None

    @property
    def exhausted(self) -> bool:
        return self._inner.finished or self._inner.upper < 0

    @property
    def nbytes(self) -> int:
        return self._inner.nbytes

    def offer(self, points: Floats) -> None:
        """Points of other searches are in other variables."""

    def step(self) -> None:
        self._inner.tolerance = replace(self.tolerance, goal=0.0)
        self._inner.step()

    def lemmas(self) -> list[Lemma]:
        return self._inner.lemmas()
