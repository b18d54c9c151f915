"""Proofs of false bounds, each with one flaw. tests/checker/test_weakened_rules.py shows that each
test of the checker is needed to reject one of them.
"""

from typing import NamedTuple

import numpy as np
from certificate_files import Certificate

import certopt as co

CUT, NATURAL, MEAN_VALUE, TAYLOR, HC4, FACE, SIGN, NEWTON, TAILS = range(9)
LINEAR, LAGRANGIAN, LIPSCHITZ, PIYAVSKII, KEPT = range(9, 14)
CLOSE = [NATURAL, 0]


def on(formula, lo, hi, *constraints, **more):
    return co.Problem(formula, {"x": (lo, hi)}, constraints=constraints, **more)


def on_square(formula, *constraints):
    return co.Problem(formula, {"x": (-1, 1), "y": (-1, 1)}, constraints=constraints)


class Forgery(NamedTuple):
    problem: co.Problem
    # A bound above the minimum, its proof, and what the checker must say.
    claim: float
    words: list
    reason: str
    # For cells: each bag's term, as the operation and value of its node.
    terms: tuple = ()

    def certificate(self, folder):
        certificate = Certificate(folder, self.problem, time_limit=0).claim(self.claim, self.words)
        if self.terms:
            nodes = [(op, value) for op, _, value in certificate.header["nodes"]]
            terms = [nodes.index(term) for term in self.terms]
            certificate.header["lemmas"][0] |= {"method": "cells", "terms": terms}
        return certificate


class ForgedCover(NamedTuple):
    problem: co.Problem
    # A region that misses a minimizer, the cover's tree, and what the checker must say.
    region: tuple
    words: list
    reason: str

    def certificate(self, folder):
        certificate = Certificate(folder, self.problem, all_minimizers=True)
        header, box = certificate.header, [[float(end).hex() for end in self.region]]
        header["cover"]["parts"][0]["regions"] = [{"box": box, "basin": None, "tree": None}]
        header["lower"], header["lemmas"] = "-inf", [header["lemmas"][-1] | {"bound": "-inf"}]
        certificate.words = np.array(self.words, dtype=float)
        return certificate


def cells(message, root, claim, reason, boxes=(-1,), offset=0, last=(-1,)):
    """For x*y + y, whose minimum is -2. The first bag eliminates x, and its message is about y."""
    words = [0, 1, *boxes, offset, *message, *last, 0, root, -1]
    return Forgery(on_square("x*y + y"), claim, words, reason, (("mul", None), ("var", 1)))


