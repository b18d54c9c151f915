"""Half-lines, singular edges and valleys: what closes, and what is said when something does not."""

import itertools
import math
import random

import numpy as np
import pytest
import random_open_domains
from course_problems import CASES, is_closed, says_unbounded, solved
from scipy import stats
from soundness import solve_and_check

import certopt as co
from certopt.runtime import tuning

LINE, HALF = (None, None), (0, None)
PLANE, QUADRANT = dict.fromkeys("xy", LINE), dict.fromkeys("xy", HALF)
# Each needs a device that few others do.
RARE = (
    "velocity-addition", "zero-inflated-poisson", "young-inequality", "overflow-dose-response",
    "continuum-cauchy-schwarz", "continuum-log-sum", "continuum-weitzenboeck", "overflow-log-cosh",
    "pipe-round-corner",
)  # fmt: skip
# The manual lists this kind among those that do not close.
(TIE_AT_INFINITY,) = (case for case in CASES if case["id"] == "continuum-triangle")
SLICE = [case for k, case in enumerate(CASES) if k % 7 == 1 or case["id"] in RARE]
SLICE = [case for case in SLICE if case is not TIE_AT_INFINITY]


@pytest.mark.parametrize("case", SLICE, ids=lambda case: case["id"])
def test_a_course_problem_ends_as_it_must(case):
    result = solved(case, time_limit=60)
    assert says_unbounded(result) if case["minimum"] == "-inf" else is_closed(result)


def test_a_difference_of_distances_keeps_valid_bounds_and_says_why():
    result = solved(TIE_AT_INFINITY, time_limit=2)
    assert not is_closed(result) and "could not be bounded" in result.message


@pytest.mark.parametrize(
    ("formula", "bounds", "constraints", "minimum"),
    [
        ("1/(x - y) + x + 1/y", QUADRANT, ["x >= y"], 4),
        ("1/(1 - x^2 - y^2) + x^2", PLANE, ["x^2 + y^2 <= 1"], 1),
        ("sqrt(x^2 + y^2) - (3*x + 4*y)/5 + 7", PLANE, [], 7),
        ("x^3 + y^3 + z^3 - 3*x*y*z", dict.fromkeys("xyz", HALF), [], 0),
        ("x^2 + y^2 + z^2 - x*y - y*z - x*z", dict.fromkeys("xyz", LINE), [], 0),
    ],
)
def test_it_closes(formula, bounds, constraints, minimum):
    result = solve_and_check(co.Problem(formula, bounds, constraints=constraints), time_limit=60)
    assert result.success and result.lower <= minimum <= result.upper


def test_a_normal_likelihood_of_many_data_is_summed_up():
    data = np.random.default_rng(0).normal(3, 2, 200)
    problem = co.Problem(lambda p: -stats.norm.logpdf(data, *p).sum(), [LINE, HALF])
    result = solve_and_check(problem, time_limit=60)
    assert result.success and "completed squares" in result.stats.structure
    assert result.upper == pytest.approx(-stats.norm.logpdf(data, data.mean(), data.std()).sum())


@pytest.mark.parametrize("kind", random_open_domains.KINDS, ids=lambda kind: kind.__name__)
def test_random_problems_are_sound_and_need_a_second_try(kind):
    kinds = random_open_domains.KINDS
    results = [random_open_domains.trial(kinds.index(kind) + k * len(kinds)) for k in range(3)]
    assert any(r.success and r.stats.boxes > 1 and "," in r.stats.structure for r in results)


def test_divisibility_agrees_with_enumeration():
    rng, refuted = random.Random(0), 0
    for _ in range(40):
        terms = rng.choice([("x", "y"), ("x*x", "y*y"), ("x**3", "y"), ("x*y", "x*x")])
        left = " + ".join(f"{rng.choice([-6, -3, 1, 2, 4, 9])}*{term}" for term in terms)
        equality = f"{left} == {rng.randint(-9, 9)}"
        problem = co.Problem("0*x", PLANE, constraints=equality, integers=["x", "y"])
        result = solve_and_check(problem, callback=lambda now: now.boxes > 20)
        if result.status == "infeasible":
            refuted += 1
            grid = itertools.product(range(-20, 21), repeat=2)
            assert not any(eval(equality, {"x": x, "y": y}) for x, y in grid)
    assert 10 < refuted < 40


