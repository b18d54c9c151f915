"""Running a function that cannot be interpreted, as a copy that sees other globals.

So `math.sin` and `max` reach their stand-ins, while the function, its module and every other thread
keep the real ones.
"""

import builtins
from collections.abc import Callable
from types import BuiltinFunctionType, CellType, FunctionType, ModuleType
from typing import Any

import numpy as np

from certopt.frontend.execution.choices import ABSENT
from certopt.frontend.execution.effects import package
from certopt.frontend.execution.memory import read

# Makes a call, given the function and the arguments.
Caller = Callable[..., Any]
_ROUTED_BUILTINS = (
    abs,
    all,
    any,
    format,
    getattr,
    hasattr,
    isinstance,
    max,
    min,
    repr,
    round,
    sorted,
    sum,
)


class _Routed:
    """A module or a function, whose calls go to the caller."""

    def __init__(self, target: Any, copier: "Copier") -> None:
        self.__target, self.__copier = target, copier

    def __getattr__(self, name: str) -> Any:
        return self.__copier.routed(getattr(self.__target, name))

    def __call__(self, /, *args: Any, **options: Any) -> Any:
        return self.__copier.forward(self.__target, args, options)


class _RoutedType(type):
    """`float`, `int` or `str`, which must still serve as a dtype and in `isinstance`."""

    def __instancecheck__(cls, value: Any) -> bool:
        return isinstance(value, cls.__mro__[1])


def _original(value: Any) -> Any:
    if type(value) is tuple:
        return tuple(map(_original, value))
    if type(value) is _RoutedType:
        return value.__mro__[1]
    return vars(value)["_Routed__target"] if type(value) is _Routed else value


class Globals(dict[str, Any]):
    """Empty at first, so that each name is looked up when it is used."""

    def __init__(self, real: dict[str, Any], copier: "Copier") -> None:
        def import_routed(*args: Any) -> Any:
            return copier.routed(builtins.__import__(*args))

        self.real, self._copier = real, copier
        self._fixed: dict[str, Any] = {
            key: real[key] for key in ("__name__", "__package__") if key in real
        }
        self._fixed["__builtins__"] = vars(builtins) | {"__import__": import_routed}
        super().__init__(self._fixed)

    def __missing__(self, name: str) -> Any:
        return self._copier.routed(self.real[name] if name in self.real else vars(builtins)[name])

    def assigned(self) -> dict[str, Any]:
        """Takes out what the function has assigned to its globals."""
        return {name: self.pop(name) for name in self.keys() - self._fixed.keys()}


class Copier:
    def __init__(self, caller: Caller, write: Callable[[dict[str, Any], str, Any], None]) -> None:
        self._caller, self._write = caller, write
        self._globals: dict[int, Globals] = {}
        self._types = {kind: self._routed_type(kind) for kind in (float, int, str)}

    def _routed_type(self, kind: type) -> type:
        def convert(_: type, *args: Any, **options: Any) -> Any:
            return self.forward(kind, args, options)

        return _RoutedType(kind.__name__, (kind,), {"__new__": convert, "dtype": np.dtype(kind)})

    def routed(self, value: Any) -> Any:
        if value is type:
            return _Routed(value, self)
        if issubclass(type(value), type):
            return self._types.get(value, value)
        if type(value) is BuiltinFunctionType and value.__module__ == "builtins":
            return _Routed(value, self) if value in _ROUTED_BUILTINS else value
        is_function = type(value) in (FunctionType, BuiltinFunctionType, ModuleType)
        is_librarys = callable(value) and package(type(value)) in ("numpy", "scipy", "builtins")
        return _Routed(value, self) if is_function or is_librarys else value

    def forward(self, function: Any, args: tuple[Any, ...], options: dict[str, Any]) -> Any:
        self.flush()
        named = {name: _original(value) for name, value in options.items()}
        result = self._caller(function, *_original(args), **named)
        # So that `type(n) is int` holds.
        return self.routed(result) if function is type else result

    def flush(self) -> None:
        for own in self._globals.values():
            for name, value in own.assigned().items():
                self._write(own.real, name, value)

    def copy(self, function: FunctionType) -> FunctionType:
        real = function.__globals__
        if type(real) is Globals:
            return function
        if id(real) not in self._globals:
            self._globals[id(real)] = Globals(real, self)

        def routed_cell(cell: CellType) -> CellType:
            value = read(cell, None)
            routed = value if value is ABSENT else self.routed(value)
            return cell if routed is value else CellType(routed)

        defaults = tuple(map(self.routed, function.__defaults__ or ())) or None
        closure = tuple(map(routed_cell, function.__closure__ or ()))
        copy = FunctionType(function.__code__, self._globals[id(real)], None, defaults, closure)
        copy.__kwdefaults__ = function.__kwdefaults__
        return copy
