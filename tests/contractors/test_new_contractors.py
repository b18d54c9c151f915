"""One line in the registry is all that the rest of the solver needs to know of a contractor."""

import numpy as np
import pytest
from certificate_files import Certificate
from soundness import solve_and_check

import certopt as co
from certopt import testing
from certopt.certificate.steps import Rule
from certopt.checker.rules.table import RULES
from certopt.cli import main
from certopt.contractors import registry
from certopt.contractors.base import Contractor, Keeps
from certopt.contractors.hc4 import HC4
from certopt.contractors.mean_value import MeanValue
from certopt.contractors.monotonicity import Monotonicity
from certopt.contractors.newton import Newton
from certopt.contractors.registry import ALWAYS, NEVER, Entry
from certopt.contractors.x_taylor import XTaylor
from certopt.reference.decorations import Decoration

CAMEL = co.benchmarks.get("six-hump-camel")


@pytest.fixture
def register(monkeypatch):
    def first(*given, **named):
        monkeypatch.setattr(registry, "REGISTRY", [Entry(*given, **named), *registry.REGISTRY])

    return first


class Again(MeanValue):
    name, rules = "again", (Rule("again", 14),)


def test_a_new_bound_is_offered_everywhere(register, monkeypatch, tmp_path, capsys):
    register(Again, ALWAYS, NEVER, named=True)
    monkeypatch.setitem(RULES, 14, RULES[2]._replace(name="again", since=2))
    assert solve_and_check(CAMEL, atol=1e-2).stats.again > 0
    assert solve_and_check(CAMEL, atol=1e-2, bound="again").success
    box = [(0.5, 0.6), (0.1, 0.2)]
    assert co.enclose(CAMEL, box, bound="again") == co.enclose(CAMEL, box, bound="mean-value")
    comparison = co.compare(CAMEL, atol=0.1, max_boxes=300)
    assert comparison["again"].stats.boxes == comparison["mean-value"].stats.boxes
    assert comparison.plot("gap")
    assert "again" in testing.contractors()
    with pytest.raises(SystemExit):
        main(["solve", "--help"])
    assert "again," in capsys.readouterr().out


def test_a_new_rule_needs_version_2(register, monkeypatch, tmp_path):
    register(Again, ALWAYS, NEVER)
    monkeypatch.setitem(RULES, 14, RULES[2]._replace(name="again", since=2))
    certificate = Certificate(tmp_path, CAMEL, atol=1e-2)
    assert certificate.first_line.endswith(b" 2\n") and certificate.check()
    certificate.first_line = certificate.first_line.replace(b"2", b"1")
    assert "this version has no rule 14" in certificate.check().reason


@pytest.mark.parametrize("options", [{}, {"all_minimizers": True}, {"memory_limit": 1e5}])
def test_a_box_hands_state_down_to_its_halves(options, register, tmp_path):
    inherited = []

    class Remembers(Contractor):
        name, rules, inherits = "remembers", (), 4

        def __call__(self, batch):
            state, sides = batch.boxes.inherited[self.inherited_rows], batch.sides
            (lo, hi), has_state = state.reshape(sides.shape), state.any(axis=0)
            inherited.extend(has_state)
            assert ((lo <= sides[0]) & (sides[1] <= hi))[:, has_state].all()
            state[:] = sides.reshape(state.shape)

    plain = co.solve(CAMEL, cut="longest", **options)
    register(Remembers, ALWAYS, ALWAYS)
    assert co.solve(CAMEL, cut="longest", **options).stats.boxes == plain.stats.boxes
    assert np.mean(inherited) > 0.5
    saving = {"checkpoint": tmp_path / "run", "cut": "longest", **options}
    assert not co.solve(CAMEL, callback=lambda now: now.boxes > 30, **saving).success
    assert co.solve(CAMEL, **saving).success


class IgnoresPoles(MeanValue):
    assumes = Decoration.EMPTY


class OneUlpTooHigh(MeanValue):
    def compute(self, batch):
        bound, parameters = super().compute(batch)
        return np.nextafter(bound, np.inf), parameters


class ShavesAnEnd(HC4):
    def __call__(self, batch):
        sides = batch.sides.copy()
        sides[0] = np.nextafter(sides[0], sides[1])
        batch.narrow(self.rules[0], sides, batch.cutoff)


class ForgetsTheFloor(HC4):
    def __call__(self, batch):
        super().__call__(batch)
        batch.floor = np.inf


class ForgetsTheCutoff(XTaylor):
    def __call__(self, batch):
        cutoff, batch.cutoff = batch.cutoff, batch.cutoff - 0.1
        super().__call__(batch)
        batch.cutoff = cutoff


class TakesTheWrongFace(Monotonicity):
    def _faces(self, sides, gradient, down, up):
        return super()._faces(sides, -gradient[::-1], down, up)


class NewtonOffCentre(Newton):
    def __call__(self, batch):
        batch.hessian.at_centre[:, 1:] += 1e-3
        super().__call__(batch)


class ClaimsTooMuch(Monotonicity):
    keeps = Keeps.EVERY_POINT


@pytest.mark.parametrize(
    ("planted", "problem"),
    [
        (IgnoresPoles, co.Problem("tan(x)", {"x": (1, 2)})),
        (OneUlpTooHigh, co.Problem("x", {"x": (0, 1)})),
        (ShavesAnEnd, co.Problem("x", [(0, 1)])),
        (ForgetsTheFloor, co.Problem("x", [(0, 1)])),
        (ForgetsTheCutoff, co.Problem("x + y", [(0, 1)] * 2, constraints="x - y^2 == 0.1")),
        (TakesTheWrongFace, co.Problem("x + (y - 0.3)^2", [(0, 1)] * 2)),
        (NewtonOffCentre, CAMEL),
        (ClaimsTooMuch, co.Problem("x", [(0, 1)])),
    ],
)
def test_a_planted_fault_is_caught(planted, problem, register, monkeypatch):
    testing.assert_sound(problem, planted.name, examples=25)
    monkeypatch.setattr(planted, "name", "planted")
    register(planted, NEVER, NEVER)
    with pytest.raises(AssertionError, match=r"on the box .*planted"):
        testing.assert_sound(problem, "planted")
