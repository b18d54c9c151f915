"""Problems from courses in calculus, physics, statistics and economics, on their natural domains.

A model wrote them without sight of the code, and derived their minima. The tests run a slice.
To run them all, with 5 s for each: `python tests/course_problems.py`. Name a file of the same
form to run that one instead.
"""

import json
import math
import statistics
import sys
from fractions import Fraction
from pathlib import Path

from soundness import assert_witness_holds, solve_and_check

import certopt as co

CASES = json.loads(Path(__file__).with_suffix(".json").read_text("utf-8"))


def solved(case, **options):
    """The result, once its bounds hold the case's minimum and its certificate is checked."""
    extras = {key: case[key] for key in ("constraints", "integers") if key in case}
    problem = co.Problem(case["objective"], case["bounds"], **extras)
    result = solve_and_check(problem, **options)
    assert_witness_holds(problem, result)
    if case["minimum"] == "infeasible":
        assert result.upper == math.inf
    elif case["minimum"] == "-inf":
        assert result.lower == -math.inf
    else:
        minimum, error = Fraction(case["minimum"]), Fraction(case["error"])
        assert result.lower <= minimum + error
        assert minimum - error <= result.upper
        assert not says_unbounded(result)
    return result


def is_closed(result):
    return result.status in ("certified", "infeasible")


def says_unbounded(result):
    return "unbounded" in result.message or "pole" in result.message


if __name__ == "__main__":
    cases = json.loads(Path(sys.argv[1]).read_text("utf-8")) if sys.argv[1:] else CASES
    # The kernels load first, those of the lifted search too.
    co.minimize(lambda x: x.sum(), [(-1, 1)] * 40, constraints=lambda x: [x @ x <= 1], workers=1)
    seconds, misses = [], 0
    for case in cases:
        result = solved(case, time_limit=5)
        if is_closed(result):
            seconds.append(result.stats.seconds)
        elif not says_unbounded(result):
            misses += 1
            print(f"{case['id']}: {result.message}")
    print(f"{len(seconds)} closed, in a median of {statistics.median(seconds):.2f} s", end=", ")
    print(f"and {max(seconds):.1f} s at most; {misses} open; the rest rightly called unbounded")
