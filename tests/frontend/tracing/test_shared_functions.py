"""The shared functions whose record can differ from what Python computes."""

import runpy
import warnings
from fractions import Fraction

import pytest
from shared_data import shared

import certopt as co


@pytest.mark.parametrize(
    "case", runpy.run_path(shared("cases/functions.py"))["CASES"][-6:], ids=lambda case: case["id"]
)
def test_shared_functions_that_were_once_certified_wrongly(case):
    try:
        with warnings.catch_warnings(action="ignore"):
            result = case["run"](time_limit=20)
    except co.CertoptError:
        assert case["must"] == "not lie"
    else:
        optimum, error = Fraction(case["optimum"]), Fraction(case["error"])
        assert result.lower <= optimum + error and optimum - error <= result.upper
        assert result.success or case["must"] != "certify"
