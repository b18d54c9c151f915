"""Which types a symbolic number may have on floats. A merge forgets that a branch gave an int or a bool."""

from collections.abc import Callable
from typing import Any

import numpy as np

from certopt.frontend.execution.choices import is_symbolic
from certopt.frontend.expressions.expression import Constraint, Expression, const, walk
from certopt.frontend.expressions.truths import COMPARISONS
from certopt.primitives.jumps import SWITCHES

# The value is that of one operand, and so is its type.
_PICKING = ("where", "min", "max")
_KEEPING_INTS = ("add", "sub", "neg", "mul", "abs", "powi")


class NumberTypes:
    """Each node is judged once, however often it is asked for."""

    def __init__(self) -> None:
        self._ints: dict[Expression, bool] = {}
        self._pythons: dict[Expression, bool] = {}

    def may_be_int(self, value: Any, is_converted: bool) -> bool:
        """`is_converted` says that `int` may have been called, which leaves an integer variable as it is."""

        def judge(part: Expression, operands: list[bool]) -> bool:
            if part._op == "const":
                return part._value.denominator == 1
            if part._op == "var":
                return is_converted and part._value.integer
            return part._op in SWITCHES or (part._op in _KEEPING_INTS and all(operands))

        if not is_symbolic(value):
            return isinstance(value, (int, np.integer))
        return _judged(const(value), judge, self._ints)

    def may_be_pythons(self, value: Any) -> bool:
        """Whether, on some path, it is computed from no item of the argument. It is NumPy's otherwise."""
        if not is_symbolic(value):
            return not isinstance(value, (np.generic, np.ndarray))
        sides = (value.left, value.right) if isinstance(value, Constraint) else (value,)
        return all(_judged(side, _is_pythons, self._pythons) for side in sides)


def _is_pythons(part: Expression, operands: list[bool]) -> bool:
    """`True if a < b else False` merges to the very comparison, and a list's length counts such."""
    return part._op in COMPARISONS or (part._op != "var" and all(operands))


def _judged(
    root: Expression, judge: Callable[[Expression, list[bool]], bool], known: dict[Expression, bool]
) -> bool:
    for part in walk([root], known):
        operands = [known[arg] for arg in part._args]
        known[part] = any(operands[-2:]) if part._op in _PICKING else judge(part, operands)
    return known[root]
