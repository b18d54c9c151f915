"""`certopt benchmarks`."""

import argparse
from typing import Any

from certopt.cli.output import SUCCESS, print_json


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser("benchmarks", help="list the built-in problems")
    parser.add_argument("--json", action="store_true", help="print the list as one JSON object")
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    from certopt.benchmarks import listing

    entries = listing()
    if arguments.json:
        print_json({"benchmarks": [entry._asdict() for entry in entries]})
    else:
        for name, dimensions, description in [("name", "n", "function"), *entries]:
            print(f"{name:<17}{dimensions:<12}{description}")
    return SUCCESS
