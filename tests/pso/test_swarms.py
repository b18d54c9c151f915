import numpy as np

from certopt.pso.flight import fly
from certopt.pso.settings import SwarmSettings
from certopt.pso.swarm import Swarms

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
