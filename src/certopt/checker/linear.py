"""The rules that combine constraints with multipliers: proofs/rules.md, "X-Taylor" and "Lagrangian"."""

from typing import Any

from certopt.checker.operations import NOUGHT
from certopt.checker.reading import index, require
from certopt.checker.rules import Given, taylor_form
from certopt.checker.slopes import slope_nodes
from certopt.checker.subject import Box, Subject, Values, thin
from certopt.reference.arithmetic import Arithmetic, hull
from certopt.reference.decorations import CONTINUOUS, EMPTY
from certopt.reference.ends import MINUS_INF, ONE, ZERO, finite, greatest, least, negative, positive


def linear(s: Subject, box: Box, given: Given) -> Box | None:
    a, n, functions = s.a, s.n, len(s.roots)
    require(
        len(given) >= 2 * n and (len(given) - 2 * n) % 3 == 0, "wrong parameters for a relaxation"
    )
    points = thin(given[:n]), thin(given[n : 2 * n])
    region = list(map(hull, box, map(hull, *points)))
    lines: dict[float, list[tuple[int, int, Any]]] = {}
    for line, place, weight in zip(*[iter(given[2 * n :])] * 3, strict=True):
        k, j = divmod(index(place, 2 * functions, "a multiplier's place"), functions)
        if weight:
            lines.setdefault(line, []).append((k, j, thin([weight])[0]))
    over: Values = {}
    for j in {j for entries in lines.values() for _, j, _ in entries}:
        require(
            s.evaluate([s.roots[j]], region, over)[1] <= CONTINUOUS,
            "a relaxed function may be undefined",
        )
    values = dict(over), dict(over)
    sides = list(box)
    for entries in lines.values():
        constant, combined = NOUGHT, [[NOUGHT] * n for _ in points]
        for k, j, weight in entries:
            at_point, slopes = slope_nodes(s, s.roots[j])
            s.evaluate([at_point, *slopes.values()], [*region, *points[k]], values[k])
            constant = a.add(constant, a.mul(weight, a.sub(values[k][at_point], s.ranges[j])))
            for i, node in slopes.items():
                combined[k][i] = a.add(combined[k][i], a.mul(weight, values[k][node]))
        chords = []
        for i, (lo, hi) in enumerate(box):
            anchor = least(greatest(points[0][i][0], lo), hi)
            ends = (lo, lo if finite(lo) else anchor), (hi if finite(hi) else anchor, hi)
            chords.append(
                [
                    s.total(
                        a.mul(c[i], a.sub(end, v[i])) for c, v in zip(combined, points, strict=True)
                    )[0]
                    for end in ends
                ]
            )
        lowest = [(least(*chord),) * 2 for chord in chords]
        total = s.total([(constant[0],) * 2, *lowest])[0]
        # A point that counts is strictly below the claim.
        if positive(total) or (
            total == ZERO and any(j == 0 and positive(w[0]) for _, j, w in entries)
        ):
            return None
        for i, ((left, right), (lo, hi)) in enumerate(zip(chords, box, strict=True)):
            if left != right and finite(total) and finite(lo) and finite(hi):
                b = Arithmetic(a.precision)
                room = b.sub(b.sub(lowest[i], (left, left)), (total, total))
                share = b.factor(
                    (ZERO, ONE), (MINUS_INF, room[1]), b.sub((right, right), (left, left))
                )
                sides[i] = b.meet(
                    sides[i], b.add((lo, lo), b.mul(b.sub((hi, hi), (lo, lo)), share))
                )
                sides[i] = b.whole(sides[i]) if s.integer[i] else sides[i]
                if b.decoration == EMPTY:
                    return None
    return sides


def lagrangian(s: Subject, box: Box, given: Given) -> Box | None:
    """The parameters are those of the Taylor form, then a multiplier for each constraint."""
    g, m = s.graph, len(s.roots) - 1
    multipliers = thin(given[2 * s.n :])
    total, limits = s.roots[0], []
    for j, (root, weight, allowed) in enumerate(
        zip(s.roots[1:], multipliers, s.ranges[1:], strict=True)
    ):
        total = g.plus(total, g.times(s.extra(j), g("sub", root, s.extra(m + j))))
        limits.append((allowed[0 if negative(weight[0]) else 1],) * 2)
        require(finite(limits[-1][0]), "a multiplier has the wrong sign")
    return (
        None
        if s.reaches(taylor_form(s, total, box, given[: 2 * s.n], [*multipliers, *limits]))
        else box
    )
