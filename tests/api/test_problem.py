import json
import math
import pickle
import re
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from model_values import value_at, values_at
from shared_data import shared

import certopt as co
from certopt.api.problem import as_function, as_problem

x, y = co.variable("x", -5, 5), co.variable("y", -5, 5)
BOX = {"x": (-5, 5), "y": (-5, 5)}


def test_three_ways_state_one_problem():
    problems = [
        co.Problem(co.sin(3 * x) + (x - y) ** 2 + y**2 / 10),
        co.Problem("sin(3*x) + (x - y)**2 + y^2/10", BOX),
        co.Problem(lambda v: np.sin(3 * v[0]) + (v[0] - v[1]) ** 2 + v[1] ** 2 / 10, BOX),
    ]
    assert len({str(problem) for problem in problems}) == 1
    assert value_at(problems[0], 1, 2) == pytest.approx(math.sin(3) + 1.4)


def test_numbers_are_exact():
    assert repr(x + 0.1) == f"x + {Decimal.from_float(0.1)}"
    assert repr(x + co.const("0.1")) == repr(x + Decimal("0.1")) == "x + 0.1"
    assert repr(x * Fraction(1, 3)) == "x*(1/3)"
    assert repr(np.float32(0.5) * x + np.int64(2)) == "0.5*x + 2"
    assert float(co.pi) == math.pi


def test_bounds_round_outward():
    problem = co.Problem("x", {"x": ("0.1", "pi"), "y": (None, "inf"), "z": (0.1, "sqrt(4)")})
    assert problem.bounds.tolist() == [
        [math.nextafter(0.1, 0), math.nextafter(math.pi, 4)],
        [-math.inf, math.inf],
        [0.1, 2],
    ]


def test_order_of_variables():
    assert co.Problem(y + x).names == ("x", "y")
    assert co.Problem(y + x, {y: (0, 1), "w": (0, 1)}).names == ("y", "w", "x")
    assert co.Problem(y + x, np.array([[0, 1], [2, 3]])).bounds.tolist() == [[0, 1], [2, 3]]
    assert co.Problem("x2 + x10", [(0, 1), (2, 3)]).names == ("x2", "x10")
    assert co.Problem("y + x", [(0, 1)] * 2).names == ("x", "y")
    assert co.Problem("x[2] - x[0]", [(0, 1)] * 3).names == ("x[0]", "x[1]", "x[2]")
    assert as_function("a*b").names == ("a", "b")
    assert as_function(np.sum, 2).names == ("x[0]", "x[1]")


def test_variables_take_one_end_or_one_each():
    v = co.variables("v", 2, [0, "1/2"], 3, integer=[True, False])
    problem = co.Problem(v @ v)
    assert problem.bounds.tolist() == [[0, 3], [0.5, 3]]
    assert problem.integers == ("v[0]",)


def test_constraints_in_every_form():
    constraints = [x <= y, "x >= 1", lambda v: v[0] * v[1] == 2, "0 <= x + y <= 9", y <= 0]
    problem = co.Problem(x, constraints=constraints, integers=[y], sense="max")
    assert values_at(problem, (2, 3)) == [2, -1, -1, 4, -5, -4, 3]
    assert [c.relation for c in problem.constraints].index("==") == 2
    assert (problem.integers, problem.sense) == (("y",), "max")


def test_a_problem_can_be_amended():
    problem = co.Problem(x * y, constraints=x <= y, sense="max")
    amended = as_problem(problem, {"y": (0, 1)}, constraints="x >= 0", integers="x")
    assert amended.bounds.tolist() == [[-5, 5], [0, 1]]
    assert (amended.sense, amended.integers, len(amended.constraints)) == ("max", ("x",), 2)
    assert as_problem(problem, sense="min").sense == "min"
    assert (problem.sense, problem.integers, problem.bounds[1, 0]) == ("max", (), -5)
    with pytest.raises(co.CertoptError, match="does not have"):
        as_problem(problem, {"z": (0, 1)})


