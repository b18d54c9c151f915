"""What a user may choose about a swarm. The defaults are those of Tang and Bagchi's BB-PSO."""

from dataclasses import dataclass

import numpy as np

from certopt.pso.swarm import Dynamics, Floats

NEIGHBOURHOODS = ("global", "ring")
# The paper's clamp is 10 on ±100.
_VELOCITY_SHARE = 0.05
_SUB_SWARM_SIZE = 5


@dataclass(frozen=True)
class SwarmSettings:
    size: int = 20
    inertia: float = 0.9
    # None scales the clamp to each edge of the domain.
    max_velocity: float | None = None
    neighbourhood: str = "global"
    partition_iterations: int = 200
    # A swarm stops after this many iterations in a row without a gain.
    stagnation: int | None = None

    @property
    def sub_swarms(self) -> int:
        """Among how many partitions one swarm is divided."""
        return max(1, self.size // _SUB_SWARM_SIZE)

    def dynamics(self, domain: Floats) -> Dynamics:
        """The paper's update: both pulls have the coefficient 1."""
        scaled = _VELOCITY_SHARE * (domain[1] - domain[0])
        clamp = scaled if self.max_velocity is None else np.full_like(scaled, self.max_velocity)
        return Dynamics(self.inertia, 1.0, 1.0, clamp[:, None, None], self.neighbourhood == "ring")
