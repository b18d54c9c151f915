import itertools

import numpy as np
import pytest
from soundness import solve_and_check

from certopt.lifted.search import LiftedSearch
from certopt.tree.search import TreeSearch
from certopt.tree.solver import Obstacle


@pytest.fixture
def solve_lifted(monkeypatch, stop):
    """Stops after a number of steps, or when the search that runs has nothing left to try."""

    def solve(problem, steps=12, **options):
        def choose(task, tolerance, run):
            constraints = list(range(len(task.constraints)))
            plain = TreeSearch(task, task.objective, constraints, tolerance, run, False)
            is_void = (task.outer[0] > task.outer[1]).any()
            search = plain if is_void else LiftedSearch.beside(plain, task, run) or plain
            step, counter = search.step, itertools.count(1)

            def counted_step():
                step()
                if next(counter) >= steps or (search.exhausted and not search.finished):
                    stop.set()

            search.step = counted_step
            return search

        stop.clear()
        with monkeypatch.context() as patch:
            patch.setattr("certopt.solving.preparation.choose_solver", choose)
            # In a race, the plain search says why a gap cannot close.
            patch.setattr(LiftedSearch, "obstacle", Obstacle("singular", [], np.empty((2, 0))))
            # The search for more digits, which may follow, takes none of these steps.
            return solve_and_check(problem, time_limit=1, **options)

    return solve
