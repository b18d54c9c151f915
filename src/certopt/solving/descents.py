"""Evidence that an objective is unbounded: feasible points whose values fall without limit."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from mpmath.libmp import from_float, from_man_exp, mpf_add, mpf_shift

from certopt.engines.base import Floats
from certopt.model.task import Task
from certopt.reference.arithmetic import Arithmetic
from certopt.reference.decorations import DEFINED
from certopt.reference.ends import End, finite, from_doubles, less

# A coordinate past this size, or below its reciprocal, is on its way to infinity or to 0.
FAR = 1e30
# Evaluations of nodes, in all.
_EFFORT = 300_000
# Each point of a path has this many times the exponent of the one before.
_STRIDE = 4


class _Move(NamedTuple):
    """At each of three steps the variable is start + sign·2^exponent."""

    start: float
    sign: int
    exponents: tuple[int, ...]

    @property
    def limit(self) -> float:
        return self.sign * math.inf if self.exponents[0] < self.exponents[1] else self.start

    def at(self, k: int) -> End:
        return mpf_add(from_float(self.start), from_man_exp(self.sign, self.exponents[k]))


def _outward(x: float) -> _Move:
    exponent = math.frexp(x)[1] if x else -1000
    return _Move(0.0, int(math.copysign(1, x)), tuple(exponent * _STRIDE**k for k in range(3)))


def _paths(task: Task, point: list[float]) -> Iterator[dict[int, _Move]]:
    """The extreme coordinates go on together; then each variable moves alone."""
    used = task.graph.variables(task.roots)
    extreme = [i for i in used if not 1 / FAR < abs(point[i]) < FAR]
    yield {i: _outward(point[i]) for i in extreme if point[i]}
    for i in dict.fromkeys([*extreme, *used]):
        if abs(point[i]) >= FAR:
            yield {i: _outward(point[i])}
        elif i in extreme:
            yield from ({i: _outward(zero)} for zero in (0.0, -0.0))
        else:
            # Any other pole is known only to within rounding, so it is not approached as closely.
            exponents = tuple(math.frexp(point[i])[1] - bits for bits in (24, 36, 48))
            yield from ({i: _Move(point[i], sign, exponents)} for sign in (1, -1))


def _value(task: Task, order: list[int], point: list[End]) -> End | None:
    """An upper bound, if the point is proved feasible."""
    a, box = Arithmetic(128), [(x, x) for x in point]
    values = a.evaluate(task.graph.nodes, order, box, {}, task.roots)
    sides = [*zip(box, task.inner.T.tolist(), strict=True)]
    sides += zip((values[node] for node in task.constraints), task.ranges.T.tolist(), strict=True)
    for (lo, hi), allowed in sides:
        least, most = from_doubles(*allowed)
        if less(lo, least) or less(most, hi):
            return None
    is_whole = all(x[2] >= 0 for x, flag in zip(point, task.integer, strict=True) if flag)
    return values[task.objective][1] if is_whole and a.decoration <= DEFINED else None


def _falls(values: list[End]) -> bool:
    """A bounded function's steps would shrink. Those of log(log(x)) stay the same."""
    a, (first, second, third) = Arithmetic(53), ((x, x) for x in values)
    earlier, later = a.sub(first, second)[0], a.sub(second, third)[0]
    # A value past mpmath's reach stays where it is.
    is_beyond = less(values[2], from_man_exp(-1, 2**20))
    return is_beyond or (less(from_float(1e-3), earlier) and less(earlier, mpf_shift(later, 1)))


def _may_be_pole(task: Task, order: list[int], point: list[float], path: dict[int, _Move]) -> bool:
    """A steep slope or a narrow peak has a finite enclosure, and no undefined point, around it."""
    a, box = Arithmetic(128), [from_doubles(x, x) for x in point]
    for i, move in path.items():
        box[i] = move._replace(sign=-1).at(1), move._replace(sign=1).at(1)
    values = a.evaluate(task.graph.nodes, order, box, {}, [task.objective])
    return a.decoration > DEFINED and not finite(values[task.objective][0])


def find_descent(task: Task, starts: list[Floats]) -> dict[int, float] | None:
    """Where the variables that move are heading."""
    order = task.graph.reachable(task.roots)
    for start in starts:
        point = start.tolist()
        for path in islice(filter(None, _paths(task, point)), _EFFORT // (3 * len(order))):
            values = []
            for k in range(3):
                moved = [path[i].at(k) if i in path else from_float(x) for i, x in enumerate(point)]
                if (value := _value(task, order, moved)) is None:
                    break
                values.append(value)
            is_outward = any(math.isinf(move.limit) for move in path.values())
            if (
                len(values) == 3
                and _falls(values)
                and (is_outward or _may_be_pole(task, order, point, path))
            ):
                return {i: move.limit for i, move in path.items()}
    return None
