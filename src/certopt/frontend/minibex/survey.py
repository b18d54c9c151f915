"""Estimating how far a Minibex text expands, in a fraction of the time that expanding it takes.

Loops are sampled, and large matrices and calls give stand-ins for their results. The estimate errs
low. Wherever a stand-in will not do, the survey just ends, and the reader's own count decides.
"""

import math
from contextlib import suppress
from typing import Any

from certopt.frontend.expressions.expression import Expression, const, declare, walk
from certopt.frontend.minibex import values
from certopt.frontend.minibex.expressions import PAST_EXPANSION, Auxiliary, Loop
from certopt.frontend.minibex.statements import MinibexReader
from certopt.frontend.minibex.values import items_of, shape_of, shaped
from certopt.frontend.text.parser import Bracket
from certopt.runtime.errors import CertoptError
from certopt.runtime.limits import (
    MAX_EXPANSION,
    MAX_NODES,
    MAX_VARIABLES,
    PAST_NODES,
    PAST_VARIABLES,
)

# Steps that are really taken, before only stand-ins and one pass of each loop are afforded.
_EFFORT = 100_000
_PASSES = 12
# Allows for the error of sampling.
_MARGIN = 1.01


class PastLimit(Exception):
    """Its arguments are the message and the token to blame."""


class Survey(MinibexReader):
    def __init__(self, text: str, source: str) -> None:
        super().__init__(text, source)
        self._effort = self._operations = 0.0
        # How many passes the present one stands for.
        self._weight = 1.0
        # For each open loop: the weight outside it, its passes, and the counter's values still to try.
        self._loops: list[tuple[float, int, list[int]]] = []
        # The operations that a call's stand-in, or a function's body, stands for.
        self._hidden: dict[Expression, int] = {}
        self._sizes: dict[str, int] = {}

    def run(self) -> None:
        with suppress(CertoptError):
            self.read()

    def _require(self, count: float, limit: float, message: str) -> None:
        if count > limit:
            raise PastLimit(message, self.blamed)

    def spend(self, work: float, foreseen: float = 0) -> None:
        self._spent += work * self._weight
        self._require(self._spent, _MARGIN * MAX_EXPANSION, PAST_EXPANSION)

    def _affords(self, work: float) -> bool:
        affordable = self._effort + work <= _EFFORT
        self._effort += work * affordable
        return affordable

    def enter(self, loop: Loop, first: Any, last: Any) -> bool:
        if not super().enter(loop, first, last):
            return False
        passes = loop.last - loop.value + 1
        tried = min(passes, _PASSES if self._effort < _EFFORT else 1)
        # The middle of each of equal shares.
        counters = [loop.value + (2 * k + 1) * passes // (2 * tried) for k in range(tried)]
        self.scope[loop.counter] = const(counters.pop())
        self._loops.append((self._weight, passes, counters))
        self._weight *= passes / tried
        return True

    def repeat(self, loop: Loop) -> bool:
        weight, passes, counters = self._loops[-1]
        length = self.position - loop.body
        self._effort += length
        self.spend(length * (passes - 1) / passes)
        if counters:
            self.position, self.scope[loop.counter] = loop.body, const(counters.pop())
            return True
        del self.scope[loop.counter], self._loops[-1]
        self._weight = weight
        return False

    def _sum(self, bracket: Bracket) -> Any:
        result = super()._sum(bracket)
        if result is bracket or len(bracket.items) - 2 > bracket.head.last - bracket.head.value:
            return result
        return _stand_in(shape_of(result))

    def combine(self, op: str, *operands: Any) -> Any:
        if not any(isinstance(operand, values.Tensor) for operand in operands) or op == "pow":
            return super().combine(op, *operands)
        shape, work = values.result_size(op, operands)
        if self._affords(work):
            return super().combine(op, *operands)
        self.spend(work)
        # In a loop, the passes may all make the same operations.
        if work > math.prod(shape) and not self._loops:
            self._operations += sum(map(_varies, operands)) * work
            self._require(self._operations, _MARGIN * MAX_NODES, PAST_NODES)
        return _stand_in(shape)

    def _applied(self, function: Auxiliary, arguments: list[Any]) -> Any:
        roots = [values.real(item) for item in items_of(function.result)]
        if function.name not in self._sizes:
            parts: set[Expression] = set()
            for part in walk(roots, parts):
                parts.add(part)
            self._sizes[function.name] = len(parts) + sum(self._hidden.get(p, 0) for p in parts)
        size = self._sizes[function.name]
        if self._affords(size + sum(len(items_of(argument)) for argument in arguments)):
            return super()._applied(function, arguments)
        self.spend(size + len(roots))
        result = _stand_in(shape_of(function.result))
        # A call on constants may fold to a single number.
        if any(map(_varies, arguments)):
            self._hidden[items_of(result)[0]] = size - len(arguments)
        return result

    def _declared(self, name: str, sizes: list[int], domains: list[Any] | None) -> list[Expression]:
        return [declare(name)] * math.prod(sizes)

    def _check_count(self, variables: int) -> None:
        self._require(variables, MAX_VARIABLES, PAST_VARIABLES)

    def _comparison(self, left: Any, relation: str, right: Any) -> None:
        self.spend(len(items_of(left)))

    def _membership(self, left: Any, right: Any) -> None:
        self.spend(len(items_of(left)))


def _varies(value: Any) -> bool:
    """Judged by its first item."""
    return getattr(items_of(value)[0], "_op", "const") != "const"


def _stand_in(shape: tuple[int, ...]) -> Any:
    return shaped(shape, [declare("unknown")] * math.prod(shape))
