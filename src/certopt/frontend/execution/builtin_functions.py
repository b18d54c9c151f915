"""Python's built-in functions and the methods of lists, on symbolic arguments."""

import ast
import operator
from collections.abc import Callable, Iterator
from functools import partial
from types import CellType
from typing import Any

import numpy as np

from certopt.frontend.execution.choices import ABSENT, is_scalar, is_symbolic
from certopt.frontend.execution.objects import Objects, as_int, is_open_key
from certopt.frontend.execution.operations import (
    Loop,
    may_raise,
    nothing,
    opposite,
    plain,
    shows_variables,
    users_method,
)
from certopt.frontend.execution.partial_lists import PartialList
from certopt.frontend.execution.paths import BREAK, Exit, own_error
from certopt.frontend.execution.storage import needs_objects
from certopt.frontend.execution.texts import UnknownText
from certopt.frontend.expressions.arrays import ExpressionArray, vector
from certopt.frontend.expressions.conditions import (
    as_number,
    is_condition,
)
from certopt.frontend.expressions.expression import refuse
from certopt.frontend.expressions.selection import Selection

# What each is on floats.
_DISGUISES: dict[type, type] = {
    PartialList: list,
    ExpressionArray: np.ndarray,
    Selection: np.ndarray,
    UnknownText: str,
}


def _holds_numbers(items: Any) -> bool:
    return type(items) is range or (type(items) is np.ndarray and items.dtype != object)


def _conversion(
    kind: Any, convert: Callable[[Any], Any], run: Objects, *args: Any, **options: Any
) -> Any:
    value = args[0] if len(args) == 1 and not options else None
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if not is_symbolic(value):
        return run.natively(kind, *args, **options)
    if kind is int and run.is_caught(ValueError):
        run.require_defined(value, may_raise(ValueError))
    run.has_python_numbers = True
    return convert(value)


def _text(native: Any, run: Objects, *args: Any, **options: Any) -> str:
    return (
        UnknownText()
        if shows_variables([args, *options.values()])
        else run.natively(native, *args, **options)
    )


def _bool(run: Objects, value: Any = False) -> Any:
    run.has_python_numbers = True
    return run.test(value)


def _round(run: Objects, value: Any, ndigits: Any = None) -> Any:
    run.has_python_numbers = True
    number: Any = as_number(value) if is_symbolic(value) else value
    return round(number, ndigits)


def _sum(run: Objects, items: Any, start: Any = 0) -> Any:
    return (
        sum(items, start) if _holds_numbers(items) else run.accumulate(operator.add, items, start)
    )


def _extreme(
    native: Any, beats: Any, run: Objects, *args: Any, key: Any = None, default: Any = ABSENT
) -> Any:
    items, site = args[0] if len(args) == 1 else args, run.site
    if key is None and _holds_numbers(items) and len(items):
        return native(items)
    # None, or the best item so far with its key in front.
    best = run.memory.made(CellType(None))

    def consider(item: Any) -> None:
        new = (item,) if key is None else (run.call(key, item), item)

        def better(old: Any) -> Any:
            run.site = site
            return (
                new
                if old is None
                else run.select(run.test(run.compare(beats, new[0], old[0])), new, old)
            )

        run.memory.write(best, None, run.each(better, best.cell_contents))

    def found(entry: Any) -> Any:
        if entry is None and default is ABSENT:
            raise own_error(ValueError(f"{native.__name__}() of an empty sequence"))
        return default if entry is None else entry[-1]

    run.iterate(items, consider)
    return run.each(found, best.cell_contents)


def _stop(value: Any) -> None:
    raise Exit(BREAK, value)


def _quantifier(stops_at: bool, run: Objects, items: Any) -> Any:
    """`any` or `all`."""
    run.has_python_numbers, site = True, run.site

    def take(item: Any) -> None:
        test = run.test(item)
        run.fork(test if stops_at else opposite(test), site, partial(_stop, stops_at), nothing)

    def loop() -> bool:
        run.iterate(items, take)
        return not stops_at

    return run.until(BREAK, loop)


