"""The tape on mpmath's interval kernels, one box at a time."""

from collections.abc import Sequence

import numpy as np

from certopt.engines.base import Floats, Intervals
from certopt.engines.points import evaluate_points
from certopt.engines.tape import OPERATIONS, Tape
from certopt.primitives.special import FAMILIES
from certopt.primitives.table import PRIMITIVES
from certopt.reference.arithmetic import Arithmetic
from certopt.reference.decorations import SMOOTH
from certopt.reference.ends import ENTIRE, Interval, from_doubles, from_ratio, to_doubles
from certopt.runtime import tuning

_ARITY = {name: row.arity for name, row in PRIMITIVES.items()} | {"factor": 3, "whole": 1}


class Program:
    """A tape bound to a precision. Not for sharing between threads."""

    def __init__(self, tape: Tape, precision: int) -> None:
        self._tape = tape
        self._arithmetic = arithmetic = Arithmetic(precision)
        self._constants = [
            arithmetic.pi() if ratio is None else from_ratio(*ratio, precision)
            for ratio in tape.exact_constants
        ]
        self._steps = [
            (op, getattr(arithmetic, op, None), target, args[: _ARITY.get(op, 2)], number, watched)
            for code, target, *args, number, watched in tape.code.tolist()
            for op in [OPERATIONS[code]]
        ]

    def __call__(self, box: Sequence[Interval]) -> tuple[list[Interval], int]:
        arithmetic = self._arithmetic
        registers = [ENTIRE] * self._tape.registers
        outputs = [ENTIRE] * self._tape.outputs
        decoration, is_lazy = SMOOTH, self._tape.is_lazy
        carried = [SMOOTH] * self._tape.registers
        for op, function, target, args, number, watched in self._steps:
            arithmetic.decoration = SMOOTH
            if op == "store":
                outputs[number] = registers[args[0]]
                continue
            if op == "where":
                c, x, y = (registers[arg] for arg in args)
                registers[target] = arithmetic.where(c, x, y, [carried[arg] for arg in args])
            elif op in ("square", "powi"):
                registers[target] = arithmetic.powi(registers[args[0]], number)
            elif function is None:
                registers[target] = (box if op == "var" else self._constants)[number]
            elif op in FAMILIES:
                registers[target] = function(registers[args[0]], number)
            else:
                registers[target] = function(*[registers[arg] for arg in args])
            if is_lazy:
                inherited = () if op in ("where", "var", "const") else args
                carried[target] = arithmetic.decoration = max(
                    [arithmetic.decoration, *(carried[arg] for arg in inherited)]
                )
            if watched:
                decoration = max(decoration, arithmetic.decoration)
        return outputs, decoration


class MultiprecisionEngine:
    cost = tuning.MPMATH_COST
    compiled = False

    def __init__(self, precision: int) -> None:
        self.precision = precision

    def run(self, tape: Tape, inputs: Intervals) -> tuple[Intervals, Floats]:
        program = Program(tape, self.precision)
        outputs = np.empty((2, tape.outputs, inputs.shape[2]))
        decorations = np.empty(inputs.shape[2])
        for column, box in enumerate(inputs.T.tolist()):
            values, decorations[column] = program([from_doubles(*side) for side in box])
            outputs[:, :, column] = np.reshape([to_doubles(value) for value in values], (-1, 2)).T
        return outputs, decorations

    def approximate(self, tape: Tape, points: Floats) -> Floats:
        return evaluate_points(tape, points)
