"""Conditions and staircases in formula text."""

import itertools
import math
from fractions import Fraction

import pytest
from model_values import exact_value_at, value_at, values_at

import certopt as co
from certopt.runtime.limits import MAX_NESTING

BOX = {"x": (-9, 9), "y": (-9, 9)}
GRID = list(itertools.product([Fraction(k, 2) for k in range(-5, 6)], repeat=2))
MEANINGS = {
    "5*(x > 1) - (x <= y)": lambda x, y: 5 * (x > 1) - (x <= y),
    "(x == y) + 2*(x != 1) + 4*(x ≥ y)": lambda x, y: (x == y) + 2 * (x != 1) + 4 * (x >= y),
    "(x > 0 & y < 1)": lambda x, y: x > 0 and y < 1,
    "(x > 0 | y < 1 & x < -1)": lambda x, y: x > 0 or (y < 1 and x < -1),
    "(x > 0 | y < 1 and x < 1)": lambda x, y: (x > 0 or y < 1) and x < 1,
    "(~(x > 0) & ~~(y + 1 < 2*x))": lambda x, y: x <= 0 and y + 1 < 2 * x,
    "~(x > 0 | y > 0)*3": lambda x, y: 3 * (x <= 0 and y <= 0),
    "(-1 < x <= y != 2)": lambda x, y: -1 < x <= y != 2,
    "((x < y) < 1)": lambda x, y: x >= y,
    "((x > 0) != (y > 0))": lambda x, y: (x > 0) != (y > 0),
    "((x > 0)*(y > 0) | 1 - (x < 2))": lambda x, y: (x > 0 and y > 0) or x >= 2,
    "(1 < 2 & 2 < 3) + 2*(1 > 2 | x > 0)": lambda x, y: 1 + 2 * (x > 0),
    "(x != 0 and 1/x > y)": lambda x, y: x != 0 and 1 / x > y,
    "(x == 0 or 1/x > y and y > 0)": lambda x, y: x == 0 or 1 / x > y > 0,
    "(x != 0 & 1/x > y)": lambda x, y: 1 / x > y,
    "where(x > 0, 1/x, 1/y)": lambda x, y: 1 / x if x > 0 else 1 / y,
    "where(x - y, 1, 2) + where(2 - (x > 0), 4, 8)": lambda x, y: 5 if x - y else 6,
    "max(x > 0, y)": lambda x, y: max(x > 0, y),
    "floor(x) + 10*ceil(y)": lambda x, y: math.floor(x) + 10 * math.ceil(y),
    "sign(x) + 10*trunc(y)": lambda x, y: (x > 0) - (x < 0) + 10 * math.trunc(y),
    "1 + -x % y * 2": lambda x, y: 1 + -x % y * 2,
    "3*x // y^2 % 2 - x/2//1": lambda x, y: 3 * x // y**2 % 2 - x / 2 // 1,
    "round(x) + round(y/10, 1)": lambda x, y: round(x) + round(y / 10, 1),
    "round(10*x, -1)": lambda x, y: round(10 * x, -1),
}


@pytest.mark.parametrize("text", MEANINGS)
def test_meaning(text):
    problem = co.Problem(text, BOX)
    for point in GRID:
        try:
            expected = MEANINGS[text](*point)
        except ZeroDivisionError:
            expected = None
        assert exact_value_at(problem, *point) == expected, point


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x > 0", "column 3: .*only in parentheses"),
        ("(x > 0) & (y > 0)", "column 9: .*only in parentheses"),
        ("(x > 0 & y)", "column 8: '&' takes conditions"),
        ("(x == 1 | 0)", r"column 9: '\|' takes conditions"),
        ("(x and y > 0)", "column 4: 'and' takes conditions"),
        ("(~x > 0)", r"column 2: '~' takes conditions.*~\(x > 0\)"),
        ("((x > 0) & (y > 0) == (x > y))", "column 10: .*ambiguous"),
        ("(x < (y > 0) | (x > y))", "column 14: .*ambiguous"),
        ("(x > 0) ^ (y > 0)", r"column 9: \^ is a power"),
        ("where(x = 1, 2, 3)", "column 9: a condition compares with =="),
        ("where(not x > 1, 2, 3)", "column 7: .*written ~"),
        ("1 + where(x > 1, 2)", "column 5: where takes 3 arguments, not 2"),
        ("where(x > 1,5, 2, 3)", "write 1.5"),
        ("where(x > , 2, 3)", "column 11: expected a number"),
        ("(x > 0 && y > 0)", "column 9: expected a number"),
        ("round(x, y)", "column 1: round takes a constant, whole"),
        ("round(x, 1, 2)", "1 or 2 arguments, not 3"),
        ("round(x, 10^9)", "past the limit"),
        ("round x", r"expected '\('"),
    ],
)
def test_errors(text, message):
    with pytest.raises(co.CertoptError, match=message):
        co.Problem(text, BOX)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("floor(x) < 1", r"column 10: a strict inequality \(<\) is not supported"),
        ("0 <= (x > 1) != y", "column 14: a constraint cannot use !="),
        ("x >= 0 | y >= 0", "column 8: .*cannot join constraints"),
        ("(x >= 0) & (y >= 0)", "column 10: .*cannot join constraints"),
        ("(x > 0)", "expected <=, >= or =="),
    ],
)
def test_errors_in_constraints(text, message):
    with pytest.raises(co.CertoptError, match=message):
        co.Problem("x", BOX, constraints=text)


def test_conditions_within_a_constraint():
    problem = co.Problem("x", BOX, constraints="x % 2 <= where(y > x, 5, 0) = y // 2")
    assert values_at(problem, (3, 4)) == [3, -4, 3]


@pytest.mark.parametrize("name", ["sign", "floor", "where", "round", "and", "or", "not"])
def test_variables_keep_their_names(name):
    assert value_at(co.Problem(f"2*{name} - {name}^2", [(0, 9)]), 3) == -3
    assert value_at(co.Problem(f"({name} > 1 and 2 < {name} or {name} < 0)", [(0, 9)]), 3) == 1
    assert value_at(co.Problem(f"{name}(1) + 1", {f"{name}(1)": (0, 9)}), 5) == 6


def test_a_variable_with_an_index_does_not_hide_the_sine():
    assert value_at(co.Problem("sin(0)", {"sin(0)": (0, 9)}), 5) == 0


def test_deep_and_long_conditions():
    deep = "where(x > 0, " * MAX_NESTING + "y" + ", 0)" * MAX_NESTING
    assert exact_value_at(co.Problem(deep, BOX), 1, 7) == 7
    long = "(" + " & ".join(f"x > -{k} | y == {k}" for k in range(2000)) + ")"
    assert exact_value_at(co.Problem(long, BOX), 1, 7) == 1
    assert exact_value_at(co.Problem("~" * 5001 + "(x > 0)", BOX), 1, 7) == 0