def _next(run: Objects, iterator: Any, *default: Any) -> Any:
    if not (
        isinstance(iterator, Loop)
        and isinstance(getattr(run.site, "args", [None])[0], ast.GeneratorExp)
    ):
        run.consume(iterator)
        return run.natively(next, iterator, *default)

    def loop() -> Any:
        run.iterate(iterator, _stop)
        if not default:
            raise own_error(StopIteration())
        return default[0]

    return run.until(BREAK, loop)


def append(run: Objects, items: list[Any], item: Any) -> None:
    run.memory.write(items, len(items), item)


def extend(run: Objects, items: list[Any], more: Any) -> None:
    is_itself = more is items or getattr(more, "items", None) is items
    run.iterate(_list(run, more) if is_itself else more, partial(append, run, items))


def _list(run: Objects, items: Any = ()) -> Any:
    if _holds_numbers(items):
        return run.memory.made(list(items))
    extend(run, result := run.memory.made([]), items)
    return run.memory.seen(result)


def _sorted(run: Objects, items: Any, key: Any = None, reverse: bool = False) -> list[Any]:
    site, items = run.site, list(_list(run, items))
    keys = items if key is None else [run.call(key, item) for item in items]
    if not needs_objects(keys):
        order = sorted(range(len(items)), key=keys.__getitem__, reverse=reverse)
        return run.memory.made([items[k] for k in order])
    if key is None and all(map(is_scalar, items)):
        return run.memory.made(
            list(np.sort(vector(list(map(as_number, items)))))[:: -1 if reverse else 1]
        )
    # Exchanges of neighbours alone keep equal items in their order.
    pairs, beats = list(zip(keys, items, strict=True)), operator.gt if reverse else operator.lt
    for turn in range(len(pairs)):
        for k in range(turn % 2, len(pairs) - 1, 2):
            a, b, run.site = pairs[k], pairs[k + 1], site
            pairs[k : k + 2] = run.select(run.test(run.compare(beats, b[0], a[0])), (b, a), (a, b))
    return run.memory.made([item for _, item in pairs])


def sort(run: Objects, items: list[Any], **options: Any) -> None:
    run.set_item(items, slice(None), _sorted(run, items, **options))


def get(run: Objects, table: dict[Any, Any], key: Any, default: Any = None) -> Any:
    if is_open_key(key):
        return run.looked_up(table, key, lambda own: run.natively(table.get, own, default), default)
    return run.natively(table.get, key, default)


def _index(run: Objects, items: Any, item: Any, *ends: Any) -> Any:
    site = run.site

    def loop() -> None:
        for place in range(len(items))[slice(*ends, *[None] * (2 - len(ends)))]:
            is_found = items[place] is item or run.test(
                run.compare(operator.eq, items[place], item)
            )
            run.fork(is_found, site, partial(_stop, place), nothing)
        raise own_error(ValueError("the item is not in the list"))

    return run.until(BREAK, loop)


def _len(run: Objects, items: Any) -> Any:
    if method := users_method(items, "__len__"):
        return run.call(method, items)
    if type(items) is PartialList:
        return run.length(items)
    return run.attribute(items, "shape")[0] if type(items) is Selection else len(items)


class _Range(Loop):
    """A range with an end that is symbolic."""

    def __init__(self, run: Objects, start: Any, stop: Any, step: int = 1) -> None:
        self._run, self._site = run, run.site
        self._start, self._stop, self._step = start, stop, operator.index(step)

    def _steps(self) -> Iterator[tuple[Any, Any]]:
        """Each value that the range may reach, and where it does."""
        length = as_number(self._stop - self._start) * (1 if self._step > 0 else -1)
        lengths = self._run.possible_values(length)
        for offset in range(0, lengths.stop - 1, abs(self._step)):
            value = self._start + offset * (1 if self._step > 0 else -1)
            yield value, offset < lengths.start or plain(offset < length)

    def run(self, body: Callable[[Any], None]) -> None:
        for value, is_reached in self._steps():
            self._run.fork(is_reached, self._site, partial(body, value), nothing)

    def __iter__(self) -> Iterator[Any]:
        for value, is_reached in self._steps():
            if not is_reached:
                return
            yield value


