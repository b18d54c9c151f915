"""The .sol file of the AMPL solver protocol (D. M. Gay, "Hooking Your Solver to AMPL")."""

import math

from certopt import __version__
from certopt.frontend.nl.reader import Preamble
from certopt.reference.digits import interval_text
from certopt.solving.result import Result

# solve_result_num. Clients read 100 to 199 as optimal, so a gap left open is always a limit.
_CODES = {
    "certified": 0,
    "infeasible": 200,
    "time_limit": 400,
    "memory_limit": 401,
    "interrupted": 402,
    "precision_limit": 403,
}
_UNBOUNDED, _FAILURE = 300, 500
# Solvers commonly take an objective past this for infinite.
_HUGE = 1e20
_REAL_SUFFIX_OF_OBJECTIVE = 6
_SCOPE = "The bounds hold for the .nl file as the client wrote it, with its constants as rounded."


def result_message(result: Result) -> str:
    lines = [f"certopt {__version__}, {result.status}; {result.message}"]
    if result.status != "infeasible":
        lines.append(f"The {result.sense}imum is in {interval_text(result.lower, result.upper)}")
    return "\n".join([*lines, _SCOPE])


def failure_message(error: Exception) -> str:
    return f"certopt {__version__}, failure; {error}"


def solution_text(preamble: Preamble, message: str, result: Result | None) -> str:
    """Without a result, it reports a failure. There are no dual values."""
    point = [] if result is None or result.x is None else result.x.tolist()
    options, tolerance = preamble.options, preamble.bound_tolerance
    # A blank line would end the message.
    lines: list[object] = [line for line in message.split("\n") if line.strip()]
    lines += ["", "Options", len(options) + 2 * len(tolerance), *options]
    lines += [preamble.constraints, 0, preamble.variables, len(point), *tolerance, *point]
    lines.append(f"objno 0 {_code(result)}")
    if result is not None and preamble.objectives:
        for name, bound in (("certopt_lower", result.lower), ("certopt_upper", result.upper)):
            if math.isfinite(bound):
                heading = f"suffix {_REAL_SUFFIX_OF_OBJECTIVE} 1 {len(name) + 1} 0 0"
                lines += [heading, name, f"0 {bound!r}"]
    return "".join(f"{line}\n" for line in lines)


def _code(result: Result | None) -> int:
    if result is None:
        return _FAILURE
    return _UNBOUNDED if _looks_unbounded(result) else _CODES[result.status]


def _looks_unbounded(result: Result) -> bool:
    """A judgement, not a proof: there is no bound, and feasible points run away."""
    sign = 1 if result.sense == "min" else -1
    proved, attained = (result.lower, result.upper)[::sign]
    if result.status != "precision_limit" or math.isfinite(proved) or result.x is None:
        return False
    return sign * attained < -_HUGE or "seems to be unbounded" in result.message
