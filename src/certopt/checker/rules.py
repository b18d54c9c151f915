"""The rules that bound a box or use derivatives on it (proofs/rules.md).

A rule returns the part of the box that it could not dispose of, or None if that is nothing.
"""

from collections.abc import Sequence

from certopt.checker.operations import NOUGHT
from certopt.checker.reading import require
from certopt.checker.subject import Box, Subject, Values, thin
from certopt.reference.arithmetic import Arithmetic, hull, intersection
from certopt.reference.decorations import CONTINUOUS, EMPTY, SMOOTH
from certopt.reference.ends import Interval, finite, less, negative, positive

Given = Sequence[float]
_HALF, _TWO = thin([0.5, 2.0])


def point_in(box: Box, given: Given) -> list[Interval]:
    point = thin(given)
    inside = (
        not less(x[0], lo) and not less(hi, x[0]) for x, (lo, hi) in zip(point, box, strict=True)
    )
    require(all(inside), "a centre lies outside its box")
    return point


def natural(s: Subject, box: Box, given: Given) -> Box | None:
    values, decoration = s.evaluate(s.roots[:1], box)
    if decoration == EMPTY or s.reaches(values[s.roots[0]]):
        return None
    return None if s.evaluate(s.roots, box, values)[1] == EMPTY else box


def mean_value(s: Subject, box: Box, given: Given) -> Box | None:
    f, centre = s.roots[0], point_in(box, given)
    values, decoration = s.evaluate([f], box)
    require(decoration <= CONTINUOUS, "the mean-value form needs a continuous function")
    changes = map(s.a.mul, s.slopes(f, box, values), map(s.a.sub, box, centre))
    return None if s.reaches(s.total([s.evaluate([f], centre)[0][f], *changes])) else box


def taylor_form(s: Subject, f: int, box: Box, given: Given, extras: Box = ()) -> Interval:
    """An interval whose lower end bounds f on the box. The parameters are the centre, then α."""
    a, centre, alphas = s.a, point_in(box, given[: s.n]), thin(given[s.n :])
    values, decoration = s.evaluate([f], [*box, *extras])
    require(decoration == SMOOTH and len(alphas) == s.n, "the Taylor form needs a smooth function")
    rows = s.hessian(f, [*box, *extras], values)
    at_centre, _ = s.evaluate([f], [*centre, *extras])
    bound, slopes = at_centre[f], s.slopes(f, [*centre, *extras], at_centre)
    for i, (row, alpha) in enumerate(zip(rows, alphas, strict=True)):
        pivot, slope = a.add(row.pop(i, NOUGHT), a.mul(_TWO, alpha)), slopes[i]
        if alpha != NOUGHT:
            require(positive(alpha[0]) and all(map(finite, box[i])), "a bad α in a Taylor form")
            below, above = (a.sub((end, end), centre[i]) for end in box[i])
            slope = a.sub(slope, a.mul(alpha, a.add(below, above)))
            bound = a.add(bound, a.mul(alpha, a.mul(below, above)))
        require(positive(pivot[0]), "a Taylor form is not proved convex")
        bound = a.sub(bound, a.mul(_HALF, a.div(a.powi(slope, 2), pivot)))
        for j, h in row.items():
            ratio = a.div(h, pivot)
            slopes[j] = a.sub(slopes[j], a.mul(ratio, slope))
            for k in (k for k in row if k >= j):
                change = a.div(a.powi(h, 2), pivot) if j == k else a.mul(ratio, row[k])
                rows[j][k] = a.sub(rows[j].get(k, NOUGHT), change)
    return bound


def taylor(s: Subject, box: Box, given: Given) -> Box | None:
    return None if s.reaches(taylor_form(s, s.roots[0], box, given)) else box


def check_face(s: Subject, box: Box, face: Box) -> None:
    """Moving a feasible point onto the face keeps it feasible, and does not raise the objective."""
    values, decoration = s.evaluate(s.roots, box)
    require(decoration <= CONTINUOUS, "monotonicity needs continuous functions")
    for k, (root, (least, most)) in enumerate(zip(s.roots, s.ranges, strict=True)):
        may_rise = k > 0 and not less(most, values[root][1])
        may_fall = k == 0 or not less(values[root][0], least)
        for old, new, slope, integer in zip(
            box, face, s.slopes(root, box, values), s.integer, strict=True
        ):
            require(not integer or old == new or new == s.a.whole(new), "a face is not integral")
            for moves, change in ((old[0] != new[0], slope), (old[1] != new[1], s.a.neg(slope))):
                safe = (may_rise or not positive(change[1])) and (
                    may_fall or not negative(change[0])
                )
                require(safe or not moves, "a function is not proved monotonic toward the face")


def _free_variables(s: Subject, box: Box) -> tuple[list[int], Values]:
    """The variables in which a minimizer in the box is stationary, unless it is on a bound."""
    values, decoration = s.evaluate(s.roots, box)
    bounded = all(finite(end) for side in box for end in side)
    require(
        decoration == SMOOTH and bounded, "stationarity needs smooth functions on a bounded box"
    )
    held: set[int] = set()
    for root, (least, most) in zip(s.roots[1:], s.ranges[1:], strict=True):
        lo, hi = values[root]
        if not ((less(least, lo) or not finite(least)) and less(hi, most)):
            held.update(i for i, slope in s.gradient(root).items() if slope)
    return [i for i in range(s.n) if i not in held and not s.integer[i]], values


def monotonicity(s: Subject, box: Box, given: Given) -> Box | None:
    free, values = _free_variables(s, box)
    slopes = s.slopes(s.roots[0], box, values)
    for i in free:
        (_, lo), (hi, _) = s.edges[i]
        if (positive(slopes[i][0]) and less(lo, box[i][0])) or (
            negative(slopes[i][1]) and less(box[i][1], hi)
        ):
            return None
    return box


def newton(s: Subject, box: Box, given: Given) -> Box | None:
    f, centre = s.roots[0], point_in(box, given)
    free, values = _free_variables(s, box)
    rows, residuals = s.hessian(f, box, values), s.slopes(f, centre, {})
    steps = list(map(s.a.sub, box, centre))
    for i, row in enumerate(rows):
        for j in (j for j in row if j != i):
            residuals[i] = s.a.add(residuals[i], s.a.mul(row[j], steps[j]))
            residuals[j] = s.a.add(residuals[j], s.a.mul(row[j], steps[i]))
    sides = list(box)
    for i in free:
        a, curvature = Arithmetic(s.a.precision), rows[i].get(i, NOUGHT)
        stationary = a.meet(
            box[i], a.add(centre[i], a.factor(steps[i], a.neg(residuals[i]), curvature))
        )
        parts = [face for edge in s.edges[i] if (face := intersection(box[i], edge))]
        if a.decoration != EMPTY and not negative(curvature[1]):
            parts.append(stationary)
        if not parts:
            return None
        sides[i] = hull(parts[0], hull(parts[len(parts) // 2], parts[-1]))
    return sides
