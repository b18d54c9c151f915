"""Moving swarms until each has reached its iteration cap or has stagnated."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from certopt.pso.swarm import Floats, Swarms


class Landing(NamedTuple):
    """Each swarm's best point (n × swarms) and value, and the iterations of all swarms together."""

    points: Floats
    values: Floats
    iterations: int


def fly(
    swarms: Swarms, cap: int, stagnation: int | None, negligible: float, done: Callable[[], bool]
) -> Landing:
    """A gain counts once it exceeds `negligible`. Swarms that stagnate before the last are dropped."""
    points, values = swarms.best()
    flying = np.arange(len(values))
    to_beat, idle = values - negligible, np.zeros(len(values), dtype=int)
    iterations = 0
    for _ in range(cap):
        if done():
            break
        swarms.step()
        iterations += len(flying)
        if stagnation is None:
            continue
        least = swarms.own_value.min(axis=1)
        gained = least < to_beat
        to_beat, idle = np.where(gained, least - negligible, to_beat), np.where(gained, 0, idle + 1)
        lively = idle < stagnation
        if not lively.any():
            break
        if not lively.all():
            points[:, flying], values[flying] = swarms.best()
            swarms.keep(lively)
            flying, to_beat, idle = flying[lively], to_beat[lively], idle[lively]
    points[:, flying], values[flying] = swarms.best()
    return Landing(points, values, iterations)
