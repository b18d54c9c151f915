"""Choosing how to split a chart whose bound is too low. docs/certificates.md has the entries."""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

from certopt.model.singularities import critical_argument
from certopt.reference.arithmetic import holds_zero
from certopt.reference.ends import ENTIRE, INF, Interval, finite, negative, positive
from certopt.reference.scales.atoms import (
    UNIT,
    Kind,
    Monomial,
    Series,
    TooLarge,
    approximately,
    product,
)
from certopt.reference.scales.charts import Anchor, Chart
from certopt.reference.scales.coefficients import interval
from certopt.reference.scales.evaluation import Evaluation
from certopt.reference.scales.problem import Expressions

LEAF, ANCHOR, BISECTION, BLOW_UP, SIGN = range(5)
Entry = tuple[float, float, float, float, float, float]
# The least step along a half-line, in logarithms.
_STEP = 1.5
_MOST_RATIOS = 40
# These are 0 only where an argument is.
_KEEP_ZEROS = ("mul", "neg", "abs", "sqrt", "powi", "pow", "div")


class Split(NamedTuple):
    entry: Entry
    parts: list[Chart | None]


def fits_in_words(x: Fraction) -> bool:
    """Whether an entry can hold it, as two doubles."""
    return all(k.bit_length() < 1000 and float(k) == k for k in x.as_integer_ratio())


def anchoring(chart: Chart, i: int, anchor: Anchor) -> Split:
    p, q = anchor.multiple.as_integer_ratio()
    return Split((ANCHOR, i, anchor.of_pi, p, q, 0), chart.anchored(i, anchor))


class Cut(NamedTuple):
    # How wide the coordinate counts as.
    width: float
    point: float
    # 1 or -1 if it takes a step along a half-line in that direction, and otherwise 0.
    direction: int = 0
    coordinate: int = 0


def cuts(chart: Chart) -> list[Cut]:
    """One for each coordinate that can be bisected, the widest first."""
    found = []
    for i, side in enumerate(chart.sides):
        if i in chart.sizes:
            found.append(_across_size(chart.sizes[i])._replace(coordinate=i))
        elif i not in chart.placements:
            lo, hi = map(approximately, side)
            point = 0.0 if lo < 0 < hi else lo / 2 + hi / 2
            if lo * hi > 0:
                point = math.copysign(math.sqrt(lo * hi), lo)
            if lo < point < hi:
                found.append(Cut(math.log1p((hi - lo) / (max(lo, -hi, 0) or 1)), point, 0, i))
    return sorted((cut for cut in found if cut.width > 1e-9), reverse=True)


def _across_size(size: Interval) -> Cut:
    lo, hi = map(approximately, size)
    if lo < -_STEP and hi > _STEP:
        return Cut(hi - lo, 0.0)
    sign, start, stop = (1, lo, hi) if hi > -lo else (-1, -hi, -lo)
    point = start + max(_STEP, start)
    if 2 * point - start > stop:
        return Cut(hi - lo, lo / 2 + hi / 2)
    # Each step out doubles the distance, as each bisection of another coordinate halves its width.
    return Cut(4 / (2 + max(start, 0)), sign * point, sign)


def far_part(chart: Chart, along: list[Cut], steps: int) -> Chart:
    """What is left after so many steps along each of these half-lines."""
    for cut in along * steps:
        step = _across_size(chart.sizes[cut.coordinate])
        if step.direction:
            chart = chart.bisected(cut.coordinate, step.point)[step.direction > 0] or chart
    return chart


def in_variables(box: Chart, cut: Cut) -> tuple[int, float]:
    """The variable and the point, for a chart that has not been blown up."""
    if (placement := box.placements.get(cut.coordinate)) is None:
        return cut.coordinate, cut.point
    offset = placement.sign * math.exp(min(cut.point, 700))
    return cut.coordinate, approximately(placement.anchor.values[0]) + offset


def bisection(chart: Chart, cut: Cut) -> Split:
    i, point = cut.coordinate, cut.point
    return Split((BISECTION, i, 0, 0, 0, point), chart.bisected(i, point))


def blow_up(problem: Expressions, chart: Chart, found: Evaluation) -> Split | None:
    """Between two generators whose ratio decides which of two terms is the larger.

    That takes one generator out of the ratio. So taking the ratio with the fewest ends by deciding it.
    """
    generators, choices = {atom[0][0]: i for i, atom in found.generators.items()}, []
    for ratio in islice(_undecided_ratios(problem, found), _MOST_RATIOS):
        powers = [(generators[atom], p) for atom, p in ratio if atom in generators]
        falling = [(i, p) for i, p in powers if not finite(chart.sizes[i][p < 0])]
        rising = [(i, p) for i, p in powers if not finite(chart.sizes[i][p > 0])]
        if falling and rising and falling[0][0] != rising[0][0]:
            choices.append((len(falling) + len(rising), falling[0], rising[0]))
            if choices[-1][0] == 2:
                break
    if not choices:
        return None
    _, (i, p), (j, q) = min(choices, key=lambda choice: choice[0])
    return _blown_up(chart, i, j, Fraction(q) / p)


