"""What large models use in place of dense methods, and how each notices a halt."""

import numpy as np
import pytest
from soundness import solve_and_check

import certopt as co
from certopt.engines.selection import make_engine
from certopt.engines.system import System
from certopt.model.task import make_task, reformulate
from certopt.primal import local, nlp
from certopt.primal.prover import Prover
from certopt.relaxations import x_taylor
from certopt.runtime import tuning

X = co.variables("x", 6, -3, 3)
TARGET = np.arange(6.0)
# The nearest point of a sphere, on a plane that is stated twice.
PROBLEM = co.Problem(
    ((X - TARGET) ** 2).sum(), constraints=[X @ X <= 4, X[0] + X[1] == 1, 2 * X[0] + 2 * X[1] == 2]
)


@pytest.fixture
def as_if_large(monkeypatch):
    monkeypatch.setattr(tuning, "LARGEST_SLSQP", 0)
    monkeypatch.setattr(tuning, "LARGEST_SLSQP_ALONE", 0)
    monkeypatch.setattr(tuning, "LARGEST_DENSE_JACOBIAN", 0)
    monkeypatch.setattr(tuning, "LARGEST_UNWATCHED_LP", 0)


def parts():
    form = reformulate(PROBLEM._model)
    task = make_task(PROBLEM._model, form)
    return task, form, System(make_engine("fast"), task.graph, task.roots, task.n)


def descended(halted=lambda: False):
    task, _, system = parts()
    solver = local.LocalSolver(system, task.ranges, halted)
    with np.errstate(all="ignore"):
        return solver.project(solver.minimise(np.ones(6), task.inner, 1e-12), task.inner)


@pytest.mark.parametrize("has_uno", [True, False])
def test_the_sparse_methods_find_what_the_dense_ones_do(has_uno, request, monkeypatch):
    dense = descended()
    if not has_uno:
        monkeypatch.setattr(nlp, "is_installed", lambda: False)
    request.getfixturevalue("as_if_large")
    assert descended() == pytest.approx(dense, abs=1e-3)
    assert descended(lambda: True) is None
    assert solve_and_check(co.benchmarks.get("keane", 2)).success


def test_a_halted_simplex_method_stops_and_leaves_a_valid_bound(as_if_large, monkeypatch):
    task, _, system = parts()
    given = task.outer[:, :, None], np.zeros((6, 1), bool), np.zeros((4, 1), bool), 99.0
    propose = x_taylor.propose

    def once_told_to_stop(*arguments):
        while not arguments[-1][0]:
            pass
        return propose(*arguments)

    with np.errstate(all="ignore"):
        whole = x_taylor.XTaylorRelaxation(system, task.ranges, lambda: False)(
            *given, np.ones(6, bool)
        )
        monkeypatch.setattr(x_taylor, "propose", once_told_to_stop)
        cut = x_taylor.XTaylorRelaxation(system, task.ranges, lambda: True)(
            *given, np.ones(6, bool)
        )
    assert cut.bound[0] < whole.bound[0] and not cut.multipliers.any()


def test_a_halted_proof_of_feasibility_is_given_up():
    task, form, _ = parts()
    prover = Prover(make_engine("fast"), PROBLEM._model, task, form, 0.0)
    point = np.array([0.5, 0.5, 0, 0, 0, 0])
    with np.errstate(all="ignore"):
        assert prover.prove(point) and prover.prove(point, lambda: True) is None


def test_a_projection_that_reaches_infinity():
    bounds = {"x": (0, None), "y": (0, None)}
    result = co.minimize("x", bounds, constraints="(x*y)^(-1) == 1/6", time_limit=20)
    assert result.lower <= 0 <= result.upper
