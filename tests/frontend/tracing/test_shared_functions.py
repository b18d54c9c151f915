"""The shared problems that are written as people write Python."""

import runpy
import warnings
from fractions import Fraction

import pytest
from shared_data import shared

import certopt as co

CASES = {case["id"]: case for case in runpy.run_path(shared("cases/functions.py"))["CASES"]}
# These fits are recorded and enclosed, but do not close yet, or not soon.
OPEN = ("broken_line", "yield_curve", "minimax_polynomial")


@pytest.mark.parametrize("name", CASES)
def test_shared_functions(name, tmp_path):
    case, path = CASES[name], tmp_path / "proof"
    must_close = case["must"] == "certify" and name not in OPEN
    options = {"time_limit": 60, "certificate": path} if must_close else {"time_limit": 0.5}
    try:
        with warnings.catch_warnings(action="ignore"):
            result = case["run"](**options)
    except co.CertoptError:
        assert case["must"] == "not lie"
    else:
        optimum, error = Fraction(case["optimum"]), Fraction(case["error"])
        assert result.lower <= optimum + error and optimum - error <= result.upper
        assert not must_close or (result.success and co.check(path).valid)
