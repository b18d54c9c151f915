import itertools
from fractions import Fraction

import pytest
from model_values import exact_value_at, value_at, values_at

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


@pytest.mark.parametrize(
    "expression",
    [
        sp.Piecewise((x, x < 0), (y, x <= 1), (7, sp.Eq(x, y)), (x * y, True)),
        sp.Piecewise((1, (x > 0) & (y >= 1)), (2, (x < -1) | sp.Ne(y, 0))),
        sp.Piecewise((1, ~((x > 0) & (y > 0))), (sp.nan, x > 1), (3, True)),
        sp.Piecewise((1, sp.ITE(x > 0, y > 1, y < 0)), (2, sp.Xor(x > 0, y > 0, x > y)), (3, True)),
        sp.Piecewise((1 / x, (x > 0) & (1 / x > y)), (2, (y <= 0) | (1 / y > 1)), (3, True)),
        sp.Piecewise((1, sp.Piecewise((x, y > 0), (-x, True)) > 1), (0, True)),
        sp.Piecewise((y, sp.Interval.open(0, sp.oo).as_relational(x)), (0, True)),
        sum(10**k * sp.Heaviside(x, h) for k, h in enumerate((0, 1, sp.S.Half, y))),
        sp.Heaviside(x - y) + sp.Heaviside(y, sp.nan),
        sp.floor(x * y) + 10 * sp.ceiling(x) + 100 * sp.sign(x - y) + sp.frac(y),
        sp.Mod(x, y),
    ],
    ids=str,
)
def test_jumps_agree_with_sympy(expression):
    problem = co.Problem(expression, {x: (-9, 9), y: (-9, 9)})
    for point in itertools.product(
        map(Fraction, (-1.5, 0, 1, 2.5)), map(Fraction, (-1, 0, 0.5, 1))
    ):
        try:
            # The divisor goes first, since SymPy takes Mod(0, y) for 0.
            expected = expression.subs(y, point[1]).subs(x, point[0])
        except ZeroDivisionError:
            expected = sp.nan
        assert exact_value_at(problem, *point) == (None if expected is sp.nan else expected), point


def test_a_relation_with_an_infinity_needs_its_other_side_defined():
    problem = co.Problem(sp.Piecewise((1, 1 / x < sp.oo), (sp.oo, True)), {x: (-1, 1)})
    assert (exact_value_at(problem, 0), exact_value_at(problem, -1)) == (None, 1)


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
        (
            sp.Piecewise((x, sp.Contains(x, sp.Integers)), (0, True)),
            (),
            "Contains is not supported",
        ),
        (sp.Piecewise((x, y), (0, True)), (), "Symbol is not supported as a condition"),
        (sp.Piecewise((x > 1, y > 1), (False, True)), (), "not a real-valued"),
        (x > 1, (), "not a real-valued"),
        (x, sp.Ne(sp.floor(x), 1), "cannot use !="),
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