@pytest.mark.parametrize(
    ("formula", "bounds"),
    [
        ("-x*exp(-x)", {"x": HALF}),
        ("sin(x) + sin(2*x)", {"x": LINE}),
        ("x/y + y/x", QUADRANT),
        ("x + 4*y - 4*sqrt(x*y)", QUADRANT),
    ],
)
def test_a_second_try_resumes_to_a_tighter_tolerance(formula, bounds, tmp_path):
    problem = co.Problem(formula, bounds)
    for atol in (1e-2, 1e-9):
        assert solve_and_check(problem, atol=atol, checkpoint=tmp_path / "run").success


def test_every_minimizer_and_more_digits_on_a_half_line():
    problem = co.Problem("x*exp(-x)", {"x": HALF}, sense="max")
    result = solve_and_check(problem, atol="1e-30", all_minimizers=True)
    assert result.success and len(result.minimizers) == 1
    assert result.x == pytest.approx([1]) and result.upper == pytest.approx(1 / math.e)


@pytest.mark.parametrize(
    ("formula", "side", "sense", "words"),
    [
        ("log(x)", (0, 1), "min", "have a pole: its values fall without limit toward x = 0"),
        ("1/(x - 0.3)", (0, 1), "min", "have a pole"),
        (
            "log(log(x))",
            (3, None),
            "max",
            "be unbounded: its values rise without limit toward x = inf",
        ),
        ("x*(sin(x)^2 + cos(x)^2 - 1)", HALF, "min", "x could not be bounded"),
        ("where(x < 1, exp(x)/exp(2*x), x*(sin(x)^2 + cos(x)^2 - 1))", HALF, "min", "is 0*inf"),
        ("1/(2 - x^2)", (0, "sqrt(2)"), "min", "1/(2 - x**2) has no finite enclosure"),
    ],
)
def test_the_message_names_the_cause(formula, side, sense, words):
    result = solve_and_check(co.Problem(formula, {"x": side}, sense=sense), time_limit=2)
    assert words in result.message
    assert says_unbounded(result) == ("pole" in words or "unbounded" in words)


@pytest.mark.parametrize(
    ("formula", "bounds", "constraints"),
    [
        ("x^200*exp(-x)", {"x": HALF}, []),
        ("exp(x*y)", QUADRANT, ["x + y <= 100"]),
        ("exp(1/x)", {"x": (1e-7, 1)}, []),
        ("1e16*(exp(-x) - exp(-y))/(y - x)", dict.fromkeys("xy", (0, 3)), ["x + y <= 2"]),
        (
            "(x^2 - 2)/(x - sqrt(2))/sqrt((1 - y^2)^2 + (y/10000)^2)",
            dict.fromkeys("xy", (0, 2)),
            [],
        ),
    ],
)
def test_a_huge_or_steep_maximum_is_not_called_unbounded(formula, bounds, constraints):
    result = co.maximize(formula, bounds, constraints=constraints, time_limit=0.5, workers=1)
    assert not says_unbounded(result)


@pytest.mark.parametrize(
    "formula",
    [
        "log(1 + exp(x + -1*y)) + log(1 + exp(x + y)) + log(1 + exp(x + 3*y)) + log(1 + exp(x - 2*y)) - 2*x",
        "sin(1e-300*x - 1e300*y + 1) + cos(2e-300*x - 2e300*y)",
        "(1e300*x - 1e-300*y)^2 + sin(1e300*x - 1e-300*y + 1) + cos(2e300*x - 2e-300*y)",
    ],
)
def test_awkward_coefficients_give_a_valid_certificate(formula, monkeypatch):
    monkeypatch.setattr(tuning, "WORK_BEFORE_RIVALS", 0)
    assert solve_and_check(co.Problem(formula, PLANE), time_limit=0.2).upper < math.inf
