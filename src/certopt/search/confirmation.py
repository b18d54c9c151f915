"""Confirming the final witness on mpmath, in the user's own model rather than the rewritten one."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from mpmath.libmp import mpf_neg

from certopt.certificate.description import number_text
from certopt.engines.base import Floats
from certopt.model.flat import Model
from certopt.reference.ends import Interval, double_up, from_doubles
from certopt.reference.exact import enclose_exactly
from certopt.states import CONTINUOUS

_PRECISIONS = (128, 512, 2400, 20_000)


@dataclass(frozen=True)
class Confirmed:
    # Each variable's value: a rational, or None for "exactly its lower bound".
    point: list[Fraction | None]
    sides: list[Interval]
    # An enclosure of the value that is minimised, found at `precision` bits.
    value: Interval
    precision: int

    @property
    def upper(self) -> float:
        return double_up(self.value[1])

    @property
    def description(self) -> dict[str, Any]:
        """As a certificate holds it."""
        point = ["lo" if x is None else number_text(x) for x in self.point]
        system: dict[str, Any] = {"unknowns": [], "radii": [], "equations": [], "inverse": []}
        return {"point": point, "precision": self.precision, **system}


def confirm(model: Model, box: Floats, upper: float) -> Confirmed | None:
    """Raise the precision until the value is proved to be at most `upper`."""
    nodes = model.graph.nodes
    point = [Fraction(lo) if lo == hi else None for lo, hi in box.T.tolist()]
    pinned = {v.lo for v, x in zip(model.variables, point, strict=True) if x is None and v.lo is not None}
    order = model.graph.reachable(model.roots)
    confirmed = None
    for precision in _PRECISIONS:
        ends, _ = enclose_exactly(nodes, model.graph.reachable(pinned), [], precision)
        coordinates: list[Fraction | Interval] = []
        sides = []
        for variable, x in zip(model.variables, point, strict=True):
            if x is None:
                assert variable.lo is not None
                sides.append(ends[variable.lo])
                coordinates.append(model.graph.rationals.get(variable.lo, sides[-1]))
            else:
                sides.append(from_doubles(float(x), float(x)))
                coordinates.append(x)
        values, state = enclose_exactly(nodes, order, coordinates, precision)
        if state <= CONTINUOUS:
            lo, hi = values[model.objective]
            value = (lo, hi) if model.sense == "min" else (mpf_neg(hi), mpf_neg(lo))
            confirmed = Confirmed(point, sides, value, precision)
            if confirmed.upper <= upper:
                break
    return confirmed
