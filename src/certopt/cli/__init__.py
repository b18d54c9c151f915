"""Private. The `certopt` command. Nothing heavy is imported until a subcommand runs."""

import argparse
import gc
import os
import re
import sys
import warnings
from collections.abc import Sequence

from certopt import __version__
from certopt.cli import ampl, benchmarks, check, compare, solve, swarm
from certopt.cli.output import BAD_INPUT, STOPPED_SHORT
from certopt.report.plain_text import printable
from certopt.runtime.errors import CertoptError

_SUBCOMMANDS = (solve, check, compare, swarm, benchmarks)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="certopt",
        description="Find the global minimum of a function, and prove it.",
        epilog="Exit status: 0 certified, infeasible or valid; 1 stopped short or invalid; "
        "2 bad input. As a solver for Pyomo or AMPL: certopt STUB -AMPL [option=value ...]",
    )
    parser.add_argument("-v", "--version", action="version", version=f"certopt {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for subcommand in _SUBCOMMANDS:
        subcommand.register(subparsers)
    return parser


def _protected(argument: str) -> str:
    """argparse takes "-x^2" or "-1e-3" for an option, unless the argument holds a space."""
    is_value = re.match(r"-[^-]", argument) and argument not in ("-h", "-n")
    return argument + " " if is_value else argument


def _run(words: list[str]) -> int:
    if ampl.FLAG in words:
        return ampl.run(words)
    # After a subcommand, "-v" is a formula.
    arguments = _parser().parse_args([*words[:1], *map(_protected, words[1:])])
    return arguments.run(arguments)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"certopt: warning: {message}", file=sys.stderr)


def run_command() -> int:
    """The process's entry point. Collecting the libraries' objects at exit would only take time."""
    try:
        return main()
    finally:
        gc.freeze()


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            status = _run(words)
        sys.stdout.flush()
        return status
    except CertoptError as error:
        lines = map(printable, str(error).split("\n"))
        print("certopt: error:", "\n".join(lines), file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("certopt: interrupted", file=sys.stderr)
    except MemoryError:
        print("certopt: out of memory", file=sys.stderr)
    except BrokenPipeError:
        # Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return STOPPED_SHORT
