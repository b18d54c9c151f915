"""The items of an array that a mask of conditions selects.

How many there are depends on the variables. So all are kept, each with the condition under which it
is present, and arithmetic and reductions stay linear in size. Anything else asks `bool` of each
condition.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial, partialmethod, reduce
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from certopt.frontend.expressions import complexes
from certopt.frontend.expressions.complexes import chosen, is_symbolic, number
from certopt.frontend.expressions.conditions import (
    UNDEFINED,
    and_then,
    as_number,
    both,
    either,
    raiser,
    truth,
    where,
)
from certopt.frontend.expressions.expression import (
    FALSE,
    TRUE,
    Expression,
    Truth,
    const,
    negation,
    total,
)
from certopt.frontend.expressions.items import (
    conversion_like,
    decided,
    each,
    expression_array,
    is_mask,
    objects,
)


class Selection(NDArrayOperatorsMixin):
    """An item need be defined only where its guard holds. In-place operators change `items`."""

    def __init__(self, guards: Sequence[Truth], items: Any) -> None:
        self.guards = tuple(map(truth, guards))
        self.items = expression_array(items)
        if self.items.shape[:1] != (len(self.guards),):
            raise ValueError("a selection needs one guard for each item")

    def resolved(self) -> Any:
        """The array that this is, on the path that is being followed."""
        return self.items[decided(self.guards)]

    def is_aligned(self, other: Any) -> bool:
        """Whether the other operand is a scalar, or a flat selection by the same conditions."""
        if not isinstance(other, Selection):
            return self.items.ndim == 1 and objects(other).ndim == 0
        return self.items.ndim == other.items.ndim == 1 and are_alike(self.guards, other.guards)

    @property
    def ndim(self) -> int:
        return self.items.ndim

    @property
    def shape(self) -> tuple[Any, ...]:
        return (total(map(as_number, self.guards)), *self.items.shape[1:])

    @property
    def size(self) -> Expression:
        return reduce(lambda a, b: a * b, self.shape)

    def __len__(self) -> int:
        return len(self.resolved())

    def __bool__(self) -> bool:
        return bool(self.resolved())

    def __iter__(self) -> Iterator[Any]:
        return iter(self.resolved())

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        items = np.asarray(self.resolved())
        if any(map(is_symbolic, items.flat)):
            return np.asarray(items, dtype)
        # Numbers get their own type back, so that positions can serve as an index.
        known = np.array(self.items.tolist()).dtype if not items.size else None
        return np.array(items.tolist(), known if dtype is None else dtype)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, Selection) and self.is_aligned(key) and is_mask(key.items):
            return Selection(list(map(and_then, self.guards, map(truth, key.items))), self.items)
        return self.resolved()[key]

    def __setitem__(self, key: Any, value: Any) -> None:
        positions = np.flatnonzero(decided(self.guards))
        items = self.items[positions]
        items[key] = value
        self.items[positions] = items

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "items" or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        if name in ("real", "imag"):
            return Selection(self.guards, getattr(self.items, name))
        if name in ("astype", "copy", "conj", "conjugate"):
            method = getattr(self.items, name)
            return lambda *args, **options: Selection(self.guards, method(*args, **options))
        # What is resolved is a copy, so a method that works in place needs its result stored.
        if name in ("sort", "fill", "put", "partition"):
            return partial(self._in_place, name)
        found = self.resolved()
        found.flags.writeable = False
        return getattr(found, name)

    def _in_place(self, name: str, *args: Any, **options: Any) -> None:
        items = self.resolved()
        getattr(items, name)(*args, **options)
        self[...] = items

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        out = options.pop("out", (None,))[0]
        is_elementwise = method == "__call__" and ufunc.signature is None and ufunc.nout == 1
        if is_elementwise and not options and all(map(self.is_aligned, inputs)):
            result: Any = Selection(self.guards, ufunc(*map(_all_items, inputs)))
        else:
            result = getattr(ufunc, method)(*_resolved(inputs), **_resolved(options))
        if out is None:
            return result
        if isinstance(out, Selection) and isinstance(result, Selection) and out.is_aligned(result):
            out.items[...] = result.items
        else:
            out[...] = result
        return out

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        name = function.__name__
        if name in _ELEMENTWISE and len(args) > (name == "where"):
            fixed = _ELEMENTWISE[name]
            varying = [arg for place, arg in enumerate(args) if place not in fixed]
            others = [args[place] for place in fixed if place < len(args)]
            is_plain = not any(isinstance(x, Selection) for x in others)
            if is_plain and all(map(self.is_aligned, [*varying, *options.values()])):
                named = {key: _all_items(value) for key, value in options.items()}
                return Selection(self.guards, function(*map(_all_items, args), **named))
        if name in ("size", "shape", "ndim") and len(args) == 1 and not options:
            return getattr(self, name)
        if name in ("dot", "inner") and not options:
            if all(isinstance(x, Selection) and self.is_aligned(x) for x in args):
                products = args[0] * args[1]
                return products.any() if is_mask(products.items) else products.sum()
        elif name in _REDUCTIONS and len(args) == 1 and args[0] is self and self.ndim == 1:
            reduction, accepted = _REDUCTIONS[name]
            named = {k: v for k, v in options.items() if not (k == "axis" and v in (None, 0, -1))}
            if named.keys() <= accepted:
                return reduction(self, **named)
        return function(*_resolved(args), **_resolved(options))

    def __matmul__(self, other: Any) -> Any:
        is_flat = isinstance(other, Selection) and self.is_aligned(other)
        return self.dot(other) if is_flat else self.resolved() @ _resolved(other)

    def _through(self, name: str, *args: Any, **options: Any) -> Any:
        return getattr(np, name)(self, *args, **options)

    sum = partialmethod(_through, "sum")
    prod = partialmethod(_through, "prod")
    mean = partialmethod(_through, "mean")
    var = partialmethod(_through, "var")
    std = partialmethod(_through, "std")
    min = partialmethod(_through, "min")
    max = partialmethod(_through, "max")
    any = partialmethod(_through, "any")
    all = partialmethod(_through, "all")
    dot = partialmethod(_through, "dot")
    clip = partialmethod(_through, "clip")
    round = partialmethod(_through, "round")

    def filled(self, filler: Any) -> Any:
        """Every item, with the filler in place of those that are absent."""
        picks = [_picked(g, item, filler) for g, item in zip(self.guards, self.items, strict=True)]
        return expression_array(picks)


def _picked(guard: Truth, item: Any, filler: Any) -> Any:
    return (chosen if complexes.is_complex(item) else where)(guard, item, filler)


def _all_items(value: Any) -> Any:
    return value.items if isinstance(value, Selection) else value


def _resolved(value: Any) -> Any:
    if type(value) in (list, tuple):
        return type(value)(map(_resolved, value))
    if type(value) is dict:
        return {key: _resolved(item) for key, item in value.items()}
    if not isinstance(value, Selection):
        return value
    # A function that would write to this copy must fail.
    items = value.resolved()
    items.flags.writeable = False
    return items


def are_alike(first: Sequence[Expression], second: Sequence[Expression]) -> bool:
    """Whether they are the same formulas, as where `x > 0` is written twice."""
    if first is second or len(first) != len(second):
        return first is second
    pending, seen = list(zip(first, second, strict=True)), set()
    while pending:
        a, b = pending.pop()
        if a is b or (id(a), id(b)) in seen:
            continue
        if a._op != b._op or a._value != b._value:
            return False
        seen.add((id(a), id(b)))
        pending += zip(a._args, b._args, strict=True)
    return True


def _sum(s: Selection) -> Any:
    return number(np.sum(s.filled(0)))


def _extreme(function: Any, s: Selection, initial: Any = None) -> Any:
    """An absent item is replaced by one that is present. With none present, NumPy raises."""
    if initial is not None:
        return function(s.filled(initial), initial=initial)
    raiser.get()(reduce(either, s.guards, FALSE), ValueError("an empty array has no extreme"))
    filler = Truth("sqrt", UNDEFINED._args) if is_mask(s.items) else UNDEFINED
    for guard, item in zip(s.guards, s.items, strict=True):
        filler = where(guard, item, filler)
    return function(s.filled(filler)) if s.guards else filler


def _var(s: Selection, ddof: Any = 0) -> Any:
    return _sum(abs(s - s.mean()) ** 2) / np.maximum(s.size - ddof, 0)


def _holds(s: Selection) -> list[Truth]:
    return [and_then(g, truth(item != 0)) for g, item in zip(s.guards, s.items, strict=True)]


def _fails(s: Selection) -> list[Truth]:
    return _holds(np.logical_not(s))  # type: ignore[arg-type]


_REDUCTIONS: dict[str, tuple[Callable[..., Any], set[str]]] = {
    "sum": (_sum, set()),
    "prod": (lambda s: number(np.prod(s.filled(1))), set()),
    "mean": (lambda s: _sum(s) / s.size, set()),
    "average": (lambda s: s.mean(), set()),
    "var": (_var, {"ddof"}),
    "std": (lambda s, **options: np.sqrt(_var(s, **options)), {"ddof"}),
    "norm": (lambda s: np.sqrt(_sum(abs(s) ** 2)), set()),
    "any": (lambda s: reduce(either, _holds(s), FALSE), set()),
    "all": (lambda s: reduce(both, map(negation, _fails(s)), TRUE), set()),
    "count_nonzero": (lambda s: total(map(as_number, _holds(s))), set()),
    **dict.fromkeys(("min", "amin"), (partial(_extreme, np.min), {"initial"})),
    **dict.fromkeys(("max", "amax"), (partial(_extreme, np.max), {"initial"})),
}
# NumPy's functions that work item by item, with the places of the arguments that do not.
_ELEMENTWISE: dict[str, tuple[int, ...]] = {
    **dict.fromkeys(("where", "clip", "round", "around", "fix", "sinc", "isclose"), ()),
    **dict.fromkeys(("real", "imag", "angle", "copy", "zeros_like", "ones_like", "full_like"), ()),
    "polyval": (0,),
    "interp": (1, 2, 3, 4),
}


def _is_open(key: Any) -> bool:
    """Whether this part of an index depends on variables."""
    if isinstance(key, list):
        return any(map(is_symbolic, key))
    is_array = isinstance(key, np.ndarray) and key.dtype == object
    return is_array or isinstance(key, Selection) or is_symbolic(key)


def is_open_index(key: Any) -> bool:
    return any(map(_is_open, key)) if type(key) is tuple else _is_open(key)


def _guarded_positions(shape: tuple[int, ...], key: Any) -> tuple[Sequence[Truth], Any] | None:
    """The flat positions that the index may reach, each with its condition. None if it is not flat."""
    parts = key if type(key) is tuple else (key,)
    places = [place for place, part in enumerate(parts) if _is_open(part)]
    if len(places) != 1 or not all(_is_open(p) or isinstance(p, (int, np.integer)) for p in parts):
        return None
    place, part = places[0], parts[places[0]]
    guards: Sequence[Truth]
    if isinstance(part, Selection):
        if not all(type(item) is int for item in part.items):
            return None
        guards, reach = part.guards, np.asarray(part.items).astype(int)
    elif (mask := objects(part)).ndim and is_mask(mask):
        guards, reach = list(map(truth, mask.flat)), np.ones(mask.shape, bool)
    else:
        return None
    positions = np.arange(np.prod(shape, dtype=int)).reshape(shape)
    positions = positions[(*parts[:place], reach, *parts[place + 1 :])]
    return (guards, positions) if positions.ndim == 1 else None


def _settled(key: Any) -> Any:
    """The index on the path that is being followed."""
    if type(key) is tuple:
        return tuple(map(_settled, key))
    if not _is_open(key):
        return key
    items = objects(key)
    if is_mask(items):
        return decided(items)
    if not all(isinstance(item, (int, np.integer)) for item in items.flat):
        raise IndexError("an index that depends on variables must be a mask, or a single position")
    return items.astype(int)


def selected(array: Any, key: Any) -> Any:
    """`array[key]`, for any array and an index that depends on variables."""
    is_plain = not isinstance(array, np.matrix)
    if is_plain and isinstance(key, Expression) and not isinstance(key, Truth):
        return _at_position(objects(array), key)
    if is_plain and (found := _guarded_positions(array.shape, key)):
        return Selection(found[0], objects(array).ravel()[found[1]])
    if is_plain and isinstance(key, np.ndarray) and key.size and not is_mask(key):
        picks = expression_array([_at_position(objects(array), const(k)) for k in key.flat])
        return picks.reshape(key.shape + array.shape[1:])
    return array[_settled(key)]


def _at_position(items: np.ndarray, position: Expression) -> Any:
    result: Any = Truth("sqrt", UNDEFINED._args) if is_mask(items) else UNDEFINED
    for k, item in enumerate(items):
        result = each(_picked, either(position == k, position == k - len(items)), item, result)
    return expression_array(result) if isinstance(result, np.ndarray) else result


def store(array: Any, key: Any, value: Any) -> None:
    """`array[key] = value`, for an array of objects and an index that depends on variables."""
    found = None if isinstance(array, np.matrix) else _guarded_positions(array.shape, key)
    if found and isinstance(value, Selection):
        is_fit = value.ndim == 1 and are_alike(found[0], value.guards)
    else:
        is_fit = bool(found) and objects(value).ndim == 0
    if not (found and is_fit):
        array[_settled(key)] = _resolved(value)
        return
    flat = np.asarray(array).flat
    values = np.broadcast_to(objects(_all_items(value)), len(found[0])).copy()
    for guard, position, item in zip(*found, values, strict=True):
        # np.empty_like leaves None, where floats have a value that means nothing.
        old = UNDEFINED if flat[position] is None else flat[position]
        flat[position] = chosen(guard, conversion_like(old)(item), old)


def positions_of(mask: Any) -> tuple[Any, ...]:
    """As np.nonzero."""
    items = objects(mask)
    if items.ndim != 1:
        return np.nonzero(decided(items))
    return (Selection([truth(const(item)) for item in items], np.arange(len(items))),)


def aligned_items(args: Sequence[Any]) -> tuple[tuple[Truth, ...], list[Any]] | None:
    """If all are scalars or selections by the same conditions: those, and the arguments' items."""
    first = next((x for x in args if isinstance(x, Selection)), None)
    if first is None or not all(map(first.is_aligned, args)):
        return None
    return first.guards, [x.items if isinstance(x, Selection) else x for x in args]
