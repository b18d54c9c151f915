import math

import pytest
from model_values import value_at, values_at
from shared_data import shared

import certopt as co
from certopt.api.problem import as_problem, from_model
from certopt.frontend.minibex.reader import read_minibex
from certopt.frontend.minibex.statements import MinibexReader
from certopt.frontend.minibex.survey import Survey

PRELUDE = """
constants
  c = 2; v[2] = (1; c); M[2][2] = ((1, 2); (3, 4)); Z[2][2] in [0, 0]; I in [1, 3];
  T[2][2][2] = (((1, 2); (3, 4)); ((5, 6); (7, 8)));
function raised(a, k) return a^k; end
variables x[2] in [-9, 9];
function turned(u[2])
  c = u(1);  /* hides
                the constant */
  return (-u(2); raised(c, 1));
end
"""


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x(1)^3^2", 64),
        ("-x(1)^2 + x[1]", -1),
        ("x(1)^-1 + 1/(-x(1))*3", -1),
        ("v'*x + v*x", 16),
        ("x'*M*x", 70),
        ("(M*x - 2*v/c + Z*x)(2)", 16),
        ("M(2,1) + M(1)*x + M(:,2)'*x + M(2,1:2)*v + M[0][1]", 40),
        ("T(2,1,2) + T(1)(2,2)", 10),
        ("(v, x)(2,2) + (x; 7)(3)", 10),
        ("sum(i=1:2, sum(j=i:2, M(i,j)*x(j)))", 20),
        ("sum(i=2:1, x(i+5)) + sum(i=1:2, i*x)(1)", 6),
        ("turned(x)(1) + raised(-x(2), c)", 6),
        ("inf(I) + mid(I) + sup(I) + sqr(x(1)) + pow(x(1), 3)", 18),
        ("max(x(1), x(2), 0) + LN(Exp(1)) + cos(PI)", 3),
        ("floor(-x(2)/2) + 10*Ceil(x(2)/2) + 100*sign(-x(1)) + 1000*sign(x(1) - 2)", -82),
        ("chi(x(1) - 3, 1, 2) + chi(x(1) - 2, 10, 20) + CHI(x(1) - 1, 100, 200)", 211),
        ("x(2) // 2\n + 1", 4),
    ],
)
def test_expressions(text, expected):
    model = read_minibex(f"{PRELUDE} minimize {text};")
    assert value_at(model, 2, 3) == pytest.approx(expected)


def test_chi_in_a_function_is_decided_by_a_constant_argument():
    head = "function pick(a, b) return chi(a, b, -b); end variables x in [0, 1]; minimize "
    problem = from_model(read_minibex(head + "pick(0, x) + pick(2, x) + pick(x, 5);"))
    assert repr(problem.objective) == "x + -x + where(x <= 0, 5, -5)"


def test_declared_names_hide_the_staircases():
    text = "constants chi = 2; variables sign[2], floor; minimize chi*sign(2) + floor;"
    assert value_at(read_minibex(text), 1, 3, 10) == 16


def test_variables():
    text = "variables a, b[2] in ([0,1]; [-oo,pi]); m[1][2] in [0.5,+oo]; f in 2; minimize a"
    problem = from_model(read_minibex(text))
    assert problem.names == ("a", "b(1)", "b(2)", "m(1,1)", "m(1,2)", "f")
    assert problem.bounds[:, 0].tolist() == [-math.inf, 0, -math.inf, 0.5, 0.5, 2]
    assert values_at(as_problem(problem, constraints="m(1,2) >= b(1)"), range(6)) == [0, -3]


def test_constraints():
    model = read_minibex(
        PRELUDE
        + """minimize 0; constraints
        for i=1:2; for j=i+1:2; d = x(j) - x(i); d^2 >= j; end end
        M*x = v; ((x(1) + sum(i=1:2, i)) <= 1); (x(1)) * 2 in [1, 5]; integer(x(2));
        end"""
    )
    assert values_at(model, (2, 3)) == [0, 1, 7, 16, 4, -3, -1]
    assert [c.equality for c in model.conditions] == [False, True, True, False, False, False]
    assert [v.integer for v in model.variables] == [False, True]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("minimize x(3);", "line 12, column 11: the index 3 is outside 1 to 2"),
        ("minimize y;", "unknown name 'y'"),
        ("minimize x;", "found a 2×1"),
        ("minimize x(1) + M;", "do not fit"),
        ("minimize (1,5)*x(1);", "write 1.5"),
        ("minimize 1,5*x(1);", "write 1.5"),
        ("minimize I*x(1);", "family of problems"),
        ("minimize x(1)^-2*x(2);", "ambiguous"),
        ("minimize diff(x(1), x);", "'diff'"),
        ("minimize chi(x(1), 1);", "line 12, column 10: chi takes 3 arguments, not 2"),
        ("minimize floor(x);", "found a 2×1"),
        ("minimize (x(1) > 1);", "column 16: expected an operator"),
        ("minimize x(1) % 2;", "column 15"),
        ("minimize turned(1);", "sizes 2×1, not 1×1"),
        ("minimize 1; /* open", "never closed"),
        ("minimize sum(i=1:10^9, i);", "past the limit"),
        ("minimize sum(i=1:10^4, sum(j=1:10^4, j));", "past the limit"),
        ("constraints x(1) = 0; end", "minimize 0"),
        ("minimize 1; constraints x(1) < 1; end", "strict"),
        ("minimize 1; constraints x(1) <= 1;", "'end'"),
        ("minimize 1; constraints z = x(1); end", "unknown name 'z'"),
        ("minimize 1; constraints integer(2*x(1)); end", "takes a variable"),
    ],
)
def test_errors(text, message):
    with pytest.raises(co.CertoptError, match=message):
        read_minibex(PRELUDE + text)


