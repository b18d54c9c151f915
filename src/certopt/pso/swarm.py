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
    # The most that a particle moves in one step, by variable (n × 1 × 1).
    max_velocity: Floats | None = None
    # Whether a particle's neighbours are the two beside it, rather than its whole swarm.
    ring: bool = False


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
        self._start(self._lo, self._hi)

    def _start(self, lo: Floats, hi: Floats) -> None:
        self.position, aim = np.minimum(lo + (hi - lo) * self._rng.random((2, *self._shape)), hi)
        self.velocity = self._clamped((aim - self.position) / 2)
        self.own_best = self.position.copy()
        self.own_value = self._values()

    def _clamped(self, velocity: Floats) -> Floats:
        most = self._dynamics.max_velocity
        return velocity if most is None else np.minimum(np.maximum(velocity, -most), most)

    def _values(self) -> Floats:
        values = self._objective(self.position.reshape(self._shape[0], -1))
        return np.fmin(values, np.inf).reshape(self._shape[1:])

    def best(self) -> tuple[Floats, Floats]:
        """Each swarm's best point (n × swarms) and value."""
        leader = np.arange(self._shape[1]), self.own_value.argmin(axis=1)
        return self.own_best[:, leader[0], leader[1]], self.own_value[leader]

    def scatter(self, lo: Floats, hi: Floats) -> None:
        """Restart a single swarm as sub-swarms, one in each box. They may leave those boxes.

        The swarm's best point is remembered, in place of the worst of the new ones.
        """
        point, value = self.best()
        size = self._shape[2]
        home = np.arange(size) * lo.shape[1] // size
        self._start(lo[:, None, home], hi[:, None, home])
        worst = self.own_value[0].argmax()
        if value[0] < self.own_value[0, worst]:
            self.own_best[:, 0, worst], self.own_value[0, worst] = point[:, 0], value[0]

    def keep(self, chosen: NDArray[np.bool_]) -> None:
        """Drop the other swarms."""
        self._lo, self._hi = self._lo[:, chosen], self._hi[:, chosen]
        self.position, self.velocity = self.position[:, chosen], self.velocity[:, chosen]
        self.own_best, self.own_value = self.own_best[:, chosen], self.own_value[chosen]
        self._shape = self.position.shape

    def _guides(self) -> Floats:
        """The best point that each particle's neighbourhood has seen."""
        if not self._dynamics.ring:
            return self.best()[0][:, :, None]
        place = np.arange(self._shape[2])
        beside = (place + np.array([[0], [-1], [1]])) % len(place)
        leader = beside[self.own_value[:, beside].argmin(axis=1), place]
        return np.take_along_axis(self.own_best, leader[None], axis=2)

    def step(self) -> None:
        d, x = self._dynamics, self.position
        own, social = self._rng.random((2, *self._shape))
        self.velocity = self._clamped(
            d.inertia * self.velocity
            + d.cognitive * own * (self.own_best - x)
            + d.social * social * (self._guides() - x)
        )
        self.position = np.fmin(np.fmax(x + self.velocity, self._lo), self._hi)
        values = self._values()
        better = values < self.own_value
        self.own_best = np.where(better, self.position, self.own_best)
        self.own_value = np.where(better, values, self.own_value)
