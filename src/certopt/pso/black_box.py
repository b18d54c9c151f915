"""A user's function as an objective for swarms. It is only ever called with numbers."""

from collections.abc import Callable
from typing import Any

import numpy as np

from certopt.pso.swarm import Floats, Objective
from certopt.runtime.errors import CertoptError


def black_box(function: Callable[[Floats], Any], vectorized: bool) -> Objective:
    """The function takes one point; or, if `vectorized`, an array with one point in each column."""

    def values(points: Floats) -> Floats:
        # Copies, because a function may keep or change what it is given.
        if vectorized:
            return _numbers(function(points.copy()), points.shape[1])
        return np.concatenate([_numbers(function(x), 1) for x in points.T.copy()])

    return values


def _numbers(returned: Any, count: int) -> Floats:
    wanted = "one real number" + (f" for each of {count} columns" if count > 1 else "")
    if not (returned is None or isinstance(returned, (str, bytes))):
        try:
            if not np.iscomplexobj(returned):
                return np.array(returned, dtype=float).reshape(count)
        except (TypeError, ValueError, OverflowError):
            pass
    raise CertoptError(f"the objective must return {wanted}, not {returned!r:.60}")
