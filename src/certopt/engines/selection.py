"""Choosing an engine by name, without loading Numba for the other one."""

from certopt.engines.base import Engine
from certopt.engines.multiprecision import MultiprecisionEngine
from certopt.runtime.environment import require_ieee_defaults

ENGINES = ("fast", "mpmath")


def make_engine(name: str, precision: int = 53) -> Engine:
    """The first fast engine of a process loads the kernels, and the very first compiles them."""
    # Before the kernels' constants are computed, which a wrong rounding mode would spoil.
    require_ieee_defaults()
    if name == "mpmath":
        return MultiprecisionEngine(precision)
    from certopt.engines.fast.engine import FastEngine

    return FastEngine()
