"""Local solvers for a scaled problem, whose constraints say `value <= 0` or `value == 0`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from certopt.engines.base import Floats, Indices
from certopt.runtime import tuning


@dataclass(frozen=True)
class ScaledProblem:
    # The values and the Jacobian at a point. Row 0 is the objective.
    at: Callable[[Floats], tuple[Floats, Floats]]
    # n × 2.
    bounds: Floats
    inequalities: Indices
    equalities: Indices


def descend(problem: ScaledProblem, start: Floats, precision: float) -> Floats:
    n, m = len(start), len(problem.inequalities) + len(problem.equalities)
    method = (
        _slsqp if n**2 * (m + 2 * n) <= tuning.LARGEST_SLSQP_ALONE else _successive_linear_programs
    )
    return method(problem, start, precision)


def _slsqp(problem: ScaledProblem, start: Floats, precision: float) -> Floats:
    from scipy.optimize import minimize

    at, equalities = problem.at, problem.equalities
    kinds = [("ineq", problem.inequalities, -1.0), ("eq", equalities, 1.0)]
    if not _independent(at(start)[1][equalities]):
        # SLSQP gives up on more equalities than variables; as pairs of inequalities they pass.
        kinds[1:] = [("ineq", equalities, sign) for sign in (-1.0, 1.0)]
    constraints = [
        {
            "type": kind,
            "fun": lambda y, r=r, s=s: s * at(y)[0][r] + 1e-12,
            "jac": lambda y, r=r, s=s: s * at(y)[1][r],
        }
        for kind, r, s in kinds
        if len(r)
    ]
    return minimize(
        lambda y: (at(y)[0][0], at(y)[1][0].copy()),
        start,
        jac=True,
        method="SLSQP",
        bounds=problem.bounds,
        constraints=constraints,
        options={"maxiter": 40 + 2 * len(start), "ftol": precision},
    ).x


def _independent(rows: Floats) -> bool:
    if not np.isfinite(rows).all():
        return False
    return not len(rows) or np.linalg.matrix_rank(rows, 1e-9) == len(rows)


def _successive_linear_programs(problem: ScaledProblem, start: Floats, precision: float) -> Floats:
    """Each step solves a sparse elastic LP within move limits, which shrink where steps turn back."""
    from scipy import sparse
    from scipy.optimize import linprog

    rows = np.concatenate((problem.inequalities, problem.equalities, problem.equalities))
    signs = np.where(np.arange(len(rows)) < len(rows) - len(problem.equalities), 1.0, -1.0)
    slacks = np.tile([0.0, np.inf], (len(rows), 1))
    y, limits, before = start, np.ones(len(start)), np.zeros(len(start))
    for _ in range(tuning.LINEAR_PROGRAMS):
        values, jacobian = problem.at(y)
        if not (np.isfinite(values).all() and np.isfinite(jacobian).all()):
            break
        matrix = sparse.diags_array(signs) @ sparse.csr_array(jacobian)[rows]
        moves = np.clip(problem.bounds - y[:, None], -limits[:, None], limits[:, None])
        found = linprog(
            np.concatenate((jacobian[0], np.full(len(rows), tuning.ELASTIC_PENALTY))),
            sparse.hstack((matrix, -sparse.eye_array(len(rows)))),
            -signs * values[rows],
            bounds=np.concatenate((moves, slacks)),
            method="highs-ds",
            options={"maxiter": tuning.LINEAR_PROGRAM_PIVOTS},
        )
        if not found.success:
            break
        step = found.x[: len(y)]
        y = y + step
        if (
            abs(found.fun - tuning.ELASTIC_PENALTY * np.maximum(signs * values[rows], 0).sum())
            <= precision
        ):
            break
        presses_on = (step * before > 0) & (np.abs(step) > 0.99 * limits)
        limits = limits * np.where(step * before < 0, 0.5, np.where(presses_on, 1.3, 1.0))
        before = step
    return y
