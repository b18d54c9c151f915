"""`certopt check`."""

import argparse
from typing import Any

from certopt.cli.models import add_model_arguments, read_problem
from certopt.cli.output import STOPPED_SHORT, SUCCESS, print_json
from certopt.cluster import connection


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "check",
        help="replay a certificate, without trusting the solver",
        description="Replay a certificate. Given a problem, also verify that it is the one proved; "
        "otherwise print the one that is.",
    )
    parser.add_argument("certificate", metavar="CERTIFICATE")
    add_model_arguments(parser)
    parser.add_argument("--eq-tol", help="invalid if it relaxes equalities by more than this")
    parser.add_argument(
        "--engine",
        choices=("fast", "mpmath"),
        default="fast",
        help="mpmath is far slower, but trusts less code (default: fast)",
    )
    parser.add_argument("--workers", type=int, help="processes (default: all cores)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="check on this Dask cluster")
    parser.add_argument("--progress", action=argparse.BooleanOptionalAction, help="live display")
    parser.add_argument("--json", action="store_true", help="print the verdict as one JSON object")
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    from certopt.api.verification import check

    stated = any(
        (
            arguments.model,
            arguments.benchmark,
            arguments.var,
            arguments.subject_to,
            arguments.integer,
            arguments.maximize,
        )
    )
    problem = read_problem(arguments) if stated else None
    with connection(arguments.scheduler) as client:
        workers = client or arguments.workers
        verdict = check(
            arguments.certificate,
            problem,
            eq_tol=arguments.eq_tol,
            engine=arguments.engine,
            workers=workers,
            progress=arguments.progress,
        )
    model = None if stated else verdict.model
    if arguments.json:
        fields = {
            name: getattr(verdict, name)
            for name in ("valid", "lower", "upper", "reason", "eq_tol", "rules")
        }
        print_json(fields | verdict.details() | {"model": model})
    else:
        print(verdict)
        if verdict:
            used = ", ".join(f"{name} ({count:,})" for name, count in verdict.rules.items())
            print(f"rules used: {used or 'none'}")
        if model is not None:
            print(f"\n{model}")
    return SUCCESS if verdict else STOPPED_SHORT
