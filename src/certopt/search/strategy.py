"""The choices that turn the one search into BB-PSO and its relatives."""

from dataclasses import dataclass, field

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

    @property
    def assumed(self) -> float | None:
        return None if isinstance(self.lipschitz, str) else self.lipschitz

    @property
    def is_automatic(self) -> bool:
        return (self.method, self.cut, self.selection) == ("auto", "auto", "best-bound")
