import operator
from fractions import Fraction

from hypothesis import given, settings
from hypothesis import strategies as st

import certopt as co
from certopt.model.printing import number_text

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
