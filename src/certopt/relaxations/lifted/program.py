"""A lifting in doubles: all that a relaxation, a checkpoint or a cluster's worker needs of it."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from certopt.certificate.lifting import describe_lifting
from certopt.engines.base import Floats, Indices
from certopt.model.lifting.columns import NONE, Relation
from certopt.model.lifting.lifting import Lifting
from certopt.model.lifting.polynomials import CONSTANT, Form
from certopt.relaxations.lifted.layout import (
    INTEGER,
    LARGEST,
    NEEDS_OVER,
    NEEDS_UNDER,
    NONZERO,
    SMALLEST,
)
from certopt.relaxations.lifted.rows import Rows, rounded

BOTH = NEEDS_UNDER | NEEDS_OVER
# The sign of a column toward each of its ends.
OUTWARD = np.array([[-1.0], [1.0]])


@dataclass(frozen=True)
class Program:
    """Minimise the first of `rows`, plus `constant`, under the other rows and the relations."""

    rows: Rows
    # Rounded down.
    constant: float
    relations: list[Relation]
    box: Floats
    flags: np.ndarray
    # The columns that must be whole at a feasible point, even if all relations hold.
    integers: Indices
    # The rows with a lower code are the lifting's own, and the others are cuts.
    stated: int
    # The lemma's own keys, and the nodes that they refer to.
    description: dict[str, Any]
    terms: list[int]

    @property
    def width(self) -> int:
        return len(self.flags)


def make_program(lifting: Lifting) -> Program:
    lifted, first = lifting.lifted, lifting.objective
    order = [first, *(r for r in range(len(lifted.rows)) if r != first)]
    rows = Rows.exact([lifted.rows[r][:3] for r in order], order)
    columns = range(len(lifted.columns))
    box = np.array([[-np.inf], [np.inf]]).repeat(len(columns), axis=1)
    box[:, : lifted.n] = _tidy(lifted.box)
    flags = _needs(lifting) | np.array(lifted.integral(), np.int8) * INTEGER
    for j in columns:
        box[0, j] = max(box[0, j], 0.0 if lifted.is_nonnegative(j) else -np.inf)
        flags[j] |= NONZERO * lifted.is_nonzero(j)
        if lifted.function_of(j)[0] == "pi":
            box[:, j] = math.pi, math.nextafter(math.pi, 4)
    whole = (flags & INTEGER) > 0
    box[:, whole] = np.ceil(box[0, whole]), np.floor(box[1, whole])
    constant = rounded(lifted.rows[first].form.get(CONSTANT, Fraction(0)), -math.inf)
    integers = np.array(sorted(lifted.integer), dtype=np.int64)
    described = describe_lifting(lifting), list(lifting.folds)
    return Program(rows, constant, lifted.relations, box, flags, integers, len(order), *described)


def _tidy(box: Floats) -> Floats:
    """Widened until a script could hold each end."""
    ends = OUTWARD * box
    ends = np.where(np.abs(ends) < SMALLEST, np.where(ends > 0, SMALLEST, 0.0), ends)
    return OUTWARD * np.where(ends > LARGEST, np.inf, np.maximum(ends, -LARGEST))


def _needs(lifting: Lifting) -> np.ndarray:
    """A column needs estimators only on the sides toward which some row pushes it."""
    lifted = lifting.lifted
    needs = [0] * (len(lifted.columns) + 1)

    def push(form: Form, need: int) -> None:
        for j, c in form.items():
            needs[j] |= need if c.numerator > 0 or need in (0, BOTH) else need ^ BOTH

    for row in lifted.rows:
        if row.reason[0] != "sum":
            push(row.form, NEEDS_UNDER if row.lo == -math.inf else BOTH)
    for op, result, argument, factor, *_ in lifted.relations:
        needs[argument] = needs[factor] = BOTH
        if op == "mul" and any(k < 0 for _, k in lifted.monomial_of(argument)):
            needs[result] = BOTH
    for number, factor in lifting.multiples:
        for j in lifted.rows[number].form:
            needs[lifted.column(lifted.product_of(j, factor))] = BOTH
    for column in reversed(lifted.definitions):
        push(lifted.columns[column].content, needs[column])
    return np.array(needs[:NONE], dtype=np.int8)
