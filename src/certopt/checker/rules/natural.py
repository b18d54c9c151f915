"""The natural interval extension: proofs/rules.md, "Natural"."""

from certopt.checker.rules.base import Rule, Step, stepwise
from certopt.checker.scalar import Condition
from certopt.checker.subject import Subject
from certopt.reference.decorations import EMPTY


def _proves(s: Subject, step: Step) -> Condition:
    values, decoration = s.evaluate(s.roots[:1], step.box)
    closes = (decoration >= EMPTY) | s.reaches(values[s.roots[0]])
    return s.a.surely(closes) or closes | (s.evaluate(s.roots, step.box, values)[1] >= EMPTY)


RULE = Rule("natural", stepwise(_proves))
