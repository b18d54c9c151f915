"""The gap between the incumbent and the lower bound: how small it must get, and what may be discarded."""

import math
import sys
from dataclasses import dataclass

from certopt.primal.incumbent import Incumbent
from certopt.runtime import tuning


@dataclass(frozen=True)
class Tolerance:
    absolute: float
    relative: float = 0.0
    # Rounding noise counts up to this share of a value, if it is finite.
    noisiest: float = math.inf
    # If there is one, this bound is wanted and no lower one will do, whatever the incumbent.
    goal: float | None = None

    def at(self, upper: float) -> float:
        return max(self.absolute, self.relative * abs(upper) if math.isfinite(upper) else 0.0)

    def target(self, upper: float, noise: float = 0.0) -> float:
        """A lower bound that would close the gap, or come as close as rounding noise allows."""
        if self.goal is not None:
            return self.goal
        gap = float(self.at(upper)) * (1 - 2.0**-10)
        if self.noisiest < math.inf:
            noise = min(noise, self.noisiest * abs(upper))
        if 2 * noise > gap:
            gap = 4 * noise
        target = max(upper - gap, -sys.float_info.max) if upper < math.inf else upper
        return math.nextafter(target, math.inf) if upper - target > gap else target


@dataclass
class Gap:
    incumbent: Incumbent
    tolerance: Tolerance
    # If so, only boxes that cannot beat the incumbent at all are discarded, so that the
    # tolerance may be tightened later.
    resumable: bool

    @property
    def allowed(self) -> float:
        return self.tolerance.at(self.incumbent.upper)

    @property
    def negligible(self) -> float:
        return tuning.NEGLIGIBLE_GAIN * self.allowed

    @property
    def target(self) -> float:
        """A box with this bound needs no more work."""
        best = self.incumbent.best
        return self.tolerance.target(self.incumbent.upper, best.noise if best else 0.0)

    @property
    def cutoff(self) -> float:
        """A box with this bound is discarded."""
        return self.incumbent.upper if self.resumable else self.target
