"""Python's operations on values that may be symbolic: truth, arithmetic, comparison and loops."""

import math
import operator
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence, Sized
from functools import cached_property
from types import CellType, FunctionType, GeneratorType
from typing import Any

import numpy as np

from certopt.frontend.execution.choices import (
    Choice,
    Sites,
    Unmergeable,
    Unsettled,
    is_scalar,
    is_symbolic,
)
from certopt.frontend.execution.number_types import NumberTypes
from certopt.frontend.execution.partial_lists import PartialList, guarded
from certopt.frontend.execution.paths import Paths, Stretch, is_own_error, means_undefined
from certopt.frontend.execution.ranges import Ranges, is_whole
from certopt.frontend.execution.storage import needs_objects
from certopt.frontend.execution.texts import UnknownText
from certopt.frontend.expressions.complexes import Complex
from certopt.frontend.expressions.conditions import (
    as_number,
    either,
    is_condition,
    or_else,
    truth,
)
from certopt.frontend.expressions.expression import (
    FALSE,
    TRUE,
    Declaration,
    Expression,
    Truth,
    const,
    negation,
    refuse,
)
from certopt.frontend.expressions.selection import Selection
from certopt.frontend.places import is_users_function, place_here
from certopt.runtime.limits import MAX_UNROLLED

TOO_MANY_ROUNDS = (
    "the length of this loop or recursion depends on a variable, and the bounds do not keep it within "
    f"the limit of {MAX_UNROLLED:,} rounds: give it a fixed length"
)
_DIVISIONS = (operator.truediv, operator.floordiv, operator.mod)
_RELATIONS = (operator.lt, operator.le, operator.gt, operator.ge, operator.eq, operator.ne)
_CONTAINERS = (list, tuple, dict, np.ndarray)


class Loop(ABC):
    """An iterable that the interpreter runs itself, so that the paths in it can merge."""

    @abstractmethod
    def run(self, body: Callable[[Any], None]) -> None: ...


def may_raise(kind: type) -> str:
    return (
        f"the function catches the {kind.__name__} that this line may raise within the bounds, "
        "which a formula cannot record: test the argument with `if` instead"
    )


def nothing() -> None:
    """The empty branch."""


def plain(condition: Any) -> Truth | bool:
    """A condition that is constant, as a bool."""
    if not is_symbolic(condition):
        return bool(condition)
    found = truth(condition)
    return bool(found._value) if found._op == "const" else found


def opposite(condition: Truth | bool) -> Truth | bool:
    return not condition if isinstance(condition, bool) else negation(condition)


def shows_variables(value: Any) -> bool:
    """Whether its text depends on them."""
    if isinstance(value, (list, tuple, dict)):
        return any(map(shows_variables, value.values() if isinstance(value, dict) else value))
    return needs_objects(value)


def users_method(value: Any, name: str) -> FunctionType | None:
    method = getattr(type(value), name, None)
    return method if is_users_function(method) else None


