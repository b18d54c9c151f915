"""Saying why a run ended."""

import math
from collections.abc import Sequence

from certopt.engines.base import Floats
from certopt.reference.digits import text_down, text_up
from certopt.report.plain_text import printable
from certopt.tree.solver import Obstacle

_SHOWN_SIDES = 6
_ENDINGS = {
    "certified": "the gap is within the tolerance",
    "assumed": "the gap is within the tolerance",
    "infeasible": "proved that no point within the bounds is feasible",
    "time_limit": "the time limit came before the gap closed; the bounds are valid",
    "memory_limit": "the memory limit came before the gap closed; the bounds are valid",
    "interrupted": "stopped on request before the gap closed; the bounds are valid",
}
_OBSTACLES = {
    "rounding": "the tolerance is below what the arithmetic can resolve near {place}",
    "feasibility": "no point near {place} could be proved feasible, or ruled out",
}


def _side(name: str, lo: float, hi: float) -> str:
    if lo > 1e300 or hi < -1e300:
        return f"{name} = {math.copysign(math.inf, lo)}"
    if lo == hi or f"{lo:.8g}" == f"{hi:.8g}":
        return f"{name} = {lo:.8g}"
    if max(abs(lo), abs(hi)) < 1e-100:
        return f"{name} = 0"
    return f"{name} in [{text_down(lo, 8)}, {text_up(hi, 8)}]"


def place_text(names: Sequence[str], variables: Sequence[int], box: Floats) -> str:
    pairs = zip(variables, box.T.tolist(), strict=True)
    sides = [_side(printable(names[i]), *side) for i, side in pairs]
    return ", ".join(sides[:_SHOWN_SIDES] + ["…"] * (len(sides) > _SHOWN_SIDES)) or "any point"


def ending(status: str, obstacle: Obstacle | None, names: Sequence[str]) -> str:
    if status != "precision_limit":
        return _ENDINGS[status]
    assert obstacle is not None
    return _OBSTACLES[obstacle.kind].format(
        place=place_text(names, obstacle.variables, obstacle.box)
    )


def assumption_note(constant: float) -> str:
    return f", but only on the unproved assumption that {constant:g} is a Lipschitz constant"


def equality_note(eq_tol: float, status: str, obstacle: Obstacle | None, has_witness: bool) -> str:
    """Never relax in silence; and say so where exactness is what stands in the way."""
    if eq_tol:
        return f" (equalities are relaxed to |h| <= eq_tol = {eq_tol:g})"
    blocked = (
        status == "precision_limit" and obstacle is not None and obstacle.kind == "feasibility"
    )
    if blocked or not (has_witness or status == "infeasible"):
        return "; an exact solution of the equalities could not be proved, so try eq_tol=1e-8"
    return ""
