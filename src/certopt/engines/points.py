"""The tape at points, in NumPy. Nothing here is verified."""

import importlib
from collections.abc import Callable
from functools import cache

import numpy as np

from certopt.engines.base import Floats, middle
from certopt.engines.tape import OPERATIONS, Tape
from certopt.model.primitives import PRIMITIVES


def real_power(x: Floats, y: Floats) -> Floats:
    # y == y, because NumPy makes 1 of 1**NaN.
    return np.where(((x > 0) & (y == y)) | ((x == 0) & (y > 0)), np.power(x, y), np.nan)


def whole_power(x: Floats, y: Floats) -> Floats:
    return np.where((x == x) & (y == y) & ((x != 0) | (y >= 0)), np.power(x, y), np.nan)


def polar_angle(y: Floats, x: Floats) -> Floats:
    # Adding 0 turns -0.0 into 0.0, whose angle on the cut is π.
    return np.where((x == 0) & (y == 0), np.nan, np.arctan2(y + 0.0, x))


def x_log_x(x: Floats) -> Floats:
    return x * np.log(x)


@cache
def _function(op: str) -> Callable[..., Floats]:
    module, _, name = PRIMITIVES[op].ufunc.rpartition(":")
    return getattr(importlib.import_module(module or "numpy"), name)


def evaluate_points(
    tape: Tape, points: Floats, perturbed: Callable[[Floats], Floats] | None = None
) -> Floats:
    """The outputs at each column of `points`; NaN where a function is undefined.

    `perturbed` is applied to each operand as it is used, to show what rounding can do.
    """
    outputs = np.empty((tape.outputs, points.shape[1]))
    constants = middle(tape.constants.T)
    for index, ratio in enumerate(tape.exact_constants):
        if ratio is None or np.isfinite(tape.constants[index]).all():
            constants[index] = np.pi if ratio is None else ratio[0] / ratio[1]
    registers: list[Floats] = [outputs] * tape.registers
    with np.errstate(all="ignore"):
        for code, target, first, second, _, number, _ in tape.code.tolist():
            op, x, y = OPERATIONS[code], registers[first], registers[second]
            if perturbed is not None and op not in ("var", "const"):
                # A whole exponent is exact, and must stay whole.
                x, y = perturbed(x), np.where((op == "pown") & (y % 1 == 0), y, perturbed(y))
            if op == "store":
                outputs[number] = x
            elif op in ("var", "const"):
                registers[target] = points[number] if op == "var" else constants[number]
            elif op in ("square", "powi"):
                defined = (x == x) if number >= 0 else (x != 0)
                registers[target] = np.where(defined, np.power(x, float(number)), np.nan)
            elif op in ("div", "log"):
                # IEEE arithmetic answers with an infinity where the reals have no value.
                value = x / y if op == "div" else np.log(x)
                registers[target] = np.where(y == 0, np.nan, value)
            elif op == "atanh":
                registers[target] = np.where(np.abs(x) < 1, np.arctanh(x), np.nan)
            else:
                registers[target] = _function(op)(*(x, y)[: PRIMITIVES[op].arity])
    return outputs
