"""Hypothesis strategies and soundness assertions, for testing functions and bounding rules.

It needs the extra `testing`. docs/testing.md is the manual.

Examples
--------
>>> from certopt.testing import assert_encloses
>>> assert_encloses("x*exp(-x)", {"x": (0, 5)}, examples=20)
"""

from importlib.util import find_spec

if find_spec("hypothesis") is None:
    raise ImportError("certopt.testing needs Hypothesis: pip install 'certopt[testing]'")

from certopt.testing.assertions import assert_contains, assert_encloses, assert_keeps
from certopt.testing.contractor_checks import assert_sound, contractors
from certopt.testing.strategies import boxes, expressions, intervals, numbers, points

__all__ = [
    "assert_contains",
    "assert_encloses",
    "assert_keeps",
    "assert_sound",
    "boxes",
    "contractors",
    "expressions",
    "intervals",
    "numbers",
    "points",
]
