"""The X-Taylor relaxation, with the Neumaier–Shcherbina bound and OBBT: proofs/rules.md, "X-Taylor".

A step's functions are linearized once. Each of its lines of multipliers is then a row of its own.
"""

import math
from array import array
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, compress, islice, tee

from certopt.checker.engines import Engine, Row, doubles
from certopt.checker.operations import NOUGHT
from certopt.checker.reading import Invalid, require
from certopt.checker.rules.base import Rule, Step, keeps_doubles
from certopt.checker.scalar import Condition
from certopt.checker.slopes import slope_nodes
from certopt.checker.subject import Box, Subject, paired, points
from certopt.reference.decorations import CONTINUOUS, EMPTY, SMOOTH
from certopt.reference.ends import MINUS_INF, ONE, ZERO, End, Interval

# The multiplier at each place.
Line = dict[int, float]


def _geometry(s: Subject, numbers: list[End]) -> tuple[Box, list[Box], list[End]]:
    """The box, the two points, and the numbers that follow them."""
    n = s.n
    corners: list[Box] = [points(numbers[2 * n : 3 * n]), points(numbers[3 * n : 4 * n])]
    return paired(numbers[: 2 * n]), corners, numbers[4 * n :]


def _places(s: Subject, functions: frozenset[int]) -> list[tuple[int, int, int]]:
    """The places of these functions, each with its point and its function."""
    return [(k * len(s.roots) + j, k, j) for k in (0, 1) for j in sorted(functions)]


def _linearizations(s: Subject, numbers: list[End], functions: frozenset[int]) -> list[Interval]:
    """For each place, if it is used: the function's value at the point, then its slopes."""
    a, (box, corners, used) = s.a, _geometry(s, numbers)
    region, found = list(map(s.hull, box, map(s.hull, *corners))), []
    for place, k, j in _places(s, functions):
        is_unused = a.no(s.is_positive(used[place]))
        at_point, slopes = slope_nodes(s, s.roots[j])
        nodes = [at_point, *slopes.values()]
        if a.surely(is_unused):
            found += [NOUGHT] * len(nodes)
            continue
        values, decoration = s.evaluate([s.roots[j]], region)
        a.require(is_unused | (decoration <= CONTINUOUS), "a relaxed function may be undefined")
        s.evaluate(nodes, [*region, *corners[k]], values)
        found += [values[node] for node in nodes]
    return found


def _combination(
    s: Subject, weights: Sequence[End], linearizations: Box, functions: frozenset[int]
) -> tuple[Interval, list[list[Interval]]]:
    """The line's constant, and its slopes from each of the two points."""
    a, known, constants = s.a, iter(linearizations), []
    terms: list[list[list[Interval]]] = [[[] for _ in range(s.n)] for _ in range(2)]
    for place, k, j in _places(s, functions):
        weight, variables = (weights[place], weights[place]), slope_nodes(s, s.roots[j])[1]
        value, *slopes = islice(known, 1 + len(variables))
        if not a.surely(s.is_inside(weight, NOUGHT)):
            constants.append(a.mul(weight, a.sub(value, s.ranges[j])))
            for i, slope in zip(variables, slopes, strict=True):
                terms[k][i].append(a.mul(weight, slope))
    return s.total(constants), [list(map(s.total, own)) for own in terms]


def _narrowed(
    s: Subject, i: int, side: Interval, chord: tuple[End, End], total: End
) -> tuple[Interval, Condition]:
    """Where the chord, plus the least of all else, is at most 0; and whether that is nowhere."""
    a = s.a
    applies = a.finite(total) & s.is_bounded(side)
    if a.surely(a.no(applies)):
        return side, False
    (lo, hi), (left, right, least, lowest) = points(side), points([*chord, a.least(*chord), total])
    a.decoration, room = SMOOTH, a.sub(a.sub(least, left), lowest)
    share = a.factor((ZERO, ONE), (MINUS_INF, room[1]), a.sub(right, left))
    part = a.meet(side, a.add(lo, a.mul(a.sub(hi, lo), share)))
    part = a.whole(part) if s.integer[i] else part
    return a.choose(applies, part, side), applies & (a.decoration >= EMPTY)


