"""SciPy's three forms of constraint, recognised by their attributes."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from certopt.frontend.bounds import one_each, read_ends
from certopt.frontend.expressions.expression import (
    Constraint,
    Expression,
    Truth,
    between,
    const,
    total,
)
from certopt.frontend.tracing.recording import Recording, record
from certopt.runtime.errors import CertoptError


def constraints_from_scipy(
    given: Any, variables: Sequence[Expression], recordings: list[Recording]
) -> list[Constraint]:
    """The recording of its function, if it has one, is added to the list."""
    if isinstance(given, Mapping):
        return _from_dict(given, variables, recordings)
    if hasattr(given, "A"):
        bodies, limits = _rows(given.A, variables), []
    else:
        recordings.append(_recorded(given.fun, variables))
        bodies, limits = recordings[-1].results, recordings[-1].limits
    lows, highs = (
        one_each(ends[0] if len(ends) == 1 else ends, len(bodies), f"a constraint's {name}")
        for name in ("lb", "ub")
        for ends in [np.ravel(getattr(given, name)).tolist()]
    )
    constraints = []
    for body, *pair in zip(bodies, lows, highs, strict=True):
        lo, hi = read_ends("a constraint", pair)
        constraints += between(lo, body, hi)
        limits.append(
            (-math.inf if lo is None else _near(lo), math.inf if hi is None else _near(hi))
        )
    return constraints


def _near(end: Expression) -> float:
    return float(end._value) if end._op == "const" and abs(end._value) < 1e300 else float(end)


def _from_dict(
    given: Mapping[str, Any], variables: Sequence[Expression], recordings: list[Recording]
) -> list[Constraint]:
    relation = {"eq": "==", "ineq": ">="}.get(str(given.get("type")).lower())
    if relation is None or "fun" not in given:
        raise CertoptError('a constraint given as a dict needs "fun", and "type": "eq" or "ineq"')
    recordings.append(recording := _recorded(given["fun"], variables, given.get("args", ())))
    recording.limits = [(0.0, 0.0 if relation == "==" else math.inf)] * len(recording.results)
    return [Constraint(body, relation, const(0)) for body in recording.results]


def _recorded(
    function: Callable[..., Any], variables: Sequence[Expression], args: Sequence[Any] = ()
) -> Recording:
    recording = record(function, variables, args)
    if not all(
        isinstance(value, Expression) and not isinstance(value, Truth)
        for value in recording.results
    ):
        raise CertoptError("the function of a SciPy constraint must return numbers")
    return recording


def _rows(matrix: Any, variables: Sequence[Expression]) -> list[Expression]:
    """A @ x, without its zero terms."""
    if hasattr(matrix, "tocoo"):
        sparse = matrix.tocoo()
        rows, columns, entries = sparse.row, sparse.col, sparse.data
    else:
        matrix = np.atleast_2d(np.asarray(matrix))
        rows, columns = np.nonzero(matrix)
        entries = matrix[rows, columns]
    if matrix.shape[1] != len(variables):
        raise CertoptError(
            f"a linear constraint has {matrix.shape[1]} columns, for {len(variables)} variables"
        )
    terms: list[list[Expression]] = [[] for _ in range(matrix.shape[0])]
    for row, column, entry in zip(rows.tolist(), columns.tolist(), entries.tolist(), strict=True):
        terms[row].append(variables[column] if entry == 1 else const(entry) * variables[column])
    return [total(row) for row in terms]
