"""The choices that turn the one search into BB-PSO and its relatives."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from certopt.engines.base import Floats, Intervals
from certopt.pso.settings import SwarmSettings

HYBRIDS = ("bb-pso", "pso-bb")
CUTS = ("auto", "longest", "all")
SELECTIONS = ("best-bound", "best-value", "depth-first", "breadth-first")
LIPSCHITZ_BOUNDS = ("lipschitz", "lipschitz-diameter", "piyavskii")
# One partition then has 65,536 children.
MOST_VARIABLES_CUT_AT_ONCE = 16


@dataclass(frozen=True)
class Strategy:
    method: str = "auto"
    cut: str = "auto"
    selection: str = "best-bound"
    # Where L is verified, "box" or "domain"; or the user's L, which is taken on trust.
    lipschitz: str | float = "box"
    swarm: SwarmSettings = field(default_factory=SwarmSettings)
    # Ends a run as its time limit would, but after the same work on any machine.
    max_boxes: float = math.inf
    # For pictures: sees the partitions that a hybrid visits, its starting particles and best points.
    spectator: Callable[[Intervals, Floats, Floats], None] | None = None

    @property
    def assumed(self) -> float | None:
        return None if isinstance(self.lipschitz, str) else self.lipschitz

    @property
    def keeps_variables(self) -> bool:
        """An assumed L and a picture are about the user's variables, so none may be substituted."""
        return self.assumed is not None or self.spectator is not None

    @property
    def is_automatic(self) -> bool:
        return (self.method, self.cut, self.selection) == ("auto", "auto", "best-bound")
