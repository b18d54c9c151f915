"""Points on jumps that no double reaches, such as x = 1/10 in `where(x == 0.1, …)`."""

import math
from fractions import Fraction

from certopt.engines.base import Floats
from certopt.model.task import Task
from certopt.reference.decorations import DEFINED
from certopt.reference.ends import double_up, to_doubles
from certopt.reference.exact import enclose_exactly
from certopt.runtime import tuning

# Nearly every double is next to a longer fraction or decimal by chance.
_LARGEST_DENOMINATOR, _MOST_DIGITS = 10**6, 13
# A coordinate that was solved for is a few roundings off.
_ULPS = 4


def _meant(x: float, lo: float, hi: float) -> Fraction:
    exact = Fraction(x)
    for simple in (
        exact.limit_denominator(_LARGEST_DENOMINATOR),
        Fraction(f"{x:.{_MOST_DIGITS}g}"),
    ):
        if (
            abs(simple - exact) < _ULPS * math.ulp(x)
            and simple != float(simple)
            and lo <= simple <= hi
        ):
            return simple
    return exact


def simple_point(x: Floats, inner: Floats) -> list[Fraction]:
    """Each coordinate becomes the simple number next to it, if there is one within its bounds."""
    return list(map(_meant, x.tolist(), *inner.tolist()))


def value_at_simple_point(task: Task, x: Floats) -> float:
    """An upper bound on the objective there; inf unless the point is proved feasible."""
    graph, point = task.graph, simple_point(x, task.inner)
    values, decoration = enclose_exactly(
        graph.nodes, graph.reachable(task.roots), point, tuning.CONFIRMING_BITS[0], task.roots
    )
    pairs = zip((to_doubles(values[node]) for node in task.constraints), task.ranges.T, strict=True)
    is_feasible = all(least <= lo and hi <= most for (lo, hi), (least, most) in pairs)
    return (
        double_up(values[task.objective][1]) if is_feasible and decoration <= DEFINED else math.inf
    )
