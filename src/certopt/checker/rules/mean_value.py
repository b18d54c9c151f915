"""The mean-value form: proofs/rules.md, "Slopes"."""

from certopt.checker.rules.base import Rule, Step, centre_in, stepwise
from certopt.checker.scalar import Condition
from certopt.checker.subject import Subject
from certopt.reference.decorations import CONTINUOUS


def _proves(s: Subject, step: Step) -> Condition:
    f, box, centre = s.roots[0], step.box, centre_in(s, step.box, step.given)
    values, decoration = s.evaluate([f], box)
    s.a.require(decoration <= CONTINUOUS, "it needs a continuous function")
    changes = map(s.a.mul, s.slopes(f, box, values), map(s.a.sub, box, centre))
    return s.reaches(s.total([s.value(f, centre), *changes]))


RULE = Rule("mean_value", stepwise(_proves), lambda n, m: [n])
