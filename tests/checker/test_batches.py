"""The quick pass confirms what the solver writes, and mpmath takes over where it cannot."""

from pathlib import Path

import pytest
from certificate_files import Certificate, check_on_both
from forgeries import CLOSE, CUT, FORGERIES, on

import certopt as co
from certopt.checker import engines, pool
from certopt.checker.methods import cells
from certopt.checker.quick import jumps, program, recording
from certopt.runtime.errors import CertoptError

ROOT = Path(__file__).parents[2]
KEPT = sorted([*ROOT.glob("proofs/certificates/*.cert"), *ROOT.glob("tests/fixtures/*.cert")])
CELLS = ROOT / "tests" / "fixtures" / "cells-1.cert"
RING = "sin(3*x*y) + cos(2*y*z) + sin(z - 2*w) + x*w + (x^2 + y^2 + z^2 + w^2)/4"


@pytest.fixture
def precise_rows(monkeypatch):
    """A list with an entry for each row that is given to mpmath."""
    run, seen = engines.Precise.run, []

    def counted(self, formula, rows, *settings):
        return run(self, formula, (seen.append(row) or row for row in rows), *settings)

    monkeypatch.setattr(engines.Precise, "run", counted)
    return seen


@pytest.mark.parametrize("path", KEPT, ids=lambda path: path.stem)
def test_kept_files_need_almost_no_mpmath_and_get_the_same_verdict_on_it(path, precise_rows):
    verdict = check_on_both(path)
    assert verdict and len(precise_rows) <= sum(verdict.rules.values()) / 100
    if path.stat().st_size < 5000:
        other = co.check(path, engine="mpmath", workers=1)
        assert (other.reason, other.rules, other.details()) == (
            verdict.reason,
            verdict.rules,
            verdict.details(),
        )


@pytest.mark.parametrize(
    ("problem", "rules"),
    [
        (co.benchmarks.get("keane", 3), {"hc4", "x_taylor", "lagrangian"}),
        (co.benchmarks.get("goldstein-price"), {"newton", "taylor", "gradient_sign"}),
        (co.benchmarks.get("rana", 4), {"cells"}),
        (co.Problem(RING, dict.fromkeys("xyzw", (-3, 3))), set()),
    ],
)
def test_fresh_files_need_almost_no_mpmath(problem, rules, tmp_path, precise_rows):
    verdict = Certificate(tmp_path, problem).check(problem)
    assert verdict and rules <= verdict.rules.keys()
    assert len(precise_rows) <= sum(verdict.rules.values()) / 100 > 5


def test_a_step_beyond_the_range_of_doubles_goes_to_mpmath(tmp_path, precise_rows):
    problem = on("exp(2000*x)/exp(1000*x)", 0, 1)
    words = [word for k in range(1, 8) for word in (CUT, 0, k / 8, *CLOSE)] + CLOSE
    assert Certificate(tmp_path, problem, time_limit=0).claim(1e-60, words).check()
    assert 0 < len(precise_rows) < 8


def test_a_ceiling_that_is_too_low_is_found_again_on_mpmath(monkeypatch, precise_rows):
    add = jumps.OPERATIONS["add"]

    def loosely(x, y):
        """The first row of each call loses a little."""
        value, decoration = add(x, y)
        value.head[0, 0] -= 1e-3
        return value, decoration

    monkeypatch.setitem(program._KERNELS, "add", loosely)
    assert co.check(CELLS, workers=1) and precise_rows


def refuse():
    raise CertoptError("the rounding mode is not round-to-nearest")


@pytest.mark.parametrize(
    "hinder",
    [
        lambda patch: patch.setattr(engines, "require_ieee_defaults", refuse),
        lambda patch: patch.setattr(recording, "MOST_INSTRUCTIONS", 5),
        lambda patch: patch.delitem(jumps.OPERATIONS, "sub"),
    ],
    ids=["another rounding mode", "a formula that is too long", "an operation with no kernel"],
)
def test_mpmath_does_what_the_quick_arithmetic_cannot(hinder, monkeypatch, precise_rows):
    hinder(monkeypatch)
    verdict = co.check(CELLS, workers=1)
    assert verdict and len(precise_rows) >= verdict.rules["cells"]


@pytest.mark.parametrize("engine", engines.ENGINES)
@pytest.mark.parametrize(
    "path", [CELLS, ROOT / "proofs" / "certificates" / "keane-2.cert"], ids=lambda path: path.stem
)
def test_other_processes_reach_the_same_verdict(engine, path, monkeypatch):
    monkeypatch.setattr(pool, "_ALONE_SECONDS", 0)
    alone, shared = (co.check(path, engine=engine, workers=k) for k in (1, 2))
    assert shared and (shared, shared.rules) == (alone, alone.rules)


@pytest.mark.parametrize("most_batches", [0, 1000], ids=["boxes", "bags"])
def test_other_processes_check_every_bag(most_batches, monkeypatch, tmp_path):
    monkeypatch.setattr(pool, "_ALONE_SECONDS", 0)
    monkeypatch.setattr(cells, "_MOST_BATCHES", most_batches)
    assert co.check(CELLS, workers=2)
    for name in ("message above its boxes", "root above its boxes", "cells below the claim"):
        forged = FORGERIES[name].certificate(tmp_path)
        assert not forged.check()
        assert FORGERIES[name].reason in co.check(forged.path, workers=2).reason
