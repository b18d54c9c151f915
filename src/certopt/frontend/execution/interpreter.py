"""Calls: of the user's functions, which are interpreted, and of everything else."""

import functools
import inspect
import operator
import threading
from collections import deque
from contextlib import suppress
from functools import partial
from types import (
    CodeType,
    FrameType,
    FunctionType,
    MethodDescriptorType,
    MethodType,
    SimpleNamespace,
    WrapperDescriptorType,
)
from typing import Any

import numpy as np

from certopt.frontend.execution import builtin_functions, effects, math_functions
from certopt.frontend.execution.bytecode import has_handler, may_write
from certopt.frontend.execution.choices import Choice, Restart, is_scalar, is_symbolic
from certopt.frontend.execution.copies import Copier, Globals
from certopt.frontend.execution.objects import CASTS, Objects
from certopt.frontend.execution.operations import may_raise, users_method
from certopt.frontend.execution.partial_lists import PartialList, guarded
from certopt.frontend.execution.ranges import is_whole
from certopt.frontend.execution.sources import Definition, definition_of
from certopt.frontend.execution.statements import Frame
from certopt.frontend.execution.storage import needs_objects
from certopt.frontend.expressions.arrays import ExpressionArray, vector
from certopt.frontend.expressions.conditions import is_condition
from certopt.frontend.expressions.expression import const, refuse
from certopt.frontend.expressions.selection import Selection
from certopt.frontend.numerics import substitute
from certopt.frontend.places import is_users_function

_STAND_INS = {
    id(f): own for f, own in (builtin_functions.STAND_INS | math_functions.STAND_INS).items()
}
_CACHE: Any = type(functools.cache(len))
_ALLOCATORS = (np.zeros, np.ones, np.empty)
# These call the functions that they are given.
_HIGHER_ORDER = ("numpy", "scipy", "pandas", "itertools", "_functools")
_LAZY = (enumerate, zip, iter, reversed)
_TYPED_BY_ITEMS = (np.array, np.asarray, np.apply_along_axis)
_NAN_TESTS = (np.isfinite, np.isnan, np.isinf)
# The type of a number decides whether an operator raises these.
_OPERATORS_ERRORS = (ZeroDivisionError, FloatingPointError, ArithmeticError, RuntimeWarning)
# Definitions by the identity of their code, which each holds. None where there is no usable source.
Definitions = dict[int, tuple[CodeType, Definition | None]]


def _is_instance(value: Any) -> bool:
    """Of a class of the user's, which may hold variables."""
    return effects.package(type(value)) not in ("builtins", "numpy")


def _is_output(result: np.ndarray, function: Any, args: list[Any]) -> bool:
    """Whether it was passed as `out` by position, which shows only in that it is returned."""
    is_method = isinstance(getattr(function, "__self__", None), np.ndarray)
    return any(result is value for value in args[not is_method :])


