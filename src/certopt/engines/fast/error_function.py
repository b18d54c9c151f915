"""The interval kernel for erf."""

from certopt.engines.fast.arithmetic import Interval, Result, odd, smooth
from certopt.engines.fast.coefficients import ERF_ERROR
from certopt.engines.fast.cores import erf_core
from certopt.engines.fast.lanes import Lanes, kernel, large_kernel, lesser
from certopt.engines.fast.rounding import widen


@large_kernel
def _erf_bounds(x: Lanes) -> Interval:
    """Bounds on erf |x|. The upper one is 1 at ERF_REACH, so both hold past it."""
    lo, hi = widen(erf_core(x), ERF_ERROR)
    return lo, lesser(hi, 1.0)


@kernel
def erf(x: Interval) -> Result:
    lo, hi = odd(x, _erf_bounds(x[0]), _erf_bounds(x[1]))
    return smooth(lo, hi)
