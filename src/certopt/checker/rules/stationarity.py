"""What the sign of the gradient and Newton's step share: proofs/rules.md, "Stationarity"."""

from certopt.checker.scalar import Condition
from certopt.checker.subject import Box, Subject, Values
from certopt.reference.decorations import SMOOTH


def free_variables(s: Subject, box: Box) -> tuple[list[Condition], Values]:
    """For each variable, whether a minimizer in the box is stationary in it, unless on a bound."""
    a, (values, decoration) = s.a, s.evaluate(s.roots, box)
    a.require(decoration <= SMOOTH, "it needs smooth functions")
    a.require(a.all(map(s.is_bounded, box)), "it needs a bounded box")
    needs: list[list[Condition]] = [[not integer] for integer in s.integer]
    for root, (least, most) in zip(s.roots[1:], s.ranges[1:], strict=True):
        lo, hi = values[root]
        is_slack = (a.less(least, lo) | a.no(a.finite(least))) & a.less(hi, most)
        for i in (i for i, slope in s.gradient(root).items() if slope):
            needs[i].append(is_slack)
    return list(map(a.all, needs)), values
