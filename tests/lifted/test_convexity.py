"""Convex problems close at the root, and nothing else passes for convex."""

from fractions import Fraction

import numpy as np
import pytest
from lifted_search import lifted_alone, proved  # noqa: F401

import certopt as co
from certopt.model.lifting import factorization

pytestmark = pytest.mark.usefixtures("lifted_alone")
N = 12
RNG = np.random.default_rng(0)
A, B, C = (RNG.normal(size=shape).round(2) for shape in ((2 * N, N), 2 * N, N))
Q, FLAT = A.T @ A, RNG.integers(-3, 4, (N // 2, N))
FREE, HALF, UNIT = [(None, None)] * N, [(0, None)] * N, [(-1, 1)] * N
SPLIT = FREE[: N // 2] + [(0.01, 10)] * (N // 2)


def on_simplex(x):
    return [x.sum() == 1]


CONVEX = {
    "free quadratic": (lambda x: x @ Q @ x + C @ x, FREE, ()),
    "shifted quadratic": (lambda x: (x - C) @ Q @ (x - C), HALF, on_simplex),
    "singular quadratic": (lambda x: x @ (FLAT.T @ FLAT) @ x + FLAT[0] @ x, FREE, ()),
    "flat least squares": (lambda x: ((np.r_[FLAT, FLAT] @ x - np.arange(N)) ** 2).sum(), FREE, ()),
    "least squares": (lambda x: ((A @ x - B) ** 2).sum(), FREE, ()),
    "norm": (lambda x: np.sqrt(((A @ x - B) ** 2).sum()), FREE, ()),
    "norm of a form": (lambda x: np.sqrt(x @ Q @ x) - C @ x, HALF, on_simplex),
    "absolute values": (lambda x: abs(A @ x - B).sum(), FREE, ()),
    "maximum": (lambda x: np.max(A[:8] @ x + B[:8]), UNIT, ()),
    "log-sum-exp": (lambda x: np.log(np.exp(A @ x + B).sum()), UNIT, ()),
    "logistic": (lambda x: np.log(1 + np.exp(A @ x)).sum() + (x * x).sum(), FREE, ()),
    "entropy": (lambda x: (x * np.log(x)).sum() + C @ x, HALF, on_simplex),
    "relative entropy": (
        lambda x: (x[:6] * np.log(x[:6] / x[6:])).sum() + C @ x,
        [(0.01, 3)] * N,
        lambda x: [x.sum() == 4],
    ),
    "quadratic over linear": (
        lambda x: ((x[:6] - C[:6]) ** 2 / x[6:] + x[:6]).sum(),
        SPLIT,
        lambda x: [x[6:].sum() <= 3],
    ),
    "cone": (
        lambda x: C[1:] @ x[1:] + 5 * x[0] ** 2,
        HALF[:1] + FREE[1:],
        lambda x: [x[1:] @ x[1:] <= x[0] ** 2],
    ),
    "geometric mean": (lambda x: -np.prod(x[:4] ** 0.2), HALF, lambda x: [np.abs(C) @ x <= 3]),
    "quartic chain": (lambda x: (np.diff(x) ** 2).sum() + (x**4).sum() + C @ x, FREE, ()),
    "minimax fit": (lambda x: np.max(abs(A @ x - B)), FREE, ()),
    "maximum of quadratics": (lambda x: max(x @ Q @ x, (x - C) @ Q @ (x - C), x[0]), FREE, ()),
    "log-sum-exp with a ridge": (lambda x: np.log(np.exp(A @ x + B).sum()) + x @ x, FREE, ()),
    "free cone": (lambda x: C @ x, FREE, lambda x: [np.sqrt(((A @ x) ** 2).sum()) <= 1 + x[0]]),
    "rows of zeros": (lambda x: ((np.tril(A, -2) @ x) ** 4 + (A @ x - B) ** 2).sum(), UNIT, ()),
    "softplus": (lambda x: (np.logaddexp(0, A @ x - B) + np.logaddexp(0, -A @ x)).sum(), FREE, ()),
    "lasso": (lambda x: ((A @ x - B) ** 2).sum() + abs(x).sum(), FREE, ()),
    "steep quadratic": (lambda x: x @ Q @ x + 100 * C @ x, UNIT, ()),
    "linear": (lambda x: -(np.abs(B) @ A) @ x, FREE, lambda x: [row @ x <= 1 for row in A]),
}


@pytest.mark.parametrize("name", CONVEX)
def test_a_convex_problem_closes_without_a_bisection(name, tmp_path):
    objective, bounds, constraints = CONVEX[name]
    result = proved(co.Problem(objective, bounds, constraints=constraints), tmp_path, 2)
    assert result.status == "certified" and result.stats.boxes <= 2


@pytest.mark.parametrize(
    "name", ["steep quadratic", "norm", "logistic", "entropy", "quartic chain", "free cone"]
)
def test_the_multipliers_of_one_solve_need_no_linear_program(name, monkeypatch, tmp_path):
    monkeypatch.delattr("certopt.relaxations.lifted.solvers.LinearProgram.solve")
    objective, bounds, constraints = CONVEX[name]
    assert proved(co.Problem(objective, bounds, constraints=constraints), tmp_path, 2).success


@pytest.mark.parametrize("name", ["steep quadratic", "quartic chain", "free cone"])
def test_the_interior_point_method_is_never_trusted(name, monkeypatch, tmp_path):
    from certopt.relaxations.lifted.interior import InteriorPoint

    objective, bounds, constraints = CONVEX[name]
    problem, steps = co.Problem(objective, bounds, constraints=constraints), InteriorPoint.steps
    truth, rng = proved(problem, tmp_path), np.random.default_rng(0)

    def lying(self, gap):
        yield from steps(self, gap)
        self.x += rng.normal(size=len(self.x)) / 20
        self.multipliers *= rng.uniform(0.5, 1.5, len(self.multipliers))

    monkeypatch.setattr(InteriorPoint, "steps", lying)
    result = proved(problem, tmp_path, 20)
    assert result.lower <= truth.upper and truth.lower <= result.upper


def test_the_least_squares_minimum_is_that_of_linear_algebra(tmp_path):
    result = proved(co.Problem(CONVEX["least squares"][0], FREE), tmp_path)
    assert result.lower - 1e-9 <= np.linalg.lstsq(A, B)[1][0] <= result.upper + 1e-9


def test_hundreds_of_free_variables(tmp_path):
    target = np.random.default_rng(1).normal(size=200).round(2)
    problem = co.Problem(
        lambda x: target @ x, [(None, None)] * 200, constraints=lambda x: [x @ x <= 1]
    )
    result = proved(problem, tmp_path, 2)
    assert (
        result.success and result.lower <= -np.linalg.norm(target) + 1e-12 <= result.upper + 2e-12
    )


@pytest.mark.parametrize("n", [2, 8])
@pytest.mark.parametrize("tiny", ["1e-12", "1e-17", "1e-30"])
@pytest.mark.parametrize("reach", [10**9, None])
def test_a_tiny_negative_eigenvalue_never_passes(n, tiny, reach, tmp_path):
    """A path's Laplacian is flat along (1, …, 1), so there the least perturbation decides."""
    laplacian = " + ".join(f"x{i}^2 - 2*x{i}*x{i + 1} + x{i + 1}^2" for i in range(n - 1))
    side = reach and -reach, reach
    problem = co.Problem(f"{laplacian} - {tiny}*x0^2", {f"x{i}": side for i in range(n)})
    result = co.solve(problem, workers=1, time_limit=0.1, certificate=tmp_path / "proof")
    assert result.lower <= (-Fraction(tiny) * reach**2 if reach else -np.inf)
    assert co.check(tmp_path / "proof", problem, workers=1)


@pytest.mark.parametrize("seed", range(20))
def test_what_cholesky_leaves_is_dominant_in_exact_arithmetic(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(3, 9))
    factor = rng.normal(size=(int(rng.integers(1, 2 * n)), n)) * 10.0 ** rng.integers(-3, 4, n)
    matrix = factor.T @ factor - rng.choice([0, 1e-15, 1e-9]) * np.eye(n)
    entries = {(i, j): Fraction(matrix[i, j]) / 3 for i in range(n) for j in range(i, n)}
    squares = factorization.verified(entries, n, n, 0.0)
    left = {
        (i, j): c
        - squares.rest.get((i, j), 0)
        - sum(weight * line.get(i, 0) * line.get(j, 0) for weight, line in squares.terms)
        for (i, j), c in entries.items()
    }
    for i in range(n):
        assert left[i, i] >= sum(abs(left[min(i, j), max(i, j)]) for j in range(n) if j != i)
