"""Running the lifted search alone, and problems on which it has to branch."""

import numpy as np
import pytest

import certopt as co
from certopt.tree.search import TreeSearch


def _choose(task, tolerance, run):
    from certopt.lifted.search import LiftedSearch

    constraints = list(range(len(task.constraints)))
    plain = TreeSearch(task, task.objective, constraints, tolerance, run, run.archive is not None)
    return LiftedSearch.beside(plain, task, run)


@pytest.fixture
def lifted_alone(monkeypatch):
    monkeypatch.setattr("certopt.solving.preparation.choose_solver", _choose)


def proved(problem, folder, most_boxes=20_000, **options):
    """The result of a run whose certificate checks. It is stopped by work, and never by time."""
    options = {"workers": 1, "callback": lambda now: now.boxes > most_boxes} | options
    result = co.solve(problem, certificate=folder / "proof", **options)
    verdict = co.check(folder / "proof", problem, eq_tol=options.get("eq_tol", 0), workers=1)
    assert verdict, verdict
    assert (verdict.lower, verdict.upper) == (result.lower, result.upper)
    return result


def market_split(n=36, seed=1):
    """A knapsack with a quadratic penalty, and so many variables that the lifted search goes first."""
    rng = np.random.default_rng(seed)
    weights, prices = rng.integers(10, 60, (2, n)), rng.integers(10, 60, n)
    limits = weights.sum(axis=1) // 2

    def loss(x):
        return (weights[0] @ x - int(limits[0])) ** 2 / 20 - prices @ x

    return co.Problem(
        loss,
        [(0, 1)] * n,
        constraints=lambda x: [
            weights[1] @ x <= int(limits[1]),
            prices[::-1] @ x <= int(limits[0]),
        ],
        integers=range(n),
    )
