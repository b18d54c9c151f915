"""Enclosures that carry a scale hold python-flint's values, and are tight where intervals are not."""

import math
from collections import Counter

import pytest
from random_charts import trial

import certopt as co
from certopt.reference.ends import double_down, from_doubles
from certopt.reference.scales import functions
from certopt.reference.scales.charts import Anchor, Chart
from certopt.reference.scales.evaluation import Evaluation
from certopt.reference.scales.problem import Expressions
from certopt.reference.scales.series import Algebra

SEEDS = range(600)


def test_random_expressions_lie_in_their_series():
    compared = sum(map(trial, SEEDS), Counter())
    assert compared.keys() >= functions._SERIES.keys()


def test_the_trials_catch_a_lost_remainder(monkeypatch):
    expanded = Algebra.expanded

    def truncated(self, x, values, taylor, needs_positive=False):
        own = lambda c, k: 0 if k == self.order else taylor(c, k)  # noqa: E731
        return expanded(self, x, values, own, needs_positive)

    monkeypatch.setattr(Algebra, "expanded", truncated)
    with pytest.raises(AssertionError):
        list(map(trial, SEEDS))


@pytest.mark.parametrize(
    ("formula", "side", "infimum"),
    [
        ("-x*exp(-x)", (0, math.inf), -1 / math.e),
        ("-log(x)/x", (1e9, math.inf), -math.log(1e9) / 1e9),
        ("1/x^12 - 1/x^6", (0, 1), 0),
        ("-(1 - cos(x))/x^2", (0, 1e-4), -0.5),
        ("-x/(exp(x) - 1)", (0, 1e-4), -1),
        ("-(1 + 1/x)^x", (1e4, math.inf), -math.e),
        ("exp(x)/(1 + exp(x))", (800, math.inf), 1),
        ("x*(pi/2 - atan(x))", (1e4, math.inf), 1),
        ("lgamma(x + 1) - x*log(x) + x - log(x)/2", (1e9, math.inf), math.log(2 * math.pi) / 2),
    ],
)
def test_an_indeterminate_form_gets_a_close_bound(formula, side, infimum):
    model = co.Problem(formula, {"x": side})._model
    chart = Chart((from_doubles(*side),)).anchored(0, Anchor(0))[2]
    found = Evaluation(Expressions(model.graph.nodes, model.roots, [], {0: 0}), chart, 3, False)
    assert infimum - 1e-3 < double_down(found.bound) <= infimum + 1e-15


def test_an_evaluation_gives_up_before_it_becomes_slow():
    factors = (f"(exp(x^(1 + {k}/100)) - exp(x^(1 + {k}/101)))" for k in range(1, 161))
    model = co.Problem(f"abs({'*'.join(factors)})", {"x": (2, None)})._model
    chart = Chart((from_doubles(2, math.inf),)).anchored(0, Anchor(0))[2]
    found = Evaluation(Expressions(model.graph.nodes, model.roots, [], {0: 0}), chart, 3, False)
    assert double_down(found.bound) == -math.inf and found.count < 200_000
