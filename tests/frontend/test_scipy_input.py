import math

import numpy as np
import pytest
from model_values import values_at
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse import csr_array

import certopt as co

BOX = Bounds([0, -np.inf], 5)


def test_bounds():
    assert co.Problem(np.sum, BOX).bounds.tolist() == [[0, 5], [-math.inf, 5]]


@pytest.mark.parametrize(
    ("constraint", "values", "relations"),
    [
        (LinearConstraint([[1, 2], [0, 1]], [1, -np.inf], [1, 4]), [7, -1], "== <="),
        (LinearConstraint(csr_array([[0.5, 0]]), 0, 4), [-1, -3], "<= <="),
        (NonlinearConstraint(lambda x: [x[0] * x[1], x @ x], 1, np.inf), [-5, -12], "<= <="),
        ({"type": "ineq", "fun": lambda x, a: x[0] - a, "args": (7,)}, [5], "<="),
        ({"type": "eq", "fun": lambda x: x - 1}, [1, 2], "== =="),
    ],
)
def test_constraints(constraint, values, relations):
    problem = co.Problem(np.sum, BOX, constraints=constraint)
    assert values_at(problem, (2, 3))[1:] == values
    assert [c.relation for c in problem.constraints] == relations.split()


@pytest.mark.parametrize(
    ("constraint", "message"),
    [
        (LinearConstraint([[1, 2, 3]], 0, 1), "3 columns, for 2 variables"),
        (NonlinearConstraint(lambda x: x, [0, 0, 0], 1), "lb has 3 values"),
        (NonlinearConstraint(np.sum, 2, 1), "reversed"),
        ({"fun": np.sum}, '"type"'),
        ({"type": "eq", "fun": lambda x: x[0] <= 1}, "must return numbers"),
    ],
)
def test_bad_constraints(constraint, message):
    with pytest.raises(co.CertoptError, match=message):
        co.Problem(np.sum, BOX, constraints=[constraint])
