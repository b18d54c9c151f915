"""What can be known of the functions on a batch. In each array, the last axis runs over the boxes."""

from enum import Enum, auto
from typing import NamedTuple

from certopt.engines.base import Floats, Intervals, Mask


class Need(Enum):
    """A property of `Batch` that costs an evaluation."""

    VALUES = auto()
    GRADIENT = auto()
    SAMPLE = auto()
    HESSIAN = auto()
    RELAXATION = auto()


class Cost(NamedTuple):
    """For each box: instructions of a tape, and interval evaluations of a function or derivative."""

    instructions: int = 0
    evaluations: int = 0


class Values(NamedTuple):
    # The natural extension's lower bound on the objective.
    lower: Floats
    # Of the objective and the constraints together.
    decoration: Floats


class Gradient(NamedTuple):
    """Of the objective."""

    slopes: Intervals


class Jacobian(NamedTuple):
    """A row for each entry of the `System`."""

    slopes: Intervals
    # Whether its function is the objective, or a constraint that may fail on the box.
    undecided: Mask


class Freedom(NamedTuple):
    """What the constraints allow of each variable. Without constraints, all is simply true."""

    # Whether lowering it, or raising it, keeps a feasible point feasible.
    down: Mask | bool = True
    up: Mask | bool = True
    # Whether no constraint that depends on it can be active.
    unconstrained: Mask | bool = True


class Sample(NamedTuple):
    """A point of each box, and the objective's enclosure there."""

    point: Floats
    value: Intervals


class Relaxed(NamedTuple):
    """The unverified solution of the linear relaxation."""

    point: Floats
    # One for each function; the objective's comes first.
    multipliers: Floats
