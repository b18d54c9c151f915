"""A graph laid out as a straight-line program over a few registers."""

from collections.abc import Sequence

import numpy as np

from certopt.model.graph import Graph
from certopt.primitives.table import PRIMITIVES
from certopt.reference.arithmetic import Arithmetic
from certopt.reference.conditionals import has_conditional
from certopt.reference.ends import to_doubles

# These narrow their first argument. Contraction is built from them; users never see them.
NARROWING = ("meet", "at_least", "at_most", "either_sign", "factor", "whole")
OPERATIONS = ("var", "const", "store", "square", *PRIMITIVES, *NARROWING)
OPCODE = {name: code for code, name in enumerate(OPERATIONS)}
# The columns of `Tape.code`.
OP, TARGET, FIRST, SECOND, THIRD, NUMBER, WATCHED = range(7)


_PI = to_doubles(Arithmetic(64).pi())


def _enclose_ratio(numerator: int, denominator: int) -> tuple[float, float]:
    try:
        nearest = numerator / denominator
    except OverflowError:
        nearest = np.inf if numerator > 0 else -np.inf
        error = nearest
    else:
        p, q = nearest.as_integer_ratio()
        error = p * denominator - numerator * q
    neighbour = float(np.nextafter(nearest, -np.inf if error > 0 else np.inf)) if error else nearest
    return min(nearest, neighbour), max(nearest, neighbour)


class Tape:
    """Computes the output nodes from one input row for each variable index.

    The decoration that an engine reports is the worst of those of `watched` (default: the outputs).
    If the tape `is_lazy`, it has a conditional, and each register carries its own decoration.
    An instruction's NUMBER is its input row, output row, constant, exponent or order.
    """

    def __init__(
        self, graph: Graph, outputs: Sequence[int], watched: Sequence[int] | None = None
    ) -> None:
        nodes = graph.nodes
        order = graph.reachable([*outputs, *(watched or ())])
        self.is_lazy = has_conditional(nodes, order)
        if self.is_lazy:
            counted = set(outputs if watched is None else watched)
        else:
            counted = set(order if watched is None else graph.reachable(watched))
        last_use = {arg: number for number in order for arg in nodes[number][1]}
        rows: dict[int, list[int]] = {}
        for row, number in enumerate(outputs):
            rows.setdefault(number, []).append(row)

        self.outputs = len(outputs)
        self.inputs = 0
        self.registers = 0
        # Each constant as (numerator, denominator), or None for π.
        self.exact_constants: list[tuple[int, int] | None] = []
        register: dict[int, int] = {}
        free: list[int] = []
        code: list[int] = []
        for number in order:
            op, args, value = nodes[number]
            first = second = third = 0
            if args:
                first, third = register[args[0]], register[args[-1]]
                second = register[args[1]] if len(args) == 3 else third
                for arg in args:
                    if last_use[arg] == number and arg in register:
                        free.append(register.pop(arg))
                if op == "powi" and value == 2:
                    op = "square"
            elif op == "var":
                self.inputs = max(self.inputs, value + 1)
            else:
                self.exact_constants.append(value)
                op, value = "const", len(self.exact_constants) - 1
            if not free:
                free.append(self.registers)
                self.registers += 1
            register[number] = target = free.pop()
            code += (OPCODE[op], target, first, second, third, value or 0, number in counted)
            for row in rows.get(number, ()):
                code += (OPCODE["store"], 0, target, 0, 0, row, 0)
            if number not in last_use:
                free.append(target)
        self.code = np.array(code, dtype=np.int32).reshape(-1, 7)
        self.constants = np.array(
            [_PI if ratio is None else _enclose_ratio(*ratio) for ratio in self.exact_constants]
        ).reshape(-1, 2)

    def __len__(self) -> int:
        return len(self.code)
