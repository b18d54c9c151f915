"""Strict JSON, which has no infinities: they become "inf" and "-inf"."""

import json
import math
from typing import Any


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [_strict(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def json_text(fields: dict[str, Any]) -> str:
    return json.dumps(_strict(fields), allow_nan=False)
