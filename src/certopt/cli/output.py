"""Exit statuses and JSON, the same for every subcommand."""

import json
import math
from typing import Any

SUCCESS, STOPPED_SHORT, BAD_INPUT = 0, 1, 2


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [_strict(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def print_json(fields: dict[str, Any]) -> None:
    """One object of strict JSON, which has no infinities: they become "inf" and "-inf"."""
    print(json.dumps(_strict(fields), allow_nan=False))
