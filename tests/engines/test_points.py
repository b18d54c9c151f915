"""The NumPy evaluator gives each value closely, and NaN where there is none."""

import itertools
import math

import numpy as np
import oracle
import pytest
from operations import FUNCTIONS

from certopt.engines.points import evaluate_points

GRID = (-2.5, -1.0, -0.3, -0.0, 0.0, 0.7, 1.0, 1.5)


@pytest.mark.parametrize("operation", FUNCTIONS, ids=str)
def test_values_and_gaps(operation):
    points = list(itertools.product(GRID, repeat=operation.arity))
    (found,) = evaluate_points(operation.tape(), np.array(points).T)
    for point, approximation in zip(points, found, strict=True):
        value = oracle.primitive(operation.op, point, operation.k)
        if value is oracle.UNDEFINED:
            assert math.isnan(approximation), point
        elif value is not oracle.UNSURE:
            assert approximation == pytest.approx(float(oracle.ball(value)), rel=1e-13), point


@pytest.mark.parametrize("operation", FUNCTIONS, ids=str)
def test_an_undefined_argument_stays_undefined(operation):
    points = np.where(np.eye(operation.arity), np.nan, 1.0)
    # A conditional whose test is 1 has no use for its second branch.
    points = points[:, :2] if operation.op == "where" else points
    assert np.isnan(evaluate_points(operation.tape(), points)).all()
