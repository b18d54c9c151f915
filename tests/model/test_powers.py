"""x**k for an exponent that is built from integer variables."""

import itertools
import math
import random
import shutil
from fractions import Fraction
from pathlib import Path

import pytest
from certificate_files import Certificate
from operations import Operation, enclose
from soundness import solve_and_check

import certopt as co
from certopt.engines.selection import ENGINES
from certopt.reference.decorations import CONTINUOUS, EMPTY, PARTIAL, SMOOTH

FIXTURES = Path(__file__).parents[1] / "fixtures"
CUBE = co.Problem("x^k", {"x": (-2, 2), "k": (1, 3)}, integers="k")


@pytest.mark.parametrize("name", ENGINES)
@pytest.mark.parametrize(
    ("x", "y", "lo", "hi", "decoration"),
    [
        ((1, 2), (0.5, 3), 1, 8, SMOOTH),
        ((-2, -1), (3, 3), -8, -1, CONTINUOUS),
        ((-2, 1), (2, 2), 0, 4, CONTINUOUS),
        ((-2, 2), (0, 0), 1, 1, CONTINUOUS),
        ((-2, -1), (-1, -1), -1, -0.5, CONTINUOUS),
        ((-2, -1), (2.5, 3.5), -8, -1, PARTIAL),
        ((-2, -1), (2, 3), -8, 8, PARTIAL),
        ((0, 0), (0, 1), 0, 1, PARTIAL),
        ((-1, 0), (-1, -1), -math.inf, -1, PARTIAL),
        ((-1, -1), (2.0**53, 2.0**53), 1, 1, CONTINUOUS),
        ((-2, -1), (0.1, 0.9), -math.inf, math.inf, EMPTY),
        ((0, 0), (-2, -1), -math.inf, math.inf, EMPTY),
    ],
)
def test_the_cases_of_the_operation(x, y, lo, hi, decoration, name):
    (found,) = enclose(name, Operation("pown").tape(), [[x, y]])
    assert found == pytest.approx((lo, hi, decoration), rel=1e-14)


@pytest.mark.parametrize(
    ("formula", "x", "minimum"),
    [
        ("x^k", (-2, 2), -8),
        ("x^(k - 1) + k", (0, 0), 2),
        ("x^(-k)", (-2, "-0.5"), -8),
        ("x^(k/2)", (-3, -1), -3),
        ("x^(k^k)", (-1, 1), -1),
        ("(-1)^k*x + k", (1, 5), -4),
        ("-x^(k - 1)", (0, 0), -1),
        ("x^(k + x - x)", (-2, 2), 0),
    ],
)
def test_negative_and_zero_bases_count(formula, x, minimum):
    result = solve_and_check(co.Problem(formula, {"x": x, "k": (1, 3)}, integers="k"))
    assert result.success and result.lower <= minimum <= result.upper


def test_random_problems_against_exact_values():
    rng, boxes = random.Random(0), 0
    for _ in range(12):
        a, b, c = (Fraction(rng.randint(-12, 12), 4) for _ in range(3))
        formula = f"((x - {a})^(k - j) - {b})^2 + {c}*(x/2)^(k*j) + x/3"
        bounds = {"x": (-3, 3), "k": (0, 4), "j": (0, 2)}
        result = solve_and_check(co.Problem(formula, bounds, integers=["k", "j"]), atol=1e-4)
        least = min(
            ((x - a) ** (k - j) - b) ** 2 + c * (x / 2) ** (k * j) + x / 3
            for n, k, j in itertools.product(range(-192, 193), range(5), range(3))
            if (x := Fraction(n, 64)) != a or k >= j
        )
        assert result.success and result.lower <= least and result.upper < least + 0.05
        boxes += result.stats.boxes
    assert boxes > 1000


def test_other_routes_to_the_power(tmp_path):
    import pyomo.environ as pyo
    import sympy

    x, k = sympy.symbols("x k")
    model = pyo.ConcreteModel()
    model.x, model.k = pyo.Var(bounds=(-2, 2)), pyo.Var(bounds=(1, 3), domain=pyo.Integers)
    model.cost = pyo.Objective(expr=model.x**model.k)
    model.write(str(tmp_path / "m.nl"))
    text = "variables x in [-2, 2]; k in [1, 3]; minimize x^k; constraints integer(k); end"
    (tmp_path / "m.bch").write_text(text)
    real, positive = co.Problem("x^k", {"x": (-2, 2), "k": (1, 3)}), {"x": (1, 2), "k": (1, 3)}
    results = [
        co.minimize(x**k, {x: (-2, 2), k: (1, 3)}, integers=[k]),
        *(co.solve(co.load(tmp_path / name)) for name in ("m.nl", "m.bch")),
        co.minimize(real, integers="k"),
        co.minimize(co.Problem("x^k", positive, integers="k"), {"x": (-2, 2)}),
    ]
    assert all(r.success and r.lower <= -8 <= r.upper for r in results)
    assert co.solve(real).upper == 0
    assert co.evaluate(CUBE, [[-2, 3], [0, 0]]).tolist() == [-8, 1]


def test_a_proof_that_drops_negative_bases_is_rejected(tmp_path):
    file = Certificate(tmp_path, CUBE)
    assert file.original.startswith(b"certopt certificate 2\n") and file.check(CUBE)
    assert "natural" in file.claim(0.0, [1, 0]).check().reason
    assert "continuous" in file.claim(0.0, [2, 2, 1.0, 2.0]).check().reason
    for node in file.header["nodes"]:
        node[0] = node[0].replace("pown", "pow")
    assert "rewritten" in file.claim(0.0, [1, 0]).check().reason
    file.restore()
    file.first_line = b"certopt certificate 1\n"
    assert "no operation 'pown'" in file.check().reason


def test_version_1_keeps_its_meaning(tmp_path):
    verdict = co.check(FIXTURES / "real-power-1.cert")
    assert verdict and verdict.lower == 0 and "powr(x, k)" in verdict.model
    assert "another model" in co.check(FIXTURES / "real-power-1.cert", CUBE).reason
    problem = co.Problem("(x^k - 5)^2 + k", {"x": (1, 2), "k": (1, 3)}, integers="k")
    assert co.check(FIXTURES / "positive-base-1.cert", problem)
    path = shutil.copy(FIXTURES / "positive-base-1.checkpoint", tmp_path)
    assert co.solve(problem, checkpoint=path, atol=0.01).stats.boxes == 0


def test_a_power_keeps_its_meaning_on_other_bounds():
    positive = {"x": (1, 2), "k": (1, 3)}
    assert co.minimize(co.Problem("powr(x, k)", positive), {"x": (-2, 2)}, integers="k").upper == 0
    assert co.evaluate(co.Problem("x^k", positive, integers="k"), [-2, 3]) == -8
