"""What only large runs reach, with thresholds lowered so that the certificates stay small."""

import itertools

import numpy as np
import pytest
from soundness import assert_witness_holds

import certopt as co
from certopt.decomposition.cells import forest, refinement, terms
from certopt.decomposition.cells.solver import CellSearch
from certopt.decomposition.race import Race
from certopt.tree import loop as rounds
from certopt.tree.open_boxes import Ledger

CHAIN = "sin(3*a*b) + cos(2*b + c)*c + sin(c - 3*d)*d"
RING = "sin(a*b) + cos(b + c)*c + sin(c - d)*d + cos(a - d)"
WAVES = "sin(5*x*y + z) + cos(4*y - z*x)*sin(x + 3*z) + (x^2 + y^2 + z^2)/3"


def checked(problem, folder, **options):
    result = co.solve(problem, certificate=folder / "run.cert", time_limit=30, **options)
    verdict = co.check(folder / "run.cert", problem, workers=1)
    assert verdict, verdict.reason
    assert (verdict.lower, verdict.upper) == (result.lower, result.upper)
    assert_witness_holds(problem, result)
    return result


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
    monkeypatch.setattr(refinement, "_FEWEST_TO_REST", 0)
    # So near that boxes which matter rest too.
    monkeypatch.setattr(refinement, "_HORIZON", 0.5)
    monkeypatch.setattr(forest, "_LEAVES_AT_ONCE", 20)
    monkeypatch.setattr(terms, "_AT_ONCE", 16)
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
def test_cells_halted_part_way(where, call, passes, monkeypatch, tmp_path):
    (owner, name), calls, controls = where, itertools.count(), []
    create, method = terms.BagTerms.__init__, getattr(owner, name)

    def created(self, control, *args):
        controls.append(control)
        create(self, control, *args)

    def halting(self, *args):
        if next(calls) != call:
            return method(self, *args)
        controls[-1].halted = lambda: True
        if name == "send":
            assert method(self, controls[-1].halted) is None
            return None
        found = method(self, *args)
        assert (found.values == -np.inf).any()
        return found

    monkeypatch.setattr(terms.BagTerms, "__init__", created)
    monkeypatch.setattr(terms, "_AT_ONCE", 2)
    monkeypatch.setattr(forest, "_LEAVES_AT_ONCE", 2)
    monkeypatch.setattr(owner, name, halting)
    problem = co.Problem(CHAIN, dict.fromkeys("abcd", (-1, 2)))
    options = {"atol": 1e-3, "workers": 1, "checkpoint": tmp_path / "run"}
    halted, resumed = (checked(problem, tmp_path, **options) for _ in range(2))
    assert halted.status == "time_limit"
    assert resumed.success
    assert halted.lower <= resumed.upper


@pytest.mark.parametrize("constraints", [[], ["sin(x + y) + cos(2*z) >= 0.7"]])
def test_stopping_while_a_round_is_under_way(constraints, monkeypatch, tmp_path):
    records, step, lent = Ledger.records, rounds.Rounds.start, []
    overlaps = itertools.count(1)

    def saved(ledger):
        lent.append(len(ledger.lent))
        return records(ledger)

    def halting(self, *args):
        left_running = step(self, *args)
        if left_running and next(overlaps) == 3:
            self._control.halted = lambda: True
        return left_running

    monkeypatch.setattr(Ledger, "records", saved)
    monkeypatch.setattr(rounds.Rounds, "start", halting)
    monkeypatch.setattr(rounds, "_LEAST_SHARE_COST", 1.0)
    monkeypatch.setattr(rounds, "ROUND_COST", 2e4)
    problem = co.Problem(WAVES, dict.fromkeys("xyz", (-1, 1)), constraints=constraints)
    options = {"atol": 1e-3, "workers": 2, "checkpoint": tmp_path / "run"}
    halted, resumed = (checked(problem, tmp_path, **options) for _ in range(2))
    plain = co.solve(problem, workers=1)
    assert lent[0] == 1
    assert halted.status == "time_limit"
    assert resumed.success
    assert max(halted.lower, resumed.lower, plain.lower) <= min(resumed.upper, plain.upper)
