"""The tape at points, in NumPy. Nothing here is verified."""

import math
from collections.abc import Callable

import numpy as np

from certopt.engines.base import Floats, middle
from certopt.engines.tape import OPERATIONS, Tape
from certopt.primitives.special import FAMILIES
from certopt.primitives.table import PRIMITIVES
from certopt.primitives.values import off_gamma_poles


def _value(op: str, x: Floats, y: Floats, z: Floats) -> Floats:
    entry = PRIMITIVES[op]
    value = entry.on_floats(*(x, y, z)[: entry.arity])
    # IEEE arithmetic answers with an infinity where the reals have no value.
    if op == "div":
        return np.where(y == 0, np.nan, value)
    if op in ("gamma", "lgamma"):
        return off_gamma_poles(x, value)
    if entry.domain is not None and not entry.domain.closed:
        for end in filter(math.isfinite, entry.domain[:2]):
            value = np.where(x == end, np.nan, value)
    return value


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
        for code, target, first, second, third, number, _ in tape.code.tolist():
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
            elif op in FAMILIES:
                registers[target] = FAMILIES[op].on_floats(x, number)
            else:
                registers[target] = _value(op, x, y, registers[third])
    return outputs
