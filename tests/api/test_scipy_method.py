import math

import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen, rosen_der

import certopt as co


def run(function, x0, options=(), **settings):
    options = {"workers": 1, **dict(options)}
    return optimize.minimize(function, x0, method=co.scipy_method, options=options, **settings)


def tilted_well(x):
    return (x[0] ** 2 - 1) ** 2 + x[0] / 4


def test_it_leaves_the_basin_in_which_scipy_stays():
    local = optimize.minimize(tilted_well, [1], bounds=[(-2, 2)])
    result = run(tilted_well, [1], bounds=[(-2, 2)])
    assert isinstance(result, optimize.OptimizeResult)
    assert (result.success, result.status) == (True, 0)
    assert result.lower <= result.fun <= result.upper < local.fun - 0.4
    assert result.x[0] < 0 < local.x[0]
    assert result.gap <= 1e-6
    assert result.certopt.status == "certified"
    assert "certified" in repr(result)


@pytest.mark.parametrize(
    "bounds", [None, Bounds(-2, 2), Bounds([-2, -2], 2), [(-2, 2)], [(None, 2), (-2, np.inf)]]
)
def test_bounds(bounds):
    result = run(lambda x, a: np.sum((x - a) ** 2), [0, 0], args=0.5, bounds=bounds)
    assert result.success
    assert result.x == pytest.approx([0.5, 0.5], abs=1e-3)


@pytest.mark.parametrize(
    "constraints",
    [
        LinearConstraint([1, 1], 1),
        [NonlinearConstraint(np.sum, 1, 1)],
        {"type": "ineq", "fun": lambda x, c: x[0] + x[1] - c, "args": (1,), "jac": None},
    ],
)
def test_constraints(constraints):
    result = run(lambda x: x @ x, [2, 2], bounds=Bounds(-3, 3), constraints=constraints)
    assert result.success
    assert result.lower <= 0.5 <= result.upper


def with_gradient(x, scale):
    gradient = np.zeros(2)
    gradient[:] = 2 * scale * (x - 1)
    return scale * np.sum((x - 1) ** 2) + 3, gradient


def test_derivatives_are_accepted():
    result = run(with_gradient, [0, 0], args=(2,), jac=True, bounds=Bounds(-2, 2))
    assert result.lower <= 3 <= result.upper
    assert run(rosen, [0, 0], jac=rosen_der, hess=optimize.rosen_hess, bounds=Bounds(-2, 2)).success


def test_tol_and_options():
    assert run(tilted_well, [1], bounds=[(-2, 2)], tol=1e-12).gap <= 1e-12
    assert run(tilted_well, [1], {"integers": [0]}, bounds=[(-2, 2)]).x.tolist() == [-1]
    with pytest.warns(optimize.OptimizeWarning, match="maxiter"):
        stopped = run(rosen, [0, 0], {"maxiter": 5, "time_limit": 0}, bounds=Bounds(-2, 2))
    assert (stopped.success, stopped.status) == (False, 1)


def test_an_infeasible_problem_has_no_point():
    result = run(np.sum, [0, 0], bounds=Bounds(0, 1), constraints=LinearConstraint([1, 1], 3))
    assert (result.success, result.status, result.lower) == (False, 2, math.inf)
    assert np.isnan(result.x).tolist() == [True, True]


def test_both_callback_signatures():
    points, states = [], []

    def stop(intermediate_result):
        states.append(intermediate_result)
        raise StopIteration

    assert run(
        rosen, [0, 0], bounds=Bounds(-2, 2), callback=lambda x: points.append(x) or 1
    ).success
    assert {point.shape for point in points} == {(2,)}
    assert run(rosen, [0, 0], bounds=Bounds(-2, 2), callback=stop).status == 99
    assert [state.fun for state in states] == pytest.approx([rosen(states[0].x)])


@pytest.mark.parametrize("args", [(2, 3), [2, 3]])
def test_minimize_stands_in_for_differential_evolution(args):
    def function(x, a, b):
        x = np.asarray(x, dtype=float)
        return np.sum(x**2 - a * np.cos(b * x))

    theirs = optimize.differential_evolution(function, [(-4, 5)] * 2, args=args, seed=0)
    ours = co.minimize(function, [(-4, 5)] * 2, args=args, seed=0, workers=1)
    assert ours.lower <= theirs.fun == pytest.approx(ours.fun, abs=1e-6)
    assert ours.x == pytest.approx(theirs.x, abs=1e-3)
    for name in ("success", "message", "nfev", "nit"):
        assert isinstance(getattr(ours, name), type(theirs[name]))


@pytest.mark.filterwarnings("error")
def test_the_swarm_and_strategy_options_are_passed_on():
    def solved(**options):
        return run(lambda x: np.sin(3 * x[0]), [0], options, bounds=[(-2, 2)])

    assert solved(method="bb-pso", swarm_size=7, cut="longest", selection="depth-first").success
    assert solved(lipschitz=3).status == 5
    with pytest.raises(co.CertoptError, match="swarm_size needs"):
        solved(swarm_size=7)
