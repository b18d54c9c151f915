"""A tree of charts, on each of which enclosures carry a scale: proofs/scales.md."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from certopt.checker.engines import Engine, Row, doubles
from certopt.checker.reading import require, whole
from certopt.checker.rules.base import Rule, Step
from certopt.checker.subject import Subject
from certopt.reference.ends import from_doubles, less
from certopt.reference.scales.atoms import TooLarge
from certopt.reference.scales.charts import Anchor, Chart
from certopt.reference.scales.evaluation import HIGHEST_ORDER, Evaluation
from certopt.reference.scales.problem import Expressions

_LEAF, _ANCHOR, _BISECTION, _BLOW_UP, _SIGN = range(5)
_WORDS, _MOST_ENTRIES = 6, 4096
# More than the search has, so that a later release may count its operations differently.
_PATIENCE = 2


def _ratio(p: float, q: float) -> Fraction:
    require(q != 0, "a ratio has the denominator 0")
    return Fraction(p) / Fraction(q)


def _parts(problem: Expressions, chart: Chart, entry: Sequence[float]) -> list[Chart | None]:
    kind, first, second, p, q, point = entry
    if kind == _SIGN:
        node = problem.order[whole(first, 0, len(problem.order) - 1, "a node")]
        require(node in problem.needed, "a sign is assumed for a node that may be undefined")
        require(node not in chart.signs, "a node is given two signs")
        return chart.signed(node)
    i = whole(first, 0, len(chart.sides) - 1, "a variable")
    if kind == _BISECTION:
        return chart.bisected(i, point)
    if kind == _ANCHOR:
        require(i not in chart.placements, "a variable is given two anchors")
        return chart.anchored(i, Anchor(_ratio(p, q), of_pi=second != 0))
    j = whole(second, 0, len(chart.sides) - 1, "a variable")
    require(i != j and p != 0 and {i, j} <= chart.sizes.keys(), "a blow-up needs two generators")
    return chart.blown_up(i, j, _ratio(p, q), point)


def _proves(engine: Engine, step: Step) -> bool:
    s: Subject = engine.subject
    if "scales" not in s.cache:
        s.cache["scales"] = Expressions(s.graph.nodes, s.roots, s.ranges[1:], s.position)
    problem, words = s.cache["scales"], step.given
    pending: list[Chart | None] = [Chart(tuple(from_doubles(*side) for side in step.box))]
    for entry in (words[k : k + _WORDS] for k in range(0, len(words), _WORDS)):
        chart = pending.pop()
        if chart is None:
            require(entry[0] == _LEAF, "an empty chart is split")
        elif whole(entry[0], _LEAF, _SIGN, "a kind of entry") != _LEAF:
            try:
                pending += reversed(_parts(problem, chart, entry))
            except TooLarge:
                return engine.fail("a chart's exponents are too long")
        else:
            order = whole(entry[1], 1, HIGHEST_ORDER, "an order")
            if less(Evaluation(problem, chart, order, entry[2] != 0, _PATIENCE).bound, s.claim):
                return engine.fail("a chart is not proved to be above the bound")
        if not pending:
            return True
    return engine.fail("a chart has no entry")


def _replay(engine: Engine, rows: list[Row]) -> Iterator[bool]:
    return (_proves(engine, Step.of(engine.subject.n, doubles(given))) for given in rows)


RULE = Rule(
    "scales", _replay, lambda n, m: range(_WORDS, _WORDS * _MOST_ENTRIES + 1, _WORDS), since=2
)