class Interpreter(Objects):
    def __init__(self, *settings: Any, definitions: Definitions) -> None:
        super().__init__(*settings)
        self._definitions, self._thread = definitions, threading.get_ident()
        # Results of memoised functions, each valid while the journal that it was found under lasts.
        self._cached: dict[Any, tuple[int, Any, Any, Any]] = {}
        self._cleared: list[Any] = []
        self._copier = Copier(self._call_from_copy, self.memory.write)

    def call(self, function: Any, /, *args: Any, **options: Any) -> Any:
        if type(function) is Choice:
            return self.each(lambda own: self.call(own, *args, **options), function)
        if type(function) is MethodType and is_users_function(function.__func__):
            return self.call(function.__func__, function.__self__, *args, **options)
        if type(function) is partial:
            return self.call(function.func, *function.args, *args, **function.keywords | options)
        if is_users_function(function):
            return self._call_users(function, args, options)
        if isinstance(function, type) and self._has_plain_constructor(function):
            return self._construct(function, args, options)
        if method := users_method(function, "__call__"):
            return self.call(method, function, *args, **options)
        if type(function) is _CACHE and is_users_function(function.__wrapped__):
            return self._call_cached(function, args, options)
        if type(function) in (MethodDescriptorType, WrapperDescriptorType) and args:
            return self.each(
                lambda own: self.call(function.__get__(own), *args[1:], **options), args[0]
            )
        owner = getattr(function, "__self__", None)
        if type(owner) is _CACHE and function.__name__ == "cache_clear":
            self.require_unconditional()
            self._cleared.append(owner)
            self._cached = {
                key: entry for key, entry in self._cached.items() if key[0] != id(owner)
            }
            return None
        if isinstance(owner, np.ndarray) and (current := self.memory.seen(owner)) is not owner:
            return self.call(getattr(current, function.__name__), *args, **options)
        if stand_in := builtin_functions.METHODS.get(
            (type(owner), getattr(function, "__name__", ""))
        ):
            if function.__name__ == "append":
                return stand_in(self, owner, *args)
            return self.each(partial(stand_in, self, owner, **options), *args)
        names, site = list(options), self.site

        def call_library(*values: Any) -> Any:
            self.site = site
            own, named = (
                list(values[: len(args)]),
                dict(zip(names, values[len(args) :], strict=True)),
            )
            if stand_in := _STAND_INS.get(id(function)):
                return stand_in(self, *own, **named)
            if type(function) is np.vectorize and not (
                named or function.excluded or function.signature
            ):
                return self._vectorized(function, own)
            if (
                any(function is test for test in _NAN_TESTS)
                and len(values) == 1
                and needs_objects(own)
            ):
                return self._tested_for_nan(function, *own)
            return self.without_errors(self._call_library(function, own, named))

        return self.each(call_library, *args, *options.values())

    def notice(self, frame: FrameType) -> None:
        """Python is about to run code of the user's itself, such as a generator or `__iter__`.

        This is called while tracing, where an error would end the tracing. A restart is noted anyway.
        """
        code = frame.f_code
        if not self._is_running or effects.is_generated(code):
            return
        with suppress(Restart):
            if may_write(code):
                self.require_unconditional()
            if self.memory.is_watching:
                shared = getattr(frame.f_globals, "real", frame.f_globals)
                reach = [*frame.f_locals.values(), *map(shared.get, code.co_names)]
                self.memory.require_current(reach, code.co_names)

    def _tested_for_nan(self, test: np.ufunc, value: Any) -> Any:
        """Unlike NumPy's own protocol, the interpreter may rely on the bounds."""
        pick = np.frompyfunc(lambda item: item.picked() if type(item) is Choice else item, 1, 1)
        value = np.asarray(pick(np.asarray(self._for_library(value, False), object)), object)
        self.require_defined(
            value,
            f"np.{test.__name__} gives a value for NaN, and within the bounds this argument may be NaN "
            "or infinite, where a formula is undefined: test its domain instead, as in x > 0",
        )
        zeroed = np.frompyfunc(lambda item: 0.0 if needs_objects(item) else item, 1, 1)
        return test(np.array(zeroed(value), complex))

    def _call_users(self, function: FunctionType, args: Any, options: dict[str, Any]) -> Any:
        code = function.__code__
        if id(code) not in self._definitions:
            self._definitions[id(code)] = code, definition_of(function)
        definition = self._definitions[id(code)][1]
        if definition is not None and type(function.__globals__) is not Globals:
            return Frame(
                self, function, definition, definition.bind(function, args, options)
            ).result()
        self.require_unconditional()
        for kind in _OPERATORS_ERRORS:
            if kind.__name__ in code.co_names and has_handler(code):
                refuse(may_raise(kind))
        # Its handlers cannot be seen, so any error may be caught.
        self.handlers.append(BaseException if has_handler(code) else ())
        try:
            given = [self._for_library(value, False) for value in args]
            return self.noting_iterator(self._copier.copy(function)(*given, **options))
        finally:
            handled = self.handlers.pop()
            # A generator's body runs later.
            if handled and code.co_flags & inspect.CO_GENERATOR:
                self.handlers.insert(0, handled)
            self._copier.flush()

    def _call_cached(self, function: Any, args: Any, options: dict[str, Any]) -> Any:
        """Its own cache must never get a value that holds on one path alone."""
        values, inner = [*args, *options.values()], function.__wrapped__
        # A cache is cleared because the function reads something else that changes.
        reads_more = inner.__closure__ or function in self._cleared
        if not (needs_objects(values) or reads_more or any(map(_is_instance, values))):
            return self.natively(function, *args, **options)
        key = id(function), *options, *((id(x),) if needs_objects(x) else x for x in values)
        depth, journal, result, _ = self._cached.get(key, (0, None, None, None))
        if journal not in self.memory.journals[depth - 1 : depth]:
            result = self.call(inner, *args, **options)
            journals = self.memory.journals
            self._cached[key] = len(journals), journals[-1], result, (function, values)
        return self.memory.seen(result)

    @property
    def _is_running(self) -> bool:
        """Other code may call back from another thread, or after the run."""
        return threading.get_ident() == self._thread and bool(self.memory.journals)

    def _call_back(self, function: Any, /, *args: Any, **options: Any) -> Any:
        return (self.call if self._is_running else operator.call)(function, *args, **options)

    def _call_from_copy(self, function: Any, /, *args: Any, **options: Any) -> Any:
        """A copy assigns to arrays unseen, so those that it makes must be able to hold variables."""
        if not self._is_running:
            return function(*args, **options)
        result = self.call(function, *args, **options)
        if any(function is allocator for allocator in _ALLOCATORS) and result.dtype == float:
            return result.astype(object).view(ExpressionArray)
        return self._for_library(result, False)

    def _has_plain_constructor(self, kind: Any) -> bool:
        is_plain = type(kind).__call__ is type.__call__ and kind.__new__ is object.__new__
        return is_plain and is_users_function(kind.__init__)

    def _construct(self, kind: Any, args: Any, options: dict[str, Any]) -> Any:
        instance = self.memory.made(object.__new__(kind))
        self.memory.made(getattr(instance, "__dict__", None))
        if not effects.is_generated(kind.__init__.__code__):
            self.call(kind.__init__, instance, *args, **options)
            return instance
        # It has no source, so it runs on a blank, which notes the fields and the call that follows.
        extras: list[Any] = []
        blank = SimpleNamespace(__post_init__=lambda *values: extras.append(values))
        self.natively(kind.__init__, blank, *args, **options)
        assign = object.__setattr__ if kind.__dataclass_params__.frozen else self.set_attribute
        for name, value in list(vars(blank).items())[1:]:
            assign(instance, name, value)
        for values in extras:
            self.call(instance.__post_init__, *values)
        return instance

    def _vectorized(self, function: np.vectorize, args: list[Any]) -> Any:
        rows = list(grid := np.broadcast(*(np.asarray(arg, dtype=object) for arg in args)))
        results = [self.call(function.pyfunc, *items) for items in rows]
        if not needs_objects(results):
            return np.vectorize(lambda x: x, function.otypes)(
                np.asarray(vector(results)).reshape(grid.shape)
            )
        kind = (
            np.dtype(function.otypes[0]).kind
            if function.otypes
            else self._kind_of_first(function.pyfunc, rows[0], results)
        )
        if kind in ("b", "i"):
            results = [self.each(CASTS[kind], result) for result in results]
        array: Any = vector(results).reshape(grid.shape)
        array._is_whole = kind == "i"
        return array if array.ndim else array.item()

    def _kind_of_first(self, function: Any, row: Any, results: list[Any]) -> str:
        """NumPy gives every result the type of the first, so an int there cuts off all fractions."""
        first = results[0]
        if all(map(is_condition, results)) or all(
            is_scalar(x) and is_whole(const(x)) for x in results
        ):
            return ""
        if len(results) > 1 and is_symbolic(first) and self.may_be_int(first):
            enumerated, self._enumerated = self._enumerated, None
            try:
                first = self.call(function, *row)
            finally:
                self._enumerated = enumerated
            if is_symbolic(first) and self.may_be_int(first):
                refuse("np.vectorize takes its type from the first result: pass otypes=[float]")
        return (
            ""
            if len(results) < 2
            else "b"
            if is_condition(first)
            else "i"
            if self.may_be_int(first)
            else ""
        )

    def _for_library(self, value: Any, is_numpys: bool) -> Any:
        """An argument as other code must see it: nothing in it may be out of date."""
        if type(value) is PartialList:
            guards, items = zip(*map(guarded, value.items), strict=True)
            return Selection(list(guards), list(items)) if is_numpys else list(value)
        if type(value) in (list, tuple) and self.memory.is_watching:
            items = tuple(self._for_library(self.memory.seen(item), False) for item in value)
            if any(new is not old for new, old in zip(items, value, strict=True)):
                return type(value)(items)
        elif type(value) is dict and self.memory.hidden_in([value]) is not None:
            return {key: self._for_library(self.memory.seen(x), False) for key, x in value.items()}
        self.consume(value)
        return value

    def _call_library(self, function: Any, args: list[Any], options: dict[str, Any]) -> Any:
        home, changed = effects.package(function), effects.changed_by(function, args, options)

        def given(value: Any) -> Any:
            is_callback = (
                is_users_function(getattr(value, "__func__", value)) or type(value) is partial
            )
            is_callback |= id(value) in _STAND_INS and not isinstance(value, type)
            is_callback |= (
                callable(value)
                and not isinstance(value, type)
                and home in ("itertools", "_functools")
            )
            if is_callback and home in _HIGHER_ORDER and function not in (np.vectorize,):
                return partial(self._call_back, value)
            if value is changed:
                return room
            for item in value if self.forks and type(value) in (list, tuple) else ():
                self.consume(item)
            if home == "numpy" and type(value) in (list, tuple) and Choice in map(type, value):
                value = [self.memory.seen(x.picked()) if type(x) is Choice else x for x in value]
            value = self._for_library(value, home == "numpy")
            if home in ("copy", "pandas", "numpy"):
                self.memory.require_current([value])
            return self.memory.live(value) if home == "itertools" or function in _LAZY else value

        for value in (getattr(function, "__self__", None), *args, *options.values()):
            self.memory.settle(value)
        if home in ("numpy", "scipy"):
            self.memory.require_current([getattr(function, "__self__", function)])
        room = changed
        if isinstance(changed, np.ndarray):
            room = self.changing(changed, ..., [args, *options.values()])
            if getattr(function, "__self__", None) is changed:
                function = getattr(room, function.__name__)
        elif changed is None and not effects.is_pure(function, args, options):
            for value in (*args, *options.values()):
                self.memory.outdate_aliases(value)
            self.before_changing(getattr(function, "__self__", function))
        own = partial(
            self.natively,
            substitute(function) or function,
            *map(given, args),
            **{name: given(value) for name, value in options.items()},
        )
        result = self.memory.change(changed, own) if type(changed) in (list, dict, deque) else own()
        if function in (dict, set) or (home == "collections" and isinstance(function, type)):
            self.memory.made(result)
        elif (
            isinstance(result, np.ndarray)
            and result is not room
            and _is_output(result, function, args)
        ):
            self.before_changing(result)
        elif type(result) is ExpressionArray and function in _TYPED_BY_ITEMS:
            self._note_integers(function, result, args, options)
        elif home == "numpy" and type(result) is np.ndarray:
            self.noting_new(result, [*args, *options.values()])
        return self.memory.seen(self.noting_iterator(result))

    def _note_integers(
        self, function: Any, array: ExpressionArray, args: list[Any], options: dict[str, Any]
    ) -> None:
        """Where merged numbers are ints, NumPy makes an array of integers of them."""
        if function is np.apply_along_axis:
            if self.may_be_int(array.item(0)) and not all(is_whole(const(x)) for x in array.flat):
                refuse("np.apply_along_axis takes its type from the first result: return floats")
        elif len(args) == 1 and "dtype" not in options and type(args[0]) in (list, tuple):
            array._is_whole = all(
                self.may_be_pythons(x) and self.may_be_int(x) and not is_condition(x)
                for x in array.flat
            )
