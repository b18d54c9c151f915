"""What values an expression can take, which ends loops and bounds the cases of an index."""

import math
from collections.abc import Sequence

from certopt.frontend.expressions.expression import Declaration, Expression, Truth
from certopt.frontend.expressions.flatten import Flattener
from certopt.primitives.jumps import SWITCHES
from certopt.reference.arithmetic import Arithmetic
from certopt.reference.conditionals import decorate
from certopt.reference.decorations import DEFINED
from certopt.reference.ends import ENTIRE, Interval, to_doubles

_KEEP_WHOLE = ("add", "sub", "neg", "mul", "abs", "min", "max", "where", "powi")


class Ranges:
    """Each node is enclosed once, however often it is asked for."""

    def __init__(self, variables: Sequence[Declaration], within_bounds: bool) -> None:
        self._flattener, self._box = Flattener(variables), list[Interval]()
        self._values: dict[int, Interval] = {}
        self._decorations: dict[int, int] = {}
        for variable in variables:
            ends = (variable.lo, variable.hi) if within_bounds else (None, None)
            lo, hi = (ENTIRE if end is None else self._enclosure(end) for end in ends)
            self._box.append((lo[0], hi[1]))

    def _enclosure(self, expression: Expression) -> Interval:
        root, nodes = self._flattener.node(expression), self._flattener.graph.nodes
        new = range(len(self._values), len(nodes))
        # What `**` means is settled later, and `pown` covers both meanings.
        widened = {k: ("pown", *nodes[k][1:]) if nodes[k][0] == "pow" else nodes[k] for k in new}
        decorate(Arithmetic(64), widened, new, self._box, self._values, self._decorations)
        return self._values[root]

    def of(self, expression: Expression) -> tuple[float, float]:
        return to_doubles(self._enclosure(expression))

    def is_defined(self, expression: Expression) -> bool:
        self._enclosure(expression)
        return self._decorations[self._flattener.node(expression)] <= DEFINED

    def whole_numbers(self, expression: Expression, most: int) -> range | None:
        lo, hi = self.of(expression)
        return range(math.ceil(lo), math.floor(hi) + 1) if hi - lo < most else None


def is_whole(expression: Expression) -> bool:
    """Whether its form shows that it has whole values alone."""
    pending, seen = [expression], set[int]()
    while pending:
        part = pending.pop()
        if id(part) in seen or isinstance(part, Truth) or part._op in SWITCHES:
            continue
        seen.add(id(part))
        if part._op in _KEEP_WHOLE and (part._value or 0) >= 0:
            pending += part._args[part._op == "where" :]
        elif not (
            part._value.denominator == 1
            if part._op == "const"
            else part._op == "var" and part._value.integer
        ):
            return False
    return True