TRUE_CELLS = cells([-1, -1, -1], -2, -2, "")
SHORT = "does not prove"
_TREES = {
    "dropped piece": (on("-x", 0, 2), -1, [CUT, 0, 1, *CLOSE], "ends before"),
    "moved split": (on("-x", 0, 2), -1, [CUT, 0, 1.5, *CLOSE, *CLOSE], SHORT),
    "split outside": (on("-x", 0, 2), -1, [CUT, 0, -1, *CLOSE, *CLOSE], "misses its box"),
    "split at an end": (on("abs(x - 0.5)", 0, 1), 0.5, [CUT, 0, 0, *CLOSE, *CLOSE], "misses its box"),
    "gap between reals": (on("abs(x - 0.5)", -1, 2), 0.5, [CUT, 0, 0, *CLOSE, *CLOSE], SHORT),
    "skipped integer": (
        on("abs(x - 1)", 0, 3, integers="x"), 0.5, [CUT, 0, 0.5, *CLOSE, *CLOSE], SHORT
    ),
    "kept in a lemma": (on("x", 0, 2), 1, [KEPT, 1, 0], "only for a cover"),
    "partly undefined": (on("sqrt(x)", -1, 1), 0.5, CLOSE, SHORT),
    "constraint partly undefined": (on("x", -1, 1, "sqrt(x) <= 2"), 0.5, CLOSE, SHORT),
    "narrowed too far": (on("x", 0, 2), 1, [-HC4, 0, 1, 0, 1, *CLOSE], SHORT),
    "narrowed too far from above": (on("-x", 0, 2), -1, [-HC4, 0, 1, 1, 1, *CLOSE], SHORT),
    "narrowed to a point, not closed": (on("x - 1", 0, 1, "x <= 0"), 0, [HC4, 0], SHORT),
    "a real rounded inward": (on("abs(x - 0.5)", 0, 1), 0.25, [HC4, 0], SHORT),
    "negative root lost": (on("x^2", -2, -1), 2, [HC4, 0], SHORT),
    "negative cube root lost": (on("x^3", -2, -1), -2, [HC4, 0], SHORT),
    "factor of 0": (on_square("x", "x*y == 0", "y == 0"), 0, [-HC4, 0, 1, 0, 0, *CLOSE], SHORT),
    "centre outside": (on("x^2", 0, 1), 1, [MEAN_VALUE, 1, -1], "outside its box"),
    "mean value across a pole": (on("1/x", -1, 1), 1, [MEAN_VALUE, 1, 1], "continuous"),
    "slopes at the centre alone": (on("-x^2", -1, 1), 0, [MEAN_VALUE, 1, 0], SHORT),
    "face across a pole": (on("1/x", -1, 1), 1, [-FACE, 0, 1, 0, 1, *CLOSE], "continuous"),
    "face across a jump": (on("atan2(x, -1)", -1, 1), 2, [-FACE, 0, 1, 0, 1, *CLOSE], "continuous"),
    "face uphill": (on("x", 0, 2), 2, [-FACE, 0, 1, 0, 2, *CLOSE], "not proved monotonic"),
    "lower face uphill": (on("-x", 0, 2), 0, [-FACE, 0, 1, 1, 0, *CLOSE], "not proved monotonic"),
    "face that is infeasible": (
        on("x", 0, 2, "x >= 1"), 2, [-FACE, 0, 1, 1, 0, HC4, 0], "not proved monotonic"
    ),
    "face below an equality": (
        on("x", 0, 1, "x == 1"), 2, [-FACE, 0, 1, 1, 0, HC4, 0], "not proved monotonic"
    ),
    "face between integers": (
        on("x", 0, 3, "x >= 0.25", integers="x"),
        1.5,
        [CUT, 0, 0.5, HC4, 0, -FACE, 0, 1, 1, 0.5, HC4, 0],
        "not integral",
    ),
    "face that closes": (on("x", 0, 2), 1, [FACE, 0], "closes nothing"),
    "Taylor across a kink": (on("x - abs(x)", -1, 1), -0.5, [TAYLOR, 2, 0.5, 0.25], "smooth"),
    "Taylor of a concave function": (on("-x^2", -1, 1), 0, [TAYLOR, 2, 0, 0], "convex"),
    "Taylor with a negative α": (on("x^2", -1, 1), 0.5, [TAYLOR, 2, 0, -0.5], "bad α"),
    "Taylor with α for nothing": (on("-x^2", -1, 1), 0, [TAYLOR, 2, 0, 2], SHORT),
    "Taylor with α on a whole line": (on("-x^2", None, None), 0, [TAYLOR, 2, 0, 2], "bad α"),
    "Taylor without its slope": (on("x^2", -1, 1), 0.125, [TAYLOR, 2, 0.5, 0], SHORT),
    "Taylor of a saddle": (on_square("x^2 + y^2 + 4*x*y"), 0, [TAYLOR, 4, 0, 0, 0, 0], "convex"),
    "gradient on the boundary": (on("x", 0, 2), 1, [SIGN, 0], SHORT),
    "gradient on the upper boundary": (on("-x", 0, 2), -1, [SIGN, 0], SHORT),
    "gradient at infinity": (on("x", None, 2), 1, [SIGN, 0], "bounded box"),
    "minimizer at infinity": (
        co.Problem("x^2 + (x*y - 1)^2", {"x": (0, 1), "y": (1, None)}),
        0.25,
        [NEWTON, 2, 0, 1],
        "bounded box",
    ),
    "gradient at a kink": (on("abs(x)", -1, 1), 0.25, [CUT, 0, 0, SIGN, 0, SIGN, 0], "smooth"),
    "gradient of an integer": (
        on("(x - 1.4)^2", 0, 3, integers=["x"]),
        1,
        [CUT, 0, 0, *CLOSE, CUT, 0, 1, SIGN, 0, SIGN, 0],
        SHORT,
    ),
    "gradient at a constraint": (on("x", 0, 2, "x >= 1"), 2, [CUT, 0, 0.5, HC4, 0, SIGN, 0], SHORT),
    "Newton on the boundary": (on("-x^2", -1, 1), 0, [NEWTON, 1, 0], SHORT),
    "Newton at a minimizer": (
        on("x^2", -1, 1), 0.25, [CUT, 0, -0.5, *CLOSE, CUT, 0, 0.5, NEWTON, 1, 0, *CLOSE], SHORT
    ),
    "Newton on an integer": (
        on("(x - 1.4)^2", 0, 3, integers=["x"]),
        1,
        [CUT, 0, 0, *CLOSE, CUT, 0, 1, NEWTON, 1, 1, CUT, 0, 2, NEWTON, 1, 2, *CLOSE],
        SHORT,
    ),
    "tails that fall": (
        on("x^3", None, 0), -512, [-TAILS, 2, 3, 1, 1, 0, -8, *CLOSE], "tails are not proved"
    ),
    "tails that are too long": (
        on("(x + 3)^2", None, 0), 1, [-TAILS, 2, 3, 1, 1, 0, -1, *CLOSE], SHORT
    ),
    "tails that are everything": (on("x^2", None, None), 1, [TAILS, 2, 3, 1], SHORT),
    "multiplier of the wrong sign": (
        on("x", 0, 2, "x <= 1"), 1, [LINEAR, 8, 0, 2, 1, 0, 1, 1, 1, -1], SHORT
    ),
    "no objective in a tie": (on("x", 0, 2, "x <= 0"), 1, [LINEAR, 5, 0, 2, 1, 1, 1], SHORT),
    "two slopes as a square": (
        on("x", 0, 2, "cos(x)*sin(x) <= -0.3"), 3, [LINEAR, 5, 0, 2, 1, 1, 1], SHORT
    ),
    "relaxation across a pole": (on("1/x", -1, 1), 1, [LINEAR, 5, 1, 1, 1, 0, 1], "undefined"),
    "relaxation across a jump": (
        on("atan2(x, -1)", -0.125, 0.125), 2, [LINEAR, 5, 0, 0, 1, 0, 1], "undefined"
    ),
    "relaxation from outside": (on("1/x", 1, 2), 0.75, [LINEAR, 5, -1, -1, 1, 0, 1], "undefined"),
    "slopes on the box alone": (on("abs(x)", 0, 1), 0.5, [LINEAR, 5, -3, -3, 1, 0, 1], SHORT),
    "tightened too far": (
        on("x", 0, 2), 1, [-LINEAR, 5, 0, 0, 1, 0, 1, 1, 0, 1, *CLOSE], SHORT
    ),
    "Lagrangian of the wrong sign": (
        on("x^2", -2, 2, "x <= 1"), 1, [LAGRANGIAN, 3, 0, 0, -2], "wrong sign"
    ),
    "Lipschitz across a jump": (
        on("atan2(x, -1)", -0.125, 0.125), 2, [LIPSCHITZ, 2, 0, 0], "continuous"
    ),
    "Lipschitz without a fall": (on("x", -1, 1), -0.5, [LIPSCHITZ, 2, 0, 0], SHORT),
    "Piyavskii without a fall": (on("abs(x)", -1, 1), 0.5, [PIYAVSKII, 1, 0], SHORT),
    "Piyavskii on a half-line": (on("x^2", None, 0), 1, [PIYAVSKII, 1, 0], "bounded"),
}  # fmt: skip
FORGERIES = {name: Forgery(*forgery) for name, forgery in _TREES.items()} | {
    "cells below the claim": cells([-1, -1, -1], -2, -1.9, "cells do not prove"),
    "root above its boxes": cells([-1, -1, -1], -1.9, -1.9, "higher than its boxes"),
    "message above its boxes": cells([-0.9, -0.9, -1], -1.9, -1.9, "higher than its boxes"),
    "offset for nothing": cells([-1, -1, -1], -2, -1.5, "higher than its boxes", offset=0.5),
    "cell above its halves": cells([0, 0, 0, -1, -1, -1, -1, -1, -1], -1, -1, "its half"),
    "leaves above a larger box": cells([0, 0, 0, 0, 0, -1, 0, 0, -1], -1, -1, "than its boxes"),
    "boxes with no cell": cells(
        [-1, -1, 0, 0, 0, -1, -1, -1, -1], -1, -1, "no cell", [1, 1, -1, -1, -1], last=[0, -1, -1]
    ),
    "worse end of the variable": Forgery(
        on("x", 0, 2), 2, [0, -2, 0, 2, -1], "higher than its boxes", (("var", 0),)
    ),
    "slopes across a jump": Forgery(
        on("atan2(x, -1)", -0.125, 0.125), 2, [0, -2, 0, 2, -1], "continuous", (("atan2", None),)
    ),
    "terms of another function": Forgery(
        on("-x", 0, 2), 0, [0, -1, 0, 0, -1], "differs", (("var", 0),)
    ),
    "term in the wrong bag": Forgery(
        on_square("x*y + y"),
        -1.5,
        [0, 1, -1, 0, -1, -1, -1, -1, 0, -0.5, -1],
        "wrong bag",
        (("var", 1), ("mul", None)),
    ),
}
FORGED_COVERS = {
    "face that loses a tie": ForgedCover(
        on("max(x, 0)", -2, -1), (-2, -2), [-FACE, 0, 1, 1, -2, KEPT, 1, 0], "lose a minimizer"
    ),
    "face past the true bound": ForgedCover(
        on("x", "-0.1", 0), (-0.1, -0.1), [-FACE, 0, 1, 1, -0.1, KEPT, 1, 0], "lose a minimizer"
    ),
    "kept outside its region": ForgedCover(
        on("x", 0, 2), (1, 2), [KEPT, 1, 0], "outside the cover"
    ),
}
