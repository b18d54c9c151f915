"""Test data that lives beside the checkout, in ../shared."""

from pathlib import Path

import pytest

_ROOT = Path(__file__).resolve().parents[2] / "shared"


def shared(path: str) -> Path:
    """The path under ../shared; the test is skipped where that is absent."""
    found = _ROOT / path
    if not found.exists():
        pytest.skip(f"../shared/{path} is not present", allow_module_level=True)
    return found
