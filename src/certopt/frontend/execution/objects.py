"""Reading and changing attributes and items, where a value or an index may be symbolic."""

import inspect
import operator
from abc import ABC
from collections import defaultdict
from collections.abc import Callable
from functools import cached_property, partial
from types import MemberDescriptorType
from typing import Any

import numpy as np

from certopt.frontend.execution.choices import ABSENT, Choice, Unmergeable, is_scalar, is_symbolic
from certopt.frontend.execution.operations import Operations, nothing, plain, users_method
from certopt.frontend.execution.partial_lists import PartialList
from certopt.frontend.execution.paths import BREAK, Exit, own_error
from certopt.frontend.execution.ranges import is_whole
from certopt.frontend.execution.storage import needs_objects
from certopt.frontend.expressions import complexes, dtypes
from certopt.frontend.expressions.arrays import ExpressionArray
from certopt.frontend.expressions.conditions import as_number, is_condition, truth
from certopt.frontend.expressions.expression import const
from certopt.frontend.expressions.selection import Selection, is_open_index
from certopt.frontend.expressions.staircases import truncated
from certopt.frontend.places import is_users_function
from certopt.model.numbers import is_number

# What a NumPy scalar has, and a symbolic one must answer alike.
_OF_SCALARS: dict[str, Callable[[Any], Any]] = {
    "real": lambda x: x,
    "imag": lambda x: 0.0,
    "ndim": lambda x: 0,
    "shape": lambda x: (),
    "size": lambda x: 1,
    "is_integer": lambda x: lambda: x // 1 == x,
    **dict.fromkeys(("item", "tolist", "copy", "sum", "squeeze"), lambda x: lambda: x),
}


def is_open_key(key: Any) -> bool:
    return any(map(is_symbolic, key)) if type(key) is tuple else is_symbolic(key)


def as_int(value: Any) -> Any:
    if not is_symbolic(value):
        return int(value)
    return as_number(value) if is_whole(const(value)) else truncated(const(value))


def _as_bool(value: Any) -> Any:
    return truth(value) if is_symbolic(value) else bool(value)


def _as_float(value: Any) -> Any:
    return (
        as_number(value) if is_symbolic(value) else np.float64(value) if is_number(value) else value
    )


def _as_complex(value: Any) -> Any:
    return complexes.of(value) if complexes.is_symbolic(value) else complex(value)


# As NumPy converts what is stored in an array of each kind.
CASTS = {"i": as_int, "u": as_int, "b": _as_bool, "f": _as_float, "c": _as_complex}


