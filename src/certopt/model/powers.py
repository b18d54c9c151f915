"""What `x**y` means: the real power `pow`, or `pown`, which also takes x < 0 where y is whole.

An exponent that is built from integer variables makes `pown`, unless the bounds show that the two
agree. So the meaning is settled only once a model is whole.
"""

from collections.abc import Sequence

from certopt.model.flat import Model, Variable, bound_nodes
from certopt.model.graph import Graph
from certopt.model.numbers import fits
from certopt.primitives.jumps import SWITCHES
from certopt.reference.arithmetic import Arithmetic
from certopt.reference.conditionals import decorate
from certopt.reference.decorations import EMPTY, SMOOTH
from certopt.reference.ends import INF, MINUS_INF, Interval, double_up, negative, positive
from certopt.runtime.errors import CertoptError
from certopt.runtime.limits import MAX_EXPONENT

# The value of a `pow` that was written `powr`, and so stays a real power whatever its exponent.
EXPLICIT = "real"
_PRECISION = 128
_CONSTANT, _INTEGERS, _REALS = range(3)


def settle_powers(graph: Graph, variables: Sequence[Variable]) -> frozenset[int]:
    """Give each `**` its meaning, in a graph that is now complete. Returns the nodes of `powr`."""
    written = set()
    for number, meaning in _plain_meanings(graph, variables, settling=True).items():
        op, args, value = graph.nodes[number]
        if op == "pow" and value != EXPLICIT:
            if meaning is None:
                raise CertoptError(
                    "a constant exponent may or may not be an integer (as in x**sqrt(4)), and "
                    "only an integer power allows a negative base: write the integer itself, "
                    "or exp(exponent*log(base))"
                )
            op = meaning
        elif value == EXPLICIT:
            written.add(number)
        graph.nodes[number] = op, args, None
    return frozenset(written)


def explicit_powers(model: Model) -> set[int]:
    """The powers that were written `powr`, or that would mean something else if written with `**`."""
    nodes, meanings = model.graph.nodes, _plain_meanings(model.graph, model.variables, False)
    return {
        k for k, meaning in meanings.items() if meaning != nodes[k][0] or k in model.real_powers
    }


def _plain_meanings(
    graph: Graph, variables: Sequence[Variable], settling: bool
) -> dict[int, str | None]:
    """For each power, the operation that `**` stands for there. None for a constant that may be whole."""
    nodes, meanings = graph.nodes, dict[int, str | None]()
    powers = [number for number, node in enumerate(nodes) if node[0] in ("pow", "pown")]
    for number in powers:
        if (k := graph.rationals.get(nodes[number][1][1])) is not None:
            meanings[number] = (
                "pow" if k.denominator > 1 and abs(k) <= MAX_EXPONENT and fits(k) else None
            )
    powers = [number for number in powers if number not in meanings]
    kinds: dict[int, int] = {}
    for number in graph.reachable(arg for power in powers for arg in nodes[power][1]):
        op, args, i = nodes[number]
        own = _CONSTANT if op != "var" else _INTEGERS if variables[i].integer else _REALS
        kinds[number] = max([own, *(kinds[arg] for arg in args)])
        # What jumps is as good as an integer variable, as in (-1)**floor(x).
        if op in SWITCHES and kinds[number] == _REALS:
            kinds[number] = _INTEGERS
    meanings |= dict.fromkeys(powers, "pow")
    doubtful = {number for number in powers if kinds[nodes[number][1][1]] != _REALS}
    if not doubtful:
        return meanings

    a, values, decorations = Arithmetic(_PRECISION), dict[int, Interval](), dict[int, int]()
    box = _box(graph, variables)
    for number in graph.reachable(doubtful):
        op, args, value = nodes[number]
        if number in doubtful:
            x, y = values[args[0]], values[args[1]]
            if kinds[args[1]] == _INTEGERS:
                is_real = positive(x[0]) or (not negative(x[0]) and positive(y[0]))
                meanings[number] = "pow" if is_real else "pown"
            elif decorations[args[1]] != EMPTY and not (
                kinds[args[0]] == _CONSTANT and positive(x[0])
            ):
                a.decoration = SMOOTH
                a.whole(y)
                meanings[number] = "pow" if a.decoration == EMPTY else None
            # Read back, a constant may be folded, and then be past the limit on exponents.
            if (
                not settling
                and kinds[args[1]] == _CONSTANT
                and double_up(a.abs(y)[1]) > MAX_EXPONENT
            ):
                meanings[number] = None
            if settling and op == "pow" and value != EXPLICIT:
                op = meanings[number] or op
        decorate(a, {number: (op, args, value)}, [number], box, values, decorations)
    return meanings


def _box(graph: Graph, variables: Sequence[Variable]) -> list[Interval]:
    ends = bound_nodes(variables)
    values = Arithmetic(_PRECISION).evaluate(graph.nodes, graph.reachable(ends), (), {})
    return [
        (MINUS_INF if v.lo is None else values[v.lo][0], INF if v.hi is None else values[v.hi][1])
        for v in variables
    ]
