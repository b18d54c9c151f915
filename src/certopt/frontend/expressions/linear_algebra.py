"""Determinants, inverses and solutions of small matrices.

They are written with minors and without pivots, so the only divisor is the determinant.
"""

from collections.abc import Callable
from functools import cache, reduce
from operator import add
from typing import Any

import numpy as np

from certopt.frontend.expressions.complexes import number
from certopt.frontend.expressions.conditions import raiser
from certopt.frontend.expressions.expression import apply, const, refuse
from certopt.frontend.expressions.items import as_real, each, objects, uniform

# A determinant has n·2ⁿ⁻¹ products.
MAX_ORDER = 8
# A matrix of real numbers is inverted exactly, in rationals that grow with its order.
MAX_CONSTANT_ORDER = 30
_Minor = Callable[[tuple[int, ...], tuple[int, ...]], Any]


def _square(a: Any) -> np.ndarray:
    items = objects(a)
    if items.ndim < 2 or items.shape[-1] != items.shape[-2]:
        raise np.linalg.LinAlgError("the last two dimensions of the array must be equal")
    return each(number, items)


def _minors(a: np.ndarray) -> _Minor:
    if len(a) > MAX_ORDER:
        refuse(
            f"det, solve and inv take matrices of order {MAX_ORDER} at most, not {len(a)}: "
            "make the unknowns variables, with the constraints A @ x == b"
        )

    @cache
    def minor(rows: tuple[int, ...], columns: tuple[int, ...]) -> Any:
        if len(rows) < 2:
            return a[rows[0], columns[0]] if rows else const(1)
        terms = [a[rows[0], c] * minor(rows[1:], _without(columns, c)) for c in columns]
        return reduce(add, terms[::2]) - reduce(add, terms[1::2])

    return minor


def _without(places: tuple[int, ...], place: int) -> tuple[int, ...]:
    return tuple(k for k in places if k != place)


def _adjugate(a: np.ndarray) -> tuple[np.ndarray, Any]:
    """A matrix and a number, whose quotient is the inverse."""
    if all(getattr(item, "_op", None) == "const" for item in a.flat):
        return _exact_inverse(a), const(1)
    minor, every, result = _minors(a), tuple(range(len(a))), np.empty_like(a)
    for i, j in np.ndindex(a.shape):
        value = minor(_without(every, i), _without(every, j))
        result[j, i] = -value if (i + j) % 2 else value
    return result, minor(every, every)


def _exact_inverse(a: np.ndarray) -> np.ndarray:
    n = len(a)
    if n > MAX_CONSTANT_ORDER:
        refuse(
            f"solve takes a matrix of numbers of order {MAX_CONSTANT_ORDER} at most, not {n}: "
            "write np.linalg.inv(A) @ b"
        )
    rows = np.hstack((each(lambda item: item._value, a), np.eye(n, dtype=int).astype(object)))
    for k in range(n):
        pivot = next((i for i in range(k, n) if rows[i, k]), None)
        if pivot is None:
            raise np.linalg.LinAlgError("Singular matrix")
        rows[[k, pivot]] = rows[[pivot, k]]
        rows[k] = rows[k] / rows[k, k]
        for i in range(n):
            if i != k and rows[i, k]:
                rows[i] = rows[i] - rows[i, k] * rows[k]
    return each(const, rows[:, n:])


def _stacked(build: Callable[..., Any], shape: tuple[int, ...], *arrays: np.ndarray) -> Any:
    """For each matrix of a stack, a result of this shape."""
    stack = np.broadcast_shapes(*(a.shape[:-2] for a in arrays))
    stacks = [np.broadcast_to(a, stack + a.shape[-2:]) for a in arrays]
    result = np.empty(stack + shape, object)
    for place in np.ndindex(stack):
        result[place] = build(*(a[place] for a in stacks))
    return result[()]


def _divided(items: np.ndarray, divisor: Any) -> np.ndarray:
    raiser.get()(abs(divisor) != 0, np.linalg.LinAlgError("Singular matrix"))
    return uniform(each(lambda item: item / divisor, items))


def det(a: Any) -> Any:
    matrices = _square(a)
    every = tuple(range(matrices.shape[-1]))
    return _stacked(lambda m: _minors(m)(every, every), (), matrices)


def slogdet(a: Any) -> tuple[Any, Any]:
    value = each(as_real, det(a))
    return each(lambda d: apply("sign", d), value), each(lambda d: apply("log", abs(d)), value)


def inv(a: Any) -> np.ndarray:
    matrices = _square(a)
    return _stacked(lambda m: _divided(*_adjugate(m)), matrices.shape[-2:], matrices)


def solve(a: Any, b: Any) -> np.ndarray:
    def solved(matrix: np.ndarray, sides: np.ndarray) -> np.ndarray:
        adjugate, divisor = _adjugate(matrix)
        return _divided(adjugate @ sides, divisor)

    right = each(number, b)
    columns = right[:, None] if right.ndim == 1 else right
    result = _stacked(solved, columns.shape[-2:], _square(a), columns)
    return result[..., 0] if right.ndim == 1 else result


def matrix_power(a: Any, n: Any) -> np.ndarray:
    if not isinstance(n, (int, np.integer)):
        refuse("the exponent of a matrix must be an int, and cannot depend on variables")
    return np.linalg.matrix_power(inv(a) if n < 0 else _square(a), abs(int(n)))
