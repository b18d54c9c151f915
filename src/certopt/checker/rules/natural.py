"""The natural interval extension: proofs/rules.md, "Natural"."""

from certopt.checker.rules.base import Rule, Step, stepwise
from certopt.checker.scalar import Condition
from certopt.checker.subject import Subject
from certopt.reference.conditionals import has_conditional
from certopt.reference.decorations import EMPTY


def _proves(s: Subject, step: Step) -> Condition:
    values, decoration = s.evaluate(s.roots[:1], step.box)
    closes = (decoration >= EMPTY) | s.reaches(values[s.roots[0]])
    if s.a.surely(closes):
        return True
    # A node that is empty in a branch of the objective may be one that a constraint needs.
    known = {} if has_conditional(s.graph.nodes, s.order(s.roots)) else values
    return closes | (s.evaluate(s.roots, step.box, known)[1] >= EMPTY)


RULE = Rule("natural", stepwise(_proves))
