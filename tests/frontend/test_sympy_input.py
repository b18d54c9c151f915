import pytest
from model_values import value_at, values_at

import certopt as co

sp = pytest.importorskip("sympy")
x, y = sp.symbols("x y")
BOX = {x: (0, sp.pi), y: (sp.Rational(1, 3), sp.oo)}


@pytest.mark.parametrize(
    "expression",
    [
        sp.sin(sp.pi * x / 7) ** 2 - y / x + sp.E,
        sp.sqrt(x) + sp.exp(-y) + x ** sp.Rational(1, 3) + 0.1 * y**x,
        sp.Abs(x - y) + sp.Min(x, y, 1) + sp.Max(x, y) + sp.log(x, 10),
        sp.cot(x) + sp.sec(y) + sp.atan(x) + sp.tanh(y),
        x,
    ],
)
def test_values(expression):
    expected = float(expression.subs({x: 2, y: 3}))
    assert value_at(co.Problem(expression, BOX), 2, 3) == pytest.approx(expected)


def test_rationals_and_pi_stay_exact():
    text = str(co.Problem(sp.pi * x / 3, BOX))
    assert "1/3*pi*x" in text and "x in [0, pi]" in text and "y in [1/3, inf]" in text


def test_relations():
    constraints = [x <= y, sp.Eq(x * y, 1), sp.And(x >= 1, x <= 5)]
    problem = co.Problem(y - x, [(0, 9), (1, 9)], constraints=constraints, integers=[y])
    assert sorted(values_at(problem, (2, 3))) == [-3, -1, -1, 1, 5]
    assert problem.integers == ("y",)


@pytest.mark.parametrize(
    ("objective", "constraint", "message"),
    [
        (sp.zeta(x), (), "'zeta'"),
        (sp.Piecewise((x, x > 0), (0, True)), (), "'Piecewise'"),
        (sp.Function("sin")(x), (), "no definition"),
        (sp.I * x, (), "not a real constant"),
        (sp.Symbol("z"), (), "unknown variable 'z'"),
        (x, x < 1, "strict"),
        (x, x == 1, "already False"),
        (x, sp.Eq(x, x), "already True"),
        (x, sp.Or(x <= 1, y <= 1), "must be a relation"),
    ],
)
def test_refusals(objective, constraint, message):
    with pytest.raises(co.CertoptError, match=message):
        co.Problem(objective, BOX, constraints=constraint)


def test_two_symbols_of_one_name_are_refused():
    a, b = sp.Symbol("x"), sp.Symbol("x", positive=True)
    for objective, constraints in ((a - b, ()), (a, [b <= 3])):
        with pytest.raises(co.CertoptError, match="two different SymPy symbols"):
            co.Problem(objective, {"x": (1, 2)}, constraints=constraints)
