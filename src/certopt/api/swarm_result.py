"""What `swarm` returns. It shares no field with a proof: there is no bound and no gap."""

from dataclasses import dataclass
from typing import Any

from certopt.engines.base import Floats
from certopt.report.plain_text import printable
from certopt.solving.result import Stats

_SHOWN_VARIABLES = 20
_ENDINGS = {
    "target_reached": "found a value within the tolerance of the target, or beyond it",
    "iteration_limit": "the iterations are spent",
    "time_limit": "the time limit came",
    "stagnated": "the swarm stopped improving",
    "exhausted": "no partition is left to search",
    "interrupted": "stopped on request",
}


@dataclass(frozen=True, eq=False, repr=False)
class SwarmResult:
    """The best point that `swarm` met. A better one may exist, so there is no bound and no gap.

    Attributes
    ----------
    status : str
        "target_reached", "iteration_limit", "time_limit", "stagnated", "exhausted" or "interrupted".
    success : bool
        Whether the target was reached.
    x : ndarray or None
    fun : float or None
        The point and its value. Both are None if the function had no value at any point tried.
    names : list of str
        The variables, in the order of `x`.
    stats : dict
        `iterations`, `evaluations`, `branchings`, `discarded` and `seconds`, also as attributes.

    Examples
    --------
    >>> import certopt as co
    >>> found = co.swarm("(x - 1)^2", {"x": (-5, 5)}, target=0)
    >>> found.success, found.fun <= 1e-4
    (True, True)
    """

    status: str
    method: str
    sense: str
    names: list[str]
    x: Floats | None
    fun: float | None
    target: float | None
    stats: Stats

    @property
    def success(self) -> bool:
        """Whether the target was reached."""
        return self.status == "target_reached"

    @property
    def message(self) -> str:
        return f"{_ENDINGS[self.status]}; nothing is proved"

    def to_dict(self) -> dict[str, Any]:
        plain = ("status", "success", "message", "method", "sense", "fun", "target", "names")
        x = None if self.x is None else self.x.tolist()
        return {name: getattr(self, name) for name in plain} | {"x": x, "stats": dict(self.stats)}

    def __str__(self) -> str:
        stats = self.stats
        rows = [("status", f"{self.status}: {self.message}")]
        if self.x is not None:
            rows.append(("best seen", repr(self.fun)))
            shown = zip(self.names[:_SHOWN_VARIABLES], self.x.tolist(), strict=False)
            rows += [
                ("" if i else "at", f"{printable(name)} = {x!r}")
                for i, (name, x) in enumerate(shown)
            ]
            if len(self.names) > _SHOWN_VARIABLES:
                rows.append(("", f"and {len(self.names) - _SHOWN_VARIABLES:,} more variables"))
        work = f"{stats.iterations:,} iterations, {stats.branchings:,} branchings"
        rows.append(("work", f"{self.method}: {work}, {stats.evaluations:,} evaluations"))
        return "\n".join(f"{label:<10}{text}" for label, text in rows)

    __repr__ = __str__
