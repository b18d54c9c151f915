"""Certificates with a correct digest and a false claim. Each is rejected, for the right reason."""

import math

import numpy as np
import pytest
from certificate_files import Certificate

import certopt as co
from certopt.certificate.description import number_text

CUT, NATURAL, MEAN_VALUE, TAYLOR, CONTRACTION, FACE, SIGN, NEWTON, TAILS, LINEAR, LAGRANGIAN = (
    range(11)
)
CLOSE = [NATURAL, 0]
WAVE = co.Problem("sin(3*x) + x^2/10", {"x": (-5, 5)})
CIRCLE = co.Problem("x + y", {"x": (-2, 2), "y": (-2, 2)}, constraints=["x^2 + y^2 == 3"])
HIDDEN = co.Problem("z", {"x": (-2, 2), "z": (None, None)}, constraints=["z == x^2 - x"])


def on(formula, lo, hi, *constraints, **more):
    return co.Problem(formula, {"x": (lo, hi)}, constraints=constraints, **more)


def assert_rejected(verdict, reason):
    assert not verdict
    assert reason in verdict.reason
    assert (verdict.lower, verdict.upper) == (-math.inf, math.inf)


# The problem, a claim above its minimum, the forged tree, and what the checker must say.
FORGED_TREES = {
    "dropped piece": (on("-x", 0, 2), -1, [CUT, 0, 1, *CLOSE], "ends before"),
    "moved split": (on("-x", 0, 2), -1, [CUT, 0, 1.5, *CLOSE, *CLOSE], "does not prove"),
    "split outside": (on("-x", 0, 2), -1, [CUT, 0, -1, *CLOSE, *CLOSE], "misses its box"),
    "gap between reals": (
        on("abs(x - 0.5)", 0, 1), 0.5, [CUT, 0, 0, *CLOSE, *CLOSE], "misses its box"
    ),
    "narrowed too far": (
        on("x", 0, 2), 1, [-CONTRACTION, 0, 1, 0, 1, *CLOSE], "does not prove"
    ),
    "centre outside": (on("x^2", 0, 1), 1, [MEAN_VALUE, 1, -1], "outside its box"),
    "mean value across a pole": (on("1/x", -1, 1), 1, [MEAN_VALUE, 1, 1], "continuous"),
    "face across a pole": (on("1/x", -1, 1), 1, [-FACE, 0, 1, 0, 1, *CLOSE], "continuous"),
    "face across a jump": (
        on("atan2(x, -1)", -1, 1), 2, [-FACE, 0, 1, 0, 1, *CLOSE], "continuous"
    ),
    "face uphill": (on("x", 0, 2), 2, [-FACE, 0, 1, 0, 2, *CLOSE], "not proved monotonic"),
    "face that is infeasible": (
        on("x", 0, 2, "x >= 1"), 2, [-FACE, 0, 1, 1, 0, CONTRACTION, 0], "not proved monotonic"
    ),
    "Taylor across a kink": (on("-abs(x)", -1, 1), -0.5, [TAYLOR, 2, 0, 0.25], "smooth"),
    "Taylor of a concave function": (on("-x^2", -1, 1), 0, [TAYLOR, 2, 0, 0], "convex"),
    "Taylor with a negative α": (on("x^2", -1, 1), 0.5, [TAYLOR, 2, 0, -0.5], "bad α"),
    "gradient on the boundary": (on("x", 0, 2), 1, [SIGN, 0], "does not prove"),
    "gradient at infinity": (on("x", None, 2), 1, [SIGN, 0], "bounded box"),
    "gradient of an integer": (
        on("(x - 1.4)^2", 0, 3, integers=["x"]),
        1,
        [CUT, 0, 0, *CLOSE, CUT, 0, 1, SIGN, 0, SIGN, 0],
        "does not prove",
    ),
    "gradient at a constraint": (
        on("x", 0, 2, "x >= 1"), 2, [CUT, 0, 0.5, CONTRACTION, 0, SIGN, 0], "does not prove"
    ),
    "Newton on the boundary": (on("-x^2", -1, 1), 0, [NEWTON, 1, 0], "does not prove"),
    "tails that fall": (
        on("x^3", None, 0), -512, [-TAILS, 2, 3, 1, 1, 0, -8, *CLOSE], "tails are not proved"
    ),
    "multiplier of the wrong sign": (
        on("x", 0, 2, "x <= 1"), 1, [LINEAR, 8, 0, 2, 1, 0, 1, 1, 1, -1], "does not prove"
    ),
    "no objective in a tie": (
        on("x", 0, 2, "x <= 0"), 1, [LINEAR, 5, 0, 2, 1, 1, 1], "does not prove"
    ),
    "two slopes as a square": (
        on("x", 0, 2, "cos(x)*sin(x) <= -0.3"), 3, [LINEAR, 5, 0, 2, 1, 1, 1], "does not prove"
    ),
    "Lagrangian of the wrong sign": (
        on("x^2", -2, 2, "x <= 1"), 1, [LAGRANGIAN, 3, 0, 0, -2], "wrong sign"
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", FORGED_TREES)
def test_forged_tree(tmp_path, name):
    problem, claim, words, reason = FORGED_TREES[name]
    certificate = Certificate(tmp_path, problem, time_limit=0)
    assert_rejected(certificate.claim(claim, words).check(), reason)


def test_a_true_tree_packed_in_the_same_way_is_accepted(tmp_path):
    certificate = Certificate(tmp_path, on("-x", 0, 2), time_limit=0)
    assert certificate.claim(-2, [CUT, 0, 1, *CLOSE, *CLOSE]).check()


def test_raised_bound(tmp_path):
    certificate = Certificate(tmp_path, WAVE)
    certificate.header["lower"] = number_text(-0.9)
    assert_rejected(certificate.check(), "prove less than is claimed")
    assert_rejected(certificate.claim(-0.9).check(), "does not prove")


@pytest.mark.parametrize(
    "other",
    [
        on("sin(3*x) + x^2/11", -5, 5),
        on("sin(3*x) + x^2/10", -5, 6),
        on("sin(3*x) + x^2/10", -5, 5, sense="max"),
        on("sin(3*x) + x^2/10", -5, 5, integers=["x"]),
        on("sin(3*x) + x^2/10", -5, 5, "x >= 0"),
        on("sin(3*x) + x^2/10 + 0*log(x)", -5, 5),
        co.Problem("sin(3*t) + t^2/10", {"t": (-5, 5)}),
    ],
)
def test_another_model(tmp_path, other):
    certificate = Certificate(tmp_path, WAVE)
    assert certificate.check(WAVE)
    assert_rejected(certificate.check(other), "another model")


@pytest.mark.parametrize(
    ("problem", "x", "reason"),
    [
        (on("x", 1, 2), 0.5, "out of bounds"),
        (on("x", "0.1", 2), math.nextafter(0.1, 0), "out of bounds"),
        (on("x", 0, 2, "x >= 1"), 0.5, "violates constraint"),
        (on("x", 0.5, 2, integers=["x"]), 0.5, "not integral"),
        (on("x + 0*sqrt(x - 1)", 0, 2), 0.5, "not defined"),
    ],
)
def test_infeasible_witness(tmp_path, problem, x, reason):
    certificate = Certificate(tmp_path, problem)
    certificate.header["witness"]["point"] = [number_text(x)]
    certificate.header |= {"lower": "-inf", "upper": number_text(x)}
    assert_rejected(certificate.check(), reason)


def test_lowered_upper_bound(tmp_path):
    certificate = Certificate(tmp_path, WAVE)
    certificate.header |= {"lower": "-inf", "upper": number_text(-2)}
    assert_rejected(certificate.check(), "does not attain")
    certificate.header["witness"] = None
    assert_rejected(certificate.check(), "has none")


@pytest.mark.parametrize("inverse", [0.0, -0.25, 1e-30])
def test_false_krawczyk_box(tmp_path, inverse):
    certificate = Certificate(tmp_path, CIRCLE)
    certificate.header |= {"lower": "-inf", "upper": number_text(-2.9)}
    certificate.header["witness"] |= {
        "point": [number_text(-1.5)] * 2,
        "equations": [0],
        "unknowns": [0],
        "radii": [number_text(0.01)],
        "inverse": [[number_text(inverse)]],
    }
    assert_rejected(certificate.check(), "no solution is proved")


@pytest.mark.parametrize(
    ("stated", "rewritten", "reason"),
    [("x", "x + 1", "differs"), ("x", "x + 0*sqrt(x - 1)", "may be undefined")],
)
def test_false_rewriting(tmp_path, stated, rewritten, reason):
    model = Certificate(tmp_path, on(stated, 0, 2)).header["model"]
    certificate = Certificate(tmp_path, on(rewritten, 0, 2))
    certificate.header["model"] = model
    assert_rejected(certificate.claim(certificate.result.lower).check(), reason)


def test_false_substitution(tmp_path):
    other = co.Problem("z", {"x": (-2, 2), "z": (None, None)}, constraints=["z == x^2 - x - 1"])
    model = Certificate(tmp_path, other).header["model"]
    certificate = Certificate(tmp_path, HIDDEN)
    assert certificate.header["substitutions"]
    certificate.header["model"] = model
    assert_rejected(certificate.claim(certificate.result.lower).check(), "differs")


@pytest.mark.parametrize("side", [(1.0, 2.0), (2.0, 0.0)])
def test_smaller_box(tmp_path, side):
    certificate = Certificate(tmp_path, on("x", 0, 2)).claim(1, CLOSE)
    certificate.header["box"] = [[end.hex() for end in side]]
    assert_rejected(certificate.check(), "box is too small")


def test_a_lemma_under_constraints_does_not_serve_one_without(tmp_path):
    certificate = Certificate(tmp_path, on("x", 0, 2, "x >= 1")).claim(0.75, [CONTRACTION, 0])
    (lemma,) = certificate.header["lemmas"]
    restated = lemma | {"method": "combination", "terms": [lemma["node"]]}
    certificate.header["lemmas"] = [lemma, restated]
    assert certificate.check()
    restated["constraints"] = []
    assert_rejected(certificate.check(), "do not add up")


@pytest.mark.parametrize(
    "message, root, claim, reason",
    [
        ([-1, -1, -1], -2, -2, None),
        ([-1, -1, -1], -2, -1.9, "cells do not prove"),
        ([-1, -1, -1], -1.9, -1.9, "higher than its boxes"),
        ([-0.9, -0.9, -1], -1.9, -1.9, "higher than its boxes"),
        ([-0.9, -0.9, 0, -1, -1, -1, -1, -1, -1], -1.9, -1.9, "than on its half"),
    ],
)
def test_messages_must_be_below_what_their_boxes_prove(tmp_path, message, root, claim, reason):
    problem = co.Problem("x*y + y", {"x": (-1, 1), "y": (-1, 1)})
    certificate = Certificate(tmp_path, problem, time_limit=0)
    nodes = certificate.header["nodes"]
    product = next(k for k, (op, _, _) in enumerate(nodes) if op == "mul")
    cells = {"method": "cells", "terms": [product, nodes.index(["var", [], 1])]}
    certificate.claim(claim, [0, 1, -1, 0, *message, -1, 0, root, -1]).header["lemmas"][0] |= cells
    if reason is None:
        assert certificate.check()
    else:
        assert_rejected(certificate.check(), reason)


@pytest.mark.parametrize("problem", [WAVE, CIRCLE, HIDDEN], ids=["wave", "circle", "hidden"])
def test_no_change_of_words_rescues_a_false_claim(tmp_path, problem):
    certificate, rng = Certificate(tmp_path, problem, atol=1e-2), np.random.default_rng(0)
    for _ in range(60):
        certificate.restore()
        certificate.claim(certificate.result.upper + 1e-6)
        places = rng.integers(len(certificate.words), size=2)
        certificate.words[places] = rng.choice([*range(-10, 11), *certificate.words], size=2)
        assert not certificate.check()
