"""Certificates that claim a false cover, false uniqueness or false digits are rejected."""

from fractions import Fraction

import numpy as np
import pytest
from certificate_files import Certificate
from forgeries import FACE, FORGED_COVERS, KEPT, ForgedCover, on

import certopt as co
from certopt.certificate.description import number_text
from certopt.checker.reading import rational

WELLS = co.Problem("(x^2 - 1)^2", {"x": (-2, 2)})


def covered(folder, problem, **options):
    file = Certificate(folder, problem, all_minimizers=True, **options)
    assert file.check()
    return file, file.header["cover"]["parts"][0]


def box(*sides):
    return [[float(end).hex() for end in side] for side in sides]


def replace_tree(file, words):
    """The main lemma is emptied, so the words are all the cover's."""
    file.header["lower"] = file.header["lemmas"][-1]["bound"] = "-inf"
    file.header["lemmas"] = file.header["lemmas"][-1:]
    file.words = np.array(words, dtype=float)


def assert_rejected(file, reason):
    verdict = file.check()
    assert not verdict
    assert verdict.minimizers is None
    assert reason in verdict.reason


def test_a_minimizer_cannot_be_left_out(tmp_path):
    file, part = covered(tmp_path, WELLS)
    first, second = part["regions"]
    part["regions"] = [first, first]
    assert_rejected(file, "outside the cover")
    part["regions"] = [first, second | {"minimizer": None}]
    assert_rejected(file, "dropped")
    part["regions"] = [first, second | {"minimizer": box((1.5, 1.5))}]
    assert_rejected(file, "just one minimizer")
    part["regions"] = [first, second | {"minimizer": box((-2, 2))}]
    assert_rejected(file, "just one minimizer")


def test_the_cutoff_must_exceed_the_minimum(tmp_path):
    file, part = covered(tmp_path, WELLS)
    part["bound"], part["regions"] = number_text(0.0), []
    replace_tree(file, [1, 0])
    assert_rejected(file, "exceed the minimum")
    part["bound"], part["regions"] = "-inf", [{"box": box((0, 2)), "basin": None, "tree": None}]
    replace_tree(file, [])
    assert_rejected(file, "whole box")


@pytest.mark.parametrize("name", FORGED_COVERS)
def test_forged_tree(name, tmp_path):
    assert_rejected(FORGED_COVERS[name].certificate(tmp_path), FORGED_COVERS[name].reason)


def test_a_strict_face_on_the_true_bound_is_accepted(tmp_path):
    words = [-FACE, 0, 1, 1, -1, KEPT, 1, 0]
    assert ForgedCover(on("x", -1, 0), (-1, -1), words, "").certificate(tmp_path).check()


def test_two_minimizers_are_not_one_basin(tmp_path):
    file, part = covered(tmp_path, WELLS)
    part["regions"][0]["box"] = box((-1.5, 1.5))
    assert_rejected(file, "not proved regular")


def test_a_maximizer_is_no_basin(tmp_path):
    file, part = covered(tmp_path, WELLS)
    basin = part["regions"][0]["basin"] | {"centre": ["0/1"], "inverse": box([-0.25])}
    part["regions"].append({"box": box((-0.1, 0.1)), "basin": basin, "minimizer": box((0, 0))})
    assert_rejected(file, "not proved a minimizer")


def test_constraints_cannot_be_ignored(tmp_path):
    problem = co.Problem("x + y", {"x": (-2, 2), "y": (-2, 2)}, constraints=["x^2 + y^2 <= 1"])
    file, part = covered(tmp_path, problem)
    part["regions"][0]["basin"]["active"] = []
    assert_rejected(file, "may bind")
    part["constraints"] = []
    assert_rejected(file, "miss a constraint")


def test_the_cover_must_be_of_the_stated_function(tmp_path):
    file, part = covered(tmp_path, WELLS)
    part["node"] = part["terms"][0]
    assert_rejected(file, "stated problem")


@pytest.mark.parametrize("text", ["exp(x) - 2*x", "abs(x - 1/3) + pi"])
@pytest.mark.parametrize(("key", "other"), [("least", "most"), ("most", "least")])
def test_false_digits(text, key, other, tmp_path):
    file, _ = covered(tmp_path, co.Problem(text, {"x": (0, 2)}), atol="1e-60")
    section = file.header["cover"]
    section[key] = section[other]
    assert_rejected(file, "digits are not proved")


def test_a_bad_centre_tree_or_point_proves_no_digits(tmp_path):
    file, part = covered(tmp_path, co.Problem("exp(x) - 2*x", {"x": (0, 2)}), atol="1e-60")
    centre = part["regions"][0]["basin"]["centre"]
    centre[0] = number_text(rational(centre[0]) + Fraction(1, 2**70))
    assert_rejected(file, "digits are not proved")
    file, part = covered(tmp_path, co.Problem("abs(x - 1/3) + pi", {"x": (0, 2)}), atol="1e-60")
    part["regions"][0]["tree"] = [0, -1]
    assert_rejected(file, "before its region is covered")
    part["point"] = ["-1/1"]
    assert_rejected(file, "out of bounds")
