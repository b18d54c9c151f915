"""The public functions, as a user calls them."""

import io
import pickle
import sys

import numpy as np
import pytest

import certopt as co

WAVE, BOX = "sin(3*x) + (x - y)^2 + y^2/10", {"x": (-5, 5), "y": (-5, 5)}


def test_three_ways_to_state_a_problem_and_both_senses():
    x, y = co.variable("x", -5, 5), co.variable("y", -5, 5)
    wave = co.sin(3 * x) + (x - y) ** 2 + y**2 / 10
    results = [
        co.minimize(wave),
        co.minimize(lambda v: np.sin(3 * v[0]) + (v[0] - v[1]) ** 2 + v[1] ** 2 / 10, BOX),
        co.minimize(WAVE, BOX),
    ]
    assert all(r.success for r in results)
    assert max(r.lower for r in results) <= min(r.upper for r in results)
    for top in (co.maximize(-wave), co.solve(co.Problem(-wave, sense="max"))):
        assert top.fun == pytest.approx(-co.evaluate(wave, results[0].x), abs=2e-6)


def test_callback_start_seed_and_time_limit():
    seen = []
    first = co.minimize(WAVE, BOX, seed=3, workers=1, callback=seen.append)
    assert seen and all(now.lower <= first.fun <= now.upper for now in seen)
    assert co.minimize(WAVE, BOX, seed=3, workers=1).x.tolist() == first.x.tolist()
    assert co.minimize(WAVE, BOX, callback=lambda now: True).status == "interrupted"
    stopped = co.minimize(WAVE, BOX, x0=first.x, time_limit=0)
    assert stopped.status == "time_limit"
    assert stopped.lower <= first.lower <= stopped.upper <= first.upper + 1e-12


def test_a_sum_of_100_000_terms_is_evaluated_and_enclosed():
    problem = co.Problem("+".join(["x"] * 100_000), [(1, 2)])
    assert co.evaluate(problem, [1.5]) == 150_000
    enclosure = co.enclose(problem)
    assert enclosure.defined and enclosure.lower <= 100_000 < 200_000 <= enclosure.upper < 200_001


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"atol": -1}, "negative"),
        ({"timelimit": 1}, "did you mean 'time_limit'"),
        ({"x0": [1]}, "2 variables"),
        ({"args": (1,)}, "a function"),
        ({"constraints": [True]}, "already True"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(co.CertoptError, match=cause):
        co.minimize(WAVE, BOX, **options)


def test_display_escapes_names_and_results_travel():
    problem = co.Problem(co.variable("<b>", 1, 2) ** 2)
    result = co.solve(problem)
    for page in (problem._repr_html_(), result._repr_html_()):
        assert "&lt;b&gt;" in page and "<b>" not in page
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


def test_progress_shows_in_a_notebook(monkeypatch):
    stream = type("OutStream", (io.StringIO,), {"__module__": "ipykernel.iostream"})()
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr("certopt.report.progress._INTERVAL", 0)
    co.minimize(WAVE, BOX)
    assert "boxes/s" in stream.getvalue()
