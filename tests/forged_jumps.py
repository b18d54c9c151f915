"""Proofs of false bounds on functions that jump, each with one flaw, as in forgeries.py."""

from typing import NamedTuple

import numpy as np
from certificate_files import Certificate
from forgeries import CLOSE, HC4, SHORT, TAILS, Forgery, on

import certopt as co
from certopt.frontend.expressions.expression import Expression

CASES = 14
x = co.variable("x")
# 0 on all the boxes below. It gives a function a switch.
FLAT = co.floor(x / 8 + 0.5)


def cases(*entries):
    """Each entry is a place, a switch, a split or a multiplier, and a centre."""
    return [CASES, 4 * len(entries), *(word for entry in entries for word in entry)]


def halves(point, lower=0, upper=0):
    """One split of the first switch, with a multiplier for each half."""
    return cases((1, 0, point, 0), (2, 0, lower, 0), (3, 0, upper, 0))


class ForgedRewriting(NamedTuple):
    problem: co.Problem
    # What stands in for its objective, a true bound on that with its proof, and what the checker must say.
    rewritten: Expression
    claim: float
    words: list
    reason: str

    def certificate(self, folder):
        model = Certificate(folder, self.problem, time_limit=0).header["model"]
        other = on(self.rewritten, *self.problem.bounds[0])
        certificate = Certificate(folder, other, time_limit=0).claim(self.claim, self.words)
        certificate.header["model"] = model
        return certificate


class ForgedCombination(NamedTuple):
    """A true lemma says that a square root has no value, but that lies in a branch."""

    problem: co.Problem
    claim: float
    reason: str

    def certificate(self, folder):
        certificate = Certificate(folder, self.problem, time_limit=0).claim(self.claim, CLOSE)
        (lemma,) = certificate.header["lemmas"]
        root = [node[0] for node in certificate.header["nodes"]].index("sqrt")
        certificate.header["lemmas"] = [
            lemma | {"node": root, "bound": "inf"},
            lemma | {"method": "combination", "terms": [lemma["node"]]},
        ]
        certificate.words = np.array(CLOSE, dtype=float)
        return certificate


DOWNSTAIRS = on(-co.floor(x), 0, 1.5)
_TREES = {
    "jump taken at the centre": (on(co.floor(x), 0, 1.5), 1, cases((1, 0, 0, 1.25)), SHORT),
    "test taken at the centre": (
        on(Expression("where", (x, co.const(1), co.const(0))) + FLAT, 0, 1), 1, cases((1, 0, 0, 1)), SHORT
    ),
    "missing case": (DOWNSTAIRS, -0.5, cases((1, 0, 0, 0), (2, 0, 0, 0)), "case is missing"),
    "upper case left open": (DOWNSTAIRS, -0.5, halves(0), SHORT),
    "lower case left open": (on(co.floor(x), 0, 1.5), 0.5, halves(0), SHORT),
    "split between states": (DOWNSTAIRS, -0.5, halves(0.5), "a switch's state"),
    "split outside its case": (
        DOWNSTAIRS,
        -0.5,
        cases((1, 0, 0, 0), (2, 0, 0, 0), (3, 0, 0, 0), (6, 0, 0, 0), (7, 0, 0, 0)),
        "misses its case",
    ),
    "split of no switch": (DOWNSTAIRS, -0.5, cases((1, 1, 0, 0), (2, 0, 0, 0), (3, 0, 0, 0)), "a switch"),
    "cases without a jump": (on("erfc(x)", 0, 1), 1, cases((1, 0, 0, 0)), "function that jumps"),
    "operands in either order": (
        on(co.where(x < 1, 1, 0) - co.where(x > 1, 1, 0), 0, 2), -0.5, halves(-1), SHORT
    ),
    "floor and ceiling as one": (on(co.floor(x) - co.ceil(x), 0, 1), -0.5, halves(0), SHORT),
    "undefined jump in a branch": (
        on(co.where(x > 0, co.floor(co.sqrt(x)), x), -2, -1), 0, cases((1, 0, 0, -1)), SHORT
    ),
    "frozen form across a pole": (on(1 / x + FLAT, -1, 1), 1, cases((1, 0, 0, 1)), SHORT),
    "frozen form from outside": (on(x**2 + FLAT, 0, 1), 1, cases((1, 0, 0, -1)), SHORT),
    "floor without its tread": (on(2 * co.floor(x) - x, 0, 1.5), -0.5, halves(0, lower=1), SHORT),
    "ceiling without its tread": (on(x - 2 * co.ceil(x), -1.5, 0), -0.5, halves(-1, upper=-1), SHORT),
    "sign that may be negative": (on(x + abs(co.sign(x)) / 8, -1, 1), -0.5, halves(-2, upper=-1), SHORT),
    "domain of a branch not taken": (
        on(co.where(x > 0, co.sqrt(x), x), -1, 1), 0, [-HC4, 0, 1, 0, 0, *CLOSE], SHORT
    ),
    "value of a branch not taken": (
        on(co.where(x > 0, -x, x), -3, 4), -3, [-HC4, 0, 1, 1, -3, *CLOSE], SHORT
    ),
    "branch partly undefined": (on(co.where(x < 1, co.sqrt(x), 5), -1, 2), 1, [HC4, 0], SHORT),
    "empty branch not taken": (on(co.where(x > 0, co.sqrt(x), x), -2, -1), 0, CLOSE, SHORT),
    "floor above its argument": (on(co.floor(x) - x, 10, None), 0, [TAILS, 2, 3, 1], "tails are not proved"),
    "test scaled with its branches": (
        on(co.where(x > 0, -x, x), 10, None), 0, [TAILS, 2, 3, 1], "tails are not proved"
    ),
}  # fmt: skip
_GUARDED = co.where(x > 1, x + 0 * co.sqrt(x - 1), x)
FORGED_JUMPS = {name: Forgery(*forgery) for name, forgery in _TREES.items()} | {
    "branch with a smaller domain": ForgedRewriting(
        on(co.where(x > 0, x, 1), 0, 2),
        co.where(x > 0, x + 0 * co.sqrt(x - 1), 1),
        0.5,
        [HC4, 0],
        "differs",
    ),
    "condition taken out of its branch": ForgedRewriting(
        on(_GUARDED, 0, 2),
        _GUARDED + 0 * co.sqrt(x - 1),
        0.5,
        [-HC4, 0, 1, 0, 1, *CLOSE],
        "may be undefined",
    ),
    "comparison turned round": ForgedRewriting(
        on(co.where(x < 0, 1, -x), -1, 1), co.where(x > 0, 1, -x), -0.5, [HC4, 0], "differs"
    ),
    "lemma about a branch": ForgedCombination(
        on(co.where(x > 5, co.sqrt(x - 5), x), 0, 2), 1, "do not add up"
    ),
}
