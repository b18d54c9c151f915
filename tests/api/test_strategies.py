"""The hybrids, cuts, selections and named bounds, all through the one search and the checker."""

import itertools

import numpy as np
import pytest

import certopt as co
from certopt.contractors import lipschitz

FIVE = ("sphere", "rosenbrock", "rastrigin", "griewank", "schaffer-f6")
HYBRIDS = ("bb-pso", "pso-bb")
WAVE = co.Problem("sin(3*x) + x^2/10", {"x": (-5, 5)})
BUMPS = co.Problem("sin(3*x) + (x - y)^2 + y^2/10", {"x": (-2, 2), "y": (-2, 2)})


def proved(problem, folder, **options):
    path = folder / "proof.cert"
    result = co.solve(problem, certificate=path, workers=1, time_limit=60, **options)
    verdict = co.check(path, problem, workers=1)
    assert result.status == "certified"
    assert verdict, verdict.reason
    return result


def assert_agrees(result, problem):
    reference = co.solve(problem, atol=1e-9, workers=1)
    assert result.lower <= reference.upper
    assert reference.lower <= result.upper


@pytest.mark.parametrize(("name", "method"), list(itertools.product(FIVE, HYBRIDS)))
def test_hybrids_certify_the_shifted_functions(name, method, tmp_path):
    result = proved(co.benchmarks.get(name, 2, ("31.7", "-12.3")), tmp_path, method=method)
    assert result.lower <= 0 <= result.upper
    assert result.stats.iterations > 0


@pytest.mark.parametrize("method", HYBRIDS)
def test_hybrids_on_mpmath(method, tmp_path):
    assert_agrees(proved(WAVE, tmp_path, method=method, engine="mpmath"), WAVE)


@pytest.mark.parametrize("method", HYBRIDS)
@pytest.mark.parametrize(
    "problem",
    [
        co.Problem("x + y", {"x": (-2, 2), "y": (-2, 2)}, constraints="x^2 + y^2 == 1"),
        co.Problem("sin(x*y) + (x - 2.4)^2", {"x": (-5, 5), "y": (0, 1)}, integers="x"),
        co.Problem("x^4 - 3*x^2 + x + (x - y)^2", {"x": (None, None), "y": (None, None)}),
        co.Problem("x*exp(-x) + y", {"x": (0, 4), "y": (1, 1)}, sense="max"),
    ],
)
def test_hybrids_take_every_kind_of_problem(problem, method, tmp_path):
    assert_agrees(proved(problem, tmp_path, method=method, cut="all"), problem)


@pytest.mark.parametrize("cut", ["auto", "longest", "all"])
@pytest.mark.parametrize("selection", ["best-bound", "best-value", "depth-first", "breadth-first"])
def test_every_cut_with_every_selection(cut, selection, tmp_path):
    options = {"method": "bb-pso", "neighbourhood": "ring", "bound": "mean-value"}
    assert_agrees(proved(BUMPS, tmp_path, cut=cut, selection=selection, **options), BUMPS)


@pytest.mark.parametrize("region", ["box", "domain"])
@pytest.mark.parametrize("bound", ["lipschitz", "lipschitz-diameter", "piyavskii"])
@pytest.mark.parametrize("engine", ["fast", "mpmath"])
def test_verified_lipschitz_bounds(bound, region, engine, tmp_path):
    result = proved(WAVE, tmp_path, bound=bound, lipschitz=region, engine=engine, atol=1e-2)
    assert_agrees(result, WAVE)
    assert result.stats.stand_ins == 0
    assert result.stats[bound.split("-")[0]] > 0


@pytest.mark.parametrize("bound", ["natural", "mean-value", "taylor", "lipschitz"])
def test_named_bounds_in_two_variables(bound, tmp_path):
    assert_agrees(proved(BUMPS, tmp_path, bound=bound, atol=1e-2), BUMPS)
    disc = co.Problem("x + y", {"x": (-2, 2), "y": (-2, 2)}, constraints="x^2 + y^2 <= 1")
    assert_agrees(proved(disc, tmp_path, bound=bound, atol=1e-2), disc)


@pytest.mark.parametrize("bound", ["mean-value", "taylor", "lipschitz", "piyavskii"])
def test_the_natural_extension_stands_in_at_a_cusp(bound, tmp_path):
    cusp = co.Problem("sqrt(abs(x - 0.3)) + x^2 - x", {"x": (-1, 1)})
    result = proved(cusp, tmp_path, bound=bound, atol=1e-3)
    assert result.lower <= -0.21 + 1e-15 <= result.upper + 2e-15
    assert result.stats.stand_ins > 0


@pytest.mark.parametrize("bound", ["lipschitz", "piyavskii"])
def test_the_checker_rejects_a_constant_that_is_too_small(bound, tmp_path, monkeypatch):
    honest = lipschitz.verified_constant
    monkeypatch.setattr(lipschitz, "verified_constant", lambda *a: 0.7 * honest(*a))
    co.solve(WAVE, bound=bound, lipschitz="domain", atol=1e-2, certificate=tmp_path / "bad.cert")
    assert f"rule {bound} does not prove" in co.check(tmp_path / "bad.cert", workers=1).reason


def test_a_given_constant_is_an_assumption():
    result = co.solve(WAVE, lipschitz=4, atol=1e-3)
    assert (result.status, result.success) == ("assumed", False)
    assert "assumption" in result.message
    assert_agrees(result, WAVE)
    assert "assumption" in co.solve(WAVE, lipschitz=4, time_limit=0).message


@pytest.mark.parametrize("bound", ["lipschitz", "lipschitz-diameter", "piyavskii"])
def test_enclosures_hold_the_sampled_range(bound):
    rng = np.random.default_rng(0)
    for lo, width in zip(rng.uniform(-5, 4, 20), 10 ** rng.uniform(-6, 0, 20), strict=True):
        values = co.evaluate(WAVE, np.linspace(lo, lo + width, 50))
        found = co.enclose(WAVE, [(lo, lo + width)], bound=bound)
        assert found.lower <= values.min() <= values.max() <= found.upper
        assert found.upper - found.lower <= 8.1 * width
    assert co.enclose("sqrt(x)", {"x": (-1, 4)}, bound=bound).upper == pytest.approx(2)
    assert co.enclose("sin(x)", {"x": (0, None)}, bound=bound).upper == pytest.approx(1)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"method": "bb-pso", "swarm_size": 0}, "swarm_size"),
        ({"method": "bb-pso", "max_velocity": 0}, "max_velocity"),
        ({"method": "pso-bb", "neighbourhood": "star"}, "global, ring"),
        ({"method": "pso"}, "bb-pso"),
        ({"swarm_size": 10}, "needs method"),
        ({"lipschitz": -1}, "negative"),
        ({"lipschitz": "everywhere"}, "'box', 'domain' or a number"),
        ({"lipschitz": 0.5}, "too small"),
        ({"lipschitz": 50, "certificate": "never.cert"}, "assumed"),
        ({"lipschitz": 50, "bound": "taylor"}, "needs one of the bounds"),
        ({"bound": "piyavskii"}, "one variable"),
    ],
)
def test_bad_settings(options, complaint):
    with pytest.raises(co.CertoptError, match=complaint):
        co.solve(BUMPS, **options)


def test_cutting_every_edge_is_refused_in_forty_variables():
    with pytest.raises(co.CertoptError, match=r"2\^40"):
        co.solve(co.benchmarks.get("sphere", 40), method="bb-pso", cut="all")
