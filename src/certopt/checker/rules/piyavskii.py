"""Piyavskii's bound in one variable: proofs/rules.md, "Lipschitz"."""

from certopt.checker.rules.base import Rule, Step, stepwise
from certopt.checker.rules.lipschitz import lipschitz_constant
from certopt.checker.scalar import Condition
from certopt.checker.subject import Subject, points
from certopt.reference.ends import from_doubles


def _proves(s: Subject, step: Step) -> Condition:
    a, f, (side,) = s.a, s.roots[0], step.box
    a.require(s.is_bounded(side), "it needs a bounded variable")
    left, right = points(side)
    fall = a.mul(lipschitz_constant(s, step), a.sub(right, left))
    twice = a.sub(a.add(s.value(f, [left]), s.value(f, [right])), fall)
    return s.reaches(a.mul(from_doubles(0.5, 0.5), twice))


RULE = Rule("piyavskii", stepwise(_proves), lambda n, m: [1] if n == 1 else [], in_covers=False)
