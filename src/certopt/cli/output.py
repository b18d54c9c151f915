"""Exit statuses and JSON, the same for every subcommand."""

from typing import Any

from certopt.report.strict_json import json_text

SUCCESS, STOPPED_SHORT, BAD_INPUT = 0, 1, 2


def print_json(fields: dict[str, Any]) -> None:
    print(json_text(fields))
