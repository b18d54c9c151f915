"""The part of the domain around a point in which no jump lies. It only guides local solvers."""

import numpy as np

from certopt.contractors.hc4 import HC4Revise
from certopt.engines.base import Engine, Floats, thin
from certopt.engines.tape import Tape
from certopt.model.switches import Assumed, find_switches
from certopt.model.task import Task

# A jump itself may belong to the other side, so the box stops this far short of it.
_INSET = 2.0**-44


class Pieces:
    def __init__(self, engine: Engine, task: Task) -> None:
        self._engine, self._task = engine, task
        switches = find_switches(task.graph, task.roots)
        assumed = Assumed(task.graph, switches, task.n)
        self._states = Tape(
            assumed.graph, list(map(assumed.state, range(len(switches)))), watched=[]
        )
        self._revise = HC4Revise(
            engine, assumed.graph, assumed.of(task.roots), [False] * task.n, len(switches)
        )
        self._anything = np.multiply.outer(
            [-np.inf, np.inf], np.ones((len(switches) + len(task.roots), 1))
        )

    def around(self, x: Floats) -> Floats:
        """A box (2 × n) that holds x. It follows the jumps that lie along the axes."""
        given, bounds = self._anything.copy(), self._task.inner
        states = self._engine.run(self._states, np.concatenate((thin(x[:, None]), given), axis=1))[
            0
        ]
        given[:, : states.shape[1]] = states
        sides, _, is_empty = self._revise(self._task.outer[:, :, None], given)
        if is_empty[0]:
            return bounds
        box = sides[:, :, 0]
        # An end that has not moved may be a jump too, as in `t > 0` for t >= 0.
        inset = np.where(np.isfinite(box), _INSET * np.abs(box) + 2.0**-200, 0.0) * [[1], [-1]]
        lo, hi = np.clip(box + inset, *bounds)
        return np.stack((np.minimum(lo, x), np.maximum(hi, x)))
