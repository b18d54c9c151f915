"""Each kind of cut, by a problem that it closes; and the two LP solvers against each other."""

import itertools
import math

import numpy as np
import pytest
from lifted_search import lifted_alone, market_split, proved  # noqa: F401

import certopt as co
from certopt.relaxations.lifted.derivations import Derivations
from certopt.relaxations.lifted.layout import CYCLE, MULTIPLY, SPLIT
from certopt.runtime import tuning

pytestmark = pytest.mark.usefixtures("lifted_alone")


@pytest.fixture
def records(monkeypatch):
    """The kinds of record that the root derives."""
    kinds, add = set(), Derivations.add

    def spy(self, words, row, uses):
        kinds.add(words[0])
        add(self, words, row, uses)

    monkeypatch.setattr(Derivations, "add", spy)
    return kinds


@pytest.mark.parametrize(("seed", "side"), [(4, (0, 1)), (1, (-1, 1)), (2, (-2, 0.5))])
def test_a_multilinear_box_qp_is_least_at_its_best_corner(seed, side, records, tmp_path):
    matrix = np.triu(np.random.default_rng(seed).integers(-9, 10, (12, 12)), 1)
    corners = np.array(list(itertools.product(side, repeat=12)))
    least = np.einsum("ki,ij,kj->k", corners, matrix, corners).min()
    result = proved(co.Problem(lambda x: x @ matrix @ x, [side] * 12), tmp_path, 100)
    assert result.success and result.lower <= least <= result.upper and CYCLE in records


def test_a_long_odd_cycle_closes_at_the_root(records, tmp_path):
    problem = co.Problem(lambda x: x @ np.roll(x, 1), [(-1, 1)] * 21)
    result = proved(problem, tmp_path, 2)
    assert result.success and result.lower <= -19 <= result.upper and CYCLE in records


def test_an_equality_times_its_variables_is_exact_for_the_square_of_their_sum(records, tmp_path):
    def pairs(x):
        return -sum(x[i] * x[j] for i in range(8) for j in range(i)) - (x * x).sum() * 0.4

    problem = co.Problem(pairs, [(0, 1)] * 8, constraints=lambda x: [x.sum() == 1])
    result = proved(problem, tmp_path, 2)
    assert result.success and result.lower <= -0.4875 + 1e-15 and MULTIPLY in records


@pytest.mark.parametrize("seed", range(1, 5))
def test_cuts_keep_the_best_whole_point(seed, records, tmp_path):
    rng = np.random.default_rng(seed)
    rows, prices = rng.integers(5, 40, (3, 7)), rng.integers(5, 40, 7)
    points, limits = np.array(list(itertools.product(range(4), repeat=7))), rows.sum(axis=1) + 7
    values = np.where(
        (points @ rows.T <= limits).all(axis=1), points[:, 0] * points[:, 1] - points @ prices, 0
    )
    problem = co.Problem(
        lambda x: x[0] * x[1] - prices @ x,
        [(0, 3)] * 7,
        constraints=lambda x: [
            row @ x <= int(most) for row, most in zip(rows, limits, strict=True)
        ],
        integers=range(7),
    )
    result = proved(problem, tmp_path)
    assert result.success and result.lower <= values.min() == result.upper and SPLIT in records


def test_a_geometric_program_is_convex_in_logarithms(tmp_path):
    """By the inequality of the means, the least sum with the product 2^10 is 20."""
    problem = co.Problem(
        lambda x: x.sum(), [(0.1, 50)] * 10, constraints=lambda x: [1024 / np.prod(x) <= 1]
    )
    result = proved(problem, tmp_path, 2)
    assert result.success and result.lower <= 20 <= result.upper


def test_infeasibility_is_proved(tmp_path):
    problem = co.Problem(
        lambda x: x[0],
        [(0, 1)] * 9,
        constraints=lambda x: [x @ x <= 0.9, x.sum() >= 3, x[0] * x[1] <= 0.5],
    )
    assert proved(problem, tmp_path).status == "infeasible"


def test_highs_and_the_compiled_simplex_method_prove_the_same_minimum(monkeypatch, tmp_path):
    compiled = proved(market_split(20), tmp_path)
    monkeypatch.setattr(tuning, "MOST_DENSE_COLUMNS", 0)
    monkeypatch.setattr(tuning, "DENSE_PER_ENTRY", 0)
    sparse = proved(market_split(20), tmp_path)
    assert compiled.success and sparse.success and sparse.stats.boxes > 2
    assert math.isclose(compiled.upper, sparse.upper, abs_tol=1e-9)


def test_runs_of_highs_that_are_given_up_leave_valid_bounds(monkeypatch, tmp_path):
    truth = proved(market_split(10), tmp_path)
    for name in ("MOST_DENSE_COLUMNS", "DENSE_PER_ENTRY", "LONGEST_HIGHS_STALL"):
        monkeypatch.setattr(tuning, name, 0)
    result = proved(market_split(10), tmp_path, 20)
    assert result.lower <= truth.upper and truth.lower <= result.upper


def test_multipliers_are_never_trusted(monkeypatch, tmp_path):
    from certopt.relaxations.lifted.solvers import LinearProgram

    truth, solve, rng = (
        proved(market_split(10), tmp_path),
        LinearProgram.solve,
        np.random.default_rng(0),
    )

    def lying(self, cutoff):
        status = solve(self, cutoff)
        self.multipliers *= rng.uniform(0.5, 1.5, len(self.multipliers))
        self.value += 10
        return status if rng.random() < 0.8 else 1 - min(status, 1)

    monkeypatch.setattr(LinearProgram, "solve", lying)
    result = proved(market_split(10), tmp_path, 300)
    assert result.lower <= truth.upper and truth.lower <= result.upper
