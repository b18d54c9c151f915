"""Rewriting keeps values and domains."""

import random

import oracle
from hypothesis import example, given
from hypothesis import strategies as st
from jump_problems import Formulas, Sample, exact
from soundness import doubles_around, has_value, objective_at, seeded

import certopt as co
from certopt.model.rewriting import rewrite
from certopt.testing import expressions, points

NAMES = ["x", "y"]
PARTS = expressions(NAMES, depth=2)
# Shapes in which terms merge, cancel or become x log x.
SHAPES = st.sampled_from(
    [
        "{0} + {1} - {0}",
        "2*({0} + {1}) - 3*({0} - y)",
        "{0}*{1}*{0}/{1}",
        "0*{0} + {1}",
        "{1}/(0*{0})",
        "x*log(3*x/{0})*{1}",
        "{0}*log({0}/{1})",
        "({0})^({0} + 0*x) * {1}",
    ]
)
GRID = st.lists(st.sampled_from([0.0, 1.0, -1.0, 0.5, 2.0]), min_size=2, max_size=2)


@seeded(200)
@given(st.builds(str.format, SHAPES, PARTS, PARTS), GRID, points([(-3, 3)] * 2))
@example("x^x", [0.0, 0.0], [0.5, 0.0])
@example("x*log(-2*x/y)", [-1.0, 1.0], [1.0, 0.0])
def test_values_and_domains_are_kept(formula, first, second):
    problem = co.Problem(formula, dict.fromkeys(NAMES, (-3, 3)))
    graph, (root,) = rewrite(problem._model.graph, [problem._model.objective])
    for point in first, second:
        old, new = objective_at(problem, point), oracle.value(graph, root, point)
        assert not (has_value(old) and new is oracle.UNDEFINED)
        assert not (has_value(new) and old is oracle.UNDEFINED)
        if around := doubles_around(old):
            assert not oracle.escapes(new, *around)


def test_values_and_domains_are_kept_on_jumps_and_beside_them():
    for rng in map(random.Random, range(100)):
        sample = Sample(Formulas(rng, [0, 1]).number(3), [(-3, 3)] * 2)
        model = sample.problem()._model
        graph, (root,) = rewrite(model.graph, [model.objective])
        for point in sample.points(rng, 8):
            old, new = exact(sample.objective, point), oracle.value(graph, root, point)
            if new is not oracle.UNSURE:
                assert (old is None) == (new is oracle.UNDEFINED), (sample, point)
                assert old is None or not oracle.escapes(new, old, old), (sample, point)
