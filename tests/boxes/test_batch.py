"""Each fact is computed once, follows its box, and does not outlive what it was about."""

import numpy as np
import pytest

import certopt as co
from certopt.boxes.batch import Batch
from certopt.boxes.boxes import Boxes
from certopt.boxes.evaluator import Evaluator
from certopt.contractors.natural import NATURAL
from certopt.engines.selection import make_engine
from certopt.model.task import make_task, reformulate


@pytest.fixture
def runs(monkeypatch):
    engine, calls = type(make_engine("fast")), []
    run = engine.run
    monkeypatch.setattr(engine, "run", lambda *given: calls.append(1) or run(*given))
    return calls


@pytest.fixture
def batch():
    model = co.Problem("x^3", {"x": (0, 8)})._model
    evaluator = Evaluator(make_engine("fast"), make_task(model, reformulate(model)))
    evaluator.curvature.ready(np.inf)
    return Batch(Boxes.of(np.array([[[0.0, 4, 2]], [[2, 8, 4]]])), evaluator, cutoff=60.0)


def test_facts_are_lazy_and_follow_the_survivors(batch, runs):
    assert not runs
    assert batch.sample.point.tolist() == [[1, 6, 3]]
    survivors = batch.raise_bound(NATURAL, batch.values.lower)
    assert survivors(np.arange(3)).tolist() == [0, 2]
    assert batch.values.lower.tolist() == [0, 8] and batch.floor == 64
    assert batch.gradient[1].tolist() == [[12, 48]] and batch.sample.point.tolist() == [[1, 3]]
    assert len(runs) == 2


def test_narrowing_drops_what_was_taken_at_a_point(batch, runs):
    assert batch.sample.point[0, 0] == batch.hessian.centre[0, 0] == 1
    gradient, sides = batch.gradient, batch.sides.copy()
    sides[0, 0, 0] = 1.5
    batch.narrow(NATURAL, sides, batch.cutoff)
    assert batch.gradient is gradient and batch.last_sample.point[0, 0] == 1
    assert batch.sample.point[0, 0] == batch.hessian.centre[0, 0] == 1.75
