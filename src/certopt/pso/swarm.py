"""Particle swarms, several at once: one array operation moves them all."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
# Values at points, one point a column. NaN counts as worse than any number.
Objective = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Dynamics:
    """v <- inertia v + cognitive U (own best - x) + social U (neighbours' best - x)."""

    inertia: float
    cognitive: float
    social: float


# Clerc and Kennedy's constriction, which settles within a few dozen steps.
QUICK = Dynamics(inertia=0.6, cognitive=1.5, social=1.5)


class Swarms:
    """One swarm in each finite box; `lo` and `hi` are n × swarms. Arrays are n × swarms × size."""

    def __init__(
        self,
        objective: Objective,
        lo: Floats,
        hi: Floats,
        size: int,
        dynamics: Dynamics,
        rng: np.random.Generator,
    ) -> None:
        self._objective = objective
        self._lo, self._hi = lo[:, :, None], hi[:, :, None]
        self._dynamics = dynamics
        self._rng = rng
        self._shape = (*lo.shape, size)
        self.position = self._anywhere()
        self.velocity = (self._anywhere() - self.position) / 2
        self.own_best = self.position
        self.own_value = self._values()

    def _anywhere(self) -> Floats:
        return self._lo + (self._hi - self._lo) * self._rng.random(self._shape)

    def _values(self) -> Floats:
        values = self._objective(self.position.reshape(self._shape[0], -1))
        return np.fmin(values, np.inf).reshape(self._shape[1:])

    def best(self) -> tuple[Floats, Floats]:
        """Each swarm's best point (n × swarms) and value."""
        leader = np.arange(self._shape[1]), self.own_value.argmin(axis=1)
        return self.own_best[:, leader[0], leader[1]], self.own_value[leader]

    def step(self) -> None:
        d, x = self._dynamics, self.position
        own, social = self._rng.random((2, *self._shape))
        self.velocity = (
            d.inertia * self.velocity
            + d.cognitive * own * (self.own_best - x)
            + d.social * social * (self.best()[0][:, :, None] - x)
        )
        self.position = np.minimum(np.maximum(x + self.velocity, self._lo), self._hi)
        values = self._values()
        better = values < self.own_value
        self.own_best = np.where(better, self.position, self.own_best)
        self.own_value = np.where(better, values, self.own_value)