def _line(s: Subject, numbers: list[End], functions: frozenset[int]) -> list[Interval]:
    """1 if the line leaves nothing, and otherwise 0; then the sides that it leaves."""
    a, (box, corners, rest) = s.a, _geometry(s, numbers)
    weights = rest[: 2 * len(s.roots)]
    constant, slopes = _combination(s, weights, paired(rest[len(weights) :]), functions)
    chords = []
    for i, (lo, hi) in enumerate(box):
        anchor = a.least(a.greatest(corners[0][i][0], lo), hi)
        left, right = (
            a.add(*(a.mul(slopes[k][i], a.sub(end, corners[k][i])) for k in (0, 1)))[0]
            for end in (
                a.choose(a.finite(lo), (lo, lo), (lo, anchor)),
                a.choose(a.finite(hi), (hi, hi), (anchor, hi)),
            )
        )
        chords.append((left, right))
    total = s.total(points([constant[0], *(a.least(*chord) for chord in chords)]))[0]
    # A point that counts is strictly below the claim.
    is_strict = a.any(map(s.is_positive, weights[:: len(s.roots)]))
    closes = s.is_positive(total) | (is_strict & a.no(s.is_negative(total)))
    narrowed = [_narrowed(s, i, box[i], chords[i], total) for i in range(s.n)]
    closes |= a.any(is_empty for _, is_empty in narrowed)
    return [a.choose(closes, (ONE, ONE), NOUGHT), *(side for side, _ in narrowed)]


def _lines(triples: Sequence[float], places: dict[float, int]) -> list[Line]:
    lines: dict[float, Line] = {}
    labels, weights = triples[::3], triples[2::3]
    for label, word, weight in compress(zip(labels, triples[1::3], weights, strict=True), weights):
        if (place := places.get(word)) is None:
            raise Invalid("a multiplier's place is out of range")
        line = lines.setdefault(label, {})
        # Any multipliers are sound, so this sum may round.
        line[place] = line.get(place, 0.0) + weight
    return list(lines.values())


def _dense(line: Line, count: int) -> Row:
    weights = array("d", bytes(8 * count))
    for place, weight in line.items():
        weights[place] = weight
    require(all(map(math.isfinite, line.values())), "a multiplier is too large")
    return weights.tobytes()


def _is_covered(step: Step, results: Iterable[Row | None]) -> bool:
    """Whether the tree goes on with all that these lines leave. It holds one result at a time."""
    closes, lows, highs = False, [lo for lo, _ in step.box], [hi for _, hi in step.box]
    for ends in map(doubles, filter(None, results)):
        closes |= ends[0] > 0
        lows, highs = list(map(max, lows, ends[2::2])), list(map(min, highs, ends[3::2]))
    return closes or keeps_doubles(step, list(zip(lows, highs, strict=True)))


def _replay(engine: Engine, rows: list[Row]) -> Iterator[bool]:
    s = engine.subject
    n, count = s.n, 2 * len(s.roots)
    steps = [Step.of(n, doubles(given)) for given in rows]
    places = {float(place): place for place in range(count)}
    lines = [_lines(step.given[2 * n :], places) for step in steps]
    # A step with no line proves nothing. Its slopes would pile up in the tee.
    geometries = [given[8 * (1 + 2 * n) : 8 * (1 + 6 * n)] for given in compress(rows, lines)]
    uses: list[set[int]] = [set().union(*own) for own in lines if own]
    # A function that no step uses costs nothing. The set only grows, so it is seldom recorded anew.
    functions = frozenset(place % len(s.roots) for place in set().union(*uses))
    functions = s.cache["relaxed"] = functions.union(s.cache.get("relaxed", ()))
    for slopes in accumulate(2 * len(slope_nodes(s, s.roots[j])[1]) for j in functions):
        require(slopes <= s.graph.allowance.nodes, "a relaxation is too large for its file")
    used = (_dense(dict.fromkeys(own, 1.0), count) for own in uses)
    ahead, behind = tee(
        engine.prepare(_linearizations, map(bytes.__add__, geometries, used), functions)
    )
    found = engine.run(
        _line,
        (
            geometry + _dense(line, count) + known
            for geometry, own, known in zip(geometries, filter(None, lines), ahead, strict=True)
            if known is not None
            for line in own
        ),
        functions,
    )
    for step, own in zip(steps, lines, strict=True):
        is_linearized = bool(own) and next(behind) is not None
        yield is_linearized and _is_covered(step, islice(found, len(own)))


def _counts(n: int, m: int) -> range:
    """Two points, and at most a triple for each place in each of 2n + 1 lines."""
    return range(2 * n, 2 * n + 3 * (2 * n + 1) * 2 * (m + 1) + 1, 3)


RULE = Rule("x_taylor", _replay, _counts)
