"""Faults planted in the solver, which the property tests and the checker must notice."""

from dataclasses import replace

import numpy as np
import pytest

import certopt as co
from certopt.engines.fast.engine import FastEngine
from certopt.primitives.table import PRIMITIVES
from certopt.reference.decorations import PARTIAL, SMOOTH
from certopt.testing import assert_encloses


def tamper_with_the_engine(monkeypatch, change):
    run = FastEngine.run
    monkeypatch.setattr(FastEngine, "run", lambda *args: change(*run(*args)))


def round_inward(monkeypatch):
    def change(values, decoration):
        lo, hi = values
        raised = np.where(np.isfinite(lo), np.minimum(np.nextafter(lo, np.inf), hi), lo)
        return np.stack((raised, hi)), decoration

    tamper_with_the_engine(monkeypatch, change)


def mistake_a_derivative(monkeypatch):
    wrong = replace(PRIMITIVES["cos"], partials=lambda r, x: (x.call("sin"),))
    monkeypatch.setitem(PRIMITIVES, "cos", wrong)


def overlook_poles(monkeypatch):
    tamper_with_the_engine(
        monkeypatch,
        lambda values, decoration: (values, np.where(decoration == PARTIAL, SMOOTH, decoration)),
    )


# Each fault, with a problem on which it raises the lower bound past the minimum.
FAULTS = [
    (round_inward, co.Problem("x/3", {"x": (1, 2)})),
    (mistake_a_derivative, co.Problem("cos(x) + x^2 - 2*x", {"x": (0.5, 3)})),
    (overlook_poles, co.Problem("1e-30/(x - 0.7) - x", {"x": (0, 2)})),
]


@pytest.mark.parametrize(
    ("plant", "problem"), [*FAULTS[:2], (overlook_poles, co.Problem("tan(x)", {"x": (1, 2)}))]
)
def test_the_property_test_catches_it(monkeypatch, plant, problem):
    plant(monkeypatch)
    with pytest.raises(AssertionError, match="escapes"):
        assert_encloses(problem)


@pytest.mark.parametrize(("plant", "problem"), FAULTS[1:])
def test_the_checker_catches_it(monkeypatch, tmp_path, plant, problem):
    path = tmp_path / "run.cert"
    co.solve(problem, certificate=path, workers=1)
    assert co.check(path, workers=1)
    plant(monkeypatch)
    co.solve(problem, certificate=path, workers=1)
    assert not co.check(path, workers=1)
