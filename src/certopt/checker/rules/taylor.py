"""The second-order Taylor form, made convex as in αBB: proofs/rules.md, "Taylor"."""

from collections.abc import Sequence

from certopt.checker.operations import NOUGHT
from certopt.checker.rules.base import Rule, Step, centre_in, stepwise
from certopt.checker.scalar import Condition
from certopt.checker.subject import Box, Subject, points, thin
from certopt.reference.decorations import SMOOTH
from certopt.reference.ends import End, Interval

_HALF, _TWO = thin([0.5, 2.0])


def taylor_form(s: Subject, f: int, box: Box, given: Sequence[End], extras: Box = ()) -> Interval:
    """An interval whose lower end bounds f on the box. The parameters are the centre, then α."""
    a, centre, alphas = s.a, centre_in(s, box, given[: s.n]), points(given[s.n :])
    values, decoration = s.evaluate([f], [*box, *extras])
    a.require(decoration <= SMOOTH, "it needs a smooth function")
    rows = s.hessian(f, [*box, *extras], values)
    at_centre, _ = s.evaluate([f], [*centre, *extras])
    terms, slopes = [at_centre[f]], s.slopes(f, [*centre, *extras], at_centre)
    for i, (row, alpha) in enumerate(zip(rows, alphas, strict=True)):
        pivot, slope = a.add(row.pop(i, NOUGHT), a.mul(_TWO, alpha)), slopes[i]
        a.require(a.no(s.is_negative(alpha[0])), "it has a bad α")
        is_zero = a.no(s.is_positive(alpha[0]))
        if not a.surely(is_zero):
            a.require(is_zero | s.is_bounded(box[i]), "it has a bad α on an unbounded side")
            below, above = (a.sub(end, centre[i]) for end in points(box[i]))
            slope = a.sub(slope, a.mul(alpha, a.add(below, above)))
            terms.append(a.mul(alpha, a.mul(below, above)))
        a.require(s.is_positive(pivot[0]), "its Taylor form is not proved convex")
        terms.append(a.neg(a.mul(_HALF, a.div(a.powi(slope, 2), pivot))))
        for j, h in row.items():
            ratio = a.div(h, pivot)
            slopes[j] = a.sub(slopes[j], a.mul(ratio, slope))
            for k in (k for k in row if k >= j):
                change = a.div(a.powi(h, 2), pivot) if j == k else a.mul(ratio, row[k])
                rows[j][k] = a.sub(rows[j].get(k, NOUGHT), change)
    return s.total(terms)


def _proves(s: Subject, step: Step) -> Condition:
    return s.reaches(taylor_form(s, s.roots[0], step.box, step.given))


RULE = Rule("taylor", stepwise(_proves), lambda n, m: [2 * n])
