"""Random problems on open domains. Each is solved, checked, and compared with python-flint.

For a long run, give a first seed and a count: `python tests/random_open_domains.py 1000 500`.
"""

import itertools
import random
import sys
from collections import Counter
from unittest import mock

from soundness import assert_not_cut_off, assert_witness_holds, solve_and_check

import certopt as co
from certopt.runtime import tuning

LINE, HALF = (None, None), (0, None)
SIZES = [0, 1e-30, 1e-6, 0.03, 0.5, 1, 1.5, 2, 3, 4, 7, 40, 900, 1e7, 1e40]


def _sum(rng, terms, count):
    return " + ".join(f"({rng.choice([-2, -1, 1, 2, 3])})*{t}" for t in rng.sample(terms, count))


def _shape(rng, u):
    bounded = [f"sin({u})", f"exp(-({u})^2)", f"({u})/(1 + ({u})^2)", f"atan({u})^2", f"tanh({u})"]
    return _sum(rng, bounded, 3)


def tails(rng):
    terms = ["x*exp(-x)", "log(1 + x)/x", "sqrt(x)*log(x)/(1 + x)", "x^3/(exp(x) - 1)", "sin(x)/x"]
    return _sum(rng, [*terms, "(1 - cos(x))/x^2", "x*atan(1/x)"], 2), {"x": HALF}


def corner(rng):
    terms = ["x*y/(x + y)", "x*y/(x^2 + y^2)", "x^2*y/(x^2 + y)", "x*log(x + y)"]
    return _sum(rng, terms, 2), {"x": (0, 1), "y": (0, 2)}


def period(rng):
    return _sum(rng, ["sin(x)", "cos(2*x + 1)", "sin(x/3)^3", "abs(cos(x/2))"], 3), {"x": LINE}


def shift(rng):
    k = rng.randint(1, 3)
    return f"{_shape(rng, f'x - {k}*y')} + (x - {k}*y + 1)^2/9", {"x": LINE, "y": LINE}


def scaling(rng):
    k = rng.randint(1, 3)
    return f"(x^{2 * k} + {_sum(rng, [f'x^{k}*y', 'y^2'], 2)})/(x^{2 * k} + y^2)", {
        "x": LINE,
        "y": LINE,
    }


def shared_node(rng):
    return _shape(rng, "x^2 + y^2"), {"x": LINE, "y": LINE}


def squares(rng):
    a, b, c = (rng.randint(1, 4) for _ in range(3))
    # One in four falls without limit along its valley.
    slope = b * c + (rng.random() < 0.25)
    formula = f"{a * a}*x^2 - {2 * a * b}*x*y + {b * b}*y^2 + {a * c}*x - {slope}*y"
    return formula, {"x": LINE, "y": LINE}


def tie(rng):
    a, b, excess = rng.randint(1, 4), rng.randint(1, 4), rng.choice([0, 0, 0, 1e-9])
    return f"{a * a}*x + {b * b}*y - ({2 * a * b} + {excess})*sqrt(x*y) + {b}", {
        "x": HALF,
        "y": HALF,
    }


def logistic(rng):
    rows = [(f"x + {dose}*y", rng.randint(1, 4)) for dose in rng.sample(range(10, 400), 3)]
    terms = (f"5*log(1 + exp({u})) - {hits}*({u})" for u, hits in rows)
    return " + ".join(terms), {"x": LINE, "y": LINE}


KINDS = [tails, corner, period, shift, scaling, shared_node, squares, tie, logistic]


def trial(seed):
    """Raises an error if a bound is wrong. Returns the result."""
    rng = random.Random(seed)
    problem = co.Problem(*KINDS[seed % len(KINDS)](rng))
    with mock.patch.object(tuning, "WORK_BEFORE_RIVALS", 0):
        result = solve_and_check(problem, callback=lambda now: now.boxes > 20_000, time_limit=2)
    assert_witness_holds(problem, result)
    sides = [
        [x for size in SIZES for x in (size, -size) if lo <= x <= hi] for lo, hi in problem.bounds
    ]
    points = list(itertools.product(*sides))
    for point in rng.sample(points, min(len(points), 60)):
        assert_not_cut_off(problem, result, point)
    return result


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    results = map(trial, range(first, first + count))
    for key, times in Counter((r.status, r.stats.structure) for r in results).most_common():
        print(times, *key)