def _range(run: Objects, *args: Any) -> Any:
    if not any(map(is_symbolic, args)):
        return range(*args)
    return _Range(run, 0, args[0]) if len(args) == 1 else _Range(run, *args)


def _by_type(run: Objects, value: Any, question: Callable[[type], Any]) -> Any:
    """The answer for its type on floats, where an item of the argument is NumPy's double."""
    kinds: list[type] = [np.bool_ if is_condition(value) else np.float64]
    if run.may_be_pythons(value):
        kinds += [bool] if is_condition(value) else [float, int][: 1 + run.may_be_int(value)]
    first, *others = map(question, kinds)
    if any(other != first for other in others):
        refuse(
            "the type of this number is not known, since it may be Python's or NumPy's, int or float"
        )
    return first


def _isinstance(run: Objects, value: Any, kinds: Any) -> bool:
    if is_symbolic(value):
        # Code that is written for certopt may ask for an Expression.
        return isinstance(value, kinds) or _by_type(
            run, value, lambda kind: issubclass(kind, kinds)
        )
    return (
        issubclass(_type(run, value), kinds)
        if type(value) in _DISGUISES
        else isinstance(value, kinds)
    )


def _type(run: Objects, value: Any, *others: Any) -> Any:
    if is_symbolic(value):
        return _by_type(run, value, lambda kind: kind)
    return type(value, *others) if others else _DISGUISES.get(type(value), type(value))


def _hasattr(run: Objects, owner: Any, name: str) -> bool:
    if is_symbolic(owner):
        return _by_type(run, owner, lambda kind: hasattr(kind, name))
    return hasattr([] if type(owner) is PartialList else owner, name)


def _getattr(run: Objects, owner: Any, name: str, *default: Any) -> Any:
    return run.attribute(owner, name) if not default or _hasattr(run, owner, name) else default[0]


def _join(run: Objects, separator: str, items: Any) -> str:
    parts = list(_list(run, items))
    return (
        UnknownText()
        if UnknownText in map(type, parts)
        else run.each(lambda *own: separator.join(own), *parts)
    )


def _mapping(native: Any, run: Objects, function: Any, *iterables: Any) -> Any:
    for iterable in iterables:
        run.consume(iterable)
    return run.noting_iterator(
        native(function and partial(run.call, function), *map(run.memory.live, iterables))
    )


STAND_INS: dict[Any, Callable[..., Any]] = {
    float: partial(_conversion, float, as_number),
    int: partial(_conversion, int, as_int),
    bool: _bool,
    str: partial(_text, str),
    repr: partial(_text, repr),
    format: partial(_text, format),
    round: _round,
    abs: lambda run, value: run.unary(operator.abs, value),
    sum: _sum,
    min: partial(_extreme, min, operator.lt),
    max: partial(_extreme, max, operator.gt),
    any: partial(_quantifier, True),
    all: partial(_quantifier, False),
    next: _next,
    list: _list,
    sorted: _sorted,
    len: _len,
    range: _range,
    map: partial(_mapping, map),
    filter: partial(_mapping, filter),
    isinstance: _isinstance,
    type: _type,
    hasattr: _hasattr,
    getattr: _getattr,
    setattr: Objects.set_attribute,
    # It would show formulas, once for each path.
    print: lambda run, *args, **options: None,
}
METHODS: dict[tuple[type, str], Callable[..., Any]] = {
    (list, "append"): append,
    (list, "extend"): extend,
    (list, "sort"): sort,
    (list, "index"): _index,
    (dict, "get"): get,
    (str, "join"): _join,
    (str, "format"): lambda run, text, *args, **options: _text(text.format, run, *args, **options),
}
