"""SciPy's three forms of constraint, recognised by their attributes."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from certopt.errors import CertoptError
from certopt.formats.bounds import one_each, read_ends
from certopt.model.expression import Constraint, Expression, between, const, total
from certopt.model.tracing import trace


def constraints_from_scipy(given: Any, variables: Sequence[Expression]) -> list[Constraint]:
    if isinstance(given, Mapping):
        return _from_dict(given, variables)
    bodies = _rows(given.A, variables) if hasattr(given, "A") else _values(given.fun, variables)
    lows, highs = (
        one_each(ends[0] if len(ends) == 1 else ends, len(bodies), f"a constraint's {name}")
        for name in ("lb", "ub")
        for ends in [np.ravel(getattr(given, name)).tolist()]
    )
    constraints = []
    for body, *pair in zip(bodies, lows, highs, strict=True):
        lo, hi = read_ends("a constraint", pair)
        constraints += between(lo, body, hi)
    return constraints


def _from_dict(given: Mapping[str, Any], variables: Sequence[Expression]) -> list[Constraint]:
    relation = {"eq": "==", "ineq": ">="}.get(str(given.get("type")).lower())
    if relation is None or "fun" not in given:
        raise CertoptError('a constraint given as a dict needs "fun", and "type": "eq" or "ineq"')
    bodies = _values(given["fun"], variables, given.get("args", ()))
    return [Constraint(body, relation, const(0)) for body in bodies]


def _values(
    function: Callable[..., Any], variables: Sequence[Expression], args: Sequence[Any] = ()
) -> list[Expression]:
    values = trace(function, variables, args)
    if not all(isinstance(value, Expression) for value in values):
        raise CertoptError("the function of a SciPy constraint must return numbers")
    return values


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
