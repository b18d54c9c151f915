"""Every write of an interpreted function goes through here, so that a branch's writes can be undone."""

from collections import deque
from collections.abc import Callable, Container, Iterable
from itertools import zip_longest
from types import CellType, ModuleType
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from certopt.frontend.execution.choices import (
    ABSENT,
    Choice,
    Sites,
    Unmergeable,
    Unsettled,
    fold,
    may_be_absent,
)
from certopt.frontend.execution.partial_lists import PartialList
from certopt.frontend.execution.storage import Storage, needs_objects, owner_of
from certopt.frontend.expressions.arrays import ExpressionArray, vector
from certopt.frontend.expressions.items import is_mask

# By the container's identity and the key: the container, the key and a value.
Writes = dict[tuple[int, Any], tuple[Any, Any, Any]]


class Journal:
    """The old values of what one stretch of a path has written. What it made itself needs no entry."""

    def __init__(self) -> None:
        self.old: Writes = {}
        self.made: dict[int, Any] = {}
        self.made_arrays: WeakValueDictionary[int, np.ndarray] = WeakValueDictionary()


def read(container: Any, key: Any) -> Any:
    if type(container) is CellType:
        try:
            return container.cell_contents
        except ValueError:
            return ABSENT
    if type(container) is Storage:
        return container.items[key]
    if type(container) is list:
        return container[key] if key < len(container) else ABSENT
    if type(container) is deque:
        return tuple(container)
    if type(container) is dict:
        return container.get(key, ABSENT)
    if isinstance(container, type):
        return vars(container).get(key, ABSENT)
    return getattr(container, key, ABSENT)


def new_keys(writes: Writes) -> list[Any]:
    """Those that the writes would add to dicts, in order."""
    return [place for place, (c, key, _) in writes.items() if type(c) is dict and key not in c]


class _LiveArray:
    def __init__(self, array: np.ndarray, seen: Callable[[Any], Any]) -> None:
        self._array, self._seen = array, seen

    def __len__(self) -> int:
        return len(self._array)

    def __getitem__(self, place: int) -> Any:
        return self._seen(self._array)[place]


