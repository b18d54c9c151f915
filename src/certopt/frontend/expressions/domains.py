"""What interval arithmetic can prove about expressions while they are still being built."""

from collections.abc import Sequence

from certopt.frontend.expressions.expression import Expression, apply, declarations
from certopt.frontend.expressions.flatten import Flattener
from certopt.model.rewriting import rewrite
from certopt.reference.arithmetic import Arithmetic
from certopt.reference.decorations import DEFINED
from certopt.reference.ends import INF, MINUS_INF, Interval, negative, positive

_PRECISION = 53


def _enclosures(roots: Sequence[Expression], bounded: bool) -> tuple[list[Interval], int]:
    variables = declarations(roots)
    flattener = Flattener(variables)
    graph, nodes = rewrite(flattener.graph, [flattener.node(root) for root in roots])
    box = [(MINUS_INF, INF)] * len(variables)
    if bounded:
        box = [(_end(v.lo, 0, MINUS_INF), _end(v.hi, 1, INF)) for v in variables]
    arithmetic = Arithmetic(_PRECISION)
    values = arithmetic.evaluate(graph.nodes, graph.reachable(nodes), box, {}, nodes)
    return [values[node] for node in nodes], arithmetic.decoration


def _end(end: Expression | None, side: int, missing: tuple) -> tuple:
    return missing if end is None else _enclosures([end], bounded=False)[0][0][side]


def are_defined_everywhere(roots: Sequence[Expression]) -> bool:
    """Whatever the bounds, which may yet be changed."""
    return _enclosures(roots, bounded=False)[1] <= DEFINED


def seem_positive(roots: Sequence[Expression], or_zero: bool = False) -> bool:
    """Within the declared bounds. These may yet be changed, so a formula must not rest on it."""
    lows = [value[0] for value in _enclosures(roots, bounded=True)[0]]
    return not any(map(negative, lows)) if or_zero else all(map(positive, lows))


def if_positive(x: Expression, or_zero: bool = False) -> Expression:
    """0 where x is positive, and undefined elsewhere. Unlike a conditional, it keeps a sum smooth."""
    if x._op == "const" and (x._value > 0 or (or_zero and x._value == 0)):
        return 0 * x
    return 0 * apply("sqrt" if or_zero else "log", x)
