"""The kernels' error bounds are proved, and the proofs notice a wrong constant."""

import importlib
import math
import pkgutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from certopt.engines.fast import coefficients, cores, functions
from certopt.engines.fast.functions import error_function

FOLDER = Path(__file__).parents[2] / "proofs" / "kernels"


@pytest.fixture
def holds(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    check, claims = map(importlib.import_module, ("check", "claims"))
    return lambda proof: check.check([getattr(claims, proof)])


def test_every_claim_is_proved():
    run = subprocess.run([sys.executable, FOLDER / "check.py"], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    kernels = [
        importlib.import_module(f"{functions.__name__}.{module.name}")
        for module in pkgutil.iter_modules(functions.__path__)
    ]
    for name in (name for module in (coefficients, *kernels) for name in vars(module)):
        assert not name.endswith("_ERROR") or name in run.stdout


@pytest.mark.parametrize(
    ("proof", "name", "index", "factor"),
    [
        ("exp", "EXP_SERIES", -1, 1 + 1e-14),
        ("exp", "EXP_SERIES", 2, 1.1),
        ("exp", "LN2", 1, 1 + 1e-10),
        ("log", "LOG_SERIES", -1, 1 + 1e-14),
        ("log", "LN2", 1, 0.0),
        ("sin_and_cos", "SIN_SERIES", -2, 1 + 1e-12),
        ("sin_and_cos", "COS_SERIES", -2, 1 + 1e-13),
        ("sin_and_cos", "HALF_PI", 2, 1.0001),
        ("sin_and_cos", "TURNS", 1502, 1 + 1e-10),
        ("atan", "ATAN_SERIES", -1, 1 + 1e-13),
        ("erf", "ERF_SERIES", 90, 1 + 1e-14),
        ("erfc", "ERFCX_SERIES", 89, 1 + 1e-14),
        ("constants", "PI_BOUNDS", 0, math.nextafter(1, 2)),
    ],
)
def test_a_changed_constant_fails(holds, monkeypatch, proof, name, index, factor):
    module = error_function if hasattr(error_function, name) else coefficients
    original = getattr(module, name)
    changed = np.array(original)
    changed[index] *= factor
    monkeypatch.setattr(
        module, name, changed if isinstance(original, np.ndarray) else tuple(changed.tolist())
    )
    assert not holds(proof)


@pytest.mark.parametrize(
    ("proof", "name"), [("real_power", "POW_ERROR"), ("integer_power", "POWER_ERROR")]
)
def test_too_bold_a_claim_fails(holds, monkeypatch, proof, name):
    assert holds(proof)
    monkeypatch.setattr(coefficients, name, getattr(coefficients, name) / 128)
    assert not holds(proof)


def test_a_transcribed_proof_lapses_when_its_kernel_changes(holds, monkeypatch):
    monkeypatch.setattr(cores, "log_core", cores.atan_core)
    assert not holds("log")
