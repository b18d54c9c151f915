"""The Taylor form of the Lagrangian: proofs/rules.md, "Lagrangian"."""

from certopt.checker.rules.base import Rule, Step, stepwise
from certopt.checker.rules.taylor import taylor_form
from certopt.checker.scalar import Condition
from certopt.checker.subject import Subject, points


def _proves(s: Subject, step: Step) -> Condition:
    """The parameters are those of the Taylor form, then a multiplier for each constraint."""
    g, multipliers = s.graph, points(step.given[2 * s.n :])
    total, limits = s.roots[0], []
    for j, weight in enumerate(multipliers):
        total = g.plus(total, g.times(s.extra(j), g("sub", s.roots[1 + j], s.extra(s.m + j))))
        limits.append(s.a.choose(s.is_negative(weight[0]), *points(s.ranges[1 + j])))
        s.a.require(s.is_bounded(limits[-1]), "a multiplier has the wrong sign")
    extras = [*multipliers, *limits]
    return s.reaches(taylor_form(s, total, step.box, step.given[: 2 * s.n], extras))


RULE = Rule("lagrangian", stepwise(_proves), lambda n, m: [2 * n + m])
