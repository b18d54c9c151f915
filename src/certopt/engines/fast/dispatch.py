"""Finding the kernels in `functions/`, so that the interpreter names none of them."""

import pkgutil
from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any, TypeVar

from certopt.engines.fast.lanes import kernel
from certopt.engines.tape import OPCODE
from certopt.primitives.table import PRIMITIVES

_Function = TypeVar("_Function", bound=Callable[..., Any])
_KERNELS: dict[str, Callable[..., Any]] = {}


def kernel_of(op: str) -> Callable[[_Function], _Function]:
    """Compile a primitive's kernel, which takes intervals and gives (lo, hi, decoration)."""

    def register(function: _Function) -> _Function:
        _KERNELS[op] = compiled = kernel(function)
        return compiled

    return register


def dispatcher(functions: ModuleType) -> Callable[..., Any]:
    """A kernel (op, x, y) that calls the one for that operation, among those of the package.

    Numba inlines only calls that the source spells out, so the chain of tests is written as text.
    """
    for module in pkgutil.iter_modules(functions.__path__):
        import_module(f"{functions.__name__}.{module.name}")
    lines = ["def dispatch(op, x, y):"]
    for op in sorted(_KERNELS, key=OPCODE.__getitem__):
        arguments = ", ".join("xy"[: PRIMITIVES[op].arity])
        lines.append(f"    if op == {OPCODE[op]}: return {op}({arguments})")
    lines.append("    raise NotImplementedError('an operation has no kernel')")
    names: dict[str, Any] = {"__name__": __name__, **_KERNELS}
    exec("\n".join(lines), names)
    return kernel(names["dispatch"])