@pytest.mark.parametrize(
    ("declaration", "message"),
    [
        ("x in [2, 1]", "reversed"),
        ("x in [0,5, 1,5]", "write 0.5"),
        ("x in [oo, oo]", "no real number"),
        ("x; x", "already declared"),
        ("y; x in [0, y]", "must be constant"),
        ("x[2000000]", "limit"),
    ],
)
def test_bad_declarations(declaration, message):
    with pytest.raises(co.CertoptError, match=message):
        read_minibex(f"variables {declaration}; minimize 1;")


@pytest.mark.parametrize("folder", ["box", "easy", "medium", "hard", "integer"])
def test_every_shared_model_loads(folder):
    problems = [co.load(path) for path in shared(f"minibex/{folder}").iterdir()]
    assert problems and all(problem.names for problem in problems)
    assert any(problem.integers for problem in problems) == (folder == "integer")


def test_pi_has_one_meaning():
    assert values_at(read_minibex("variables Pi in [0, 9]; minimize Pi + pi;"), [1])[0] > 4
    assert len(read_minibex("variables x; minimize x; constraints Pi = 2*x; end").conditions) == 1
    for text in (
        "variables V; I; minimize V; constraints Pi = V*I; Pi <= 4; end",
        "variables Pi; function f(u) return u*Pi; end minimize f(2);",
        "function f(u) return u*Pi; end variables Pi; minimize f(2);",
    ):
        with pytest.raises(co.CertoptError, match=r"'Pi'.*another name"):
            read_minibex(text)


DOUBLING = "function f0(u) return sin(u); end " + "".join(
    f"function f{k + 1}(u) return f{k}(u + 1)*f{k}(2*u); end " for k in range(30)
)
PAST_A_LIMIT = {
    "calls": lambda: f"variables x; {DOUBLING} minimize f30(x);",
    "triangle": lambda: "variables x; minimize sum(i=1:5000, sum(j=1:i, sin(x*j + i)));",
    "nest": lambda: "variables x; minimize " + "".join(f"sum(i{k}=1:2," for k in range(30)) + "x" + ")" * 30,
    "product": lambda: "variables A[170][170]; B[170][170]; minimize 0; constraints A*B = 0; end",
    "vectors": lambda: "variables v[900000]; minimize 0; constraints " + "v + v <= v;" * 9 + "end",
    "variables": lambda: "variables v[900000]; w[900000]; minimize 0;",
    "long sum": lambda: "variables x; minimize " + "x+" * 5_100_000 + "x;",
    "long list": lambda: "variables " + "".join(f"x{k};" for k in range(1_000_001)) + "minimize 0;",
    "brackets": lambda: "variables x; minimize " + "(" * 10**7,
}  # fmt: skip


@pytest.mark.parametrize("name", PAST_A_LIMIT)
def test_a_model_past_a_limit_is_refused_before_it_is_built(name, monkeypatch):
    built, create = [0], co.Expression.__init__

    def counted(self, *parts):
        built[0] += 1
        assert built[0] < 400_000
        create(self, *parts)

    monkeypatch.setattr(co.Expression, "__init__", counted)
    with pytest.raises(co.CertoptError, match="past the limit"):
        read_minibex(PAST_A_LIMIT[name]())


@pytest.mark.parametrize(
    "text",
    [
        "variables x; minimize sum(i=1:170, sum(j=1:i, sin(x*j + i)));",
        "variables x; minimize x; constraints for i=1:40; for j=i:40; for k=1:j; x*i<=k; end end end end",
        f"variables x; {DOUBLING[: DOUBLING.index('function f13(')]} minimize f12(x) + f11(2);",
        "variables A[30][30]; minimize 0; constraints A*A'*A + A(:, 2)*A(3, :) = 0; end",
    ],
    ids=["sum", "for", "calls", "matrices"],
)
def test_the_estimate_of_a_models_size_is_near_the_count(text, monkeypatch):
    monkeypatch.setattr("certopt.frontend.minibex.survey._EFFORT", 10_000)
    reader, survey = MinibexReader(text, ""), Survey(text, "")
    reader.read()
    survey.read()
    assert 0.8 * reader._spent <= survey._spent <= 1.01 * reader._spent
