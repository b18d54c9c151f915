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
OPEN_DOMAINS = {
    "tail": (-1.4214359722594552, -1.4214354727477365),
    "removable": (-0.5000004988355867, -0.4999999999833463),
    "can": (5.535809946420377, 5.535810445932095),
    "corner": (-4.9951171875e-07, 0.0),
    "potential": (-0.25000049951171865, -0.24999999999999994),
    "entropy": (-0.7357593818546031, -0.7357588823428846),
    "overflow": (-1.000000499511718, -0.9999999999999999),
    "pole": (3.999999235317417, 4.0),
    "divisibility": (math.inf, math.inf),
    "shift": (2.9999995004882813, 3.0),
    "scaling": (1.9999995004882813, 2.0),
    "period": (-1.7601725930957015, -1.7601725930460868),
    "node": (-0.42888244199207204, -0.4288819424803534),
    "identity": (3.0, 3.0),
    "softplus": (2.738537655545417, 2.738538190956482),
    "sign": (0.0, 0.0),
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


@pytest.mark.parametrize("engine", ["fast", "mpmath"])
@pytest.mark.parametrize("name", OPEN_DOMAINS)
def test_a_proof_on_an_open_domain_opens_whole(name, engine):
    path = ROOT / "tests" / "fixtures" / "open-domains" / f"{name}-2.cert"
    verdict = co.check(path, engine=engine, workers=1)
    assert verdict and (verdict.lower, verdict.upper) == OPEN_DOMAINS[name]
