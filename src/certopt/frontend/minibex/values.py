"""What a Minibex expression can stand for besides a real number, and the algebra of matrices."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from certopt.frontend.expressions.expression import (
    Expression,
    apply,
    declarations,
    is_same,
    power,
    total,
)
from certopt.frontend.expressions.flatten import check_ends
from certopt.runtime.errors import CertoptError


@dataclass(frozen=True)
class Infinity:
    sign: int


@dataclass(frozen=True, eq=False)
class Span:
    """An interval. None stands for an infinite end."""

    lo: Expression | None
    hi: Expression | None


@dataclass(frozen=True, eq=False)
class Tensor:
    """A vector or a matrix (two dimensions), or an array of matrices (three), row by row."""

    shape: tuple[int, ...]
    items: list[Any]


SCALAR = (1, 1)


def shape_of(value: Any) -> tuple[int, ...]:
    return value.shape if isinstance(value, Tensor) else SCALAR


def items_of(value: Any) -> list[Any]:
    return value.items if isinstance(value, Tensor) else [value]


def shaped(shape: tuple[int, ...], items: list[Any]) -> Any:
    return items[0] if shape == SCALAR else Tensor(shape, items)


def size_text(value: Any) -> str:
    return "×".join(map(str, shape_of(value)))


def real(value: Any) -> Expression:
    """The value as one real number."""
    if isinstance(value, Expression):
        return value
    if isinstance(value, Span):
        if value.lo is not None and value.hi is not None and is_same(value.lo, value.hi):
            return value.lo
        raise CertoptError(
            "an interval used as a number makes a family of problems, not one: "
            "give a single value, or declare a variable with these bounds"
        )
    if isinstance(value, Infinity):
        raise CertoptError("oo can only be the end of an interval")
    raise CertoptError(f"expected one number, found a {size_text(value)} vector or matrix")


def whole(value: Any) -> int:
    number = real(value)
    if number._op != "const" or number._value.denominator != 1:
        raise CertoptError("expected a constant integer")
    if abs(number._value.numerator) >= 2**63:
        raise CertoptError("this integer is past the limit for an index, a size or a range")
    return int(number._value.numerator)


def interval(items: list[Any]) -> Span:
    if len(items) != 2:
        raise CertoptError("an interval is written [lo, hi]")
    ends: list[Expression | None] = []
    for item, side in zip(items, (-1, 1), strict=True):
        if isinstance(item, Infinity) and item.sign != side:
            raise CertoptError("this interval holds no real number")
        ends.append(None if isinstance(item, Infinity) else real(item))
    if declarations([end for end in ends if end is not None and end._op != "const"]):
        raise CertoptError("the ends of an interval must be constant")
    check_ends("this interval", *ends)
    return Span(*ends)


def span(value: Any) -> Span:
    """The value as an interval."""
    return value if isinstance(value, Span) else interval([value, value])


def spread(value: Any, shape: tuple[int, ...]) -> list[Any]:
    """The items of something declared with this shape; one value serves for all."""
    if not isinstance(value, Tensor):
        return [value] * math.prod(shape)
    # An array of matrices is written as its matrices stacked.
    if value.shape not in (shape, (math.prod(shape[:-1]), shape[-1])):
        wanted = "×".join(map(str, shape))
        raise CertoptError(f"expected a value of size {wanted}, found {size_text(value)}")
    return value.items


def _dimensions(value: Any) -> tuple[int, int]:
    shape = shape_of(value)
    if len(shape) > 2:
        raise CertoptError("an array of matrices must be indexed first")
    return shape[0], shape[1]


def transposed(value: Any) -> Any:
    rows, columns = _dimensions(value)
    items = items_of(value)
    if rows > 1:
        items = [item for j in range(columns) for item in items[j::columns]]
    return shaped((columns, rows), items)


def stacked(parts: Sequence[Any]) -> Any:
    """(a; b; ...)."""
    if len({_dimensions(part)[1] for part in parts}) > 1:
        raise CertoptError("the parts of this vector or matrix differ in size")
    items = [item for part in parts for item in items_of(part)]
    columns = _dimensions(parts[0])[1]
    return shaped((len(items) // columns, columns), items)


def selected(value: Any, ranges: Sequence[tuple[int, int] | None], first: int) -> Any:
    """Index by inclusive ranges, None for all. Indices count from `first`."""
    shape, items = shape_of(value), items_of(value)
    if len(ranges) > len(shape):
        raise CertoptError(f"too many indices for a value of size {size_text(value)}")
    if len(ranges) == 1 and len(shape) == 2 and shape[0] == 1:
        ranges = [None, *ranges]
    spans = []
    for axis, size in enumerate(shape):
        lo, hi = (ranges[axis] if axis < len(ranges) else None) or (first, size - 1 + first)
        if not first <= lo <= hi < size + first:
            index = lo if lo == hi else f"{lo}:{hi}"
            raise CertoptError(f"the index {index} is outside {first} to {size - 1 + first}")
        spans.append(range(lo - first, hi - first + 1))
    kept = [len(span) for span in spans]
    # From the last axis that is cut, the items lie side by side.
    cut = max((axis for axis, size in enumerate(shape) if kept[axis] < size), default=0)
    rows, run = [0], math.prod(shape[cut + 1 :])
    for size, span in zip(shape[:cut], spans, strict=False):
        rows = [row * size + k for row in rows for k in span]
    chosen: list[Any] = []
    for row in rows:
        start = (row * shape[cut] + spans[cut].start) * run
        chosen += items[start : start + kept[cut] * run]
    return shaped(tuple(kept[1:] if len(kept) == 3 and kept[0] == 1 else kept), chosen)


def result_size(op: str, values: Sequence[Any]) -> tuple[tuple[int, ...], int]:
    """The shape that `combined` gives, and its work, where the operands fit together."""
    left, right = shape_of(values[0]), shape_of(values[-1])
    if op == "mul" and SCALAR not in (left, right):
        shape: tuple[int, ...] = (left[0], right[1]) if left[1] == right[0] else SCALAR
        return shape, math.prod(shape) * right[0]
    shape = right if left == SCALAR else left
    return shape, math.prod(shape)


def combined(op: str, values: Sequence[Any], spend: Callable[[int], None]) -> Any:
    """An operator on any values. `spend` is told the work before it is done."""
    left, right = values[0], values[-1]
    if op == "neg" and isinstance(left, Infinity):
        return Infinity(-left.sign)
    if op == "pow":
        return power(real(left), real(right))
    shapes = shape_of(left), shape_of(right)
    if op == "mul" and SCALAR not in shapes:
        (rows, inner), (other_rows, columns) = _dimensions(left), _dimensions(right)
        if inner == other_rows:
            spend(rows * inner * columns)
            return _product(left, right)
        if shapes[0] == shapes[1] and inner == 1:
            return combined(op, (transposed(left), right), spend)
    scales = (op == "mul" and SCALAR in shapes) or (op == "div" and shapes[1] == SCALAR)
    if not scales and (shapes[0] != shapes[1] or op == "div"):
        raise CertoptError(f"sizes {size_text(left)} and {size_text(right)} do not fit together")
    shape = shapes[1] if shapes[0] == SCALAR else shapes[0]
    spend(math.prod(shape))
    operands = zip(*[spread(value, shape) for value in values], strict=True)
    return shaped(shape, [apply(op, *map(real, items)) for items in operands])


def _product(left: Tensor, right: Tensor) -> Any:
    (rows, inner), columns = left.shape, right.shape[1]
    a, b = [real(item) for item in left.items], [real(item) for item in right.items]
    entries = [
        total(apply("mul", a[i * inner + k], b[k * columns + j]) for k in range(inner))
        for i in range(rows)
        for j in range(columns)
    ]
    return shaped((rows, columns), entries)
