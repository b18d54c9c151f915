"""The lifted search as users meet it: chosen for them, stopped, resumed, and on several threads."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from hard_problems import stop_after
from lifted_search import market_split, proved

import certopt as co
from certopt.runtime import tuning

PROBLEM = market_split()


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return proved(PROBLEM, tmp_path_factory.mktemp("whole"))


def test_it_is_chosen_from_the_structure(whole):
    assert whole.success and whole.stats.structure.startswith("a lifted relaxation")
    assert whole.stats.boxes > 50 and whole.stats["lifted"] > 10


def test_a_run_repeats_exactly(whole, tmp_path):
    again = proved(PROBLEM, tmp_path)
    assert (again.lower, again.upper, again.stats.boxes) == (
        whole.lower,
        whole.upper,
        whole.stats.boxes,
    )


def test_a_convex_quadratic_in_thirty_variables_needs_no_option():
    rng = np.random.default_rng(0)
    factor, slopes = rng.integers(-3, 4, (60, 30)), rng.integers(-9, 10, 30)
    matrix = factor.T @ factor
    result = co.minimize(
        lambda x: x @ matrix @ x + slopes @ x, [(None, None)] * 30, callback=stop_after(1e5)
    )
    least = -slopes @ np.linalg.solve(matrix, slopes) / 4
    assert result.success and result.lower - 1e-12 <= least <= result.upper + 1e-12


def test_threads_share_its_boxes(whole, monkeypatch, tmp_path):
    monkeypatch.setattr(tuning, "LEAST_SHARED_BOX", 0.0)
    monkeypatch.setattr(tuning, "LEAST_SHARE_COST", 1.0)
    result = proved(PROBLEM, tmp_path, workers=2)
    assert result.success and result.upper == whole.upper


@pytest.mark.parametrize("calls", [2, 3, 5, 8])
def test_a_run_that_stops_early_still_has_a_proof(calls, whole, tmp_path):
    counter = iter(range(10**6))
    result = proved(PROBLEM, tmp_path, callback=lambda now: next(counter) >= calls)
    assert result.status == "interrupted" and result.lower <= whole.upper


def test_a_small_memory_limit_loses_no_box(whole, tmp_path):
    result = proved(PROBLEM, tmp_path, memory_limit=400_000)
    assert result.lower <= whole.upper <= result.upper


def test_a_checkpoint_keeps_the_tree_and_its_proof(whole, tmp_path):
    first = proved(PROBLEM, tmp_path, 30, checkpoint=tmp_path / "run")
    assert first.status == "interrupted"
    resumed = proved(PROBLEM, tmp_path, checkpoint=tmp_path / "run", callback=lambda now: True)
    assert resumed.lower == first.lower and resumed.upper == first.upper
    last = proved(PROBLEM, tmp_path, checkpoint=tmp_path / "run")
    assert last.success and last.upper == whole.upper


def test_a_kept_checkpoint_resumes_with_its_own_lifting(whole, monkeypatch, tmp_path):
    monkeypatch.delattr("certopt.lifted.search.lift")
    shutil.copy(Path(__file__).parents[1] / "fixtures" / "lifted-2.checkpoint", tmp_path / "run")
    result = proved(PROBLEM, tmp_path, checkpoint=tmp_path / "run")
    assert result.success and result.upper == whole.upper
