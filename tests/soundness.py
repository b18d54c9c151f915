"""What the soundness tests share: the oracle on problems, and runs whose certificates are checked."""

import math
import tempfile
from fractions import Fraction
from pathlib import Path

import oracle
from hypothesis import HealthCheck, settings

import certopt as co


def seeded(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
    )


def objective_at(problem, point):
    return oracle.value(problem._model.graph, problem._model.objective, point)


def has_value(found):
    return not isinstance(found, str)


def doubles_around(found):
    """Doubles strictly on either side of a value of the oracle; None if it is huge or vague."""
    if not has_value(found) or not abs(found) < 10**100:
        return None
    centre = float(found)
    margin = 1e-12 * (1 + abs(centre))
    lo, hi = centre - margin, centre + margin
    return (lo, hi) if oracle.ball(found) > lo and oracle.ball(found) < hi else None


def stop_after(boxes):
    """Options for a short run. A test that uses them must accept any status."""
    return {"callback": lambda progress: progress.boxes > boxes, "time_limit": 0.1}


def solve_and_check(problem, **options):
    """The result, once the checker has accepted exactly its bounds."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "run.cert"
        result = co.solve(problem, certificate=path, workers=1, **options)
        verdict = co.check(path, problem, eq_tol=options.get("eq_tol", 0), workers=1)
    assert verdict, verdict.reason
    assert (verdict.lower, verdict.upper) == (result.lower, result.upper)
    return result


def assert_not_cut_off(problem, result, feasible_point):
    found = objective_at(problem, feasible_point)
    ends = (result.lower, math.inf) if problem.sense == "min" else (-math.inf, result.upper)
    assert not (has_value(found) and result.status == "infeasible")
    assert not oracle.escapes(found, *ends)


def assert_witness_holds(problem, result):
    """For a witness that is one point. An equality's may be a box, which only the checker judges."""
    model = problem._model
    if result.x is None or (result.x_box[:, 0] != result.x_box[:, 1]).any():
        return
    point = [Fraction(x) for x in result.x]
    for condition in model.conditions:
        found = oracle.value(model.graph, condition.node, point)
        assert found is not oracle.UNDEFINED
        assert condition.equality or not oracle.escapes(found, -math.inf, 0.0)
    found = objective_at(problem, point)
    assert found is not oracle.UNDEFINED
    assert not oracle.escapes(found, result.lower, result.upper)


def checked(problem, folder, **options):
    """As `solve_and_check`, with any workers, and with the witness tested by the oracle."""
    result = co.solve(problem, certificate=folder / "run.cert", time_limit=30, **options)
    verdict = co.check(folder / "run.cert", problem, workers=1)
    assert verdict, verdict.reason
    assert (verdict.lower, verdict.upper) == (result.lower, result.upper)
    assert_witness_holds(problem, result)
    return result
