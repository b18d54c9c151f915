"""Tolerances below the reach of doubles, against values from a second library."""

import json
from fractions import Fraction

import pytest
from flint import arb, ctx
from shared_data import shared

import certopt as co
from certopt.cli import main
from certopt.postsolve.digits.refinement import PartDigits
from certopt.reference.digits import shared_digits
from certopt.reference.ends import from_ratio, to_fraction

SQUARE = {"x": (-2, 2), "y": (-2, 2)}
# As published with the SIAM 100-digit challenge.
SIAM = "-3.306868647475237280076113770898515657166"


def ends(interval):
    return [to_fraction(end) for end in interval._mpi_]


def exactly(compute):
    with ctx.workprec(2000):
        mantissa, exponent = arb(compute()).mid().man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)


def solve_and_check(problem, folder, **options):
    result = co.solve(problem, workers=1, certificate=folder / "digits.cert", **options)
    verdict = co.check(folder / "digits.cert", problem, workers=1)
    assert verdict, verdict.reason
    assert verdict.enclosure._mpi_ == result.enclosure._mpi_
    assert (verdict.lower, verdict.upper) == (result.lower, result.upper)
    return result


CASES = {
    "interior": (co.Problem("exp(x) - 2*x", {"x": (0, 2)}), lambda: 2 - 2 * arb(2).log()),
    "maximum": (co.Problem("x*exp(-x)", {"x": (0, 5)}, sense="max"), lambda: arb(-1).exp()),
    "decimal corner": (co.Problem("exp(x)", {"x": ("0.1", 1)}), lambda: (arb(1) / 10).exp()),
    "face at pi": (
        co.Problem("(y - x/3)^2 - x", {"x": (0, co.pi), "y": (-2, 2)}),
        lambda: -arb.pi(),
    ),
    "inequality": (
        co.Problem("x + y", SQUARE, constraints=["x^2 + y^2 <= 1"]),
        lambda: -arb(2).sqrt(),
    ),
    "equality": (co.Problem("x", {"x": (0, 2)}, constraints=["x^2 == 3"]), lambda: arb(3).sqrt()),
    "integer": (co.Problem("sin(n)", {"n": (0, 12)}, integers=["n"]), lambda: arb(11).sin()),
    "kink": (co.Problem("abs(x - 1/3) + abs(y - x/7) + pi", SQUARE), arb.pi),
    "flat": (co.Problem("(x - 1/3)^4 + pi", SQUARE), arb.pi),
    "parts": (co.Problem("exp(x) - 2*x + sin(y)", SQUARE), lambda: 1 - 2 * arb(2).log()),
    "a tie in doubles": (
        co.Problem("cos(x) + 1e-30*max(x, 0)^2 - 1e-30", {"x": (-4, 4)}),
        lambda: -1 - arb(10) ** -30,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_eighty_digits(name, tmp_path):
    problem, optimum = CASES[name]
    result = solve_and_check(problem, tmp_path, atol="1e-80")
    lower, upper = ends(result.enclosure)
    assert result.status == "certified"
    assert result.lower <= lower <= exactly(optimum) <= upper <= result.upper
    assert upper - lower <= Fraction(1, 10**80)
    assert 0 < result.gap <= 1e-80
    assert result.stats.boxes < 500_000


def test_a_thousand_digits_of_siam_4(tmp_path):
    result = solve_and_check(co.benchmarks.get("siam-4"), tmp_path, atol="1e-1000")
    lower, upper = ends(result.enclosure)
    assert result.status == "certified"
    assert upper - lower <= Fraction(1, 10**1000)
    assert abs(lower - Fraction(SIAM)) < 1e-38
    assert all(hi - lo < Fraction(1, 10**1000) for lo, hi in map(ends, result.x_enclosure))


def test_the_case_cancellation_certifies():
    cases = json.loads(shared("cases/traps.json").read_text())
    (case,) = (case for case in cases if case["id"] == "cancellation")
    result = co.minimize(case["objective"], case["bounds"], workers=1)
    assert result.status == "certified"
    assert result.lower <= Fraction(case["minimum"]) <= result.upper


@pytest.mark.parametrize(
    ("text", "minimum"),
    [
        ("sqrt(x + 1e17)^2 - 1e17", 1),
        ("(sqrt(x + 1e17)^2 - 1e17 - 1.3)^2 + 2", 2),
        ("sqrt(x + 1e90)^2 - 1e90", 1),
        ("log(exp(1000*x)) - x", 999),
    ],
)
def test_rounding_and_overflow_are_rescued(text, minimum, tmp_path):
    result = solve_and_check(co.Problem(text, {"x": (1, 2)}), tmp_path)
    assert result.status == "certified"
    assert result.lower <= minimum <= result.upper <= result.lower + 1e-6


@pytest.mark.parametrize(
    "options", [{"rtol": "1e-50"}, {"atol": "1e-50", "engine": "mpmath", "precision": 200}]
)
def test_relative_tolerances_and_the_mpmath_engine(options, tmp_path):
    result = solve_and_check(CASES["interior"][0], tmp_path, **options)
    lo, hi = ends(result.x_enclosure[0])
    assert result.status == "certified"
    assert lo <= exactly(lambda: arb(2).log()) <= hi < lo + Fraction(1, 10**50)


def test_a_tolerance_that_no_precision_reaches_ends_honestly(tmp_path):
    result = solve_and_check(co.Problem("sin(x) + 1", {"x": (0, 6)}), tmp_path, rtol="1e-20")
    assert result.status == "precision_limit"
    assert result.lower <= 0 <= result.upper


def test_a_stopped_refinement_leaves_a_valid_proof(tmp_path, monkeypatch, stop):
    steps = PartDigits.steps

    def halting(self, gap, bits, run):
        for count, _ in enumerate(steps(self, gap, bits, run)):
            if count >= 20:
                stop.set()
            yield

    monkeypatch.setattr(PartDigits, "steps", halting)
    result = solve_and_check(CASES["kink"][0], tmp_path, atol="1e-300")
    lower, upper = ends(result.enclosure)
    assert result.status == "interrupted"
    assert lower <= exactly(arb.pi) <= upper


def test_the_command_carries_digits_up_to_the_limit(capsys):
    command = ["solve", "x^3 - x", "--var", "x=0:1", "--workers", "1", "--atol"]
    assert main([*command, "1e-5000", "--json"]) == 0
    lower, upper = json.loads(capsys.readouterr().out)["enclosure"]
    assert lower[:5000] == upper[:5000]
    assert lower.startswith("-0.38490017945975050967276585366797163709840")
    assert main([*command, "1e-5000"]) == 0
    assert "x = 0.577350269189625764509148780501957455647601" in capsys.readouterr().out
    assert main([*command, "1e-5001"]) == 2


@pytest.mark.parametrize(
    ("lo", "hi", "text"),
    [
        ("1.234561", "1.234569", "1.23456…"),
        ("-0.012349", "-0.012341", "-0.01234…"),
        ("0.5", "0.5", "0.5"),
        ("0.99999999999", "1.00000000001", "["),
        ("1.19999999999", "1.20000000001", "["),
        ("-1e-9", "1e-9", "["),
    ],
)
def test_only_proved_digits_are_printed(lo, hi, text):
    interval = [from_ratio(*Fraction(x).as_integer_ratio(), 99)[k] for k, x in enumerate((lo, hi))]
    assert shared_digits(tuple(interval)).startswith(text)
