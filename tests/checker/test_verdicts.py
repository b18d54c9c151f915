"""A verdict is about the problem that its reader has in mind, and a small file gets one soon."""

import io
import json
import math
import pickle
import zlib
from types import SimpleNamespace

import pytest
from certificate_files import Certificate, sealed

import certopt as co
from certopt.certificate.writer import FIRST_LINE
from certopt.checker import pool
from certopt.checker.allowance import Allowance
from certopt.checker.reading import Invalid
from certopt.cli import main
from certopt.reference.arithmetic import Arithmetic
from certopt.reference.ends import from_doubles, less, to_doubles

SQUARE = co.Problem("x", {"x": (0, 9)}, constraints="x^2 == 25")
LINE = co.Problem("x", {"x": (-2, 2)})


@pytest.mark.filterwarnings("error")
def test_the_reader_chooses_how_far_equalities_may_be_relaxed(tmp_path):
    path = tmp_path / "c"
    co.solve(SQUARE, eq_tol=1e-8, certificate=path)
    assert co.check(path).eq_tol == 1e-8
    assert all(co.check(path, SQUARE, eq_tol=enough) for enough in (1e-8, "1e-8", 30, "1e400"))
    for too_little in (0, 0.99e-8):
        assert "more than eq_tol" in co.check(path, eq_tol=too_little).reason
    with pytest.warns(UserWarning, match="relaxed"):
        assert co.check(path, SQUARE)
    with pytest.raises(co.CertoptError, match="eq_tol"):
        co.check(path, eq_tol=-1)
    co.solve(LINE, eq_tol=30, certificate=path)
    assert co.check(path, LINE, eq_tol=0) and co.check(path, LINE).eq_tol == 0


def test_the_command_shows_the_relaxation(tmp_path, capsys):
    co.solve(SQUARE, eq_tol=30, certificate=tmp_path / "c")
    words = ["check", str(tmp_path / "c"), "x", "--var", "x=0:9", "--subject-to", "x^2 == 25"]
    assert main([*words, "--json"]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["eq_tol"] == 30 and printed.err.startswith("certopt: warning:")
    assert main([*words, "--eq-tol", "0"]) == 1


def test_an_index_must_be_an_integer(tmp_path):
    file = Certificate(tmp_path, LINE)
    file.header["model"]["objective"] += 0.0
    assert "not written as an integer" in file.check().reason


def with_objective(file, more):
    """Each of `more` is an operation on the node before it, the first of which is the constant 3."""
    nodes = file.header["model"]["nodes"]
    nodes.append(["const", [], "3/1"])
    for op, arity, value in more:
        nodes.append([op, [len(nodes) - 1] * arity, value])
    file.header["nodes"] = nodes
    file.header["model"]["objective"] = file.header["lemmas"][-1]["node"] = len(nodes) - 1
    return file.claim(0.0, [1, 0])


@pytest.mark.parametrize("step", [("mul", 2, None), ("powi", 1, 10**6)])
def test_towers_of_constants_are_bounded(step, tmp_path):
    file = with_objective(Certificate(tmp_path, LINE), [step] * 3000)
    verdict = file.check()
    assert verdict and len(verdict.model) < 100_000
    assert not file.check(LINE)


@pytest.mark.parametrize("base", [-3.0, -0.3, 0.3, 3.0])
def test_far_ends_move_outward(base):
    nodes = [("var", (), 0), *(("powi", (k,), 999_999) for k in range(9))]
    a, box = Arithmetic(64), [from_doubles(base, base)]
    exact = box[0]
    for _ in range(9):
        exact = a.powi(exact, 999_999)
    lo, hi = a.evaluate(nodes, range(10), box, {})[9]
    assert less(lo, exact[0]) and less(exact[1], hi) and to_doubles((lo, hi)) == to_doubles(exact)
    assert max(abs(lo[2]), abs(hi[2])) <= 2**128


def test_a_small_file_cannot_ask_for_many_bits(tmp_path):
    file = with_objective(Certificate(tmp_path, LINE), [("atan", 1, None)] * 60)
    file.header["precision"] = 131_072
    assert file.check()
    assert Allowance(1000).precision(["atan"] * 60) < 40_000
    file = with_objective(Certificate(tmp_path, LINE), [("erf", 1, None)] * 300)
    file.header["precision"] = 131_072
    file.header["witness"], file.header["upper"] = None, "0/1"
    assert "precision is past the limit" in file.check().reason


@pytest.mark.parametrize(
    ("content", "level", "reason"),
    [
        (b"[" + b"[]," * 3_000_000 + b"[]]\n", 9, "packed too tightly"),
        (b"[" + b"[]," * 3_000_000 + b"[]]\n", 1, "header is too large for its file"),
    ],
    ids=["bytes", "values"],
)
def test_a_small_file_cannot_hold_a_huge_header(content, level, reason, tmp_path):
    body = FIRST_LINE + zlib.compress(content, level)
    (tmp_path / "c").write_bytes(sealed(body))
    assert reason in co.check(tmp_path / "c").reason


def test_the_writers_packing_is_within_the_allowance():
    packed = zlib.compress(bytes(10**8), 1)
    assert Allowance(len(packed)).unpacked_bytes > 10**8


def test_a_step_has_no_more_parameters_than_a_rule_can_use(tmp_path):
    file = Certificate(tmp_path, LINE).claim(-2.0, [1, 1000, *[0] * 1000])
    assert "count of parameters" in file.check().reason


def test_one_basin_does_not_count_twice(tmp_path):
    file = Certificate(tmp_path, co.Problem("(x^2 - 1)^2", {"x": (-2, 2)}), all_minimizers=True)
    regions = file.header["cover"]["parts"][0]["regions"]
    regions.append(regions[0])
    assert "different minimizers" in file.check().reason


@pytest.mark.parametrize("reply", [pickle.dumps(("natural", 24))[:-2], b""])
def test_a_reply_that_is_cut_short_is_noticed(reply):
    with pytest.raises(Invalid, match="not checked"):
        pool._receive(SimpleNamespace(stdout=io.BytesIO(reply)))


def test_many_digits_that_pack_into_a_small_file(tmp_path):
    waves = "+".join(f"erf((x - 1/3)^2/{k})" for k in range(1, 9))
    problem = co.Problem(f"1/3 + {waves}", {"x": (0, 1)})
    assert co.solve(problem, atol="1e-4900", certificate=tmp_path / "c").success
    assert co.check(tmp_path / "c", problem).enclosure.delta < 1e-300


def test_repeated_nodes_earn_no_more_lemmas(tmp_path):
    file = Certificate(tmp_path, LINE)
    file.header["nodes"] += [["var", [], 0]] * 100
    file.header["lemmas"] *= 100
    assert "too many lemmas" in file.check().reason


def test_a_long_name_is_printed_once(tmp_path):
    file = Certificate(tmp_path, LINE).claim(-math.inf, [])
    model = file.header["model"]
    model["variables"][0][0], model["constraints"] = "x" * 1500, [[model["objective"], "<="]] * 5000
    assert len(file.check().model) < 100_000
