"""A box in which the gradient cannot vanish: proofs/rules.md, "Stationarity"."""

from certopt.checker.rules.base import Rule, Step, stepwise
from certopt.checker.rules.stationarity import free_variables
from certopt.checker.scalar import Condition
from certopt.checker.subject import Subject


def _proves(s: Subject, step: Step) -> Condition:
    free, values = free_variables(s, step.box)
    a, closes = s.a, []
    for i, slope in enumerate(s.slopes(s.roots[0], step.box, values)):
        (_, lo), (hi, _) = s.edges(i)
        rises = s.is_positive(slope[0]) & a.less(lo, step.box[i][0])
        falls = s.is_negative(slope[1]) & a.less(step.box[i][1], hi)
        closes.append(free[i] & (rises | falls))
    return a.any(closes)


RULE = Rule("gradient_sign", stepwise(_proves))
