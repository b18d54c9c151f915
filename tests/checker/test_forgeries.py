"""Certificates with a correct digest and a false claim. Each is rejected, for the right reason."""

import math

import numpy as np
import pytest
from certificate_files import Certificate
from forged_jumps import FORGED_JUMPS
from forged_witnesses import FORGED_WITNESSES
from forgeries import CLOSE, CUT, FORGERIES, HC4, TRUE_CELLS, on

import certopt as co
from certopt.certificate.description import number_text

WAVE = co.Problem("sin(3*x) + x^2/10", {"x": (-5, 5)})
CIRCLE = co.Problem("x + y", {"x": (-2, 2), "y": (-2, 2)}, constraints=["x^2 + y^2 == 3"])
HIDDEN = co.Problem("z", {"x": (-2, 2), "z": (None, None)}, constraints=["z == x^2 - x"])


def assert_rejected(verdict, reason):
    assert not verdict
    assert reason in verdict.reason
    assert (verdict.lower, verdict.upper) == (-math.inf, math.inf)


@pytest.mark.parametrize("name", FORGERIES | FORGED_JUMPS)
def test_forged_proof(tmp_path, name):
    forgery = (FORGERIES | FORGED_JUMPS)[name]
    assert co.solve(forgery.problem, workers=1, time_limit=0.3).lower < forgery.claim
    certificate = forgery.certificate(tmp_path)
    assert_rejected(certificate.check(), forgery.reason)
    assert_rejected(co.check(certificate.path, engine="mpmath"), forgery.reason)


def test_true_proofs_packed_in_the_same_way_are_accepted(tmp_path):
    certificate = Certificate(tmp_path, on("-x", 0, 2), time_limit=0)
    assert certificate.claim(-2, [CUT, 0, 1, *CLOSE, *CLOSE]).check()
    assert TRUE_CELLS.certificate(tmp_path).check()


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


@pytest.mark.parametrize("name", FORGED_WITNESSES)
def test_forged_witness(tmp_path, name):
    forgery = FORGED_WITNESSES[name]
    assert_rejected(forgery.certificate(tmp_path).check(), forgery.reason)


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
    certificate = Certificate(tmp_path, on("x", 0, 2, "x >= 1")).claim(0.75, [HC4, 0])
    (lemma,) = certificate.header["lemmas"]
    restated = lemma | {"method": "combination", "terms": [lemma["node"]]}
    certificate.header["lemmas"] = [lemma, restated]
    assert certificate.check()
    restated["constraints"] = []
    assert_rejected(certificate.check(), "do not add up")


@pytest.mark.parametrize("problem", [WAVE, CIRCLE, HIDDEN], ids=["wave", "circle", "hidden"])
def test_no_change_of_words_rescues_a_false_claim(tmp_path, problem):
    certificate, rng = Certificate(tmp_path, problem, atol=1e-2), np.random.default_rng(0)
    for _ in range(60):
        certificate.restore()
        certificate.claim(certificate.result.upper + 1e-6)
        places = rng.integers(len(certificate.words), size=2)
        certificate.words[places] = rng.choice([*range(-10, 11), *certificate.words], size=2)
        assert not certificate.check()
