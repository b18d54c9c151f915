"""Conditions and staircases in .nl files."""

import itertools
import math
import struct
from fractions import Fraction

import pytest
from model_values import exact_value_at

import certopt as co
from certopt.frontend.nl.reader import read_nl

HEADER = "3 1 1 0\n 2 0 1 0 0\n 0 1\n 0 0\n 0 2 0\n 0 0 1 1\n 0 0 0 0 0\n 0 0\n 0 0\n 0 0 0 0 0\n"
GRID = list(itertools.product([Fraction(k, 2) for k in range(-5, 6)], repeat=2))


def text_form(objective):
    return f"g{HEADER}O0 0\n" + "\n".join(objective.split()) + "\nb\n3\n3\n"


def binary_form(objective):
    parts = [f"b{HEADER}O".encode(), struct.pack("<ii", 0, 0)]
    for word in objective.split():
        letter, number = ("", word) if word.isdigit() else (word[0], word[1:])
        packed = (
            struct.pack("<d", float(number)) if letter == "n" else struct.pack("<i", int(number))
        )
        parts += [letter.encode(), packed]
    return b"".join([*parts, b"b33"])


MEANINGS = {
    "o13 v0": lambda x, y: math.floor(x),
    "o14 v0": lambda x, y: math.ceil(x),
    "o4 v0 v1": lambda x, y: x - y * math.trunc(x / y),
    "o55 v0 v1": lambda x, y: math.trunc(x / y),
    "o6 v0 v1": lambda x, y: max(x - y, 0),
    "o58 v0 n0": lambda x, y: math.trunc(x),
    "o58 o3 v0 n7 n1": lambda x, y: Fraction(math.trunc(x / 7 * 10), 10),
    "o58 o2 v0 n7 n-1": lambda x, y: math.trunc(x * 7 / 10) * 10,
    **dict.fromkeys(["o22 v0 v1", "o68 v0 v1"], lambda x, y: x < y),
    **dict.fromkeys(["o23 v0 v1", "o62 v0 v1"], lambda x, y: x <= y),
    **dict.fromkeys(["o24 v0 v1", "o66 v0 v1"], lambda x, y: x == y),
    **dict.fromkeys(["o28 v0 v1", "o63 v0 v1"], lambda x, y: x >= y),
    **dict.fromkeys(["o29 v0 v1", "o67 v0 v1"], lambda x, y: x > y),
    **dict.fromkeys(["o30 v0 v1", "o69 v0 v1"], lambda x, y: x != y),
    "o35 o29 v0 n0 o3 n1 v0 o3 n1 v1": lambda x, y: 1 / x if x > 0 else 1 / y,
    "o35 v0 v1 n7": lambda x, y: y if x else 7,
    "o35 n-1 v0 v1": lambda x, y: x,
    "o21 v0 o22 o3 n1 v0 v1": lambda x, y: x != 0 and 1 / x < y,
    "o20 o34 v0 o22 o3 n1 v0 v1": lambda x, y: not x or 1 / x < y,
    "o59 3 v0 o22 v0 v1 n2": lambda x, y: (x != 0) + (x < y) + 1,
    "o70 3 v0 v1 o22 v0 v1": lambda x, y: all([x, y, x < y]),
    "o71 3 o24 v0 n1 o24 v1 n1 o22 v0 v1": lambda x, y: any([x == 1, y == 1, x < y]),
    "o72 o22 v0 n0 o22 v1 n0 n1": lambda x, y: y < 0 if x < 0 else 1,
    "o73 v0 v1": lambda x, y: bool(x) == bool(y),
}


@pytest.mark.parametrize("objective", MEANINGS)
def test_meaning_in_both_forms(objective):
    model = read_nl(text_form(objective))
    assert read_nl(binary_form(objective)).graph.nodes == model.graph.nodes
    for point in GRID:
        try:
            expected = MEANINGS[objective](*point)
        except ZeroDivisionError:
            expected = None
        assert exact_value_at(model, *point) == expected, point


@pytest.mark.parametrize(
    ("objective", "message"),
    [
        ("o58 v0 v1", "line 14: trunc takes a constant, whole number of digits"),
        ("o56 v0 n2", r"line 12: the operator o56 \(precision\)"),
        ("o65 v0 n1 n2", r"line 12: the operator o65 \(symbolic if\)"),
        ("o59 0", "line 13: count has no operands"),
        ("o35 v0 v1", "line 15: expected an expression"),
    ],
)
def test_errors(objective, message):
    with pytest.raises(co.CertoptError, match=message):
        read_nl(text_form(objective))


def test_conditionals_from_pyomo(tmp_path):
    pyo = pytest.importorskip("pyomo.environ")
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(-9, 9)), pyo.Var(bounds=(-9, 9))
    inner = pyo.Expr_if(IF=m.x == m.y, THEN=7, ELSE=pyo.Expr_if(IF=m.x > 1, THEN=m.y, ELSE=-1))
    outer = pyo.Expr_if(IF=pyo.inequality(-1, m.x, 1, strict=True), THEN=m.x * m.y, ELSE=inner)
    m.cost = pyo.Objective(expr=outer + 10 * pyo.floor(m.x) + 100 * pyo.ceil(m.y))
    m.write(str(tmp_path / "m.nl"), io_options={"symbolic_solver_labels": True})
    problem = co.load(tmp_path / "m.nl")
    assert problem.names == ("x", "y")
    for point in GRID:
        m.x.value, m.y.value = map(float, point)
        assert exact_value_at(problem, *point) == pyo.value(m.cost), point
