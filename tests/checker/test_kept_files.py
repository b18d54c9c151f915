"""Certificates that a release wrote must stay valid. These files are never regenerated."""

import math
from pathlib import Path

import pytest

import certopt as co
from certopt.benchmarks.minima import ACCURACY, known_minimum

ROOT = Path(__file__).parents[2]
CLASSICS = sorted((ROOT / "proofs" / "certificates").glob("*.cert"))
VERSION_1 = {
    "cells": (-3.725756654779925, -3.724768851485043),
    "equality": (-1.414214561396531, -1.4142135623730936),
    "infeasible": (math.inf, math.inf),
    "cover": (0.0, 0.0),
    "digits": (0.6137056388801093, 0.6137056388801094),
    "piyavskii": (3.271589410748827, 3.2766527587429803),
    "half-to-the-half": (0.7071067811865474, 0.7071067811865476),
    "integer": (-0.44985037855321924, -0.44984937952978193),
}


@pytest.mark.parametrize("path", CLASSICS, ids=lambda path: path.stem)
def test_a_classic_minimum_is_proved(path):
    name, _, n = path.stem.rpartition("-")
    verdict = co.check(path, co.benchmarks.get(name, int(n)), workers=1)
    assert verdict and verdict.upper - verdict.lower <= 1e-6
    assert verdict.lower - ACCURACY <= known_minimum(name, int(n)) <= verdict.upper + ACCURACY


@pytest.mark.parametrize("name", VERSION_1)
def test_version_1_opens_whole(name):
    verdict = co.check(ROOT / "tests" / "fixtures" / f"{name}-1.cert", workers=1)
    assert verdict and (verdict.lower, verdict.upper) == VERSION_1[name]
    assert len(verdict.minimizers or ()) == (4 if name == "cover" else 0)
    if name == "digits":
        assert verdict.enclosure.delta < 1e-50


def test_version_2_opens_whole():
    verdict = co.check(ROOT / "tests" / "fixtures" / "whole-power-2.cert", workers=1)
    assert verdict and verdict.upper == -8.375 and "x**k" in verdict.model


@pytest.mark.parametrize("engine", ["fast", "mpmath"])
def test_a_lifting_with_cuts_and_a_tree_opens_whole(engine):
    verdict = co.check(ROOT / "tests" / "fixtures" / "lifted-2.cert", engine=engine, workers=1)
    assert verdict and (verdict.lower, verdict.upper) == (-39.00389629141623, -39.000000099999994)
    assert verdict.rules == {"lifted": 35}
