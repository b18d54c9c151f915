"""The swarms themselves, and the uncertified methods."""

import json
import math

import numpy as np
import pytest

import certopt as co
from certopt.boxes.boxes import Batch
from certopt.branching.bisection import divide
from certopt.cli import main
from certopt.pso.flight import fly
from certopt.pso.settings import SwarmSettings
from certopt.pso.swarm import Swarms
from certopt.tree.selection import RankedFrontier

METHODS = ("pso", "bb-pso", "pso-bb")
SQUARE = [(-100, 100)] * 2


def bowl(points):
    return ((points - 30) ** 2).sum(axis=0)


def swarms_in(lo, hi, objective=bowl, **settings):
    lo, hi = np.array(lo, dtype=float), np.array(hi, dtype=float)
    dynamics = SwarmSettings(**settings).dynamics(np.array(SQUARE, dtype=float).T)
    return Swarms(objective, lo, hi, 20, dynamics, np.random.default_rng(0))


def test_a_swarm_stays_in_its_partition_and_under_its_clamp():
    swarms = swarms_in([[-100], [-100]], [[0], [0]])
    for _ in range(50):
        before = swarms.position
        swarms.step()
        assert np.abs(swarms.position - before).max() <= 10 + 1e-12
        assert swarms.position.max() <= 0
    assert swarms.best()[1] == 1800


def test_sub_swarms_start_in_partitions_and_cross_between_them():
    swarm = swarms_in([[-100], [-100]], [[100], [100]])
    remembered = swarm.best()[1]
    swarm.scatter(np.array([[-100.0, -20], [-100, -20]]), np.array([[-90.0, -10], [-90, -10]]))
    assert (swarm.position[0, 0] <= -90).sum() == 10
    assert swarm.position.max() <= -10
    assert swarm.best()[1] == remembered
    assert fly(swarm, 200, None, 0, lambda: False).values[0] < 1e-2


def test_a_ring_passes_news_to_neighbours_only():
    swarm = swarms_in([[-100], [-100]], [[100], [100]], neighbourhood="ring", inertia=0)
    swarm.position[:] = swarm.own_best[:] = 0
    swarm.own_value[:] = 1800
    swarm.own_best[:, 0, 0], swarm.own_value[0, 0] = 30, 0
    swarm.step()
    assert np.flatnonzero(swarm.position[0, 0]).tolist() == [0, 1, 19]


def test_each_swarm_stops_when_it_stagnates():
    def flat_on_the_left(points):
        return np.where(points[0] < 0, 1e6, bowl(points))

    swarms = swarms_in([[-100, 0], [0, 0]], [[-1, 100], [100, 100]], flat_on_the_left)
    landing = fly(swarms, 100, 40, 0, lambda: False)
    assert landing.iterations == 40 + 100
    assert landing.values[0] == 1e6
    assert landing.values[1] < 1


@pytest.mark.parametrize(("cut", "sizes"), [("all", [1, 2, 4]), ("longest", [2, 4, 4])])
def test_cuts_are_at_midpoints(cut, sizes):
    root = Batch.root(np.array([[0.0, 0, 0], [2, 4, 8]]))
    root.smear[:] = [[3], [2], [1]]
    pieces, _ = divide(root, cut, np.zeros(3, dtype=bool), 1)
    assert (pieces.boxes[1] - pieces.boxes[0]).T.tolist() == [sizes] * (64 // math.prod(sizes))
    assert len(np.unique(pieces.boxes[0], axis=1).T) == len(pieces)


@pytest.mark.parametrize(
    ("selection", "key"),
    [
        ("best-bound", lambda b: b.bound),
        ("best-value", lambda b: b.guess),
        ("depth-first", lambda b: -b.depth),
        ("breadth-first", lambda b: b.depth),
    ],
)
def test_selection_gives_out_each_eligible_box_once_in_order(selection, key):
    everything = Batch(np.random.default_rng(0).random((7, 300)))
    frontier = RankedFrontier(selection)
    for start in range(0, 300, 30):
        frontier.push(everything.between(start, start + 30))
    popped = []
    while frontier.lower < 0.8:
        popped += key(frontier.pop(7, 0.8)).tolist()
    assert popped == sorted(key(everything)[everything.bound < 0.8])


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
