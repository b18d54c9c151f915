"""The uncertified methods."""

import json
import math

import numpy as np
import pytest

import certopt as co
from certopt.cli import main

METHODS = ("pso", "bb-pso", "pso-bb")
SQUARE = [(-100, 100)] * 2


def bowl(points):
    return ((points - 30) ** 2).sum(axis=0)


@pytest.mark.parametrize("method", METHODS)
def test_a_black_box_is_only_called_with_numbers(method):
    calls = []

    def opaque(x):
        calls.append(x.dtype)
        value = math.hypot(x[0] - 3, x[1] + 4) ** 2 if x[0] > 0 else math.nan
        x[:] = 0
        return value

    result = co.swarm(opaque, SQUARE, target=0, method=method)
    assert result.success
    assert result.x == pytest.approx([3, -4], abs=0.011)
    assert calls == [np.float64] * result.stats.evaluations
    assert not any(hasattr(result, name) for name in ("lower", "upper", "gap"))
    assert "nothing is proved" in str(result)


def test_every_form_of_objective():
    x = co.variable("x", -5, 5)
    results = [
        co.swarm((x - 1) ** 2, target=0),
        co.swarm("(x - 1)^2", {"x": (-5, 5)}, target="0"),
        co.swarm(co.Problem(2 - (x - 1) ** 2, sense="max"), target=2),
        co.swarm(lambda v: (v[0] - 1) ** 2, {"x": (-5, 5)}, target=0, vectorized=True),
    ]
    assert [result.x[0] for result in results] == pytest.approx([1] * 4, abs=0.011)
    assert results[2].fun == pytest.approx(2, abs=1e-4)
    whole = co.swarm(lambda v: abs(v[0] - 2.4), [(0.5, 9)], integers=[0], max_iterations=20)
    assert (whole.x.tolist(), whole.status) == ([2], "iteration_limit")


@pytest.mark.parametrize("selection", ["best-bound", "best-value", "depth-first", "breadth-first"])
@pytest.mark.parametrize("method", ["bb-pso", "pso-bb"])
def test_branching_escapes_a_trap_whatever_the_selection(method, selection):
    def trap(v):
        return np.where(np.abs(v[0] - 77) < 0.2, -1, np.abs(v[0] + 50))

    options = {"target": -1, "vectorized": True, "swarm_size": 5}
    assert not co.swarm(trap, [(-100, 100)], method="pso", max_iterations=300, **options).success
    options |= {"method": method, "selection": selection, "partition_iterations": 3}
    result = co.swarm(trap, [(-100, 100)], **options)
    assert result.success
    assert result.stats.branchings > 0


def test_a_constant_discards_partitions():
    options = {"lipschitz": 4, "atol": 1e-2, "partition_iterations": 3}
    result = co.swarm("sin(3*x) + x^2/10", {"x": (-5, 5)}, **options)
    assert result.status == "exhausted"
    assert result.stats.discarded > 0
    assert result.fun == pytest.approx(-0.97318, abs=1e-2)


def test_limits_and_seeds():
    def run(**options):
        return co.swarm(bowl, SQUARE, vectorized=True, **options)

    assert run(max_iterations=450).stats.iterations == 450
    assert run(time_limit=0).status == "time_limit"
    assert run(method="pso", stagnation=5).status == "stagnated"
    first, again, other = (run(seed=seed, max_iterations=9).fun for seed in (1, 1, 2))
    assert first == again != other
    assert co.swarm(lambda x: math.nan, SQUARE, max_iterations=3).x is None


@pytest.mark.parametrize(
    ("objective", "bounds", "options", "complaint"),
    [
        (bowl, SQUARE, {"swarm_size": 0}, "swarm_size"),
        (bowl, SQUARE, {"inertia": math.nan}, "inertia"),
        (bowl, SQUARE, {"lipschitz": -1}, "negative"),
        (bowl, SQUARE, {"lipschitz": "box"}, "a number"),
        (bowl, SQUARE, {"target": math.inf}, "target"),
        (bowl, SQUARE, {"swarmsize": 3}, "did you mean 'swarm_size'"),
        (bowl, SQUARE, {"method": "pso", "cut": "all"}, "no partitions"),
        (bowl, SQUARE * 20, {"cut": "all"}, r"2\^40"),
        (bowl, [(0, None)], {}, "finite bounds"),
        (bowl, None, {}, "needs bounds"),
        (lambda x: x, SQUARE, {}, "one real number"),
        (lambda x: None, SQUARE, {}, "one real number"),
        (co.Problem("x", {"x": (0, 2)}, constraints="x >= 1"), None, {}, "bounds only"),
    ],
)
def test_bad_settings(objective, bounds, options, complaint):
    with pytest.raises(co.CertoptError, match=complaint):
        co.swarm(objective, bounds, **options)


def test_the_command(capsys):
    sphere = ["swarm", "--benchmark", "sphere", "--shift", "7", "--json"]
    assert main([*sphere, "--target", "0", "--neighbourhood", "ring"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["fun"] <= 1e-4
    assert "lower" not in printed
    assert main([*sphere, "--target", "-1", "--max-iterations", "5"]) == 1
    assert main([*sphere, "--swarm-size", "0"]) == 2
    assert main(["solve", "sin(x)", "--var", "x=0:6", "--lipschitz", "1", "--atol", "1e-2"]) == 1
    assert "assumed" in capsys.readouterr().out
