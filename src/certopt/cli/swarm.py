"""`certopt swarm`."""

import argparse
from typing import Any

from certopt.cli.models import add_model_arguments, read_problem
from certopt.cli.output import STOPPED_SHORT, SUCCESS, print_json
from certopt.cli.strategy_flags import STRATEGY_FLAGS

_OPTIONS: dict[str, dict[str, Any]] = {
    "method": {"help": "pso, bb-pso (default) or pso-bb"},
    "target": {"help": "the known optimum; without it, all iterations are spent"},
    "atol": {"help": "stop within this of the target (default 1e-4)"},
    "max_iterations": {"type": int, "metavar": "N", "help": "of all swarms (default 4000)"},
    "time_limit": {"metavar": "SECONDS", "help": "stop then"},
    **STRATEGY_FLAGS,
    "lipschitz": {"metavar": "L", "help": "discard partitions by this Lipschitz constant"},
    "seed": {"type": int, "help": "default 0"},
}


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "swarm",
        help="search with particle swarms, and prove nothing",
        description="Search with particle swarms. The answer is not certified.",
        epilog="Exit status: 1 if the target was missed, or the run was cut short. "
        "Example: certopt swarm --benchmark griewank --target 0",
    )
    add_model_arguments(parser)
    group = parser.add_argument_group("options")
    for name, settings in _OPTIONS.items():
        group.add_argument("--" + name.replace("_", "-"), **settings)
    group.add_argument("--json", action="store_true", help="print the result as one JSON object")
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    problem = read_problem(arguments)
    from certopt.api.swarming import swarm

    result = swarm(problem, **{name: getattr(arguments, name) for name in _OPTIONS})
    if arguments.json:
        print_json(result.to_dict())
    else:
        print(result)
    ran_through = result.x is not None and result.status not in ("time_limit", "interrupted")
    return SUCCESS if result.success or (result.target is None and ran_through) else STOPPED_SHORT
