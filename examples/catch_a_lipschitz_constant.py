"""A Lipschitz constant estimated by sampling is too small, and certopt.testing finds a witness."""

import numpy as np

import certopt as co
from certopt.testing import assert_encloses

problem = co.Problem("sin(x) + sin(20*x)/5", {"x": (0, 6)})


def lipschitz_rule(constant):
    def lower_bound(box):
        ((lo, hi),) = box
        # The margin covers the rounding errors of this floating-point formula.
        return co.evaluate(problem, (lo + hi) / 2) - constant * (hi - lo) / 2 - 1e-12

    return lower_bound


grid = np.linspace(0, 6, 21)
sampled = np.abs(np.diff(co.evaluate(problem, grid)) / np.diff(grid)).max()
try:
    assert_encloses(problem, rule=lipschitz_rule(sampled))
except AssertionError as failure:
    print(f"The sampled constant {sampled:.2f} is too small: {failure}")

assert_encloses(problem, rule=lipschitz_rule(5))
print("The constant 5, from |cos(x) + 4 cos(20x)| <= 5, passes.")
