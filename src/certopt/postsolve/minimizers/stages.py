"""The stages that lose no global minimizer: proofs/rules.md, "Cover"."""

from collections.abc import Callable

import numpy as np

from certopt.boxes.batch import Sieve
from certopt.certificate.steps import Rule
from certopt.engines.function import Function
from certopt.engines.system import System
from certopt.model.task import Task
from certopt.reference.decorations import CONTINUOUS
from certopt.search import stages


class StrictMonotonicity(stages.Monotonicity):
    """Flattens a box only where the slope is never 0, so that no tie is lost.

    A bound that is no double lies between two. A face there keeps both, and the stationarity
    rules, which know only the outer one, leave that variable alone.
    """

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._inner = task.inner[:, :, None]
        self._inexact = (task.inner != task.outer)[:, :, None]

    def __call__(self, sieve: Sieve) -> None:
        notes, (lo, hi), (least, most) = sieve.notes, sieve.boxes, self._inner
        near_bound = (self._inexact[0] & (lo <= least)) | (self._inexact[1] & (hi >= most))
        continuous, gradient = notes["decoration"] <= CONTINUOUS, notes["gradient"]
        notes["free"] = ~near_bound & notes.get("free", True)
        notes["rising"] = continuous & (gradient[0] > 0) & notes.get("down", True)
        notes["falling"] = continuous & (gradient[1] < 0) & notes.get("up", True)
        notes["down"] = notes["up"] = np.zeros_like(near_bound)
        super().__call__(sieve)
        notes, (lo, hi) = sieve.notes, sieve.boxes
        faces = (
            np.where(notes["falling"] & (hi < np.inf), np.clip(most, lo, hi), lo),
            np.where(notes["rising"] & (lo > -np.inf), np.clip(least, lo, hi), hi),
        )
        sieve.narrow(Rule.FACE, np.stack(faces), np.inf)


def cover_stages(function: Function, task: Task, halted: Callable[[], bool]) -> list[stages.Stage]:
    second_order = stages.SecondOrder(function, task, narrowing=True)
    if not task.constraints:
        return [
            stages.Contraction(function, task),
            stages.Slopes(function),
            stages.Natural(),
            StrictMonotonicity(task),
            stages.Centres(function, optimal=True),
            stages.MeanValue(function),
            second_order,
        ]
    # This loads the compiled simplex method, which problems without constraints never need.
    from certopt.search import constrained_stages as constrained

    system = System(function.engine, task.graph, task.roots, task.n)
    return [
        stages.Contraction(function, task, passes=6),
        constrained.Jacobian(system, task),
        stages.Natural(),
        StrictMonotonicity(task),
        constrained.Linear(system, task, halted),
        constrained.Lagrangian(system, task),
        second_order,
        stages.Centres(function, optimal=False),
        constrained.Blame(system, task),
    ]