@pytest.mark.parametrize(
    ("objective", "bounds", "options", "message"),
    [
        ("x", {"x": (1, 0)}, {}, "reversed"),
        ("x", {"x": (0.1, "0.1")}, {}, "reversed"),
        ("x", {"x": ("pi", math.pi)}, {}, "reversed"),
        ("x", {"x": (math.nan, 1)}, {}, "NaN"),
        ("x", {"x": (math.inf, math.inf)}, {}, "no real number"),
        ("x", {"x": ("log(0)", 1)}, {}, "not a defined"),
        ("x", {"x": (0, y)}, {}, "must be constant"),
        ("x", {"x": ("0,5", 1)}, {}, "decimal comma"),
        ("x", {"x": (0, 1, 2)}, {}, "must be a pair"),
        ("x", (0, 1), {}, "a pair for each"),
        (x + y, [(0, 1)], {}, "1 pairs of bounds for 2"),
        ("y + 2*x", [(0, 1), (2, 3)], {}, "ambiguous"),
        ("x + z", BOX, {}, "line 1, column 5: unknown variable 'z'"),
        (np.sum, None, {}, "needs bounds"),
        (x + co.variable("x", 0, 1), None, {}, "two different variables"),
        (x <= 1, None, {}, "is a comparison"),
        (None, None, {}, "not NoneType"),
        (x, None, {"sense": "up"}, "sense"),
        (x, None, {"constraints": [x < 1]}, "strict"),
        (x, None, {"constraints": [x != 1]}, "!="),
        (x, None, {"constraints": [True]}, "already True"),
        (x, None, {"constraints": ["1 <= 2"]}, "already True"),
        (x, None, {"constraints": [x - 1]}, "must be a comparison"),
        (x, None, {"constraints": ["q <= 1"]}, "unknown variable 'q'"),
        (np.sum, [(0, 1)], {"constraints": [y <= 1]}, "unknown variable 'y'"),
        (lambda v: v[0] + y, [(0, 1)], {}, "unknown variable 'y'"),
        (x, None, {"integers": ["q"]}, "unknown variable 'q'"),
        (x, None, {"integers": [1]}, "for 1 variables"),
        (x, None, {"integers": [True]}, "names or indices"),
        ("x**sqrt(4)", BOX, {}, "may or may not be an integer"),
    ],
)
def test_bad_statements(objective, bounds, options, message):
    with pytest.raises(co.CertoptError, match=message):
        co.Problem(objective, bounds, **options)


def test_exponents_with_a_clear_domain_are_accepted():
    problem = co.Problem("x**sqrt(2) + 2**sqrt(4) + y**(6/3)", BOX)
    assert value_at(problem, 1, -3) == pytest.approx(14)


def test_functions_take_plain_numbers():
    assert co.sqrt(4) == 2.0 and type(co.sin(Fraction(1, 2))) is float
    assert co.maximum(np.array([1, 5]), 2, 3).tolist() == [3, 5]
    assert repr(co.minimum([x, y, 1])) == "min(min(x, y), 1)"
    assert repr(co.cos([x, 1])[1]) == "cos(1)"


def test_a_long_sum_needs_no_recursion():
    expression = sum([x] * 100_000)
    assert len(repr(sum([x] * 5_000))) <= 2_000
    problem = pickle.loads(pickle.dumps(co.Problem(pickle.loads(pickle.dumps(expression)))))
    assert repr(problem) == "<Problem: minimize, 1 variable>"
    assert sum(op == "add" for op, _, _ in problem._model.graph.nodes) == 100_000


def test_pickled_parts_share_their_variables():
    objective, constraint = pickle.loads(pickle.dumps((x + y, x <= 1)))
    assert co.Problem(objective, constraints=[constraint]).names == ("x", "y")


@pytest.mark.parametrize("file", ["traps", "reports"])
def test_shared_cases_can_be_stated(file):
    data = json.loads(shared(f"cases/{file}.json").read_text())
    for case in data if isinstance(data, list) else data["cases"]:
        extras = {key: case[key] for key in ("constraints", "integers") if key in case}
        assert co.Problem(case["objective"], case["bounds"], **extras).names == (*case["bounds"],)


def test_reading_a_model_loads_no_heavy_library():
    script = (
        "import sys, certopt; str(certopt.load('-')); certopt.Problem('x', {'x': (0, 'pi')});"
        "print([m for m in ('numpy', 'scipy', 'numba', 'sympy') if m in sys.modules])"
    )
    model = b"variables x in [0, pi]; minimize sin(x);"
    run = subprocess.run([sys.executable, "-c", script], input=model, capture_output=True)
    assert run.stdout.strip() == b"[]", run.stderr


@pytest.mark.parametrize(
    "mask", [[0, 0, 1], np.array([1, 0, 1]), (1, 1), [0, 0], [False, True, True]]
)
def test_a_mask_is_not_taken_for_indices(mask):
    with pytest.raises(
        co.CertoptError, match=re.escape(f"integers={np.flatnonzero(mask).tolist()}")
    ):
        co.Problem(np.sum, [(0, 3)] * len(mask), integers=mask)


def test_indices_that_look_like_a_mask():
    assert len(co.Problem(np.sum, [(0, 3)] * 2, integers=[0, 1]).integers) == 2
    with pytest.warns(UserWarning, match="both variables"):
        assert len(co.Problem(np.sum, [(0, 3)] * 2, integers=[1, 0]).integers) == 2
