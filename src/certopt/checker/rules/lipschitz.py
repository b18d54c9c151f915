"""The bound from a Lipschitz constant, which is derived anew here: proofs/rules.md, "Lipschitz"."""

from collections.abc import Iterable

from certopt.checker.rules.base import Rule, Step, centre_in, stepwise
from certopt.checker.scalar import Condition
from certopt.checker.subject import Subject
from certopt.reference.decorations import CONTINUOUS
from certopt.reference.ends import Interval, from_doubles


def _norm(s: Subject, vector: Iterable[Interval]) -> Interval:
    return s.a.sqrt(s.total(s.a.powi(x, 2) for x in vector))


def lipschitz_constant(s: Subject, step: Step) -> Interval:
    """The first parameter says where: 0 on the box itself, anything else on the whole domain."""
    is_global = s.is_positive(step.given[0]) | s.is_negative(step.given[0])
    region = [
        s.a.choose(is_global, from_doubles(*whole), side)
        for whole, side in zip(s.domain, step.box, strict=True)
    ]
    values, decoration = s.evaluate(s.roots[:1], region)
    s.a.require(decoration <= CONTINUOUS, "a Lipschitz constant needs a continuous function")
    return _norm(s, s.slopes(s.roots[0], region, values))


def _proves(s: Subject, step: Step) -> Condition:
    centre = centre_in(s, step.box, step.given[1:])
    fall = s.a.mul(lipschitz_constant(s, step), _norm(s, map(s.a.sub, step.box, centre)))
    return s.reaches(s.a.sub(s.value(s.roots[0], centre), fall))


RULE = Rule("lipschitz", stepwise(_proves), lambda n, m: [1 + n], in_covers=False)
