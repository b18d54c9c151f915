"""The settings of a search, which never change while it runs."""

import math
from dataclasses import dataclass, field

from certopt.primal.hybrids import Spectator
from certopt.pso.settings import SwarmSettings

CUTS = ("auto", "longest", "all")
SELECTIONS = ("best-bound", "best-value", "depth-first", "breadth-first")
# One partition then has 65,536 children.
MOST_VARIABLES_CUT_AT_ONCE = 16


@dataclass(frozen=True)
class Strategy:
    """The choices that turn the one search into BB-PSO and its relatives."""

    method: str = "auto"
    cut: str = "auto"
    selection: str = "best-bound"
    # Where L is verified, "box" or "domain"; or the user's L, which is taken on trust.
    lipschitz: str | float = "box"
    swarm: SwarmSettings = field(default_factory=SwarmSettings)
    # Ends a run as its time limit would, but after the same work on any machine.
    max_boxes: float = math.inf
    # For pictures.
    spectator: Spectator | None = None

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


@dataclass(frozen=True)
class SearchSettings:
    engine: str = "fast"
    precision: int = 53
    bound: str = "auto"
    strategy: Strategy = field(default_factory=Strategy)
    # Whether the steps of the proof are kept.
    recording: bool = False
    memory_limit: float = math.inf
    # Whether singular boxes get enclosures that carry a scale, which are slow.
    with_scales: bool = False
