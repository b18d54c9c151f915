"""`certopt solve`."""

import argparse
import re
from typing import Any

from certopt.cli.models import add_model_arguments, listed, read_problem
from certopt.cli.output import STOPPED_SHORT, SUCCESS, print_json
from certopt.cli.strategy_flags import STRATEGY_FLAGS, BoundName
from certopt.cluster import connection

_UNITS = {"": 1, "k": 2**10, "m": 2**20, "g": 2**30, "t": 2**40}


def _size(text: str) -> str | float:
    match = re.fullmatch(r"\s*([0-9]+\.?[0-9]*)\s*([kmgt]?)i?b?\s*", text.lower())
    return float(match[1]) * _UNITS[match[2]] if match else text


# Each option of `minimize` that can be written on a command line. Numbers stay text, and so exact.
OPTIONS: dict[str, dict[str, Any]] = {
    "atol": {"help": "absolute gap to reach (default 1e-6, or 0 if --rtol is given)"},
    "rtol": {"help": "relative gap to reach (default 1e-9, or 0 if --atol is given)"},
    "time_limit": {"metavar": "SECONDS", "help": "stop then, with valid bounds"},
    "memory_limit": {
        "metavar": "BYTES",
        "type": _size,
        "help": "such as 500M or 2G (default: half of RAM)",
    },
    "method": {"help": "auto (default), bb-pso or pso-bb"},
    "bound": {"type": BoundName(), "help": "auto (default), or one alone: %(type)s"},
    **STRATEGY_FLAGS,
    "engine": {"help": "fast (default) or mpmath"},
    "precision": {"metavar": "BITS", "type": int, "help": "of the mpmath engine (default 53)"},
    "eq_tol": {"help": "relax equalities to |h| <= EQ_TOL (default 0: exact)"},
    "x0": {"metavar": "X[,X…]", "type": listed, "help": "a point to try first"},
    "all_minimizers": {"action": "store_true", "help": "also enclose every global minimizer"},
    "certificate": {"metavar": "PATH", "help": "write a proof that `certopt check` replays"},
    "checkpoint": {
        "metavar": "PATH",
        "help": "save progress there, and resume from it if it exists",
    },
    "workers": {"type": int, "help": "threads (default: all cores)"},
    "seed": {"type": int, "help": "of the swarms (default 0)"},
    "progress": {
        "action": argparse.BooleanOptionalAction,
        "help": "live display (default: on a terminal)",
    },
}


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "solve",
        help="find and prove a global optimum",
        description="Find and prove a global optimum.",
        epilog='Example: certopt solve "sin(3*x) + x^2/10" --var x=-5:5',
    )
    add_model_arguments(parser)
    group = parser.add_argument_group("options")
    for name, settings in OPTIONS.items():
        group.add_argument("--" + name.replace("_", "-"), **settings)
    group.add_argument("--scheduler", metavar="ADDRESS", help="search on this Dask cluster")
    group.add_argument("--json", action="store_true", help="print the result as one JSON object")
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    problem = read_problem(arguments)
    from certopt.api.optimize import solve

    options = {name: getattr(arguments, name) for name in OPTIONS}
    with connection(arguments.scheduler) as client:
        result = solve(problem, **options | {"workers": client or arguments.workers})
    if arguments.json:
        print_json(result.to_dict())
    else:
        print(result)
    return SUCCESS if result.status in ("certified", "infeasible") else STOPPED_SHORT
