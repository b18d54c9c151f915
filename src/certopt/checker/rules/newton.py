"""Interval Newton on the gradient, with the test of convexity: proofs/rules.md, "Stationarity"."""

from certopt.checker.operations import NOUGHT
from certopt.checker.rules.base import Rule, Step, centre_in, keeps, stepwise
from certopt.checker.rules.stationarity import free_variables
from certopt.checker.scalar import Condition
from certopt.checker.subject import Subject
from certopt.reference.decorations import EMPTY, SMOOTH
from certopt.reference.ends import INF, MINUS_INF

_NOWHERE = INF, MINUS_INF


def _proves(s: Subject, step: Step) -> Condition:
    a, f, box, centre = s.a, s.roots[0], step.box, centre_in(s, step.box, step.given)
    free, values = free_variables(s, box)
    rows, residuals = s.hessian(f, box, values), [[x] for x in s.slopes(f, centre, {})]
    steps = list(map(a.sub, box, centre))
    for i, row in enumerate(rows):
        for j in (j for j in row if j != i):
            residuals[i].append(a.mul(row[j], steps[j]))
            residuals[j].append(a.mul(row[j], steps[i]))
    sides = []
    for i, side in enumerate(box):
        curvature, a.decoration = rows[i].get(i, NOUGHT), SMOOTH
        offset = a.factor(steps[i], a.neg(s.total(residuals[i])), curvature)
        left = a.meet(side, a.add(centre[i], offset))
        left = a.choose((a.decoration >= EMPTY) | s.is_negative(curvature[1]), _NOWHERE, left)
        for edge in s.edges(i):
            a.decoration = SMOOTH
            face = a.meet(side, edge)
            left = a.choose(a.decoration >= EMPTY, left, s.hull(left, face))
        sides.append(a.choose(free[i], left, side))
    return a.any(a.less(hi, lo) for lo, hi in sides) | keeps(s, step, sides)


RULE = Rule("newton", stepwise(_proves), lambda n, m: [n])
