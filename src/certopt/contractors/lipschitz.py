"""Bounds from |f(x) - f(y)| <= L‖x - y‖, in the Euclidean norm."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from certopt.boxes.batch import Batch
from certopt.boxes.evaluator import Evaluator
from certopt.boxes.facts import Cost, Need
from certopt.certificate.steps import Rule
from certopt.contractors.base import Bounds, LowerBound
from certopt.engines.base import Engine, Floats, Intervals
from certopt.engines.formula import Formula, stacked
from certopt.engines.function import Function
from certopt.engines.tape import Tape
from certopt.model.graph import Term
from certopt.reference.decorations import CONTINUOUS, SMOOTH, Decoration
from certopt.runtime.errors import CertoptError

LIPSCHITZ = Rule("lipschitz", 11)


def _norm(formula: Formula, terms: Sequence[Term]) -> Term:
    return formula.total([term**2 for term in terms]).call("sqrt")


@lru_cache(maxsize=64)
def _constant_tape(n: int) -> Tape:
    formula = Formula()
    return formula.tape([_norm(formula, formula.inputs(n))])


@lru_cache(maxsize=64)
def _cone_tape(n: int) -> Tape:
    formula = Formula()
    (value, constant), box, apex = (formula.inputs(rows) for rows in (2, n, n))
    reach = _norm(formula, [x - c for x, c in zip(box, apex, strict=True)])
    return formula.tape([value - constant * reach])


def up_to(constant: Floats) -> Intervals:
    """[0, L], which is an interval even where L is infinite."""
    return np.array(([np.zeros(len(constant))], [constant]))


def lipschitz_constant(engine: Engine, gradient: Intervals) -> Floats:
    """An L for each box on which f is defined and continuous."""
    return engine.run(_constant_tape(gradient.shape[1]), gradient)[0][1, 0]


def verified_constant(function: Function, boxes: Intervals) -> Floats:
    """A Lipschitz constant on each box; infinite where none is proved."""
    over = function.first_order(boxes)
    constant = lipschitz_constant(function.engine, over.gradient)
    return np.where(over.decoration <= CONTINUOUS, constant, np.inf)


class LipschitzBound(LowerBound):
    """`source` says where L is verified, "box" or "domain"; or it is an L that is taken on trust."""

    proof = "Lipschitz"
    assumes = Decoration.CONTINUOUS
    needs: tuple[Need, ...] = (Need.VALUES, Need.GRADIENT, Need.SAMPLE)

    def __init__(self, evaluator: Evaluator, source: str | float = "box") -> None:
        super().__init__(evaluator)
        self._source, self.cost = source, Cost(6 * evaluator.task.n)
        self._shared = None if isinstance(source, str) else source
        if source == "domain":
            domain = evaluator.task.outer[:, :, None]
            self._shared = float(verified_constant(evaluator.function, domain)[0])
            self.needs = (Need.VALUES, Need.SAMPLE)
        if self._shared is not None:
            # An L for the whole domain already says all that is needed of a box.
            self.assumes = Decoration.EMPTY

    def _constants(self, batch: Batch) -> Floats:
        if self._shared is None:
            return lipschitz_constant(self.evaluator.engine, batch.gradient)
        return np.full(len(batch), self._shared)

    def _region(self, batch: Batch) -> Floats:
        """The first parameter: whether the checker is to verify L on the domain."""
        return np.full((1, len(batch)), float(self._source == "domain"))

    def check_premise(self, batch: Batch) -> None:
        """An assumed L cannot be proved, but a box on which every slope is steeper disproves it."""
        if isinstance(assumed := self._source, str):
            return
        (lo, hi), real = batch.gradient, ~self.evaluator.task.integer[:, None]
        counts = real & (batch.sides[0] < batch.sides[1]) & (batch.values.decoration == SMOOTH)
        least = np.where(counts, np.maximum(np.maximum(lo, -hi), 0), 0.0)
        slope = float(np.hypot.reduce(least, axis=0).max())
        if slope > assumed * (1 + 1e-9):
            raise CertoptError(
                f"lipschitz={assumed:g} is too small: the objective has a slope of {slope:.6g}"
            )


class Lipschitz(LipschitzBound):
    """f(c) - L · (the distance from the centre c to the farthest corner)."""

    name, rules = "lipschitz", (LIPSCHITZ,)

    def _apex(self, batch: Batch) -> Floats | Intervals:
        return batch.sample.point

    def compute(self, batch: Batch) -> Bounds:
        constant, (centre, value) = self._constants(batch), batch.sample
        inputs = stacked(value, up_to(constant), batch.sides, self._apex(batch))
        bound = self.evaluator.engine.run(_cone_tape(len(centre)), inputs)[0][0, 0]
        usable = (constant < np.inf) & (batch.boxes.guess < np.inf)
        return np.where(usable, bound, -np.inf), np.concatenate((self._region(batch), centre))


class LipschitzDiameter(Lipschitz):
    """f(c) - L · diameter, which would hold wherever c lay in the box."""

    name = "lipschitz-diameter"

    def _apex(self, batch: Batch) -> Intervals:
        return batch.sides
