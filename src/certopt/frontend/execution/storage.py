"""The items of an array by their places in memory, so that all its views are one location."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from certopt.frontend.execution.choices import Choice, is_symbolic
from certopt.frontend.expressions.arrays import ExpressionArray
from certopt.frontend.expressions.expression import refuse


def owner_of(array: np.ndarray) -> np.ndarray:
    owner = link = array
    while (link := getattr(link, "base", None)) is not None:  # type: ignore[assignment]
        owner = link if isinstance(link, np.ndarray) else owner
    return owner


def _address(array: np.ndarray) -> int:
    return array.__array_interface__["data"][0]


class Storage:
    """An array of numbers cannot hold a variable. Once it must, an array of objects stands in for it."""

    def __init__(self, owner: np.ndarray) -> None:
        self.owner = owner
        self.items = self._numbers = np.asarray(owner).ravel(order="K")
        self._places = np.arange(owner.size)
        self._saved: np.ndarray | None = None

    @property
    def is_replaced(self) -> bool:
        return self._saved is not None

    def _alike(self, view: np.ndarray, flat: np.ndarray) -> np.ndarray:
        """The view of `flat` that picks the same places."""
        base = self.items if view.dtype == self.items.dtype else self._numbers
        if view.dtype != base.dtype or (self._numbers.base is None and self.owner.size):
            refuse("this view of an array cannot be assigned to here: assign to a copy")
        start = (_address(view) - _address(base)) // base.itemsize
        strides = [stride // base.itemsize * flat.itemsize for stride in view.strides]
        return as_strided(flat[start:], view.shape, strides)

    def places(self, view: np.ndarray) -> np.ndarray:
        return self._alike(view, self._places)

    def current(self, view: np.ndarray) -> np.ndarray:
        if not self.is_replaced or view.dtype == object:
            return view
        if type(view) is not np.ndarray:
            refuse(f"a {type(view).__name__} of numbers cannot hold variables: use a plain array")
        array = self._alike(view, self.items).view(ExpressionArray)
        array._is_whole = view.dtype.kind == "i"
        return array

    def replace(self) -> None:
        if self.items.dtype == object:
            return
        if self.items.dtype not in (float, complex, bool, np.int64, np.int32):
            refuse(
                f"an array of {self.items.dtype} cannot hold variables: make it an array of floats"
            )
        self._saved, self.items = self._numbers.copy(), self._numbers.astype(object)
        if self._numbers.dtype in (float, complex):
            # Unlike Python's numbers, NumPy's can be divided by 0.
            self.items = np.fromiter(self._numbers, object)
            # Code that reads the numbers behind the interpreter's back must not get old ones.
            self._numbers[:] = np.nan

    def restore(self) -> None:
        if self._saved is not None:
            pairs = zip(self.items, self._saved, strict=True)
            self._numbers[:] = [old if needs_objects(new) else new for new, old in pairs]


def needs_objects(value: Any) -> bool:
    if type(value) is Choice or is_symbolic(value):
        return True
    if isinstance(value, np.ndarray):
        return value.dtype == object and any(map(needs_objects, value.flat))
    if isinstance(value, (list, tuple)):
        return any(map(needs_objects, value))
    # What certopt builds from masks, complex numbers and text.
    return type(value).__module__.startswith("certopt.frontend")
