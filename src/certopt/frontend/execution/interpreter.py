"""Calls: of the user's functions, which are interpreted, and of everything else."""

import functools
import inspect
import operator
import threading
from functools import partial
from types import CodeType, FunctionType, MethodType
from typing import Any

import numpy as np

from certopt.frontend.execution import builtin_functions, effects, math_functions
from certopt.frontend.execution.choices import Choice
from certopt.frontend.execution.copies import Copier, Globals
from certopt.frontend.execution.objects import Objects
from certopt.frontend.execution.operations import users_method
from certopt.frontend.execution.partial_lists import PartialList, guarded
from certopt.frontend.execution.sources import Definition, definition_of, has_handler
from certopt.frontend.execution.statements import Frame
from certopt.frontend.execution.storage import needs_objects
from certopt.frontend.expressions.arrays import ExpressionArray, vector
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
# Definitions by the identity of their code, which each holds. None where there is no usable source.
Definitions = dict[int, tuple[CodeType, Definition | None]]


def _is_instance(value: Any) -> bool:
    """Of a class of the user's, which may hold variables."""
    return effects.package(type(value)) not in ("builtins", "numpy")


class Interpreter(Objects):
    def __init__(self, *settings: Any, definitions: Definitions) -> None:
        super().__init__(*settings)
        self._definitions, self._thread = definitions, threading.get_ident()
        # Results of memoised functions, each valid while the journal that it was found under lasts.
        self._cached: dict[Any, tuple[int, Any, Any, Any]] = {}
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
        owner = getattr(function, "__self__", None)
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
            return self._call_library(function, own, named)

        return self.each(call_library, *args, *options.values())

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
        if not (needs_objects(values) or inner.__closure__ or any(map(_is_instance, values))):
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
        initialize = self.natively if effects.only_sets_fields(kind) else self.call
        initialize(kind.__init__, instance, *args, **options)
        return instance

    def _vectorized(self, function: np.vectorize, args: list[Any]) -> Any:
        grid = np.broadcast(*(np.asarray(arg, dtype=object) for arg in args))
        results = vector([self.call(function.pyfunc, *items) for items in grid]).reshape(grid.shape)
        if not needs_objects(results):
            return np.vectorize(lambda x: x, function.otypes)(np.asarray(results))
        return results if results.ndim else results.item()

    def _for_library(self, value: Any, is_numpys: bool) -> Any:
        """An argument as other code must see it: nothing in it may be out of date."""
        if type(value) is PartialList:
            guards, items = zip(*map(guarded, value.items), strict=True)
            return Selection(list(guards), list(items)) if is_numpys else list(value)
        if type(value) in (list, tuple) and self.memory.is_watching:
            items = tuple(self._for_library(self.memory.seen(item), False) for item in value)
            if any(new is not old for new, old in zip(items, value, strict=True)):
                return type(value)(items)
        self.consume(value)
        return value

    def _call_library(self, function: Any, args: list[Any], options: dict[str, Any]) -> Any:
        home, changed = effects.package(function), effects.changed_by(function, args, options)

        def given(value: Any) -> Any:
            is_callback = (
                is_users_function(getattr(value, "__func__", value)) or type(value) is partial
            )
            is_callback |= id(value) in _STAND_INS and not isinstance(value, type)
            if is_callback and home in _HIGHER_ORDER and function not in (np.vectorize,):
                return partial(self._call_back, value)
            return room if value is changed else self._for_library(value, home == "numpy")

        room = changed
        if isinstance(changed, np.ndarray):
            room = self.changing(changed, ..., [args, *options.values()])
            if getattr(function, "__self__", None) is changed:
                function = getattr(room, function.__name__)
        elif changed is None and not effects.is_pure(function, options):
            self.before_changing(getattr(function, "__self__", function))
        own = partial(
            self.natively,
            substitute(function) or function,
            *map(given, args),
            **{name: given(value) for name, value in options.items()},
        )
        result = self.memory.change(changed, own) if type(changed) in (list, dict) else own()
        if function in (dict, set) or home == "collections":
            self.memory.made(result)
        elif home == "numpy" and type(result) is np.ndarray:
            self.noting_new(result, [*args, *options.values()])
        return self.memory.seen(self.noting_iterator(result))