class Objects(Operations, ABC):
    def attribute(self, owner: Any, name: str) -> Any:
        if type(owner) is Choice:
            return self.each(lambda own: self.attribute(own, name), owner)
        if type(owner) is PartialList:
            if name not in ("append", "extend"):
                raise Unmergeable(owner.sites)
            owner = owner.items
        self.has_python_numbers |= name in ("item", "tolist")
        self.has_python_numbers |= type(owner) is Selection and name in ("size", "shape")
        if is_symbolic(owner) and name in _OF_SCALARS:
            return _OF_SCALARS[name](owner)
        if name == "dtype" and (is_symbolic(owner) or isinstance(owner, ExpressionArray)):
            return dtypes.on_floats(owner).dtype
        found = None if isinstance(owner, type) else getattr(type(owner), name, None)
        if isinstance(found, property) and is_users_function(found.fget):
            return self.call(found.fget, owner)
        if isinstance(found, cached_property) and name not in vars(owner):
            self.memory.write(vars(owner), name, self.call(found.func, owner))
        try:
            value = self.memory.seen(getattr(owner, name))
        except AttributeError as error:
            raise error if needs_objects(error.obj) else own_error(error) from None
        return self.noting_iterator(value) if name == "flat" else value

    def set_attribute(self, owner: Any, name: str, value: Any) -> None:
        """With ABSENT, it deletes the attribute."""
        if type(owner) is Choice:
            self.each(lambda own: self.set_attribute(own, name, value), owner)
            return
        found = inspect.getattr_static(type(owner), name, None)
        setter = type(owner).__setattr__
        is_plain = (
            value is not ABSENT
            and not is_users_function(setter)
            and not isinstance(owner, np.ndarray)
        )
        if is_plain and isinstance(found, property) and is_users_function(found.fset):
            self.call(found.fset, owner, value)
        elif is_plain and (isinstance(found, MemberDescriptorType) or isinstance(owner, type)):
            self.memory.write(owner, name, value)
        elif (
            is_plain
            and type(setter) is type(object.__setattr__)
            and not hasattr(found, "__set__")
            and hasattr(owner, "__dict__")
        ):
            self.memory.write(vars(owner), name, value)
        else:
            self.before_changing(owner)
            self.natively(
                *((delattr, owner, name) if value is ABSENT else (setattr, owner, name, value))
            )

    def before_changing(self, target: Any) -> None:
        """In a way that cannot be undone."""
        self.memory.outdate_aliases(target)
        if not self.memory.is_new(target):
            self.require_unconditional()

    def item(self, container: Any, index: Any) -> Any:
        return self._indexed(self._item, container, index)

    def set_item(self, container: Any, index: Any, value: Any) -> None:
        """With ABSENT, it deletes the item."""
        self._indexed(lambda own, place: self._set_item(own, place, value), container, index, True)

    def _indexed(
        self, action: Callable[[Any, Any], Any], container: Any, index: Any, adds_keys: bool = False
    ) -> Any:
        """The action for each value that a symbolic index, or a part of one, can have."""
        if type(container) is Choice or type(index) is Choice:
            return self.each(
                lambda own, place: self._indexed(action, own, place, adds_keys), container, index
            )
        if isinstance(container, dict) and is_open_key(index):
            if type(container) is dict and not adds_keys:
                return self.looked_up(container, index, lambda key: action(container, key))
            if is_symbolic(index) and is_whole(const(index)):
                return self.over_values(const(index), lambda key: action(container, key))
        if not isinstance(container, (list, tuple, str, range, np.ndarray, PartialList)):
            return action(container, index)
        if is_symbolic(index) and not (is_condition(index) and isinstance(container, np.ndarray)):
            # One value past each end stands for all that are out of range.
            values = range(-len(container) - 1, len(container) + 1)
            return self.over_values(const(index), lambda k: action(container, k), values)
        if type(index) in (tuple, slice):
            parts = [index.start, index.stop, index.step] if type(index) is slice else list(index)
            for place, part in enumerate(parts):
                if is_symbolic(part) or type(part) is Choice:

                    def with_part(value: Any, place: int = place) -> Any:
                        own = (*parts[:place], value, *parts[place + 1 :])
                        return self._indexed(
                            action, container, slice(*own) if type(index) is slice else own
                        )

                    return (
                        self.each(with_part, part)
                        if type(part) is Choice
                        else self.over_values(const(part), with_part)
                    )
        return action(container, index)

    def looked_up(
        self, table: dict[Any, Any], key: Any, found: Callable[[Any], Any], default: Any = ABSENT
    ) -> Any:
        """By bisection among the table's numeric keys, or by trying its tuples in turn."""
        if any(map(is_open_key, table)):
            return found(key)
        site = self.site

        def missing() -> Any:
            if default is ABSENT:
                raise own_error(KeyError("a key that the table lacks"))
            return default

        def if_equal(own: Any) -> Any:
            return self.fork(plain(key == own), site, partial(found, own), missing)

        def leave(own: Any) -> None:
            raise Exit(BREAK, found(own))

        def in_turn() -> Any:
            for own in [own for own in table if isinstance(own, tuple)]:
                is_it = self.test(self.compare(operator.eq, key, tuple(own)))
                self.fork(is_it, site, partial(leave, own), nothing)
            return missing()

        if type(key) is tuple:
            return self.until(BREAK, in_turn)
        keys = sorted(filter(is_number, table))
        return self.bisected(key, keys, if_equal) if keys else missing()

    def _item(self, container: Any, index: Any) -> Any:
        if method := users_method(container, "__getitem__"):
            return self.call(method, container, index)
        if isinstance(container, defaultdict) and not self.natively(
            operator.contains, container, index
        ):
            self.before_changing(container)
        if type(container) is np.ndarray and is_open_index(index):
            container = container.astype(object).view(ExpressionArray)
        try:
            return self.memory.seen(self.natively(operator.getitem, container, index))
        except LookupError as error:
            raise own_error(error) if isinstance(index, (int, str)) else error from None

    def _set_item(self, container: Any, index: Any, value: Any) -> None:
        arguments = (container, index) if value is ABSENT else (container, index, value)
        change = operator.delitem if value is ABSENT else operator.setitem
        is_place = type(container) is list and isinstance(index, (int, np.integer))
        if type(container) is PartialList:
            raise Unmergeable(container.sites)
        if method := users_method(container, f"__{change.__name__}__"):
            self.call(method, *arguments)
        elif isinstance(container, np.ndarray) and value is not ABSENT:
            self._store(container, index, value)
        elif value is not ABSENT and is_place:
            if not -len(container) <= index < len(container):
                raise own_error(IndexError("list assignment index out of range"))
            self.memory.write(container, int(index) % len(container), value)
        elif value is not ABSENT and type(container) is dict:
            self.natively(hash, index)
            self.memory.write(container, index, value)
        elif type(container) is list:
            self.consume(value)
            self.memory.change(container, lambda: self.natively(change, *arguments))
        else:
            self.before_changing(container)
            self.natively(change, *arguments)

    def changing(self, array: np.ndarray, index: Any, operands: Any) -> np.ndarray:
        """Note that these items will change. Returns the array to change, which can hold the operands."""
        storage = self.memory.storage(array)
        if array.dtype != object and needs_objects(operands):
            self.memory.make_room_for_variables(storage)
        array = storage.current(array)
        is_new = self.memory.is_new(storage)
        self.memory.remember(
            storage, () if is_new else np.ravel(storage.places(array)[index]).tolist()
        )
        return array

    def _store(self, array: np.ndarray, index: Any, value: Any) -> None:
        if type(value) is Choice:
            self.each(lambda own: self._store(array, index, own), value)
            return
        is_masked = is_open_index(index)
        array = self.changing(array, ... if is_masked else index, [value, index])
        cast = CASTS.get(self.memory.storage(array).owner.dtype.kind)
        if array.dtype == object and cast and isinstance(value, (np.ndarray, list, tuple)):
            value = np.frompyfunc(cast, 1, 1)(np.asarray(value, dtype=object))
        elif array.dtype == object and cast and is_scalar(value):
            value = cast(value)
        if is_masked or (cast and array.dtype == object):
            # What was cast needs no test that it is whole.
            array = (np.asarray(array) if cast else array).view(ExpressionArray)
        self.natively(operator.setitem, array, index, value)

    def in_place(self, function: Any, target: Any, value: Any) -> Any:
        """The result of an augmented assignment such as `+=`."""
        if type(target) is Choice or type(value) is Choice:
            return self.each(lambda a, b: self.in_place(function, a, b), target, value)
        name = f"__i{function.__name__.strip('_')}__"
        if isinstance(target, np.ndarray):
            is_plain = target.dtype != object and not needs_objects(value)
            if not is_plain:
                self.memory.settle(target)
                self.memory.settle(value)
                self._store(target, ..., self.without_errors(function(target, value)))
                return self.memory.seen(target)
            self.changing(target, ..., ())
        elif type(target) in (list, PartialList) and function is operator.add:
            self.call(self.attribute(target, "extend"), value)
            return self.memory.seen(getattr(target, "items", target))
        elif method := users_method(target, name):
            return self.call(method, target, value)
        elif not hasattr(type(target), name):
            return self.binary(function, target, value)
        else:
            self.before_changing(target)
        return self.natively(getattr(operator, name), target, value)
