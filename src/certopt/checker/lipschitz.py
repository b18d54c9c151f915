"""The rules that rest on a Lipschitz constant (proofs/rules.md), which is derived anew here.

The first parameter says where: 0 on the box itself, anything else on the lemma's whole box.
"""

from collections.abc import Iterable

from certopt.checker.reading import require
from certopt.checker.rules import Given, point_in
from certopt.checker.subject import Box, Subject
from certopt.reference.decorations import CONTINUOUS
from certopt.reference.ends import Interval, finite, from_doubles


def _norm(s: Subject, vector: Iterable[Interval]) -> Interval:
    return s.a.sqrt(s.total(s.a.powi(x, 2) for x in vector))


def _constant(s: Subject, box: Box, on_domain: float) -> Interval:
    region = [from_doubles(*side) for side in s.domain] if on_domain else box
    values, decoration = s.evaluate(s.roots[:1], region)
    require(decoration <= CONTINUOUS, "a Lipschitz constant needs a continuous function")
    return _norm(s, s.slopes(s.roots[0], region, values))


def _value(s: Subject, point: Box) -> Interval:
    return s.evaluate(s.roots[:1], point)[0][s.roots[0]]


def lipschitz(s: Subject, box: Box, given: Given) -> Box | None:
    require(len(given) == 1 + s.n, "the Lipschitz rule needs a region and a centre")
    centre = point_in(box, given[1:])
    fall = s.a.mul(_constant(s, box, given[0]), _norm(s, map(s.a.sub, box, centre)))
    return None if s.reaches(s.a.sub(_value(s, centre), fall)) else box


def piyavskii(s: Subject, box: Box, given: Given) -> Box | None:
    require(
        s.n == len(given) == 1 and all(map(finite, box[0])),
        "Piyavskii's rule needs a region and one bounded variable",
    )
    left, right = ((end, end) for end in box[0])
    fall = s.a.mul(_constant(s, box, given[0]), s.a.sub(right, left))
    twice = s.a.sub(s.a.add(_value(s, [left]), _value(s, [right])), fall)
    return None if s.reaches(s.a.mul(from_doubles(0.5, 0.5), twice)) else box