class Memory:
    def __init__(self) -> None:
        self.journals = [Journal()]
        self._storages: dict[int, Storage] = {}
        # Lists with items that only some paths have, and how many such items.
        self._partial: dict[int, tuple[PartialList, int]] = {}
        # Containers that are one and the same on some paths; and those of them that missed a change.
        self._aliases: dict[int, tuple[list[Any], set[Any]]] = {}
        self._stale: dict[int, tuple[Any, Sites]] = {}
        self.is_watching = False
        # Whether an array may hold a choice, as between a number and infinity.
        self._has_choices = False

    def made(self, value: Any) -> Any:
        if isinstance(value, np.ndarray):
            self.journals[-1].made_arrays[id(owner_of(value))] = owner_of(value)
        else:
            self.journals[-1].made[id(value)] = value
        return value

    def is_new(self, container: Any) -> bool:
        journal = self.journals[-1]
        if type(container) is Storage:
            return id(container.owner) in journal.made_arrays
        return id(container) in journal.made

    def seen(self, value: Any) -> Any:
        """What the interpreter uses in place of a value that it has read."""
        if not self.is_watching or type(value) is Choice:
            return value
        value = value.items if type(value) is PartialList else value
        if id(identity := self._identity(value)) in self._stale:
            raise Unmergeable(self._stale[id(identity)][1])
        if isinstance(value, np.ndarray) and (storage := self._storages.get(id(identity))):
            return storage.current(value)
        partial, count = self._partial.get(id(value), (None, 0))
        return partial if count else value

    def live(self, value: Any) -> Any:
        """What to iterate over: an array of numbers may come to hold variables in the meantime."""
        if type(value) is not np.ndarray or value.dtype == object or not value.ndim:
            return value
        return _LiveArray(value, self.seen)

    def settle(self, value: Any) -> None:
        """Before NumPy computes with an array, the path picks among the choices in it."""
        if self._has_choices and isinstance(value, np.ndarray) and value.dtype == object:
            storage = self.storage(value)
            for place in storage.places(value).flat:
                if type(item := storage.items[place]) is Choice:
                    self.write(storage, int(place), item.picked())

    def hidden_in(self, roots: Iterable[Any], names: Container[str] | None = None) -> Any:
        """An object in reach that only the interpreter can read, if any. `names` limits the attributes."""
        pending, visited = list(roots) if self.is_watching else [], set[int]()
        while pending:
            value = pending.pop()
            if id(value) in visited or type(value) is Choice:
                continue
            visited.add(id(value))
            if (own := self.seen(value)) is not value:
                return own
            if isinstance(value, (dict, list, tuple, deque)):
                pending += value.values() if isinstance(value, dict) else value
            elif not isinstance(value, (type, ModuleType)) and type(value).__dictoffset__:
                pending += (x for name, x in vars(value).items() if names is None or name in names)
        return None

    def require_current(self, roots: Iterable[Any], names: Container[str] | None = None) -> None:
        """Before other code reads them."""
        hidden = self.hidden_in(roots, names)
        if type(hidden) is PartialList:
            raise Unmergeable(hidden.sites)
        if hidden is not None:
            raise Unsettled(
                "this code is not interpreted, and reaches an array of numbers in which variables "
                "were stored: make that array with np.zeros_like(x), or pass it as an argument"
            )

    def _identity(self, value: Any) -> Any:
        if type(value) is Storage:
            return value.owner
        if isinstance(value, np.ndarray):
            storage = self._storages.get(id(owner := owner_of(value)))
            return storage.owner if storage else owner
        return value.items if type(value) is PartialList else value

    def storage(self, array: np.ndarray) -> Storage:
        if id(owner := owner_of(array)) not in self._storages:
            self._storages[id(owner)] = Storage(owner)
        return self._storages[id(owner)]

    def make_room_for_variables(self, storage: Storage) -> None:
        storage.replace()
        self._storages[id(owner_of(storage.items))] = storage
        self.is_watching |= storage.is_replaced

    def write(self, container: Any, key: Any, value: Any) -> None:
        self.remember(container, [key])
        self._put(container, key, value)

    def remember(self, container: Any, keys: Iterable[Any]) -> None:
        """Before these places change."""
        self.outdate_aliases(container)
        if not self.is_new(container):
            old = self.journals[-1].old
            for key in keys:
                if (id(container), key) not in old:
                    old[id(container), key] = container, key, read(container, key)

    def change(self, container: Any, action: Callable[[], Any]) -> Any:
        """Run an action that may change a list, a dict or a deque in any way."""

        def keys() -> Iterable[Any]:
            if type(container) is deque:
                return [None]
            return range(len(container)) if type(container) is list else list(container)

        self.remember(container, keys())
        try:
            return action()
        finally:
            for key in () if self.is_new(container) else keys():
                self.journals[-1].old.setdefault((id(container), key), (container, key, ABSENT))

    def _put(self, container: Any, key: Any, value: Any) -> None:
        if type(container) is CellType:
            container.cell_contents = value
            if value is ABSENT:
                del container.cell_contents
        elif type(container) is Storage:
            self._has_choices |= type(value) is Choice
            if container.items.dtype != object and needs_objects(value):
                self.make_room_for_variables(container)
            container.items[key] = value
        elif type(container) is list:
            self._put_item(container, key, value)
        elif type(container) is deque:
            if type(value) is Choice:
                raise Unmergeable(value.sites)
            container.clear()
            container.extend(value)
        elif may_be_absent(value):
            raise Unmergeable(value.sites)
        elif type(container) is dict:
            container[key] = value
            if value is ABSENT:
                del container[key]
        elif value is not ABSENT:
            (setattr if isinstance(container, type) else object.__setattr__)(container, key, value)
        elif read(container, key) is not ABSENT:
            (delattr if isinstance(container, type) else object.__delattr__)(container, key)

    def _put_item(self, items: list[Any], place: int, value: Any) -> None:
        """Places may be written in any order: a list ends at its last item that is present."""
        items += [ABSENT] * (place + 1 - len(items))
        if change := may_be_absent(value) - may_be_absent(items[place]):
            partial, count = self._partial.get(id(items)) or (PartialList(items), 0)
            self._partial[id(items)], self.is_watching = (partial, count + change), True
        items[place] = value
        while items and items[-1] is ABSENT:
            items.pop()

    def new_list(self, values: Iterable[Any]) -> list[Any]:
        items = self.made([])
        for value in values:
            self._put_item(items, len(items), value)
        return items

    def undo(self) -> Writes:
        """End the newest journal. Returns what it had written."""
        old = self.journals.pop().old
        new = {place: (c, key, read(c, key)) for place, (c, key, _) in old.items()}
        for container, key, value in reversed(old.values()):
            self._put(container, key, value)
        return new

    def redo(self, writes: Writes) -> None:
        for container, key, value in writes.values():
            if not self.is_new(container):
                self.journals[-1].old.setdefault(
                    (id(container), key), (container, key, read(container, key))
                )
            self._put(container, key, value)
        for container, key, value in writes.values():
            if type(value) is Choice or issubclass(type(value), tuple):
                self._put(container, key, self.joined(value))

    def restore(self) -> None:
        """Leave the user's objects as they were before the run."""
        while self.journals:
            self.undo()
        for storage in set(self._storages.values()):
            storage.restore()

    def joined(self, value: Any) -> Any:
        """A choice among containers of one shape, as one container of merged items.

        Otherwise each conditional update of an array would double the alternatives.
        """
        if type(value) is not Choice:
            if not issubclass(type(value), tuple) or not needs_objects(value):
                return value
            return tuple.__new__(type(value), map(self.joined, value))
        present = [(guard, own) for guard, own in value.alternatives if own is not ABSENT]
        if any(id(self._identity(own)) in self._stale for _, own in present):
            return value
        choice, containers = Choice(present, value.sites), [self.seen(own) for _, own in present]
        if len(present) < 2 or (result := self._joined_container(choice, containers)) is None:
            return value
        self._note_aliases([result, *containers], value.sites)
        return (
            fold(value, [own if own is ABSENT else result for _, own in value.alternatives])
            if (len(present) < len(value.alternatives))
            else result
        )

    def _joined_container(self, choice: Choice, containers: list[Any]) -> Any:
        def items(columns: Iterable[Iterable[Any]]) -> list[Any]:
            rows = zip_longest(*columns, fillvalue=ABSENT)
            return [self.joined(fold(choice, list(row))) for row in rows]

        kinds, first = set(map(type, containers)), containers[0]
        if kinds <= {np.ndarray, ExpressionArray} and len({x.shape for x in containers}) == 1:
            are_masks = {x.dtype == bool or (x.dtype == object and is_mask(x)) for x in containers}
            is_whole = any(getattr(x, "_is_whole", False) for x in containers)
            if (
                all(x.dtype in (float, bool, object) for x in containers)
                and len(are_masks) == 1
                and not is_whole
            ):
                merged = items(x.flat for x in containers)
                self._has_choices |= Choice in map(type, merged)
                return self.made(vector(merged).reshape(first.shape))
        elif kinds <= {list, PartialList}:
            return self.new_list(items(map(self._identity, containers)))
        elif kinds == {dict} and all(list(x) == list(first) for x in containers):
            return self.made(dict(zip(first, items(x.values() for x in containers), strict=True)))
        return None

    def _note_aliases(self, containers: list[Any], sites: Sites) -> None:
        identities = list(map(self._identity, containers))
        groups = [self._aliases.setdefault(id(x), ([x], set())) for x in identities]
        members, merged_sites = largest = max(groups, key=lambda group: len(group[0]))
        merged_sites.update(sites)
        for others, their_sites in {id(g): g for g in groups if g is not largest}.values():
            members += others
            merged_sites.update(their_sites)
            self._aliases.update(dict.fromkeys(map(id, others), largest))

    def outdate_aliases(self, container: Any) -> None:
        """A change to one of them is, on some paths, a change to another. That one must not be read again."""
        if self._aliases and id(changed := self._identity(container)) in self._aliases:
            members, sites = self._aliases[id(changed)]
            for member in members:
                del self._aliases[id(member)]
                if member is not changed:
                    self._stale[id(member)] = member, frozenset(sites)
            self.is_watching = True
