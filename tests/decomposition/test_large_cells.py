"""What only large runs reach, with thresholds lowered so that the certificates stay small."""

import itertools

import numpy as np
import pytest
from soundness import checked

import certopt as co
from certopt.decomposition.cells import forest, terms
from certopt.decomposition.cells.solver import CellSearch
from certopt.decomposition.race import Race
from certopt.runtime import tuning

CHAIN = "sin(3*a*b) + cos(2*b + c)*c + sin(c - 3*d)*d"
RING = "sin(a*b) + cos(b + c)*c + sin(c - d)*d + cos(a - d)"


@pytest.fixture
def passes(monkeypatch):
    """For each step of the cells, whether all boxes were awake. The plain search takes no step."""
    race_step, cell_step, awake = Race.step, CellSearch.step, []

    def rival_only(race):
        race._steps += 1
        race._share = 1e-300
        race_step(race)

    def watched(search):
        before = search.lower
        awake.append(search._forest.is_awake)
        cell_step(search)
        assert awake[-1] or search.lower == before

    monkeypatch.setattr(Race, "step", rival_only)
    monkeypatch.setattr(CellSearch, "step", watched)
    monkeypatch.setattr(tuning, "CELL_FEWEST_TO_REST", 0)
    # So near that boxes which matter rest too.
    monkeypatch.setattr(tuning, "CELL_HORIZON", 0.5)
    monkeypatch.setattr(tuning, "CELL_LEAVES_AT_ONCE", 20)
    monkeypatch.setattr(tuning, "CELL_BOXES_AT_ONCE", 16)
    return awake


@pytest.mark.parametrize("formula", [CHAIN, RING])
def test_resting_boxes_prove_nothing(formula, passes, tmp_path):
    problem = co.Problem(formula, dict.fromkeys("abcd", (-1, 2)))
    result = checked(problem, tmp_path, atol=3e-2, workers=1)
    plain = co.solve(problem, bound="mean-value", workers=1)
    assert not all(passes)
    assert result.success
    assert "ahead of" not in result.stats.structure
    assert max(result.lower, plain.lower) <= min(result.upper, plain.upper)


@pytest.mark.parametrize("where", [(forest.Forest, "send"), (terms.BagTerms, "bound")])
@pytest.mark.parametrize("call", [3, 5])
def test_cells_halted_part_way(where, call, passes, monkeypatch, tmp_path, stop):
    (owner, name), calls = where, itertools.count()
    method = getattr(owner, name)

    def halting(self, *args):
        if next(calls) != call:
            return method(self, *args)
        stop.set()
        if name == "send":
            assert method(self, stop.is_set) is None
            return None
        found = method(self, *args)
        assert (found.values == -np.inf).any()
        return found

    monkeypatch.setattr(tuning, "CELL_BOXES_AT_ONCE", 2)
    monkeypatch.setattr(tuning, "CELL_LEAVES_AT_ONCE", 2)
    monkeypatch.setattr(owner, name, halting)
    problem = co.Problem(CHAIN, dict.fromkeys("abcd", (-1, 2)))
    options = {"atol": 1e-3, "workers": 1, "checkpoint": tmp_path / "run"}
    halted = checked(problem, tmp_path, **options)
    stop.clear()
    resumed = checked(problem, tmp_path, **options)
    assert halted.status == "interrupted"
    assert resumed.success
    assert halted.lower <= resumed.upper
