"""The arguments that state a problem: a formula, a model file or a benchmark."""

import argparse
import os
import re
from typing import TYPE_CHECKING

from certopt.runtime.errors import CertoptError

if TYPE_CHECKING:
    from certopt.api.problem import Problem

_FILE_NAME = re.compile(r"\.[A-Za-z]\w*$|^(\.{0,2}|~)[/\\]|^-$")


def add_model_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the problem")
    add = group.add_argument
    add(
        "model",
        nargs="?",
        metavar="MODEL",
        help="a formula, a .bch, .mbx or .nl file, or - for standard input",
    )
    add(
        "--var",
        action="append",
        default=[],
        metavar="NAME=LO:HI",
        help="a variable; an empty end is infinite",
    )
    add(
        "--subject-to",
        action="append",
        default=[],
        metavar="CONSTRAINT",
        help='such as "x + y <= 1"',
    )
    add(
        "--integer",
        "--integers",
        action="append",
        default=[],
        metavar="NAME[,NAME…]",
        help="integer variables",
    )
    add("--maximize", action="store_true", help="find the maximum")
    add("--benchmark", metavar="NAME", help="a built-in problem; see `certopt benchmarks`")
    add("-n", type=int, help="the benchmark's number of variables")
    add("--shift", metavar="S[,S…]", help="move the benchmark's function by this much")


def listed(text: str) -> list[str]:
    return [item.strip() for item in text.split(",")]


def _bounds(declarations: list[str]) -> dict[str, tuple[str | None, str | None]]:
    bounds: dict[str, tuple[str | None, str | None]] = {}
    for declaration in declarations:
        name, equals, span = (part.strip() for part in declaration.partition("="))
        ends = [end.strip() or None for end in span.split(":")]
        if not (name and equals and len(ends) == 2):
            raise CertoptError(f"--var {declaration}: write NAME=LO:HI, as in --var x=-5:5")
        if name in bounds:
            raise CertoptError(f"--var {name} is given twice")
        bounds[name] = ends[0], ends[1]
    return bounds


def read_problem(arguments: argparse.Namespace) -> "Problem":
    from certopt import benchmarks
    from certopt.api.loading import load
    from certopt.api.problem import as_problem

    text, bounds = arguments.model, _bounds(arguments.var)
    if (text is None) == (arguments.benchmark is None):
        raise CertoptError("give one problem: a formula, a model file, or --benchmark NAME")
    if text is None:
        shift = arguments.shift and listed(arguments.shift)
        given = benchmarks.get(
            arguments.benchmark, arguments.n, shift[0] if shift and len(shift) == 1 else shift
        )
    elif arguments.n is not None or arguments.shift is not None:
        raise CertoptError("-n and --shift go with --benchmark")
    else:
        is_file = _FILE_NAME.search(text) or (not bounds and os.path.lexists(text))
        given = load(text) if is_file else text
    return as_problem(
        given,
        bounds or ({} if isinstance(given, str) else None),
        constraints=arguments.subject_to,
        integers=[name for names in arguments.integer for name in listed(names)],
        sense="max" if arguments.maximize else None,
    )
