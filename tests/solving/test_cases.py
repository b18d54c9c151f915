"""The shared cases and a sample of the Minibex models, each with its certificate checked."""

import csv
import json

import pytest
from course_problems import solved
from shared_data import shared
from soundness import assert_witness_holds, solve_and_check

import certopt as co

CASES = [
    case
    for name in ("traps", "reports", "textbook")
    for case in json.loads(shared(f"cases/{name}.json").read_text())
]
MODELS = [
    *(f"box/{name}.bch" for name in ("ex8_1_2", "keane-2", "michalewicz-10", "schafferf6")),
    *(f"easy/{name}.bch" for name in ("chance", "ex14_1_4", "ex2_1_1", "ex3_1_2", "ex7_2_2")),
    *(f"easy/{name}.bch" for name in ("ex9_2_5", "exinfinity3", "himmel11")),
    *(f"integer/{name}.bch" for name in ("nsv16", "prob10", "st_e40")),
]
with shared("minibex/ibexopt.tsv").open() as table:
    IBEXOPT = {row["file"]: row for row in csv.DictReader(table, delimiter="\t")}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_case_holds(case):
    result = solved(case)
    if case["must"] == "certify":
        assert result.status == ("infeasible" if case["minimum"] == "infeasible" else "certified")


@pytest.mark.parametrize("name", ["amgm5", "amgm10", "mishra01-2"])
def test_a_model_with_a_continuum_of_minimizers_closes(name):
    assert solve_and_check(co.load(shared(f"minibex/box/{name}.bch"))).success


@pytest.mark.parametrize("name", MODELS)
def test_model_agrees_with_ibexopt(name):
    problem = co.load(shared(f"minibex/{name}"))
    result = solve_and_check(problem, atol=1e-6, rtol=1e-6, eq_tol=1e-8)
    assert result.status == "certified"
    assert_witness_holds(problem, result)
    if name in IBEXOPT:
        lower, upper = float(IBEXOPT[name]["lower"]), float(IBEXOPT[name]["upper"])
        slack = 1e-9 * max(1, abs(upper))
        assert result.lower <= upper + slack
        assert lower - slack <= result.upper
