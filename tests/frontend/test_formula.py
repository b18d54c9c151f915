import math

import pytest
from model_values import value_at

import certopt as co
from certopt.runtime.limits import MAX_NESTING

BOX = {"x": (-9, 9), "y": (-9, 9)}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -4),
        ("x**y**2", 512),
        ("x^-1*y", 1.5),
        ("x/-y*3", -2),
        ("x - y - 1", -2),
        ("12/x/y", 2),
        ("--+x", 2),
        ("1.e1 + .5 + 2E-1", 10.7),
        ("min(x, y, 1) + max(x, y) + abs(-x)", 6),
        ("ln(e) + cos(pi) + log10(100) + arctan(0)", 2),
        ("e^x", math.exp(2)),
        ("x\u00a0−\ty\r\n× 2", -4),
    ],
)
def test_meaning(text, expected):
    assert value_at(co.Problem(text, BOX), 2, 3) == pytest.approx(expected)


def test_a_variable_hides_a_constant():
    assert value_at(co.Problem("e + pi", {"e": (0, 9), "pi": (0, 9)}), 1, 2) == 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "column 1: expected a number"),
        ("x +\n  * y", "line 2, column 3"),
        ("(x + y", "column 7: expected an operator or '\\)'"),
        ("x + y)", "column 6"),
        ("2x", "column 2: .*a product needs"),
        ("x(y + 1)", "a product needs"),
        ("1 + foo(x)", "column 5: the function 'foo'"),
        ("sin(x, y)", "sin takes 1 argument, not 2"),
        ("sin x", "expected '\\('"),
        ("x + 1,5", "write 1.5"),
        ("sin(1,5*x)", "write 1.5"),
        ("np.sin(x)", "leave out 'np.'"),
        ("__import__('os')", "the function '__import__'"),
        ("9**9**9", "column 2: an exponent is past the limit"),
        ("1e999999999", "past the limit"),
        pytest.param("1" * 5000, "digits", id="digits"),
        pytest.param("(" * (MAX_NESTING + 1) + "x", "nested past the limit", id="nesting"),
    ],
)
def test_errors(text, message):
    with pytest.raises(co.CertoptError, match=message):
        co.Problem(text, BOX)


def test_deep_and_long_formulas():
    deep = "abs(" * MAX_NESTING + "x" + ")" * MAX_NESTING
    assert value_at(co.Problem(deep, BOX), -2, 0) == 2
    nodes = co.Problem("+".join(["x"] * 100_000), BOX)._model.graph.nodes
    assert sum(op == "add" for op, _, _ in nodes) == 99_999