class Operations(Paths, ABC):
    def __init__(
        self,
        script: Sequence[bool],
        enumerated: Sites | None,
        bounds: Ranges | None,
        variables: Sequence[Declaration],
    ) -> None:
        super().__init__(script, enumerated, bounds)
        self._variables, self._types = variables, NumberTypes()
        # The piece of syntax under way, which stands for any fork that an operation makes.
        self.site: Any = None
        self.line: Callable[..., Any] = operator.call
        # Those that a handler caught, and that floats might not have raised.
        self.caught_errors: list[Exception] = []
        # The place of the first test for NaN, which a formula cannot make.
        self.nan_test = ""
        # Whether some symbolic value may be a Python number on floats, and not one of NumPy's.
        self.has_python_numbers = False
        self._iterators: dict[int, tuple[Any, Stretch | None, int]] = {}

    @abstractmethod
    def call(self, function: Any, /, *args: Any, **options: Any) -> Any: ...

    def natively(self, function: Any, /, *args: Any, **options: Any) -> Any:
        """Call it as the user's own line would."""
        return self.line(function, *args, **options)

    def caught(self, kinds: Any, action: Callable[[], None]) -> Exception | None:
        """The error that the action raises, if it is of one of these kinds."""
        self.handlers.append(kinds)
        try:
            action()
        except Exception as error:
            if not isinstance(error, kinds) or isinstance(error, (RecursionError, MemoryError)):
                raise
            if not (means_undefined(error) or is_own_error(error)):
                self.caught_errors.append(error)
            return error
        finally:
            self.handlers.pop()
        return None

    @cached_property
    def _unbounded(self) -> Ranges:
        return Ranges(self._variables, within_bounds=False)

    def require_defined(self, value: Any, reason: str) -> None:
        """Where floats have a way on from NaN or from an error, which a formula lacks."""
        for item in np.asarray(
            getattr(value, "items", value) if type(value) is Selection else value, object
        ).flat:
            for part in (item.real, item.imag) if type(item) is Complex else (item,):
                if is_symbolic(part) and not (self.bounds or self._unbounded).is_defined(
                    const(part)
                ):
                    raise Unsettled(reason)

    def without_errors(self, result: Any) -> Any:
        """For a result of NumPy's, which may have been told to raise errors in place of giving NaN."""
        if self.handlers and needs_objects(result):
            modes = np.geterr()
            is_fatal = any(
                f[0] == "error" and issubclass(RuntimeWarning, f[2]) for f in warnings.filters
            )
            for mode, kind in (
                ("raise", FloatingPointError),
                ("warn", is_fatal and RuntimeWarning),
            ):
                if kind and mode in (modes["divide"], modes["invalid"]) and self.is_caught(kind):
                    self.require_defined(result, may_raise(kind))
        return result

    def may_be_int(self, value: Any) -> bool:
        return self._types.may_be_int(value, self.has_python_numbers)

    def may_be_pythons(self, value: Any) -> bool:
        """Whether it may be Python's own number or bool on floats, and not NumPy's."""
        if not is_symbolic(value):
            return self._types.may_be_pythons(value)
        return self.has_python_numbers or bool(self.forks and self._types.may_be_pythons(value))

    def test(self, value: Any) -> Truth | bool:
        """As `bool`."""
        if type(value) is Choice:
            return plain(self.each(self.test, value))
        if type(value) is PartialList:
            return plain(self.length(value) > 0)
        if isinstance(value, np.ndarray) and value.dtype == object and value.size == 1:
            return self.test(value.item())
        if method := users_method(value, "__bool__"):
            return self.test(self.call(method, value))
        return plain(value)

    def select(self, condition: Truth | bool, a: Any, b: Any) -> Any:
        return self.fork(condition, self.site, lambda: a, lambda: b)

    def length(self, items: PartialList) -> Any:
        return sum(as_number(guarded(item)[0]) for item in items.items)

    def noting_new(self, result: Any, operands: Sequence[Any]) -> Any:
        """For the result of arithmetic, which is a new object unless it is an operand."""
        is_container = type(result) is list or (
            isinstance(result, np.ndarray) and result.base is None
        )
        if is_container and not any(result is x for x in operands):
            self.memory.made(result)
        return result

    def unary(self, function: Any, value: Any) -> Any:
        if type(value) is Choice:
            return self.each(lambda x: self.unary(function, x), value)
        if method := users_method(value, f"__{function.__name__}__"):
            return self.call(method, value)
        if function is operator.invert and is_symbolic(value) and self.may_be_pythons(value):
            refuse("~ on a comparison depends on its type, and ~True is -2 in Python: write `not`")
        return self.noting_new(function(value), [value])

    def binary(self, function: Any, a: Any, b: Any) -> Any:
        if type(a) is Choice or type(b) is Choice:
            return self.each(lambda x, y: self.binary(function, x, y), a, b)
        if type(a) is str and function is operator.mod and shows_variables(b):
            return UnknownText()
        if is_symbolic(a) or is_symbolic(b):
            if (special := self._special(function, a, b)) is not None:
                return special
        elif PartialList in (type(a), type(b)):
            if function is operator.add and {type(a), type(b)} <= {list, PartialList}:
                items = [item for x in (a, b) for item in getattr(x, "items", x)]
                return self.memory.seen(self.memory.new_list(items))
            a, b = (list(x) if type(x) is PartialList else x for x in (a, b))
        if function in _RELATIONS and type(a) in (list, tuple, dict):
            self.memory.require_current([a, b])
        name = function.__name__.strip("_")
        for own, other, special_name in ((a, b, f"__{name}__"), (b, a, f"__r{name}__")):
            is_first = own is a or not isinstance(a, (np.ndarray, np.generic))
            if is_first and (method := users_method(own, special_name)):
                result = self.call(method, own, other)
                if result is not NotImplemented:
                    return result
        self.memory.settle(a)
        self.memory.settle(b)
        result = function(a, b)
        if is_symbolic(result) and self.is_caught(ZeroDivisionError):
            is_division = function in (*_DIVISIONS, operator.pow)
            if is_division and self.may_be_pythons(a) and self.may_be_pythons(b):
                divided = result if function is operator.pow else 1 / const(b)
                self.require_defined(divided, may_raise(ZeroDivisionError))
        return self.noting_new(self.without_errors(result), (a, b))

    def _special(self, function: Any, a: Any, b: Any) -> Any:
        """Where a symbolic number meets a boolean or an infinity."""
        if function is operator.add and is_condition(a) and is_condition(b):
            return None if self.may_be_pythons(a) and self.may_be_pythons(b) else either(a, b)
        other = b if is_symbolic(a) else a
        if isinstance(other, float) and not math.isfinite(other):
            is_absorbed = function in (operator.add, operator.sub) or math.isnan(other)
            if is_absorbed and function is not operator.pow:
                return function(*(1.0 if is_symbolic(x) else x for x in (a, b)))
        return None

    def compare(self, relation: Any, a: Any, b: Any) -> Any:
        if type(a) is Choice or type(b) is Choice:
            return self.each(lambda x, y: self.compare(relation, x, y), a, b)
        if relation in (operator.is_, operator.is_not):
            if is_condition(a) and is_condition(b) and (is_symbolic(a) or is_symbolic(b)):
                refuse("`is` on a comparison depends on its type: leave it out, or write ==")
            are_numbers = is_scalar(a) and is_scalar(b) and (is_symbolic(a) or is_symbolic(b))
            are_containers = isinstance(a, _CONTAINERS) and isinstance(b, _CONTAINERS)
            if self.forks and a is not b and (are_numbers or are_containers):
                raise Unmergeable(frozenset(self.sites))
            return relation(a, b)
        if type(a) is type(b) and type(a) in (tuple, list) and needs_objects([a, b]):
            return self._compare_sequences(relation, a, b)
        return self.binary(relation, a, b)

    def _compare_sequences(self, relation: Any, a: Sequence[Any], b: Sequence[Any]) -> Any:
        if not (a and b):
            return relation(len(a), len(b))
        return self.fork(
            a[0] is b[0] or self.test(self.compare(operator.eq, a[0], b[0])),
            self.site,
            lambda: self._compare_sequences(relation, a[1:], b[1:]),
            lambda: (
                relation is operator.ne
                or (relation is not operator.eq and self.test(self.compare(relation, a[0], b[0])))
            ),
        )

    def contains(self, item: Any, container: Any) -> Truth | bool:
        if type(item) is Choice or type(container) is Choice:
            return plain(self.each(self.contains, item, container))
        if is_symbolic(item) and type(container) in (list, tuple, set, frozenset, dict, range):
            found, self.has_python_numbers = FALSE, True
            for member in container:
                found = or_else(found, truth(self.test(self.compare(operator.eq, item, member))))
            return plain(found)
        self.consume(container)
        self.memory.require_current([item, container if type(container) in (list, tuple) else None])
        return self.natively(operator.contains, container, item)

    def possible_values(self, number: Expression, otherwise: range | None = None) -> range:
        """Of a whole number: by its form, or else as given, or else by the variables' bounds."""
        if not is_whole(number):
            raise TypeError("an index or a length must be a whole number: write int() around it")
        if values := self._unbounded.whole_numbers(number, MAX_UNROLLED) or otherwise:
            return values
        if not (self.bounds and (values := self.bounds.whole_numbers(number, MAX_UNROLLED))):
            raise Unsettled(TOO_MANY_ROUNDS)
        self.forbid(or_else(truth(number < values[0]), truth(number > values[-1])))
        return values

    def over_values(
        self, number: Expression, function: Callable[[int], Any], values: range | None = None
    ) -> Any:
        """The function of each whole value that the number can take."""
        return self.bisected(number, self.possible_values(number, values), function)

    def bisected(self, number: Any, values: Sequence[Any], function: Callable[[Any], Any]) -> Any:
        """The function of the last of the sorted values that the number reaches, or of the first."""
        site = self.site

        def among(part: Sequence[Any]) -> Any:
            if len(part) == 1:
                return function(part[0])
            lower, upper = part[: len(part) // 2], part[len(part) // 2 :]
            return self.fork(
                plain(number < upper[0]), site, lambda: among(lower), lambda: among(upper)
            )

        return among(values)

    def noting_iterator(self, value: Any) -> Any:
        if type(value) is not Choice and isinstance(value, Iterator):
            self._iterators.setdefault(id(value), (value, self.stretch, self.forks))
        return value

    def consume(self, value: Any) -> None:
        """Taking from an iterator cannot be undone. So across forks it is used once, where it was made."""
        if type(value) is not Choice and isinstance(value, Iterator):
            _, stretch, forks = self._iterators.get(id(value), (None, None, 0))
            if forks != self.forks and stretch is not self.stretch:
                raise Unmergeable(frozenset(self.sites))
            self._iterators[id(value)] = value, None, self.forks

    def iterate(self, iterable: Any, body: Callable[[Any], None]) -> None:
        """Call the body for each item, on the paths that have that item."""
        if type(iterable) is Choice:
            self.each(lambda own: self.iterate(own, body), iterable)
            return
        self.consume(iterable)
        if isinstance(iterable, Loop):
            iterable.run(body)
            return
        pairs: Iterator[tuple[Truth, Any]]
        if type(iterable) is Selection:
            pairs = zip(iterable.guards, iterable.items, strict=True)
        else:
            iterator = self.natively(
                iter,
                iterable.items if type(iterable) is PartialList else self.memory.live(iterable),
            )
            pairs = map(guarded, iterator)
        site, start, depth = self.site, self.stretch, len(self.memory.journals)
        for guard, item in pairs:
            if guard is TRUE:
                body(self.memory.seen(item))
            else:
                self.fork(guard, site, lambda item=item: body(self.memory.seen(item)), nothing)  # type: ignore[misc]
            if self.stretch is not start and not isinstance(iterable, Sized):
                if type(iterable) is GeneratorType:
                    self.require_unconditional()
                self.limit_rounds(depth)

    def accumulate(self, function: Any, items: Any, start: Any) -> Any:
        """As `sum`, with any operator."""
        result = self.memory.made(CellType(start))

        def take(item: Any) -> None:
            old = self.memory.seen(result.cell_contents)
            self.memory.write(result, None, self.binary(function, old, item))

        self.iterate(items, take)
        return self.memory.seen(result.cell_contents)

    def tests_for_nan(self) -> None:
        self.nan_test = self.nan_test or place_here()

    def limit_rounds(self, depth: int) -> None:
        """Each round that a variable may end has left a path waiting."""
        if len(self.memory.journals) - depth > MAX_UNROLLED:
            raise Unsettled(TOO_MANY_ROUNDS)
