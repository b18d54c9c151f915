import itertools

import pytest
from soundness import checked

import certopt as co
from certopt.runtime import tuning
from certopt.tree.loop import BranchAndPrune
from certopt.tree.open_boxes import OpenBoxes

WAVES = "sin(5*x*y + z) + cos(4*y - z*x)*sin(x + 3*z) + (x^2 + y^2 + z^2)/3"


@pytest.mark.parametrize("constraints", [[], ["sin(x + y) + cos(2*z) >= 0.7"]])
def test_stopping_while_a_round_is_under_way(constraints, monkeypatch, tmp_path, stop):
    records, step, lent = OpenBoxes.records, BranchAndPrune._start, []
    overlaps = itertools.count(1)

    def saved(store):
        lent.append(len(store.lent))
        return records(store)

    def halting(self, *args):
        left_running = step(self, *args)
        if left_running and next(overlaps) == 3:
            stop.set()
        return left_running

    monkeypatch.setattr(OpenBoxes, "records", saved)
    monkeypatch.setattr(BranchAndPrune, "_start", halting)
    monkeypatch.setattr(tuning, "LEAST_SHARE_COST", 1.0)
    monkeypatch.setattr(tuning, "ROUND_COST", 2e4)
    problem = co.Problem(WAVES, dict.fromkeys("xyz", (-1, 1)), constraints=constraints)
    options = {"atol": 1e-3, "workers": 2, "checkpoint": tmp_path / "run"}
    halted = checked(problem, tmp_path, **options)
    stop.clear()
    resumed = checked(problem, tmp_path, **options)
    plain = co.solve(problem, workers=1)
    assert lent[0] == 1
    assert halted.status == "interrupted"
    assert resumed.success
    assert max(halted.lower, resumed.lower, plain.lower) <= min(resumed.upper, plain.upper)
