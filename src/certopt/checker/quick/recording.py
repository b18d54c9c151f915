"""An arithmetic that computes nothing: it writes down what a formula asks for, as instructions.

It has the methods of `checker.scalar.Scalar`. Instruction i has an interval and a flag, which is
a truth or a decoration. The ends of its interval have the numbers 2i and 2i + 1.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, NoReturn

from certopt.checker.operations import NOUGHT
from certopt.checker.quick.constants import BITS
from certopt.checker.quick.jumps import OPERATIONS
from certopt.reference.arithmetic import WITH_INTEGER, Arithmetic
from certopt.reference.conditionals import Nodes, evaluate_lazily, has_conditional
from certopt.reference.decorations import SMOOTH
from certopt.reference.ends import (
    INF,
    MINUS_INF,
    ONE,
    End,
    Interval,
    from_doubles,
    from_ratio,
    to_doubles,
)

# A program takes about 500 bytes for each while it is being recorded.
MOST_INSTRUCTIONS = 1_000_000
_ALWAYS_SMOOTH = {"add", "sub", "neg", "mul", "abs_slope", "exp", "sin", "cos"}


class Unrecordable(Exception):
    """The formula is too long, or has an operation that only mpmath has."""


class Instruction(NamedTuple):
    op: str
    # What is the same in every row: a column, a constant, an exponent or a decoration.
    setting: Any
    flags: tuple[int, ...]
    # Two for each interval.
    ends: tuple[int, ...]


class Symbol:
    """An end that differs from row to row, so that no formula may branch on it."""

    __slots__ = ("number",)

    def __init__(self, number: int) -> None:
        self.number = number

    def __bool__(self) -> NoReturn:
        raise NotImplementedError("a formula must not branch on its numbers")

    def __eq__(self, other: object) -> NoReturn:
        raise NotImplementedError("a formula must compare through its arithmetic")


class Flag(Symbol):
    __slots__ = ("_recorder",)

    def __init__(self, number: int, recorder: "Recorder") -> None:
        self.number, self._recorder = number, recorder

    def __and__(self, other: Any) -> Any:
        return self._recorder.all([self, other])

    def __or__(self, other: Any) -> Any:
        return self._recorder.any([self, other])

    __rand__, __ror__ = __and__, __or__

    def __le__(self, decoration: int) -> "Flag":
        return self._recorder.flag("no_worse", decoration, (self.number,))

    def __ge__(self, decoration: int) -> "Flag":
        return self._recorder.no(self <= decoration - 1)


class Recorder:
    precision = BITS

    def __init__(self) -> None:
        self.instructions: list[Instruction] = []
        self.requirements: list[Any] = []
        self._numbers: dict[tuple[Any, ...], int] = {}
        self._doubles: dict[End, int] = {}
        self._decorations: list[int] = []

    def _write(self, *instruction: Any) -> int:
        number = self._numbers.setdefault(instruction, len(self.instructions))
        if number == len(self.instructions):
            if number == MOST_INSTRUCTIONS:
                raise Unrecordable
            self.instructions.append(Instruction(*instruction))
        return number

    def number_of(self, end: End) -> int:
        if type(end) is Symbol:
            return end.number
        if end not in self._doubles:
            # A lone end does not say which way it may be rounded.
            if from_doubles(*to_doubles((end, end))) != (end, end):
                raise NotImplementedError("a formula must pass other constants to `constant`")
            self._doubles[end] = self.constant((end, end))[0].number
        return self._doubles[end]

    def _interval(self, op: str, setting: Any, flags: Any, ends: Iterable[End]) -> Interval:
        number = self._write(op, setting, flags, tuple(map(self.number_of, ends)))
        return Symbol(2 * number), Symbol(2 * number + 1)

    def flag(self, op: str, setting: Any, flags: Any, ends: Iterable[End] = ()) -> Flag:
        return Flag(self._write(op, setting, flags, tuple(map(self.number_of, ends))), self)

    def column(self, place: int) -> End:
        return self._interval("column", place, (), ())[0]

    def constant(self, x: Interval) -> Interval:
        return self._interval("constant", x, (), ())

    def _operation(self, op: str, *operands: Interval, k: int | None = None) -> Interval:
        x = self._interval(op, k, (), [end for operand in operands for end in operand])
        if op not in _ALWAYS_SMOOTH and (op != "powi" or k is None or k < 0):
            self._decorations.append(x[0].number // 2)
        return x

    def __getattr__(self, op: str) -> Any:
        if op not in OPERATIONS:
            raise Unrecordable
        return partial(self._operation, op)

    def add(self, x: Interval, y: Interval) -> Interval:
        return y if x is NOUGHT else x if y is NOUGHT else self._operation("add", x, y)

    def mul(self, x: Interval, y: Interval) -> Interval:
        return NOUGHT if x is NOUGHT or y is NOUGHT else self._operation("mul", x, y)

    def powi(self, x: Interval, k: int) -> Interval:
        return self._operation("powi", x, k=k)

    def polygamma(self, x: Interval, order: int) -> Interval:
        return self._operation("polygamma", x, k=order)

    def sinc_derivative(self, x: Interval, order: int) -> Interval:
        return self._operation("sinc_derivative", x, k=order)

    def pi(self) -> Interval:
        return self.constant(Arithmetic(BITS).pi())

    def at_least(self, x: Interval, y: Interval) -> Interval:
        return self.meet(x, (y[0], INF))

    def at_most(self, x: Interval, y: Interval) -> Interval:
        return self.meet(x, (MINUS_INF, y[1]))

    def evaluate(
        self,
        nodes: Nodes,
        order: Sequence[int],
        box: Mapping[int, Interval],
        values: dict[int, Interval],
        roots: Iterable[int],
    ) -> None:
        if has_conditional(nodes, order):
            evaluate_lazily(self, nodes, order, box, values, roots)
        else:
            self.evaluate_strictly(nodes, order, box, values)

    def evaluate_strictly(
        self, nodes: Nodes, order: Iterable[int], box: Any, values: dict[int, Interval]
    ) -> None:
        for number in order:
            op, args, value = nodes[number]
            if op == "var":
                values[number] = box[value]
            elif op == "const":
                values[number] = self.constant(from_ratio(value[0], value[1], BITS))
            else:
                operands = [values[k] for k in args] + [value] * (op in WITH_INTEGER)
                values[number] = getattr(self, op)(*operands)

    def where(self, c: Interval, x: Interval, y: Interval, decorations: Sequence[Any]) -> Interval:
        smooth = self.no(self.finite(ONE))
        flags = tuple((d if isinstance(d, Flag) else smooth).number for d in decorations)
        value = self._interval("where", None, flags, (*c, *x, *y))
        self._decorations.append(value[0].number // 2)
        return value

    def note(self, decoration: Any) -> None:
        """Here a decoration that is the same in every row is always SMOOTH."""
        if isinstance(decoration, Flag):
            self._decorations.append(decoration.number)

    @property
    def decoration(self) -> Any:
        if len(self._decorations) == 1:
            return Flag(self._decorations[0], self)
        return self.flag("any", None, tuple(self._decorations)) if self._decorations else SMOOTH

    @decoration.setter
    def decoration(self, value: int) -> None:
        assert value == SMOOTH
        self._decorations = []

    def less(self, x: End, y: End) -> Flag:
        return self.flag("less", None, (), (x, y))

    def least(self, x: End, y: End) -> End:
        return self._interval("sort", None, (), (x, y))[0]

    def greatest(self, x: End, y: End) -> End:
        return self._interval("sort", None, (), (x, y))[1]

    def finite(self, x: End) -> Flag:
        return self.flag("finite", None, (), (x, x))

    def choose(self, condition: Any, x: Interval, y: Interval) -> Interval:
        if isinstance(condition, bool):
            return x if condition else y
        return self._interval("choose", None, (condition.number,), (*x, *y))

    def no(self, condition: Any) -> Any:
        return not condition if isinstance(condition, bool) else condition <= 0

    def _joined(self, op: str, neutral: bool, conditions: Iterable[Any]) -> Any:
        open_ones = [c for c in conditions if c is not neutral]
        if any(isinstance(c, bool) for c in open_ones):
            return not neutral
        if len(open_ones) < 2:
            return open_ones[0] if open_ones else neutral
        return self.flag(op, None, tuple(c.number for c in open_ones))

    def all(self, conditions: Iterable[Any]) -> Any:
        return self._joined("all", True, conditions)

    def any(self, conditions: Iterable[Any]) -> Any:
        return self._joined("any", False, conditions)

    def surely(self, condition: Any) -> bool:
        return condition is True

    def require(self, condition: Any, reason: str) -> None:
        self.requirements.append(condition)
