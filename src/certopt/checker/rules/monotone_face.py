"""Moving a box onto a face: proofs/rules.md, "Monotonicity", and "Cover" for the strict form."""

from certopt.checker.rules.base import Rule, Step, stepwise
from certopt.checker.scalar import Condition
from certopt.checker.subject import Subject, Values
from certopt.reference.decorations import CONTINUOUS


def _keeps_minimizers(s: Subject, step: Step, values: Values) -> Condition:
    """A point that is moved becomes strictly better, and the face reaches the true bound."""
    a, slopes = s.a, s.slopes(s.roots[0], step.box, values)
    strict: list[Condition] = []
    for i, (old, new, slope) in enumerate(zip(step.box, step.kept, slopes, strict=True)):
        lo, hi = s.edges(i)
        down = s.is_positive(slope[0]) & a.no(a.less(new[1], lo[1]))
        up = s.is_negative(slope[1]) & a.no(a.less(hi[0], new[0]))
        strict += a.no(a.less(new[1], old[1])) | down, a.no(a.less(old[0], new[0])) | up
    return a.all(strict)


def _proves(s: Subject, step: Step) -> Condition:
    """Moving a feasible point onto the face keeps it feasible, and does not raise the objective."""
    a, (narrows, face, box, _) = s.a, step
    a.require(s.is_positive(narrows), "a face closes nothing")
    values, decoration = s.evaluate(s.roots, box)
    a.require(decoration <= CONTINUOUS, "it needs continuous functions")
    moves = [(a.less(x[0], y[0]), a.less(y[1], x[1])) for x, y in zip(box, face, strict=True)]
    for i in (i for i in range(s.n) if s.integer[i]):
        is_whole = s.is_inside(face[i], a.whole(face[i])) & s.is_inside(a.whole(face[i]), face[i])
        a.require(is_whole | a.no(a.any(moves[i])), "a face is not integral")
    for j, (root, (least, most)) in enumerate(zip(s.roots, s.ranges, strict=True)):
        may_rise = j > 0 and a.no(a.less(most, values[root][1]))
        may_fall = j == 0 or a.no(a.less(values[root][0], least))
        slopes = s.slopes(root, box, values)
        for i in s.gradient(root):
            for is_moved, change in zip(moves[i], (slopes[i], a.neg(slopes[i])), strict=True):
                rises = s.is_positive(change[1]) & a.no(may_rise)
                falls = s.is_negative(change[0]) & a.no(may_fall)
                a.require(a.no(is_moved & (rises | falls)), "a function is not proved monotonic")
    if s.in_cover:
        a.require(_keeps_minimizers(s, step, values), "a face may lose a minimizer")
    return True


RULE = Rule("monotone_face", stepwise(_proves))
