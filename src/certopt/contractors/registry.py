"""Every contractor, in the order in which the search runs them.

The search, `bound=`, `enclose`, `compare`, `certopt.testing` and the command all read this list.
"""

from dataclasses import dataclass
from enum import Enum, auto

from certopt.boxes.evaluator import Evaluator
from certopt.contractors.base import Contractor, LowerBound
from certopt.contractors.cases import Cases
from certopt.contractors.divisibility import Divisibility
from certopt.contractors.hc4 import HC4
from certopt.contractors.lagrangian import Lagrangian
from certopt.contractors.lipschitz import Lipschitz, LipschitzBound, LipschitzDiameter
from certopt.contractors.mean_value import MeanValue
from certopt.contractors.monotonicity import Monotonicity, StrictMonotonicity
from certopt.contractors.natural import Natural
from certopt.contractors.newton import Newton
from certopt.contractors.piyavskii import Piyavskii
from certopt.contractors.scales.contractor import Scales
from certopt.contractors.tails import Tails
from certopt.contractors.taylor import Taylor
from certopt.contractors.x_taylor import XTaylor


class When(Enum):
    """When the automatic search runs a contractor."""

    NEVER = auto()
    ALWAYS = auto()
    # It rests for some rounds whenever it removes too little for its cost.
    IF_IT_PAYS = auto()
    # It runs and rests with the one before, whose facts it uses.
    WITH_PREVIOUS = auto()
    AT_ROOT = auto()
    # Only in a search that was started because plain intervals left singular boxes open.
    WITH_SCALES = auto()


NEVER, ALWAYS, IF_IT_PAYS, WITH_PREVIOUS, AT_ROOT, WITH_SCALES = When


@dataclass(frozen=True)
class Entry:
    contractor: type[Contractor]
    without_constraints: When
    with_constraints: When
    # Whether `bound=` offers it. Only a `LowerBound` can be.
    named: bool = False
    # Whether it is just for the search for every minimizer, which skips any that may lose one.
    for_covers: bool = False


REGISTRY = [
    Entry(Tails, AT_ROOT, AT_ROOT),
    Entry(Divisibility, NEVER, AT_ROOT),
    Entry(HC4, IF_IT_PAYS, ALWAYS),
    Entry(Natural, ALWAYS, ALWAYS, named=True),
    Entry(Cases, ALWAYS, ALWAYS),
    Entry(Monotonicity, ALWAYS, ALWAYS),
    Entry(StrictMonotonicity, ALWAYS, ALWAYS, for_covers=True),
    Entry(MeanValue, ALWAYS, NEVER, named=True),
    Entry(XTaylor, NEVER, ALWAYS),
    Entry(Lagrangian, NEVER, IF_IT_PAYS),
    Entry(Taylor, IF_IT_PAYS, IF_IT_PAYS, named=True),
    Entry(Newton, WITH_PREVIOUS, WITH_PREVIOUS),
    Entry(Scales, WITH_SCALES, WITH_SCALES),
    Entry(LipschitzDiameter, NEVER, NEVER, named=True),
    Entry(Lipschitz, NEVER, NEVER, named=True),
    Entry(Piyavskii, NEVER, NEVER, named=True),
]


def contractors() -> dict[str, type[Contractor]]:
    return {entry.contractor.name: entry.contractor for entry in REGISTRY}


def named_bounds() -> list[str]:
    return [entry.contractor.name for entry in REGISTRY if entry.named]


def lipschitz_bounds() -> list[str]:
    return [name for name in named_bounds() if issubclass(contractors()[name], LipschitzBound)]


def rule_codes() -> set[int]:
    return {rule.code for entry in REGISTRY for rule in entry.contractor.rules}


def make_bound(name: str, evaluator: Evaluator, lipschitz: str | float = "box") -> LowerBound:
    kind = contractors()[name]
    assert issubclass(kind, LowerBound)
    return kind(evaluator, lipschitz) if issubclass(kind, LipschitzBound) else kind(evaluator)
