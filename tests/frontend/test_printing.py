import operator
import random
from fractions import Fraction

import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import certopt as co
from certopt.certificate.description import describe_model, read_model
from certopt.frontend.expressions.printing import model_text, number_text
from certopt.model.flat import Condition, Model, Variable
from certopt.model.graph import Graph
from certopt.primitives.jumps import CONDITIONS, STAIRCASES
from certopt.primitives.special import FAMILIES
from certopt.primitives.table import PRIMITIVES

x, y = co.variable("x", -1, 1), co.variable("y", "0.1", None, integer=True)


def _grown(parts):
    binary = st.sampled_from(
        [operator.add, operator.sub, operator.mul, operator.truediv, co.minimum]
    )
    unary = st.sampled_from(
        [operator.neg, abs, co.sin, lambda u: u**-2, lambda u: u**0.5, lambda u: u**x]
    )
    return st.builds(lambda f, a, b: f(a, b), binary, parts, parts) | st.builds(
        lambda f, a: f(a), unary, parts
    )


LEAVES = st.sampled_from([x, y, co.pi]) | (st.fractions() | st.floats(-1e30, 1e30)).map(co.const)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.recursive(LEAVES, _grown, max_leaves=8))
def test_printed_text_reads_back_as_the_same_graph(expression):
    box = {"x": (0, 1), "y": (0, 1)}
    original, again = co.Problem(expression, box)._model, co.Problem(repr(expression), box)._model
    assert again.graph.nodes == original.graph.nodes


def test_a_whole_model():
    problem = co.Problem(-(x**2) / (y + 1), constraints=[x >= y, x * y == 0], sense="max")
    assert str(problem).split("\n") == [
        "maximize",
        "  -x**2/(y + 1)",
        "subject to",
        "  y <= x",
        "  x*y == 0",
        "over",
        "  x in [-1, 1]",
        "  y in [0.1, inf], integer",
    ]


def test_shared_parts_are_named_where_inlining_would_explode():
    expression = x
    for _ in range(200):
        expression = co.sin(expression) * expression
    text = str(co.Problem(expression))
    assert "t2 = sin(t1)*t1" in text
    assert len(text) < 10_000


def test_numbers_of_any_length():
    assert number_text(Fraction("-1e-4000")) == "-1e-4000"
    assert len(number_text(Fraction(3**15_000, 7))) > 7_000


def test_html_escapes_names():
    html = co.Problem(co.variable("<script>", 0, 1))._repr_html_()
    assert "&lt;script&gt;" in html and "<script>" not in html


NAMES = ["x", "k", "e", "pi", "π", "5", "-1", "x + y", "sin", "sin(1)", "x(1)", "x[0]", "x[a,b]"]
NAMES += ["t1", "inf", "where", "`", "\\u{41}", "x\x1b[2J\n", "x²", "a−b", " ", "θ_1", "pi(1)"]
NUMBERS = [0, 1, 2, 3, -2, 0.1, 1e-310, Fraction(1, 3), Fraction(-7, 2), 10**6000, 3**-600]
NUMBERS += [Fraction(7**6000, 2**30_000), Fraction(1, 10**9000)]


def random_model(rng):
    """As a file may state it: nothing is folded, and any power may have any exponent."""
    graph, names = Graph(), rng.sample(NAMES, 3)
    constants = [graph.constant(Fraction(x)) for x in rng.sample(NUMBERS, 4)] + [graph.add("pi")]
    nodes = [*constants, *map(graph.variable, range(3))]
    operations = [
        op for op in PRIMITIVES if op not in ("abs_slope", *CONDITIONS, *STAIRCASES, *FAMILIES)
    ] + [
        "pow",
        "pown",
        "sub",
        "neg",
        "div",
    ] * 3
    for _ in range(rng.choice([3, 8, 30])):
        op = rng.choice(operations)
        args = tuple(rng.choice(nodes[-rng.choice([2, 99]) :]) for _ in range(PRIMITIVES[op].arity))
        nodes.append(graph.add(op, args, rng.choice([-2, 0, 1, 3]) if op == "powi" else None))
    ends = [None, *constants]
    variables = [
        Variable(name, rng.choice(ends), rng.choice(ends), rng.random() < 0.5) for name in names
    ]
    conditions = [Condition(rng.choice(nodes), rng.random() < 0.5) for _ in range(rng.randrange(3))]
    return Model(graph, tuple(variables), nodes[-1], tuple(conditions), rng.choice(["min", "max"]))


def read_back(text, folder):
    (folder / "model.txt").write_text(text, "utf-8")
    return co.load(folder / "model.txt")


def test_random_models_read_back_as_themselves(tmp_path):
    rng, compared = random.Random(0), 0
    for _ in range(300):
        model = random_model(rng)
        text = model_text(read_model(describe_model(model)))
        assert text.replace("\n", "").isprintable()
        again = read_back(text, tmp_path)._model
        assert again.sense == model.sense
        assert [c.equality for c in again.conditions] == [c.equality for c in model.conditions]
        pairs = list(zip(model.roots, again.roots, strict=True))
        for old, new in zip(model.variables, again.variables, strict=True):
            assert (old.name, old.integer) == (new.name, new.integer)
            assert (old.lo is None, old.hi is None) == (new.lo is None, new.hi is None)
            pairs += [ends for ends in ((old.lo, new.lo), (old.hi, new.hi)) if None not in ends]
        ends = [[model.graph.rationals.get(end) for end in (v.lo, v.hi)] for v in model.variables]
        for _ in range(4):
            point = [Fraction(rng.randint(-4, 4), 1 if v.integer else 2) for v in model.variables]
            # What `**` means depends on the bounds, so the points keep within them.
            for i, (variable, (lo, _)) in enumerate(zip(model.variables, ends, strict=True)):
                point[i] = (
                    point[i] if variable.lo is None else max(point[i], 4 if lo is None else lo)
                )
            for old, new in pairs:
                a, b = oracle.value(model.graph, old, point), oracle.value(again.graph, new, point)
                if isinstance(a, str) or isinstance(b, str):
                    assert a is b or any(found is oracle.UNSURE for found in (a, b)), text
                else:
                    assert oracle.ball(a).overlaps(oracle.ball(b)), text
                    compared += 1
    assert compared > 3000


def test_a_verdicts_model_is_the_one_proved(tmp_path):
    v, k = co.variable("pi", -2, co.pi), co.variable("2*k", 1, 3, integer=True)
    deep = v
    for _ in range(1100):
        deep = co.sin(deep)
    problem = co.Problem(v**k + deep / co.pi, constraints=v * k <= 0.1)
    co.solve(problem, certificate=tmp_path / "c", atol=100)
    again = read_back(co.check(tmp_path / "c", workers=1).model, tmp_path)
    assert again.names == problem.names and str(again) == str(problem)
    assert co.check(tmp_path / "c", again, workers=1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("minimize\n x +\nover\n x in [0, 1]", "line 2, column 5"),
        ("minimize\n x\n + 1\nover\n x in [0, 1]", "one line"),
        ("minimize\n y\nover\n x in [0, 1]", "unknown variable 'y'"),
        ("minimize\n x\nover\n x in [0, x]", "line 4.*must be constant"),
        ("minimize\n x\nover\n x in [0, 1]\n x in [0, 1]", "already declared"),
        ("minimize\n `\\x`\nover\n x in [0, 1]", "backslash"),
    ],
)
def test_errors_in_a_printed_model(text, message, tmp_path):
    with pytest.raises(co.CertoptError, match=message):
        read_back(text, tmp_path)
