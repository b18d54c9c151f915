"""Keeps pickles loading. A pickle names the module of each class, and some modules have moved."""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_MOVED = {
    "certopt.errors": "certopt.runtime.errors",
    "certopt.evaluation": "certopt.api.evaluation",
    "certopt.minimizers": "certopt.postsolve.minimizer_boxes",
    "certopt.model.expression": "certopt.frontend.expressions.expression",
    "certopt.problem": "certopt.api.problem",
    "certopt.result": "certopt.solving.result",
    "certopt.swarm_result": "certopt.api.swarm_result",
    "certopt.verification": "certopt.api.verification",
}


class _Finder:
    """Python's import system asks it last, for names that it finds nowhere else."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """The usual empty module will do."""

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = partial(getattr, import_module(_MOVED[module.__name__]))


def answer_to_old_names() -> None:
    sys.meta_path.append(_Finder())
