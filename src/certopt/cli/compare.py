"""`certopt compare`."""

import argparse
import sys
from pathlib import Path
from typing import Any

from certopt.cli.models import add_model_arguments, listed, read_problem
from certopt.cli.output import STOPPED_SHORT, SUCCESS, print_json
from certopt.cli.solve import OPTIONS as SOLVE_OPTIONS
from certopt.cli.strategy_flags import STRATEGY_FLAGS
from certopt.runtime.atomic import is_same_file, require_no_input, require_writable
from certopt.runtime.errors import CertoptError

_AS_IN_SOLVE = (
    *("atol", "rtol", "memory_limit", "method", "engine", "precision", "eq_tol", "x0", "seed"),
    *("progress", *STRATEGY_FLAGS),
)
_OPTIONS: dict[str, dict[str, Any]] = {name: SOLVE_OPTIONS[name] for name in _AS_IN_SOLVE} | {
    "bound": {
        "type": listed,
        "action": "extend",
        "metavar": "NAME[,NAME…]",
        "help": "such as natural,lipschitz,lipschitz/domain (default: all)",
    },
    "lipschitz": {"metavar": "L", "help": "add a run that assumes this Lipschitz constant"},
    "cut": {"help": "longest (default), all or auto"},
    "time_limit": {"metavar": "SECONDS", "help": "for each bound (default 10)"},
    "max_boxes": {"type": int, "default": 1_000_000, "help": "for each bound (default 1000000)"},
    "workers": {"type": int, "help": "threads (default 1)"},
}


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "compare",
        help="run each bound under the same search",
        description="Solve one problem with each bound, and tabulate the work.",
        epilog='Example: certopt compare "sin(3*x) + x^2/10" --var x=-5:5 --plots pictures',
    )
    add_model_arguments(parser)
    group = parser.add_argument_group("options")
    for name, settings in _OPTIONS.items():
        group.add_argument("--" + name.replace("_", "-"), **settings)
    group.add_argument("--json", action="store_true", help="print the table as one JSON object")
    group.add_argument("--csv", type=Path, metavar="PATH", help="also write the table as CSV")
    group.add_argument("--plots", "--plot", metavar="FOLDER", help="write the plots there as PNG")
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    problem = read_problem(arguments)
    from certopt.comparison.outcome import plot_path
    from certopt.comparison.pictures import KINDS
    from certopt.comparison.runs import compare
    from certopt.report.plots import require_matplotlib

    if arguments.plots is not None:
        require_matplotlib()
        for path in (plot_path(arguments.plots, kind) for kind in KINDS):
            require_no_input(path, "plot", problem._inputs)
            if arguments.csv is not None and is_same_file(path, arguments.csv):
                raise CertoptError(f"the table and the plot {path} need different paths")
    if arguments.csv is not None:
        require_no_input(arguments.csv, "table", problem._inputs)
        require_writable(arguments.csv, "table")
    comparison = compare(problem, **{name: getattr(arguments, name) for name in _OPTIONS})
    if arguments.json:
        print_json(comparison.to_dict())
    else:
        print(comparison)
    if arguments.csv is not None:
        comparison.to_csv(arguments.csv)
    if arguments.plots is not None:
        for path in comparison.save_plots(arguments.plots):
            print(f"certopt: wrote {path}", file=sys.stderr)
    # That a weak bound meets its limit is a finding, and no failure.
    return STOPPED_SHORT if comparison.rows[-1]["status"] == "interrupted" else SUCCESS
