import csv

import pytest
from shared_data import shared

import certopt as co

FOLDER = shared("nl")
OPTIMA = list(csv.DictReader((FOLDER / "optima.tsv").read_text().splitlines(), delimiter="\t"))
MOST_BOXES = 200_000


@pytest.mark.parametrize("row", OPTIMA, ids=lambda row: row["name"])
def test_the_model_certifies_at_its_published_optimum(row):
    problem = co.load(FOLDER / f"{row['name']}.nl")
    result = co.solve(problem, eq_tol=1e-8, workers=1, callback=lambda now: now.boxes > MOST_BOXES)
    optimum = float(row["optimum"])
    # The published values come from solvers with feasibility tolerances.
    slack = 1e-5 * max(1, abs(optimum))
    assert result.lower - slack <= optimum <= result.upper + slack
    assert result.status == "certified"
