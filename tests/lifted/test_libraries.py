"""Models from MINLPLib and BoxQP, each of a kind that needs one part of the lifted search."""

import csv

import numpy as np
import pytest
from lifted_search import proved
from shared_data import shared

import certopt as co

MINLPLIB, BOXQP = shared("minlplib"), shared("boxqp")
GAP = {"atol": 1e-6, "rtol": 1e-6}
MODELS = (
    "harker gtm qp2 chem syn20m syn10h slay05m fac2 flay03m smallinvDAXr2b010-011 pooling_adhya4pq"
)
MODELS += " graphpart_3pm-0234-0234 sporttournament14 cvxnonsep_nsig40 ex1265"


def column(folder, key):
    rows = csv.DictReader((folder / "optima.tsv").read_text().splitlines(), delimiter="\t")
    return {row["name"]: float(row[key]) for row in rows}


def assert_certified_at(result, optimum):
    # The published values come from solvers with feasibility tolerances.
    slack = 2e-5 * max(1, abs(optimum))
    assert result.success and result.lower - slack <= optimum <= result.upper + slack


@pytest.mark.parametrize(
    ("name", "eq_tol"),
    [
        *((name, 1e-8) for name in MODELS.split()),
        *((name, 0) for name in ("ramsey", "csched1", "tanksize")),
    ],
)
def test_a_minlplib_model_certifies(name, eq_tol, tmp_path):
    problem = co.load(next(MINLPLIB.glob(f"*/{name}.nl")))
    result = proved(problem, tmp_path, 100_000, eq_tol=eq_tol, **GAP)
    assert_certified_at(result, column(MINLPLIB, "optimum")[name])


def test_a_box_qp_certifies(tmp_path):
    name = "spar030-060-2"
    n, *numbers = map(int, next(BOXQP.glob(f"{name}*")).read_text().split())
    slopes, matrix = np.array(numbers[:n]), np.reshape(numbers[n:], (n, n))
    problem = co.Problem(lambda x: x @ matrix @ x / 2 + slopes @ x, [(0, 1)] * n, sense="max")
    assert_certified_at(proved(problem, tmp_path, 100_000, **GAP), column(BOXQP, "maximum")[name])