def _blown_up(chart: Chart, i: int, j: int, ratio: Fraction) -> Split:
    ratio = ratio if fits_in_words(ratio) else ratio.limit_denominator(10**6)
    if not (ratio and fits_in_words(ratio)):
        raise TooLarge
    # The cut goes through the chart's finite corner.
    is_falling = finite(chart.sizes[i][1])
    point = approximately(chart.sizes[i][is_falling])
    point += float(ratio) * approximately(chart.sizes[j][(ratio < 0) == is_falling])
    entry = BLOW_UP, i, j, *ratio.as_integer_ratio(), point
    return Split(entry, chart.blown_up(i, j, ratio, point))


def _undecided_ratios(problem: Expressions, found: Evaluation) -> Iterator[Monomial]:
    """First in the arguments of functions, since what follows from them is vague; then in the roots."""
    for number, x in found.quantities.items():
        op, args, _ = problem.nodes[number]
        if x is not None and op not in ("add", "sub", "neg", "mul", "var", "const", "pi"):
            for arg in args[op == "div" :]:
                if (given := found.quantities[arg]) is not None and not given.is_plain:
                    is_homogeneous = op in ("div", "powi", "pow", "sqrt", "abs", "log", "xlogx")
                    yield from _rivals(found, given.series, is_homogeneous)
    for root in (*problem.roots[1:], problem.roots[0]):
        if (x := found.quantities.get(root)) is not None:
            yield from _unpaid(found, x.series, 1)
    for root, allowed in zip(problem.roots[1:], problem.ranges, strict=True):
        if (x := found.quantities.get(root)) is not None:
            yield from _unpaid(found, x.series, -1) if finite(allowed[0]) else ()
    for root in problem.roots:
        if (x := found.quantities.get(root)) is not None:
            yield from _rivals(found, x.series, False)


def _rivals(found: Evaluation, series: Series, is_homogeneous: bool) -> Iterator[Monomial]:
    """Of the leader: the other terms, and 1 unless only their ratios matter."""
    leader = found.leader(series)
    for monomial in [*series, *[UNIT] * (not is_homogeneous)]:
        yield from _causes(found, product(monomial, leader, -1))


def _unpaid(found: Evaluation, series: Series, sign: int) -> Iterator[Monomial]:
    """Ratios of each negative term that no positive one dominates, to those that might."""
    lows = {m: interval(found.mul(c, sign))[0] for m, c in series.items()}
    funds = sorted((m for m in lows if positive(lows[m])), key=found.typical, reverse=True)
    for debt in (m for m in lows if negative(lows[m])):
        ratios = [product(debt, fund, -1) for fund in funds]
        if all(found.size(ratio, 1) == INF for ratio in ratios):
            for ratio in (*ratios, debt):
                yield from _causes(found, ratio)


def _causes(found: Evaluation, ratio: Monomial) -> Iterator[Monomial]:
    """If the ratio can be 0·∞: itself, or if it has exponentials, ratios of the terms of its logarithm."""
    if (found.size(ratio, 0), found.size(ratio, 1)) == ENTIRE:
        if any(found.atoms[atom].kind is Kind.EXPONENTIAL for atom, _ in ratio):
            exponent = found.logarithm(ratio)
            yield from _unpaid(found, exponent, 1)
            yield from _unpaid(found, exponent, -1)
        yield ratio


def by_sign(problem: Expressions, chart: Chart, found: Evaluation) -> Split | None:
    """Of a node that can be 0 where that is critical."""

    def may_vanish(number: int) -> bool:
        x = found.quantities.get(number)
        return x is not None and holds_zero(found.refined(x)) and not found.sign_of(x)

    for number in found.quantities:
        node = critical_argument(*problem.nodes[number])
        if node is not None and may_vanish(node):
            while problem.nodes[node][0] in _KEEP_ZEROS and (
                causes := list(filter(may_vanish, problem.nodes[node][1]))
            ):
                node = causes[0]
            if node in problem.needed and node not in chart.signs:
                return Split((SIGN, problem.order.index(node), 0, 0, 0, 0), chart.signed(node))
    return None
